// Sends each stale unit the cheaper way: a small edit to the resident compiler, the rest to one `tsc -b`.
import { tryEdit } from "./edit/client.js";
import { compileInFull } from "./full-build.js";
import type { Compilation, UnitJob } from "./tasks.js";

/** Past this many stale units, one run of the command line beats opening each in turn. */
const MAX_EDITED_UNITS = 8;

export async function runBatch(compilation: Compilation, jobs: readonly UnitJob[]): Promise<void> {
  const full: UnitJob[] = [];
  for (const unitJob of jobs) {
    const needs = compilation.before.get(unitJob.unit)!;
    const mayEdit = jobs.length <= MAX_EDITED_UNITS && !full.some(({ unit }) => needs.has(unit));
    if (mayEdit && (await tryEdit(compilation, unitJob))) unitJob.job.finish();
    else full.push(unitJob);
  }
  if (full.length > 0) await compileInFull(compilation, full);
}
