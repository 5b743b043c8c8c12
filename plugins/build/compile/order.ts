// Puts the units and scripts of a build in order: by references, package.json dependencies and localDeps.
import type { App, Project } from "../../../core/api/index.js";
import { UsageError } from "../../../core/kit.js";
import type { Commanded } from "../../shared/builds/commanded.js";
import { commandTaskName } from "../../shared/builds/task.js";
import { isBinding } from "../../shared/pipeline/packages.js";
import type { Unit } from "./units.js";

/** What one task builds. */
export type Step = Unit | Commanded;
/** For each step, the others that come directly before it. */
export type Order = ReadonlyMap<Step, ReadonlySet<Step>>;

export const isUnit = (step: Step): step is Unit => "compiler" in step;
export const nameOf = (step: Step): string => (isUnit(step) ? `tsc:${step.file}` : commandTaskName(step.app));

/** All that comes before `step`, directly or not. */
export function allBefore<T>(before: ReadonlyMap<T, ReadonlySet<T>>, step: T): Set<T> {
  const earlier = new Set(before.get(step));
  for (const each of earlier) for (const other of before.get(each)!) earlier.add(other);
  return earlier;
}

const reaches = <T>(before: ReadonlyMap<T, ReadonlySet<T>>, from: T, to: T): boolean =>
  from === to || allBefore(before, from).has(to);

function refuseCycles(project: Project): void {
  const cleared = new Set<App>();
  const visit = (app: App, trail: readonly App[]): void => {
    if (cleared.has(app)) return;
    if (trail.includes(app)) {
      const cycle = [...trail.slice(trail.indexOf(app)), app].map(({ name }) => name).join(" -> ");
      throw new UsageError(
        `these applications depend on each other: ${cycle}. Remove one of the dependencies.`,
      );
    }
    for (const dep of project.localDeps(app)) if (isBinding(dep.field)) visit(dep.app, [...trail, app]);
    cleared.add(app);
  };
  for (const app of project.apps) visit(app, []);
}

/** For each application, the others that come directly before it. */
export function orderApps(project: Project): Map<App, Set<App>> {
  refuseCycles(project);
  const before = new Map(project.apps.map((app) => [app, new Set<App>()]));
  for (const [app, needs] of before) {
    for (const dep of project.localDeps(app)) if (isBinding(dep.field)) needs.add(dep.app);
  }
  for (const app of project.apps) {
    for (const dep of project.localDeps(app)) addUnlessCyclic(before, app, dep.app);
  }
  return before;
}

/** Has `earlier` come directly before `later`, unless that would close a cycle. */
function addUnlessCyclic<T>(before: ReadonlyMap<T, Set<T>>, later: T, earlier: T): void {
  const needs = before.get(later)!;
  if (!needs.has(earlier) && !reaches(before, earlier, later)) needs.add(earlier);
}

/** The steps that the unit's config needs. A solution stands for the units that it lists. */
function referencedSteps(unit: Unit, scripts: readonly Commanded[]): Step[] {
  const steps: Step[] = unit.references.flatMap((other) =>
    other.isSolution ? referencedSteps(other, scripts) : other,
  );
  steps.push(...scripts.filter(({ app }) => unit.scriptedReferences.includes(app)));
  // The package's `imports` lead the twin to the declarations of the first format.
  if (unit.twinOf !== undefined) steps.push(unit.twinOf.unit);
  return steps;
}

type Graph = ReadonlyMap<Step, Set<Step>>;
type StepsByApp = ReadonlyMap<App, readonly Step[]>;

function addDependencies(before: Graph, stepsByApp: StepsByApp, dependenciesOf: (app: App) => App[]): void {
  for (const step of before.keys()) {
    const apps = new Set(dependenciesOf(step.app));
    for (const app of apps) {
      const steps = stepsByApp.get(app);
      // An application with nothing to build hands on what it needs.
      if (steps === undefined) for (const further of dependenciesOf(app)) apps.add(further);
      else for (const other of steps) addUnlessCyclic(before, step, other);
    }
  }
}

/** Adds only what the order does not imply or contradict already. */
function addScriptsOrder(
  before: Graph,
  stepsByApp: StepsByApp,
  after: ReadonlyMap<App, readonly App[]>,
): void {
  for (const [step, needs] of before) {
    const earlier = (after.get(step.app) ?? []).flatMap((app) => stepsByApp.get(app) ?? []);
    // The latest goes first, since it then stands for those before it.
    for (const other of earlier.reverse()) {
      if (!needs.has(other) && !reaches(before, step, other)) addUnlessCyclic(before, step, other);
    }
  }
}

/**
 * `after` is the order that the root's script asks for. Its tools put up with a cycle, so then tsmk does too.
 * `configured` is the order in a task runner's config.
 */
export function orderSteps(
  project: Project,
  units: readonly Unit[],
  scripts: readonly Commanded[],
  after: ReadonlyMap<App, readonly App[]> | undefined,
  configured: ReadonlyMap<App, readonly App[]>,
): Order {
  if (after === undefined) refuseCycles(project);
  const before = new Map<Step, Set<Step>>();
  for (const unit of units) if (!unit.isSolution) before.set(unit, new Set(referencedSteps(unit, scripts)));
  for (const script of scripts) before.set(script, new Set());

  const stepsByApp = new Map<App, Step[]>();
  for (const step of before.keys()) stepsByApp.set(step.app, [...(stepsByApp.get(step.app) ?? []), step]);

  // The binding dependencies go in first, so that it is the others that give way in a cycle.
  const bindingDependencies = (app: App): App[] =>
    project
      .localDeps(app)
      .filter(({ field }) => isBinding(field))
      .map((dep) => dep.app);
  const allDependencies = (app: App): App[] => project.localDeps(app).map((dep) => dep.app);
  addDependencies(before, stepsByApp, bindingDependencies);
  addDependencies(before, stepsByApp, allDependencies);
  if (after !== undefined) addScriptsOrder(before, stepsByApp, after);
  addScriptsOrder(before, stepsByApp, configured);
  return before;
}

/** The order among the units alone. A script between two of them hands on what it needs. */
export function amongUnits(order: Order): Map<Unit, Set<Unit>> {
  const unitsBefore = (step: Step): Set<Unit> => {
    const found = new Set(order.get(step));
    for (const other of found) {
      if (!isUnit(other)) for (const further of order.get(other)!) found.add(further);
    }
    return new Set([...found].filter(isUnit));
  };
  return new Map([...order.keys()].filter(isUnit).map((unit) => [unit, unitsBefore(unit)]));
}
