// A check that is cached as one: a linter, a type check, or a test script whose cases tsmk cannot see.
import type { Printed } from "../../../core/api/cache.js";
import type { Tools } from "../../../core/api/command.js";
import type { Build, Job } from "../../../core/api/index.js";
import type { FileTrace } from "../../../core/api/trace.js";
import { describeError } from "../../../core/kit.js";
import { collectReports, restoreReports, type Report } from "./reports.js";
import type { CacheTerms } from "./terms.js";

/** What a check leaves for tsmk besides its output, such as raw coverage. */
export interface Attachment {
  /** As JSON. */
  collect(trace: FileTrace): unknown;
  restore(collected: unknown): void;
}

export interface WholeCheck extends CacheTerms {
  readonly build: Build;
  /** That of its commands. */
  readonly text: string;
  readonly attachment?: Attachment;
  /** Why it is not cached, if it is not. */
  readonly refusal?: string;
  /** Returns whether it passed. */
  run(tools: Tools): Promise<boolean>;
}

interface Stored {
  readonly printed: Printed;
  readonly reports: readonly Report[];
  readonly attached: unknown;
}

export const CACHE_IS_OFF = "the cache is off";
export const SAYS_NO_CACHE = "a config says cache: false";
export const notStored = (reason: string): string => `not stored in the cache: ${reason}`;

/** Files may vanish while a trace is read. That costs the entry, and does not fail a check that has passed. */
export function attempt<T>(work: () => T, onFailure: (reason: string) => T): T {
  try {
    return work();
  } catch (error) {
    return onFailure(`its trace could not be read: ${describeError(error)}`);
  }
}

/** Returns whether it passed. */
export async function runUnlessCached(job: Job, check: WholeCheck): Promise<boolean> {
  const { checks } = job;
  const { build, text, attachment } = check;
  const objection = check.refusal ?? (check.cache === false ? SAYS_NO_CACHE : undefined);
  const cache = objection === undefined ? await checks?.open() : undefined;
  if (checks === undefined || cache === undefined) {
    checks?.tellRun(objection ?? CACHE_IS_OFF);
    return check.run(job);
  }
  const key = [check.key, check.cache, build.colour, attachment !== undefined];
  const { value, miss } = (await cache.find<Stored>([key]))[0]!;
  const obstacle = value && restoreReports(value.reports);
  if (value !== undefined && obstacle === undefined) {
    checks.tellHit();
    checks.print(value.printed);
    attachment?.restore(value.attached);
    return true;
  }

  checks.tellRun(`cache miss: ${miss ?? obstacle}`);
  const { runTraced } = await import("./tracing.js");
  const { judge, withLeftFiles } = await import("./verdict.js");
  const run = await runTraced(job, { build, text, looksForSurvivors: true }, check.run);
  if (!run.result) cache.noteFailures([key]);
  const { trace, hasOwnLauncher, survivor } = run;
  const store = (): string | undefined => {
    if (typeof trace === "string") return trace;
    if (survivor !== undefined) return `it left ${survivor} running`;
    const printed = checks.printed();
    if (printed === undefined) return "it printed more than 1 MB";
    const how = { project: build.project, hasOwnLauncher, isVouchedFor: check.cache };
    const { observation, left, refusal } = judge(trace, how);
    if (refusal !== undefined) return refusal;
    const { reports, others } = collectReports(left);
    const stored: Stored = { printed, reports, attached: attachment?.collect(trace) };
    return cache.store([{ key, value: stored, observation: withLeftFiles(observation, others) }], run)[0];
  };
  const refusal = run.result ? attempt(store, (reason) => reason) : undefined;
  if (refusal !== undefined) checks.explain(notStored(refusal));
  return run.result;
}
