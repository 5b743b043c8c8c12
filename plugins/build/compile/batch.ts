// Sends each stale unit the cheapest way: a small edit to the resident compiler, a result from the cache, and the
// rest to one `tsc -b`.
import { tryEdit } from "./edit/client.js";
import { compileInFull } from "./full-build.js";
import { warnOfOrphans } from "./post-compile.js";
import { MAX_EDITED_UNITS, type Compilation, type UnitJob } from "./tasks.js";
import { sparesTrackedFiles } from "./tracked-outputs.js";
import type { Unit } from "./units.js";

/** Units that the cache may hold wait for what they need to be compiled, but only through this many compiler runs. */
const MAX_WAVES = 4;

async function tryRestore(compilation: Compilation, unitJob: UnitJob): Promise<boolean> {
  const { unit, job } = unitJob;
  const written = await job.restore(unit.beforeCompiling);
  if (written !== undefined && job.isFirstRun) warnOfOrphans(compilation, unitJob, new Set(written));
  return written !== undefined;
}

/** Finishes the units that need no full compilation, each once its needs are finished. Returns the others. */
async function takeShortCuts(
  compilation: Compilation,
  jobs: readonly UnitJob[],
  missed: Set<UnitJob>,
  mayEdit: boolean,
): Promise<UnitJob[]> {
  const outcomes = new Map<Unit, Promise<boolean>>();
  const attempt = async (unitJob: UnitJob): Promise<boolean> => {
    const needs = [...compilation.before.get(unitJob.unit)!].flatMap((need) => outcomes.get(need) ?? []);
    if (!(await Promise.all(needs)).every(Boolean)) return false;
    const isDone =
      (mayEdit && (await tryEdit(compilation, unitJob))) || (await tryRestore(compilation, unitJob));
    if (isDone) unitJob.job.finish();
    else missed.add(unitJob);
    return isDone;
  };
  for (const unitJob of jobs) {
    const outcome = attempt(unitJob);
    outcomes.set(unitJob.unit, outcome);
    // There is one resident compiler, but a cache server is best asked for many things at once.
    if (mayEdit) await outcome;
  }
  const settled = await Promise.allSettled(outcomes.values());
  for (const outcome of settled) if (outcome.status === "rejected") throw outcome.reason;
  return jobs.filter((_, index) => !(settled[index] as PromiseFulfilledResult<boolean>).value);
}

/** Up to the first that is no small edit. */
export async function runEdits(compilation: Compilation, jobs: readonly UnitJob[]): Promise<void> {
  for (const unitJob of jobs) {
    if (!(await tryEdit(compilation, unitJob))) return;
    unitJob.job.finish();
  }
}

export async function runBatch(compilation: Compilation, all: readonly UnitJob[]): Promise<void> {
  const jobs: UnitJob[] = [];
  for (const unitJob of all) if (await sparesTrackedFiles(unitJob)) jobs.push(unitJob);
  const mayEdit = jobs.length <= MAX_EDITED_UNITS;
  const promises = new Map<UnitJob, boolean>();
  const askAhead = (some: readonly UnitJob[]): Promise<unknown> =>
    Promise.all(
      some.map(async (each) => promises.has(each) || promises.set(each, await each.job.mayBeCached())),
    );
  if (!mayEdit) await askAhead(jobs);
  for (let [wave, remaining] = [1, [...jobs]]; remaining.length > 0; wave++) {
    const missed = new Set<UnitJob>();
    const left = await takeShortCuts(compilation, remaining, missed, mayEdit);
    await askAhead(left.filter((each) => !missed.has(each)));
    const waiting = new Set<Unit>();
    for (const each of wave < MAX_WAVES ? left : []) {
      const isHopeful = !missed.has(each) && promises.get(each);
      if (isHopeful || [...compilation.before.get(each.unit)!].some((need) => waiting.has(need)))
        waiting.add(each.unit);
    }
    const full = left.filter(({ unit }) => !waiting.has(unit));
    if (full.length > 0) await compileInFull(compilation, full);
    remaining = left.filter(({ unit }) => waiting.has(unit));
  }
}
