// Compiler runs that take in units whose imports are rewritten. Within a run their declarations still hold the
// aliases, which only a unit that references them can follow.
import { resolve } from "node:path";
import { relativeTo } from "../../../../core/base/paths.js";
import type { BuildLog } from "../build-log.js";
import type { Compilation, UnitJob } from "../tasks.js";
import { withReferences, type Unit } from "../units.js";
import { configGivenTo } from "../wrapper.js";
import { isRewritten } from "./extras.js";
import { onDisk, rewriteImports, type Respellings } from "./rewrite.js";

/** The jobs in order, cut wherever one would see such a declaration. */
export function splitIntoRuns({ before }: Compilation, jobs: readonly UnitJob[]): UnitJob[][] {
  const runs: UnitJob[][] = [[]];
  const [emitted, readPlainly] = [new Set<Unit>(), new Set<Unit>()];
  for (const unitJob of jobs) {
    // The compiler may find a referenced unit stale, and emit it again.
    const involved = withReferences([unitJob.unit]);
    const earlier = new Set(before.get(unitJob.unit));
    for (const each of earlier) for (const other of before.get(each)!) earlier.add(other);
    const plain = [...earlier].filter((unit) => isRewritten(unit) && !involved.has(unit));
    if (plain.some((unit) => emitted.has(unit)) || [...involved].some((unit) => readPlainly.has(unit))) {
      runs.push([]);
      for (const set of [emitted, readPlainly]) set.clear();
    }
    runs.at(-1)!.push(unitJob);
    for (const unit of involved) emitted.add(unit);
    for (const unit of plain) readPlainly.add(unit);
  }
  return runs;
}

/** Once the compiler has ended: rewrites all that it emitted, for the referenced units too. */
export function rewriteRun({ build }: Compilation, jobs: readonly UnitJob[], log: BuildLog): Respellings {
  const { root } = build.project;
  const all: Respellings = new Map();
  for (const unit of [...withReferences(jobs.map((each) => each.unit))].filter(isRewritten)) {
    const emitted = (log.projects.get(resolve(configGivenTo(unit)))?.emitted ?? []).map((path) =>
      relativeTo(root, path),
    );
    const job = jobs.find((each) => each.unit === unit)?.job;
    const program = {
      root,
      unit,
      roots: unit.roots.list(),
      looked: (path: string) => job?.watch.presence(path),
    };
    for (const [path, names] of rewriteImports(program, emitted, onDisk(emitted))) all.set(path, names);
  }
  return all;
}
