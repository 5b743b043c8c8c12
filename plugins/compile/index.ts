// `tsmk app`: type-checks and emits, as `tsc -b` would from a clean start.
import { posix } from "node:path";
import type { Build, Plugin, Task } from "../../core/api/index.js";
import { isFile, isWithin, joinPath } from "../../core/paths.js";
import { isUnderCi, variableName } from "../../core/settings.js";
import { narrowAppSince } from "../affected/offers.js";
import { commandTaskName } from "../shared/recipes/task.js";
import { isLeftToDevServer } from "../watch/offers.js";
import { COMPILER_SETTINGS } from "./plan/recipes.js";
import { survey, taskNamesOf, tasksOf, type Survey } from "./survey.js";
import { mayWrite } from "./tasks.js";
import { ConfigError } from "./tsconfig.js";

/** Silence would pass for "up to date". */
function warnOfNoProject(build: Build): void {
  const { project, goals } = build;
  const isMarked = project.apps.length > 1 || project.configFiles.length > 0 || isFile("package.json");
  if (!isMarked && goals.join() === "all" && build.listedTasks().length === 0)
    build.warn(`${project.root} holds no project. Go to one, or start one with "tsmk bootstrap".`);
}

/** The same goes for an application that was asked for by name. */
function warnOfUnbuilt({ project, goals, warn }: Build, found: Survey): void {
  for (const app of goals.every((goal) => goal === "app" || goal === "all")
    ? (project.namedApps() ?? [])
    : []) {
    const choice = found.plan.choices.get(app);
    if (app.dir !== "." && choice?.recipe.by === "nothing" && taskNamesOf(found, app).length === 0)
      warn(`${app.name} is not built: ${choice.why}.`);
  }
}

function warnOfUnheeded({ project, warn }: Build, { units, scripts }: Survey): void {
  const names =
    units.length === 0 && scripts.length > 0 && project.apps[0]!.recipe === undefined
      ? COMPILER_SETTINGS
      : [];
  for (const name of names.map(variableName).filter((each) => project.argument(each)))
    warn(`${name} was not used: scripts build this project. CONVENTIONS=build has tsmk's compiler do it.`);
}

async function narrow(build: Build): Promise<((task: Task) => boolean) | undefined> {
  const served = build.project.apps.filter((app) => isLeftToDevServer(build, app)).map(commandTaskName);
  return served.length === 0 ? narrowAppSince(build) : ({ name }) => !served.includes(name);
}

export const compile: Plugin = {
  name: "compile",
  setup(api) {
    const shared = { targets: ["app"] };
    api.setting({
      ...shared,
      name: "tscOpts",
      type: "flags",
      default: [],
      perApp: true,
      help: "Extra compiler options",
    });
    api.setting({
      ...shared,
      name: "tscExclude",
      type: "list",
      default: [],
      perApp: true,
      help: "Globs or module names to leave out of the compilation",
    });
    api.setting({
      ...shared,
      name: "assets",
      type: "list",
      default: [],
      perApp: true,
      help: "Globs of files to copy to the output folder",
    });
    api.setting({
      ...shared,
      name: "rewritePaths",
      type: "boolean",
      default: false,
      perApp: true,
      help: "Turn the aliases of a tsconfig's paths into relative imports",
    });
    api.setting({
      ...shared,
      name: "formats",
      type: "list",
      default: [],
      perApp: true,
      help: "Module formats to build beside the tsconfig's own: esm, cjs",
    });
    api.setting({
      ...shared,
      name: "builds",
      type: "object",
      default: {},
      perApp: true,
      help: "The command, inputs and outputs of an application's own build",
    });
    api.setting({
      ...shared,
      name: "resident",
      type: "boolean",
      default: !isUnderCi(),
      help: "Keep a compiler and helpers running between builds; off by default under CI",
    });
    api.setting({
      ...shared,
      name: "residentMemory",
      type: "integer",
      default: 2048,
      help: "Megabytes above which the resident compiler exits",
    });
    api.setting({
      ...shared,
      name: "residentIdle",
      type: "integer",
      default: 900,
      help: "Seconds without a build after which a resident process exits",
    });

    // Asked before the dependencies are there, when a config that extends one of them cannot be read yet.
    let early: Promise<Survey | undefined> | undefined;
    const makes = async (path: string, build: Build): Promise<boolean> => {
      const found = await (early ??= survey(build, []).catch(() => undefined));
      if (found === undefined)
        return build.project.apps.some(({ dir }) => isWithin(joinPath(dir, "dist"), path));
      return (
        found.units.some((unit) => !unit.isSolution && mayWrite(unit, path)) ||
        found.scripts.some(
          ({ app, isOutput }) => isWithin(app.dir, path) && isOutput(posix.relative(app.dir, path)),
        )
      );
    };

    let listed: Survey | undefined;
    api.tasks({
      name: "compile",
      target: "app",
      after: ["generate"],
      makes,
      narrow,
      find: (name) => (listed?.plan.isDormant(name) ? { name, label: "TSC" } : undefined),
      async list(build, generated) {
        try {
          listed = await survey(build, generated);
          const tasks = await tasksOf(build, listed);
          warnOfUnbuilt(build, listed);
          warnOfUnheeded(build, listed);
          if (tasks.length === 0) warnOfNoProject(build);
          return tasks;
        } catch (error) {
          if (error instanceof ConfigError)
            await (await import("./config-errors.js")).showCompilersView(build, error.file);
          throw error;
        }
      },
    });

    api.target({
      name: "shutdown",
      help: "Stop every resident process under $TSMK_HOME",
      handlesDryRun: true,
      standalone: true,
      run: async (build) => (await import("./resident/control.js")).stopAll(build),
    });
  },
};
