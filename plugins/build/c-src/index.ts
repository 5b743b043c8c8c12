// C and C++ in c_src/, as part of `app`. Every run loads this, so it only declares and looks.
import type { App, Build, Plugin, Setting } from "../../../core/api/index.js";
import { UsageError, isFolder, isWithin } from "../../../core/kit.js";
import { appAt } from "../../shared/apps.js";
import { findSources, folderIn } from "../../shared/generators/sources.js";
import type { CSettings, Found, Words } from "./settings.js";

const USUAL_FOLDER = "c_src";
const BUILDABLE = /\.(c|cc|cpp|cxx|c\+\+|C)$|^(GNUmakefile|[Mm]akefile|binding\.gyp)$/;

export const cSrc: Plugin = {
  name: "c-src",
  setup(api) {
    const targets = ["app"];
    const compiler = (name: string, program: string, help: string): Words =>
      api.setting({ name, type: "list", default: [program], help, targets, exported: true });
    const flags = (name: string, help: string): Words =>
      api.setting({ name, type: "list", default: [], help, targets, exported: true, perApp: true });
    const text = (name: string, usual: string, help: string): Setting<string> =>
      api.setting({ name, type: "string", default: usual, help, targets, perApp: true });
    const folder = text("cSrcDir", USUAL_FOLDER, "The folder of C and C++ sources");
    const settings: CSettings = {
      folderOf: (app) => folderIn(app, folder.get(app), "C_SRC_DIR"),
      output: text("cSrcOutput", "", "What they are built to, if not priv/NAME"),
      type: text("cSrcType", "shared", "shared for a Node-API addon, or executable"),
      words: {
        CC: compiler("cc", "cc", "The C compiler"),
        CXX: compiler("cxx", "c++", "The C++ compiler"),
        CFLAGS: flags("cflags", "Extra options for the C compiler"),
        CXXFLAGS: flags("cxxflags", "Extra options for the C++ compiler"),
        LDFLAGS: flags("ldflags", "Extra options for the linker"),
        LDLIBS: flags("ldlibs", "Libraries to link with"),
      },
    };

    const look = (build: Build): Promise<Map<App, string[]>> =>
      findSources(build, "C", settings.folderOf, BUILDABLE);
    const findWith = async (build: Build, generated: readonly string[]): Promise<Found> => {
      const found = await look(build);
      for (const path of generated.filter((each) => BUILDABLE.test(each))) {
        const app = appAt(build.project.apps, path);
        if (app !== undefined && isWithin(settings.folderOf(app), path))
          found.set(app, [...new Set([...(found.get(app) ?? []), path])].sort());
      }
      return found;
    };
    const outputsOf = (build: Build): string[] => build.listedTasks().flatMap(({ outputs }) => outputs ?? []);
    let early: Promise<Found> | undefined;

    api.tasks({
      name: "c-src",
      target: "app",
      after: ["generate"],
      async makes(path, build) {
        // It is asked about every source that a rule names.
        const mayBeResult = /(^|\/)(priv\/|compile_commands\.json$)/.test(path) || settings.output.isSet();
        const found = mayBeResult ? await (early ??= findWith(build, outputsOf(build))) : undefined;
        return Boolean(found?.size) && (await import("./tasks.js")).isResult(build, settings, found!, path);
      },
      async list(build, generated) {
        const { apps } = build.project;
        const found = await findWith(build, generated);
        if (found.size > 0) return (await import("./tasks.js")).listTasks(build, settings, found, generated);
        const named = apps.map((app) => folder.get(app)).find((name) => name !== USUAL_FOLDER);
        if (named !== undefined && !apps.some((app) => isFolder(settings.folderOf(app))))
          throw new UsageError(`C_SRC_DIR: no application has a folder "${named}". Mend the name.`);
        return [];
      },
    });

    api.hook(
      "clean",
      async (build) => {
        const found = await look(build);
        if (found.size > 0) await (await import("./tasks.js")).clean(build, settings, found);
      },
      { handlesDryRun: true },
    );

    api.target({
      name: "new-nif",
      help: "Add a Node-API addon in C, with a typed wrapper and a test",
      arguments: { n: "Its name", in: "The application to add it to" },
      changesProject: true,
      handlesDryRun: true,
      run: async (build) => (await import("./new-nif.js")).addNif(build, settings, await look(build)),
    });
  },
};
