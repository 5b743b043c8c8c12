// `tsmk app`: type-checks and emits, as `tsc -b` would from a clean start.
import type { Build, Plugin, Task } from "../../../core/api/index.js";
import { isFile, isWithin, joinPath, variableName } from "../../../core/kit.js";
import { commandTaskName } from "../../shared/builds/task.js";
import { isLeftToDevServer } from "../../shared/dev-server.js";
import { ASSETS, BUILDS, FORMATS, REWRITE_PATHS, TSC_EXCLUDE, TSC_OPTS } from "../../shared/settings.js";
import { nameOf, type Step } from "./order.js";
import { COMPILER_SETTINGS } from "./plan/methods.js";
import { survey, taskNamesOf, tasksOf, type Survey } from "./survey.js";
import { mayWrite } from "./tasks.js";
import { ConfigError } from "./tsconfig.js";
import { posix } from "node:path";

/** Silence would pass for "up to date". */
function warnOfNoProject(build: Build): void {
  const { project, goals } = build;
  const isMarked = project.apps.length > 1 || project.configFiles.length > 0 || isFile("package.json");
  if (!isMarked && goals.join() === "all" && build.listedTasks().length === 0)
    build.warn(`${project.root} holds no project. Go to one, or start one with "tsmk bootstrap".`);
}

/** The same goes for an application that was asked for by name. */
function warnOfUnbuilt({ project, goals, warn }: Build, found: Survey): void {
  if (!goals.every((goal) => goal === "app" || goal === "all")) return;
  for (const app of project.namedApps() ?? []) {
    const choice = found.plan.choices.get(app);
    if (app.dir !== "." && choice?.buildMethod.by === "nothing" && taskNamesOf(found, app).length === 0)
      warn(`${app.name} is not built: ${choice.why}.`);
  }
}

function warnOfUnheeded({ project, warn }: Build, { units, scripts }: Survey): void {
  if (units.length > 0 || scripts.length === 0 || project.apps[0]!.buildMethod !== undefined) return;
  const variables = COMPILER_SETTINGS.map(({ name }) => variableName(name));
  for (const name of variables.filter((each) => project.argument(each)))
    warn(`${name} was not used: scripts build this project. CONVENTIONS=build has tsmk's compiler do it.`);
}

async function narrow(build: Build): Promise<((task: Task) => boolean) | undefined> {
  const served = build.project.apps.filter((app) => isLeftToDevServer(build, app)).map(commandTaskName);
  return served.length === 0 ? undefined : ({ name }) => !served.includes(name);
}

/** The names of the tasks that may write to a path. */
function makersIn({ order }: Survey, path: string): string[] {
  const writesThere = (step: Step): boolean =>
    "buildMethod" in step
      ? isWithin(step.app.dir, path) && step.isOutput(posix.relative(step.app.dir, path))
      : !step.isSolution && mayWrite(step, path);
  return [...order.keys()].filter(writesThere).map(nameOf);
}

export const compile: Plugin = {
  name: "compile",
  setup(api) {
    const shared = { targets: ["app"] };
    api.setting({
      ...shared,
      ...TSC_OPTS,
      default: [],
      perApp: true,
      help: "Extra compiler options",
    });
    api.setting({
      ...shared,
      ...TSC_EXCLUDE,
      default: [],
      perApp: true,
      help: "Globs or module names to leave out of the compilation",
    });
    api.setting({
      ...shared,
      ...ASSETS,
      default: [],
      perApp: true,
      help: "Globs of files to copy to the output folder",
    });
    api.setting({
      ...shared,
      ...REWRITE_PATHS,
      default: false,
      perApp: true,
      help: "Turn the aliases of a tsconfig's paths into relative imports",
    });
    api.setting({
      ...shared,
      ...FORMATS,
      default: [],
      perApp: true,
      help: "Module formats to build beside the tsconfig's own: esm, cjs",
    });
    api.setting({
      ...shared,
      ...BUILDS,
      default: {},
      perApp: true,
      help: "The command, inputs and outputs of an application's own build",
    });

    // Asked before the dependencies are there, when a config that extends one of them cannot be read yet.
    let early: Promise<Survey | undefined> | undefined;
    const makes = async (path: string, build: Build): Promise<boolean> => {
      early ??= survey(build, []).catch(() => undefined);
      const found = await early;
      if (found === undefined)
        return build.project.apps.some(({ dir }) => isWithin(joinPath(dir, "dist"), path));
      return makersIn(found, path).length > 0;
    };

    let listed: Survey | undefined;
    api.tasks({
      name: "compile",
      target: "app",
      after: ["generate"],
      makes,
      makersOf: (path) => (listed === undefined ? [] : makersIn(listed, path)),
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
  },
};
