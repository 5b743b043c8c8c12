// `tsmk app`: type-checks and emits, as `tsc -b` would from a clean start.
import type { Build, Plugin } from "../../core/api/index.js";
import { isWithin, joinPath } from "../../core/paths.js";
import { isUnderCi } from "../../core/settings.js";
import { compileTasks, mayWrite } from "./tasks.js";
import { ConfigError } from "./tsconfig.js";
import { UnitFinder, type Unit } from "./units.js";

export const compile: Plugin = {
  name: "compile",
  setup(api) {
    const shared = { targets: ["app"] };
    const settings = {
      options: api.setting({
        ...shared,
        name: "tscOpts",
        type: "flags",
        default: [],
        perApp: true,
        help: "Extra compiler options",
      }),
      exclude: api.setting({
        ...shared,
        name: "tscExclude",
        type: "list",
        default: [],
        perApp: true,
        help: "Globs or module names to leave out of the compilation",
      }),
    };
    const resident = api.setting({
      ...shared,
      name: "resident",
      type: "boolean",
      default: !isUnderCi(),
      help: "Keep a compiler running between builds; off by default under CI",
    });
    const megabytes = api.setting({
      ...shared,
      name: "residentMemory",
      type: "integer",
      default: 2048,
      help: "Megabytes above which the resident compiler exits",
    });
    const idleSeconds = api.setting({
      ...shared,
      name: "residentIdle",
      type: "integer",
      default: 900,
      help: "Seconds without a build after which the resident compiler exits",
    });

    // Asked before the dependencies are there, when a config that extends one of them cannot be read yet.
    let earlyUnits: Promise<Unit[] | undefined> | undefined;
    const makes = async (path: string, { project }: Build): Promise<boolean> => {
      const units = await (earlyUnits ??= new UnitFinder(project, settings).find([]).catch(() => undefined));
      if (units !== undefined) return units.some((unit) => !unit.isSolution && mayWrite(unit, path));
      return project.apps.some(({ dir }) => isWithin(joinPath(dir, "dist"), path));
    };

    api.tasks({
      name: "compile",
      target: "app",
      after: ["generate"],
      makes,
      async list(build, generated) {
        try {
          const units = await new UnitFinder(build.project, settings).find(generated);
          const residentSettings = {
            isOn: resident.get(),
            megabytes: megabytes.get(),
            idleSeconds: idleSeconds.get(),
          };
          return compileTasks(build, units, residentSettings);
        } catch (error) {
          if (error instanceof ConfigError)
            await (await import("./config-errors.js")).showCompilersView(build, error.file);
          throw error;
        }
      },
    });

    api.target({
      name: "shutdown",
      help: "Stop every resident compiler under $TSMK_HOME",
      handlesDryRun: true,
      run: async (build) => (await import("./resident/control.js")).stopAll(build),
    });
  },
};
