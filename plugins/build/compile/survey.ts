// What `tsmk app` would build, and in which order.
import type { BuildMethod } from "../../../core/api/dependencies.js";
import type { App, Build, Task } from "../../../core/api/index.js";
import { UsageError } from "../../../core/base/errors.js";
import type { Commanded } from "../../shared/builds/task.js";
import { TSC_EXCLUDE, TSC_OPTS } from "../../shared/settings.js";
import { injectionTasks } from "./injected.js";
import { addExtras } from "./library/extras.js";
import { nameOf, orderSteps, type Order } from "./order.js";
import { buildMethodsIn, planBuild, type BuildPlan } from "./plan/methods.js";
import { findCommanded, scriptTasks } from "./scripts.js";
import { compileTasks } from "./unit-tasks.js";
import { ConfigError } from "./tsconfig.js";
import { UnitFinder, type CompileSettings, type Unit } from "./units.js";

export interface Survey {
  /** Without their twins in the other module format, which only `order` holds. */
  readonly units: readonly Unit[];
  readonly scripts: readonly Commanded[];
  readonly order: Order;
  readonly plan: BuildPlan;
}

function finderOf(build: Build, buildMethods: ReadonlyMap<App, BuildMethod>): UnitFinder {
  const options = build.declared.setting(TSC_OPTS);
  const exclude = build.declared.setting(TSC_EXCLUDE);
  if (options === undefined) throw new UsageError('this needs the plugin "compile". Remove it from disable.');
  return new UnitFinder(build, { options, exclude } as CompileSettings, buildMethods);
}

/** The sources of every application, also of those that their own scripts build. */
export const allUnits = (build: Build): Promise<Unit[]> =>
  finderOf(build, new Map(build.project.apps.map((app) => [app, { by: "compiler" }]))).find([]);

const toleratedFaults = new WeakMap<Build, Set<string>>();

/** For a mere report: from now on a tsconfig that cannot be read leaves a survey without units, and its fault here. */
export function tolerateConfigErrors(build: Build): ReadonlySet<string> {
  toleratedFaults.set(build, new Set());
  return toleratedFaults.get(build)!;
}

/** `generated` holds the files that rules will make. */
export async function survey(build: Build, generated: readonly string[]): Promise<Survey> {
  const plan = await planBuild(build);
  const buildMethods = buildMethodsIn(plan);
  const units = await finderOf(build, buildMethods)
    .find(generated)
    .catch((error: unknown) => {
      const faults = toleratedFaults.get(build);
      if (faults === undefined || !(error instanceof ConfigError)) throw error;
      faults.add(error.message);
      return [];
    });
  const scripts = await findCommanded(build, buildMethods);
  return {
    units,
    scripts,
    plan,
    order: orderSteps(build.project, addExtras(build, units), scripts, plan.after),
  };
}

export async function tasksOf(build: Build, { scripts, order }: Survey): Promise<Task[]> {
  const tasks = [...compileTasks(build, order), ...(await scriptTasks(build, scripts, order))];
  return injectionTasks(build, tasks);
}

/** The tasks of `app` that build this application. */
export const taskNamesOf = ({ order }: Survey, app: App): string[] =>
  [...order.keys()]
    .filter(
      (step) => step.app === app || ("buildMethod" in step && step.buildMethod.covers?.includes(app.dir)),
    )
    .map(nameOf);

/** Tasks for units that need none of each other, each with the names of the tasks that it needs. */
export function tasksFor(build: Build, units: ReadonlyMap<Unit, readonly string[]>): Task[] {
  const needs = [...units.values()];
  return compileTasks(build, new Map([...units.keys()].map((unit) => [unit, new Set()]))).map(
    (task, index) => ({ ...task, needs: needs[index] }),
  );
}
