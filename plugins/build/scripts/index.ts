// package.json scripts as tasks: `tsmk NAME`, `tsmk :NAME` and `tsmk PACKAGE#NAME`.
import type { Build, Plugin } from "../../../core/api/index.js";
import { Packages } from "../../shared/pipeline/packages.js";
import { scriptNamesOf } from "../../shared/scripts/steps.js";
import { SCRIPTS } from "../../shared/settings.js";
import type { Goals } from "./goals.js";
import { narrowToShard } from "./shard-builds.js";
import { scriptWords } from "./words.js";

function taskNamesOf({ project }: Build): string[] {
  const packages = new Packages(project);
  return project.apps.flatMap((app) =>
    scriptNamesOf(app.manifest).map((script) => `${packages.nameOf(app)}#${script}`),
  );
}

export const scripts: Plugin = {
  name: "scripts",
  setup(api) {
    api.setting({
      ...SCRIPTS,
      default: {},
      perApp: true,
      help: "What each package.json script waits for, depends on and leaves",
    });
    api.narrow("compile", narrowToShard);

    // A run may have several graphs, each with tasks of its own.
    const loaded = new WeakMap<Build, Promise<Goals>>();
    const goalsOf = (build: Build): Promise<Goals> => {
      if (!loaded.has(build))
        loaded.set(
          build,
          import("./goals.js").then(({ openGoals }) => openGoals(build)),
        );
      return loaded.get(build)!;
    };
    api.tasks({
      name: "scripts",
      list: () => [],
      unlistedNames: taskNamesOf,
      find: async (name, build) => (/^:|#/.test(name) ? (await goalsOf(build)).find(name) : undefined),
      words: {
        known: async (build) => [...(await scriptWords(build)).keys()],
        resolve: async (word, build) => (await goalsOf(build)).resolve(word),
      },
    });
  },
};
