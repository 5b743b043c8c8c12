// `tsmk deps`: what package.json asks for, and the source dependencies of the config.
import type { Build, Plugin, Target } from "../../../core/api/index.js";
import { isWithin } from "../../../core/kit.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { installFingerprint, installTasks } from "./install.js";
import { linkTasks } from "./local-links.js";
import { declareSettings } from "./settings.js";
import { SourceDeps } from "./source-deps.js";

const OPTIONAL_KINDS = { "test-deps": "testDeps", "doc-deps": "docDeps", "shell-deps": "shellDeps" } as const;
const OVERRIDES = {
  dep_NAME: "Another source for a dependency, for this run",
  dep_NAME_commit: "Another ref or version for it",
};

export const deps: Plugin = {
  name: "deps",
  setup(api) {
    const settings = declareSettings(api);
    const sources = new SourceDeps(settings);
    const dry = { handlesDryRun: true };
    api.dependencySource(sources);

    api.target({
      ...dry,
      name: "fetch-deps",
      help: "Fetch the source dependencies, and build none",
      arguments: OVERRIDES,
      run: (build) => sources.fetch(build, build.goals.includes("fetch-deps") ? sources.askedKinds() : []),
    });
    api.tasks({
      name: "deps",
      target: "deps",
      // A package.json may point into deps/.
      after: ["fetch-deps"],
      kept: true,
      isSuspended: () => settings.skip.get(),
      makes(path, build) {
        const folder = sources.folder(build);
        return folder !== undefined && isWithin(folder, path);
      },
      list: (build) =>
        installTasks(build, {
          isFrozen: () => settings.frozen.get(),
          isOffline: () => settings.offline.get(),
          names: sources.directNames(build),
          makeWay: () => sources.makeWayForInstall(build),
        }),
      fingerprint: async (build) => [await installFingerprint(build), await sources.fingerprint(build)],
    });
    // After the package manager, which removes the links that it does not know.
    api.tasks({
      name: "links",
      target: "deps",
      after: [],
      kept: true,
      list: ({ project }) => linkTasks(project),
    });
    api.hook("deps", (build) => sources.provide(build), dry);
    for (const [target, kind] of Object.entries(OPTIONAL_KINDS))
      api.hook(target, (build) => sources.provideKind(build, kind), dry);
    // Plain `tsmk` passes through rel, which has no use for them while nothing builds a release.
    const isPassingThrough = (build: Build): boolean =>
      !build.declared.hooks.has("rel") &&
      build.goals.includes("all") &&
      !build.goals.some((goal) => goal.startsWith("rel")) &&
      findReleaseFiles(build).length === 0;
    api.hook("rel-deps", (build) => isPassingThrough(build) || sources.provideKind(build, "relDeps"), dry);

    api.target({
      ...dry,
      name: "update",
      help: "Move the pins of tsmk.lock to the newest that the specs allow",
      arguments: { n: "One dependency, and not all" },
      changesProject: true,
      run: (build) => sources.update(build),
    });
    const query = (target: Target, show: "listDeps" | "queryDeps" | "outdated"): void =>
      api.target({
        ...target,
        ...dry,
        run: async (build) => (await import("./queries.js"))[show](build, sources, settings),
      });
    query({ name: "list-deps", help: "List the folders of the source dependencies" }, "listDeps");
    query({ name: "query-deps", help: "Show who asks for which source dependency" }, "queryDeps");
    query({ name: "outdated", help: "List the source dependencies that have newer versions" }, "outdated");

    api.hook("distclean", (build) => sources.discard(build), dry);
  },
};
