// Which units and scripts come before which: by references, package.json dependencies and localDeps.
import type { App, Project } from "../../../core/api/index.js";
import { UsageError } from "../../../core/base/errors.js";
import { commandTaskName, type Commanded } from "../../shared/builds/task.js";
import type { Unit } from "./units.js";

/** What one task builds. */
export type Step = Unit | Commanded;
/** For each step, the others that come directly before it. */
export type Order = ReadonlyMap<Step, ReadonlySet<Step>>;

export const isUnit = (step: Step): step is Unit => "compiler" in step;
export const nameOf = (step: Step): string => (isUnit(step) ? `tsc:${step.file}` : commandTaskName(step.app));

/** Packages often list each other for their tests alone, so these fields give way rather than form a cycle. */
const isBinding = (field: string): boolean => field === "dependencies" || field === "localDeps";

function reaches<T>(before: ReadonlyMap<T, ReadonlySet<T>>, from: T, to: T): boolean {
  const seen = new Set([from]);
  for (const each of seen) for (const other of before.get(each)!) seen.add(other);
  return seen.has(to);
}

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
  for (const bindingOnly of [true, false])
    for (const [app, needs] of before)
      for (const dep of project.localDeps(app))
        if (bindingOnly ? isBinding(dep.field) : !needs.has(dep.app) && !reaches(before, dep.app, app))
          needs.add(dep.app);
  return before;
}

/** `after` is the order that the root's script asks for. Its tools put up with a cycle, so then tsmk does too. */
export function orderSteps(
  project: Project,
  units: readonly Unit[],
  scripts: readonly Commanded[],
  after?: ReadonlyMap<App, readonly App[]>,
): Order {
  if (after === undefined) refuseCycles(project);
  const referencedBy = (unit: Unit): Step[] => [
    ...unit.references.flatMap((other) => (other.isSolution ? referencedBy(other) : [other])),
    ...scripts.filter(({ app }) => unit.scriptedReferences.includes(app)),
    // The package's `imports` lead the twin to the declarations of the first format.
    ...(unit.twinOf === undefined ? [] : [unit.twinOf.unit]),
  ];
  const before = new Map<Step, Set<Step>>([
    ...units.filter((unit) => !unit.isSolution).map((unit) => [unit, new Set(referencedBy(unit))] as const),
    ...scripts.map((script) => [script, new Set<Step>()] as const),
  ]);
  const byApp = new Map<App, Step[]>();
  for (const step of before.keys()) byApp.set(step.app, [...(byApp.get(step.app) ?? []), step]);

  for (const bindingOnly of [true, false]) {
    for (const [step, needs] of before) {
      const depsOf = (app: App): App[] =>
        project.localDeps(app).flatMap((dep) => (!bindingOnly || isBinding(dep.field) ? [dep.app] : []));
      const apps = new Set(depsOf(step.app));
      for (const app of apps) {
        // An application with nothing to build hands on what it needs.
        if (!byApp.has(app)) for (const further of depsOf(app)) apps.add(further);
        for (const other of byApp.get(app) ?? [])
          if (!needs.has(other) && !reaches(before, other, step)) needs.add(other);
      }
    }
  }
  for (const [step, needs] of after === undefined ? [] : before) {
    // The latest first, which then stands for those before it.
    for (const other of after!
      .get(step.app)!
      .flatMap((app) => byApp.get(app) ?? [])
      .reverse())
      if (!needs.has(other) && !reaches(before, step, other) && !reaches(before, other, step))
        needs.add(other);
  }
  return before;
}

/** The order among the units alone: a script between two of them hands on what it needs. */
export function amongUnits(order: Order): Map<Unit, Set<Unit>> {
  const unitsBefore = (step: Step): Set<Unit> => {
    const found = new Set(order.get(step));
    for (const other of found)
      if (!isUnit(other)) for (const further of order.get(other)!) found.add(further);
    return new Set([...found].filter(isUnit));
  };
  return new Map([...order.keys()].filter(isUnit).map((unit) => [unit, unitsBefore(unit)]));
}
