// Sends each stale unit the cheapest way: a small edit to the resident compiler, a result from the cache, and the
// rest to one `tsc -b`.
import { tryEdit } from "./edit/client.js";
import { compileInFull } from "./full-build.js";
import { warnOfOrphans } from "./post-compile.js";
import { MAX_EDITED_UNITS, type Compilation, type UnitJob } from "./tasks.js";
import { sparesTrackedFiles } from "./tracked-outputs.js";
import type { Unit } from "./units.js";

/**
 * A unit can be looked up in the cache only once all that it needs is in place. So a unit that the cache may hold waits
 * for those to be compiled, but only through this many runs of the compiler.
 */
const MAX_WAVES = 4;

async function tryRestore(compilation: Compilation, unitJob: UnitJob): Promise<boolean> {
  const { unit, job } = unitJob;
  const written = await job.restore(unit.beforeCompiling);
  if (written === undefined) return false;
  if (job.isFirstRun) warnOfOrphans(compilation, unitJob, new Set(written));
  return true;
}

/** A short cut is a small edit or a restore. A unit is "blocked" if one that it needs has to be compiled first. */
type Outcome = "done" | "missed" | "blocked";

/** Tries the short cuts for each unit as soon as those that it needs are done. */
async function takeShortCuts(
  compilation: Compilation,
  jobs: readonly UnitJob[],
  mayEdit: boolean,
): Promise<Map<UnitJob, Outcome>> {
  const attempts = new Map<Unit, Promise<Outcome>>();
  const attempt = async (unitJob: UnitJob): Promise<Outcome> => {
    const needs = [...compilation.before.get(unitJob.unit)!];
    const outcomesOfNeeds = await Promise.all(needs.flatMap((need) => attempts.get(need) ?? []));
    if (outcomesOfNeeds.some((outcome) => outcome !== "done")) return "blocked";
    const isEdited = mayEdit && (await tryEdit(compilation, unitJob));
    const isDone = isEdited || (await tryRestore(compilation, unitJob));
    if (!isDone) return "missed";
    unitJob.job.finish();
    return "done";
  };
  for (const unitJob of jobs) {
    const outcome = attempt(unitJob);
    attempts.set(unitJob.unit, outcome);
    // There is one resident compiler, but a cache server is best asked for many things at once.
    if (mayEdit) await outcome;
  }
  // An error is thrown only once every attempt has stopped writing.
  await Promise.allSettled(attempts.values());
  const outcomes = new Map<UnitJob, Outcome>();
  for (const unitJob of jobs) outcomes.set(unitJob, await attempts.get(unitJob.unit)!);
  return outcomes;
}

/** Remembers for each job whether the cache may hold its result. */
class CacheProspects {
  readonly #answers = new Map<UnitJob, boolean>();

  async askFor(jobs: readonly UnitJob[]): Promise<void> {
    const ask = async (unitJob: UnitJob): Promise<void> => {
      const answer = await unitJob.job.mayBeCached();
      this.#answers.set(unitJob, answer);
    };
    await Promise.all(jobs.filter((unitJob) => !this.#answers.has(unitJob)).map(ask));
  }

  mayHit(unitJob: UnitJob): boolean {
    return this.#answers.get(unitJob) === true;
  }
}

/** The blocked jobs that the cache may hold, and the jobs that need one of those. */
function jobsWorthDelaying(
  { before }: Compilation,
  outcomes: ReadonlyMap<UnitJob, Outcome>,
  prospects: CacheProspects,
): Set<UnitJob> {
  const delayed = new Map<Unit, UnitJob>();
  for (const [unitJob, outcome] of outcomes) {
    if (outcome !== "blocked") continue;
    const needs = [...before.get(unitJob.unit)!];
    if (prospects.mayHit(unitJob) || needs.some((need) => delayed.has(need)))
      delayed.set(unitJob.unit, unitJob);
  }
  return new Set(delayed.values());
}

/** Finishes the jobs in order, and stops at the first one that is no small edit. */
export async function runEdits(compilation: Compilation, jobs: readonly UnitJob[]): Promise<void> {
  for (const unitJob of jobs) {
    const isEdited = await tryEdit(compilation, unitJob);
    if (!isEdited) return;
    unitJob.job.finish();
  }
}

/** In each wave, the short cuts come first, and then one full compilation of what is not worth delaying. */
export async function runBatch(compilation: Compilation, jobs: readonly UnitJob[]): Promise<void> {
  let remaining: UnitJob[] = [];
  for (const unitJob of jobs) {
    const mayGoOn = await sparesTrackedFiles(unitJob);
    if (mayGoOn) remaining.push(unitJob);
  }
  const mayEdit = remaining.length <= MAX_EDITED_UNITS;
  const prospects = new CacheProspects();
  if (!mayEdit) await prospects.askFor(remaining);

  for (let wave = 1; remaining.length > 0; wave++) {
    const outcomes = await takeShortCuts(compilation, remaining, mayEdit);
    await prospects.askFor(remaining.filter((unitJob) => outcomes.get(unitJob) === "blocked"));
    const delayed =
      wave < MAX_WAVES ? jobsWorthDelaying(compilation, outcomes, prospects) : new Set<UnitJob>();
    const due = remaining.filter((unitJob) => outcomes.get(unitJob) !== "done" && !delayed.has(unitJob));
    if (due.length > 0) await compileInFull(compilation, due);
    remaining = [...delayed];
  }
}
