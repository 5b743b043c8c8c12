// Works out what `tsmk app` would build, and in which order. Other plugins ask for this survey too.
import type { BuildMethod } from "../../../core/api/dependencies.js";
import type { App, Build, Task } from "../../../core/api/index.js";
import type { Commanded } from "../../shared/builds/commanded.js";
import { UnitFinder } from "./find-units.js";
import { injectionTasks } from "./injected.js";
import { addExtras } from "./library/extras.js";
import { isUnit, nameOf, orderSteps, type Order, type Step } from "./order.js";
import { buildMethodsIn, planBuild, type BuildPlan } from "./plan/methods.js";
import { PlanningCache } from "./planning-cache.js";
import { prerequisitesOf, withPrerequisites, type Prerequisites } from "./prerequisites.js";
import { findCommanded, scriptTasks } from "./scripts.js";
import { ConfigError } from "./tsconfig.js";
import { compileTasks } from "./unit-tasks.js";
import type { Unit } from "./units.js";

export interface Survey {
  /** Their twins in the other module format are not among them. Only `order` holds those. */
  readonly units: readonly Unit[];
  /** The applications that their own commands build. */
  readonly scripts: readonly Commanded[];
  readonly order: Order;
  readonly plan: BuildPlan;
  readonly prerequisites: Prerequisites;
}

/** The units of every application, also of those that their own scripts build. */
export function allUnits(build: Build): Promise<Unit[]> {
  const buildMethods = new Map<App, BuildMethod>(build.project.apps.map((app) => [app, { by: "compiler" }]));
  return new UnitFinder(build, new PlanningCache(build.project), buildMethods).find([]);
}

const toleratedErrors = new WeakMap<Build, Set<string>>();

/**
 * For a target that only reports. From now on a tsconfig that cannot be read leaves a survey without units, and its
 * message goes into the returned set.
 */
export function tolerateConfigErrors(build: Build): ReadonlySet<string> {
  const messages = new Set<string>();
  toleratedErrors.set(build, messages);
  return messages;
}

async function findUnits(build: Build, finder: UnitFinder, generated: readonly string[]): Promise<Unit[]> {
  try {
    return await finder.find(generated);
  } catch (error) {
    const messages = toleratedErrors.get(build);
    if (messages === undefined || !(error instanceof ConfigError)) throw error;
    messages.add(error.message);
    return [];
  }
}

/** `generated` holds the files that rules will make. */
export async function survey(build: Build, generated: readonly string[]): Promise<Survey> {
  const cache = new PlanningCache(build.project);
  const plan = await planBuild(build, cache);
  const buildMethods = buildMethodsIn(plan);
  const units = await findUnits(build, new UnitFinder(build, cache, buildMethods), generated);
  const scripts = await findCommanded(build, cache.configs, buildMethods);
  const built = new Set([...units.filter((unit) => !unit.isSolution), ...scripts].map(({ app }) => app));
  const prerequisites = await prerequisitesOf(build, plan.choices, built);
  const order = orderSteps(build.project, addExtras(build, units), scripts, plan.after, prerequisites.builds);
  return { units, scripts, plan, order, prerequisites };
}

export async function tasksOf(build: Build, { scripts, order, prerequisites }: Survey): Promise<Task[]> {
  const tasks = [...compileTasks(build, order), ...(await scriptTasks(build, scripts, order))];
  return injectionTasks(build, await withPrerequisites(build, tasks, prerequisites));
}

/** The names of the tasks of the target `app` that build this application. */
export function taskNamesOf({ order }: Survey, app: App): string[] {
  const buildsIt = (step: Step): boolean =>
    step.app === app || (!isUnit(step) && step.buildMethod.covers?.includes(app.dir) === true);
  return [...order.keys()].filter(buildsIt).map(nameOf);
}

/** Tasks for units that do not need each other. The map gives the names of the tasks that each one needs. */
export function tasksFor(build: Build, units: ReadonlyMap<Unit, readonly string[]>): Task[] {
  const unordered: Order = new Map([...units.keys()].map((unit) => [unit, new Set()]));
  const needs = [...units.values()];
  return compileTasks(build, unordered).map((task, index) => ({ ...task, needs: needs[index] }));
}
