// `tsmk rel`: a folder that holds the application, what it needs and the runtime.
import type { Build, Plugin, Task, TaskSet } from "../../../core/api/index.js";
import { UsageError, isFile, isFolder, isWithin } from "../../../core/kit.js";
import { DEFAULT_FILE, findReleaseFiles } from "../../shared/release-files.js";
import { RELEASE_CONFIG, REL_OUTPUT_DIR } from "../../shared/settings.js";

export const release: Plugin = {
  name: "release",
  setup(api) {
    const shared = { targets: ["rel"] };
    const file = api.setting({
      ...shared,
      ...RELEASE_CONFIG,
      default: DEFAULT_FILE,
      help: "The file that defines the releases",
    });
    const output = api.setting({
      ...shared,
      ...REL_OUTPUT_DIR,
      default: "_rel",
      help: "The folder for releases",
    });
    const devMode = api.setting({
      ...shared,
      name: "devMode",
      type: "boolean",
      default: false,
      help: "Link a release to the checkout, and copy nothing",
    });
    const sfx = api.setting({
      ...shared,
      name: "sfx",
      type: "boolean",
      default: false,
      help: "Also write each release as one self-extracting file",
    });

    let planned: Promise<import("./tasks.js").Releases> | undefined;
    const releasesOf = (build: Build): NonNullable<typeof planned> =>
      (planned ??= import("./tasks.js").then(({ Releases }) =>
        Releases.open(build, devMode.get(), sfx.get()),
      ));
    const isWanted = (build: Build, isRequired: boolean): boolean => {
      if (file.isSet() && !isFile(file.get()))
        throw new UsageError(
          `RELEASE_CONFIG: ${file.get()} does not exist. Mend the path, or run tsmk bootstrap-rel.`,
        );
      if (findReleaseFiles(build).length > 0) return true;
      if (isRequired)
        throw new UsageError(`this project has no ${DEFAULT_FILE}. "tsmk bootstrap-rel" adds one.`);
      return false;
    };
    const set = (name: "rel" | "relup"): TaskSet => ({
      name,
      target: name,
      after: name === "rel" ? ["app", "rel-deps"] : ["rel"],
      kept: true,
      list: async (build) => (isWanted(build, name === "relup") ? (await releasesOf(build)).tasks(name) : []),
      // What another RELEASE_CONFIG or REL_OUTPUT_DIR has built stays.
      find: async (task, build): Promise<Task | undefined> =>
        task.startsWith(`${name}:`) && (await releasesOf(build)).isDormant(task)
          ? { name: task, label: "REL" }
          : undefined,
    });
    api.tasks({
      ...set("rel"),
      makes: (path, build) =>
        findReleaseFiles(build).some(({ outputDir }) => isWithin(outputDir, path)) &&
        !path.endsWith("-upgrade.tar.gz"),
    });
    api.tasks({
      ...set("relup"),
      makes: (path, build) =>
        path.endsWith("-upgrade.tar.gz") &&
        findReleaseFiles(build).some(({ outputDir }) => isWithin(outputDir, path)),
    });
    api.target({
      name: "relup",
      help: "Build the archive that upgrades an installed release",
      needs: ["rel"],
      yields: true,
    });
    api.target({
      name: "run",
      help: "Build the release, and start it with a console",
      needs: ["rel"],
      arguments: { n: "The release, if there are several" },
      yields: true,
      run: async (build) => isWanted(build, true) && (await releasesOf(build)).run(),
    });
    api.hook(
      "distclean",
      async (build) => {
        const folders = [output.get(), ...findReleaseFiles(build).map(({ outputDir }) => outputDir)].filter(
          isFolder,
        );
        if (folders.length > 0 && !build.dryRun) (await import("./folder.js")).removeEmptyFolders(folders);
      },
      { handlesDryRun: true },
    );
  },
};
