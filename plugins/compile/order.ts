// Which units come before which: by references, package.json dependencies and localDeps.
import type { App, Project } from "../../core/api/index.js";
import { UsageError } from "../../core/errors.js";
import type { Unit } from "./units.js";

/** Packages often list each other for their tests alone, so these fields give way rather than form a cycle. */
const isBinding = (field: string): boolean => field === "dependencies" || field === "localDeps";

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

/** For each unit that compiles something, the others that come directly before it. */
export function orderUnits(project: Project, units: readonly Unit[]): Map<Unit, Set<Unit>> {
  refuseCycles(project);
  const compiled = (list: readonly Unit[]): Unit[] =>
    list.flatMap((unit) => (unit.isSolution ? compiled(unit.references) : [unit]));
  const before = new Map(
    units.filter((unit) => !unit.isSolution).map((unit) => [unit, new Set(compiled(unit.references))]),
  );
  const byApp = new Map<App, Unit[]>();
  for (const unit of before.keys()) byApp.set(unit.app, [...(byApp.get(unit.app) ?? []), unit]);

  const reaches = (from: Unit, to: Unit): boolean => {
    const seen = new Set([from]);
    for (const unit of seen) for (const other of before.get(unit)!) seen.add(other);
    return seen.has(to);
  };
  for (const bindingOnly of [true, false]) {
    for (const [unit, needs] of before) {
      const depsOf = (app: App): App[] =>
        project.localDeps(app).flatMap((dep) => (!bindingOnly || isBinding(dep.field) ? [dep.app] : []));
      const apps = new Set(depsOf(unit.app));
      for (const app of apps) {
        // An application with nothing to compile hands on what it needs.
        if (!byApp.has(app)) for (const further of depsOf(app)) apps.add(further);
        for (const other of byApp.get(app) ?? [])
          if (!needs.has(other) && !reaches(other, unit)) needs.add(other);
      }
    }
  }
  return before;
}
