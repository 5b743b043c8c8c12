// Arranges the compiler's runs for units whose imports are rewritten. The rewriting follows a run, so within the run
// their declarations still hold the aliases. Only a unit that references them can follow those.
import { resolve } from "node:path";
import { relativeTo } from "../../../../core/kit.js";
import type { BuildLog } from "../build-log.js";
import { allBefore } from "../order.js";
import type { Compilation, UnitJob } from "../tasks.js";
import { withReferences, type Unit } from "../units.js";
import { configGivenTo } from "../wrapper.js";
import { isRewritten } from "./extras.js";
import { onDisk, rewriteImports, type Respellings } from "./rewrite.js";

/** Keeps the jobs in order, and starts a new run wherever one would see a declaration that it cannot follow. */
export function splitIntoRuns({ before }: Compilation, jobs: readonly UnitJob[]): UnitJob[][] {
  const runs: UnitJob[][] = [[]];
  // In the present run, no unit may be in both of these sets.
  const emitted = new Set<Unit>();
  const readWithoutReference = new Set<Unit>();
  for (const unitJob of jobs) {
    // The compiler may find a referenced unit stale, and emit it again.
    const emits = withReferences([unitJob.unit]);
    const reads = [...allBefore(before, unitJob.unit)].filter(
      (unit) => isRewritten(unit) && !emits.has(unit),
    );
    if (
      reads.some((unit) => emitted.has(unit)) ||
      [...emits].some((unit) => readWithoutReference.has(unit))
    ) {
      runs.push([]);
      emitted.clear();
      readWithoutReference.clear();
    }
    runs.at(-1)!.push(unitJob);
    for (const unit of emits) emitted.add(unit);
    for (const unit of reads) readWithoutReference.add(unit);
  }
  return runs;
}

/** Rewrites all that the compiler emitted, for the referenced units too. The compiler must have ended. */
export function rewriteRun({ build }: Compilation, jobs: readonly UnitJob[], log: BuildLog): Respellings {
  const { root } = build.project;
  const all: Respellings = new Map();
  for (const unit of [...withReferences(jobs.map((each) => each.unit))].filter(isRewritten)) {
    const own = log.projects.get(resolve(configGivenTo(unit)));
    const emitted = own?.emitted.map((path) => relativeTo(root, path)) ?? [];
    const job = jobs.find((each) => each.unit === unit)?.job;
    const program = {
      root,
      unit,
      roots: unit.roots.list(),
      looked: (path: string) => job?.watch.presence(path),
    };
    const respellings = rewriteImports(program, emitted, onDisk(emitted));
    for (const [path, names] of respellings) all.set(path, names);
  }
  return all;
}
