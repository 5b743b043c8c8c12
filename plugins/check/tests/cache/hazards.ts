// The signs that a test which passed might not pass again, though nothing that it read changes.
import { resolve } from "node:path";
import type { FileTrace } from "../../../../core/api/trace.js";
import { isFile } from "../../../../core/kit.js";
import { readUncheckedText } from "../../../shared/generators/source-text.js";
import { count, type FileResult } from "../results.js";
import type { RunnerOutcome } from "./entries.js";

const FAST_CHECK = /\/(node_modules|packages)\/fast-check\/.*\.[cm]?js$/;
const PROPERTY = /\b(fc\.(assert|check|sample)|(test|it)(\.\w+)*\.prop)\s*\(/g;
const SEED = /\bseed\s*:\s*-?\d/g;
/** Jest fails for these outside any case, and does not say which file is to blame. */
const FAILS_THE_RUN =
  /Cannot log after tests are done|has been torn down|outside of the scope of the test|\bobsolete\b/i;

function hasFixedSeed(source: string): boolean {
  const text = isFile(source) ? readUncheckedText(source) : "";
  const seeds = text.match(SEED)?.length ?? 0;
  return seeds > 0 && (text.includes("configureGlobal") || seeds >= (text.match(PROPERTY)?.length ?? 0));
}

/** Whether it loaded fast-check, and one of the test files does not show that all its seeds are fixed. */
export function isUnseeded({ paths }: FileTrace, sources: readonly string[]): boolean {
  const isLoaded = paths.some(({ path, uses }) => uses.read !== undefined && FAST_CHECK.test(path));
  return isLoaded && !sources.every(hasFixedSeed);
}

/** A test that finds a file missing and writes it, such as a new snapshot, takes another way next time. */
export function firstUseOf({ paths }: FileTrace, left: readonly string[]): string | undefined {
  const byPath = new Map(left.map((path) => [resolve(path), path]));
  const first = paths.find(({ path, uses }) => byPath.has(path) && Object.keys(uses).length > 0);
  return first && `it looked at ${byPath.get(first.path)!}, and then wrote it`;
}

/** Why the trace may not tell the files' reads apart. */
export function unfollowedIn({ results, events }: RunnerOutcome): string | undefined {
  const followed = new Set(events.flatMap(({ type, file }) => (type === "followed" ? file : [])));
  // A file that its runner's config excludes has one such case.
  const isExcluded = ({ cases }: FileResult): boolean =>
    cases.length === 1 && cases[0]!.path.length === 0 && cases[0]!.status === "skipped";
  const unseen = results.find(
    (result) => !followed.has(result.file.source) && count([result], "failed") === 0 && !isExcluded(result),
  );
  return unseen && `tsmk cannot tell what was read for ${unseen.file.source}`;
}

/** Of a run that failed: whether its failed cases may not be the only reason. */
export function mayHideFailure({ results, events, status, output }: RunnerOutcome): boolean {
  return (
    status > 1 ||
    count(results, "failed") === 0 ||
    results.some(({ file }) => file.isCommand) ||
    events.some(({ type }) => type === "error") ||
    FAILS_THE_RUN.test(output)
  );
}
