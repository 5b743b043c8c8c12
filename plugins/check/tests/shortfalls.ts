// What a run of tests that passed has not done: a name that matched nothing, files that did not run, no case at all.
import type { App } from "../../../core/api/index.js";
import { UsageError, isWithin } from "../../../core/kit.js";
import { sequencesOf } from "../../shared/scripts/job.js";
import { CODE, SUITE } from "../../shared/test-names.js";
import { named, noMatch, noSuchFile } from "./choose.js";
import { isCalled } from "./file-filter.js";
import type { Kind } from "./files.js";
import { notAmong } from "./lookalikes.js";
import { count, type FileResult } from "./results.js";
import type { RunTerms } from "./run-state.js";
import { spell } from "./selection.js";
import type { TestRun } from "./test-run.js";

const MAX_NAMED_FILES = 10;

export async function refuseUnknownNames(terms: RunTerms, run: TestRun): Promise<void> {
  const { request, lookalikes, inventory, testBuild } = terms;
  const ran = run.results.map(({ file }) => file);
  const sources = [...ran.map(({ source }) => source), ...run.handedOver];
  const missing = request.names?.find(
    (name) => named(ran, name).length === 0 && !sources.some((source) => isCalled(source, name)),
  );
  if (missing === undefined) return;
  testBuild.throwIfFailed();
  const unrun = request.kinds.includes("eunit")
    ? lookalikes.find((path) => isCalled(path, missing) && !SUITE.test(path.replace(CODE, "")))
    : undefined;
  if (unrun !== undefined)
    throw new UsageError(
      `${unrun}: the test script leaves it out, or has a runner in which tsmk cannot select this. "tsmk doctor" says which.`,
    );
  const kinds: readonly Kind[] = request.goal.startsWith("ct-") ? ["ct", "eunit"] : request.kinds;
  const known = (await inventory.knownFiles()).filter(({ kind }) => kinds.includes(kind));
  throw noSuchFile(
    request,
    missing,
    known.map(({ name }) => name),
  );
}

/** `unseen` holds the packages in which a script has run cases that tsmk cannot see. */
export function warnOfUnrunFiles(
  { build, lookalikes }: RunTerms,
  results: readonly FileResult[],
  unseen: readonly App[],
): void {
  const ran = results.flatMap(({ file, cases }) =>
    // A file that its runner's config excludes has one such case.
    cases.length > 0 && cases.every(({ path, status }) => path.length === 0 && status === "skipped")
      ? []
      : file.source,
  );
  const unrun = notAmong(build.project, lookalikes, ran).filter(
    (path) => !unseen.some(({ dir }) => isWithin(dir, path)),
  );
  if (unrun.length === 0) return;
  const rest = unrun.length - MAX_NAMED_FILES;
  const lines = [
    ...unrun.slice(0, MAX_NAMED_FILES),
    ...(rest > 0 ? [`and ${rest} more, which "tsmk doctor" lists`] : []),
  ];
  const what = unrun.length === 1 ? "1 file looks like a test" : `${unrun.length} files look like tests`;
  build.warn(`${what}, and did not run:${lines.map((line) => `\n  ${line}`).join("")}`);
}

export function refuseEmptyRun(
  { plan, lookalikes }: RunTerms,
  results: readonly FileResult[],
  unseen: readonly App[],
): void {
  const hasScript = sequencesOf(plan).length > 0;
  if (count(results, "passed") > 0 || unseen.length > 0 || (!hasScript && lookalikes.length === 0)) return;
  const sign = hasScript ? "there is a test script" : `${lookalikes[0]} looks like a test`;
  throw new Error(`no test case ran, though ${sign}. "tsmk doctor" says what runs the tests.`);
}

export function noMatchingCase({ build, request }: RunTerms, results: readonly FileResult[]): UsageError {
  const t = build.project.argument("t");
  const c = build.project.argument("c");
  const excluded = results.every(({ cases }) => cases.length > 0) ? results[0]?.file : undefined;
  if (excluded !== undefined)
    return new UsageError(`the config of ${excluded.runner} excludes ${excluded.source}. Change it there.`);
  const names = results.flatMap(({ file: { name }, known }) => {
    const prefix = request.goal.startsWith("ct") ? "" : `${name}:`;
    return known.flatMap((path) => path.map((_, at) => prefix + spell(path.slice(0, at + 1))));
  });
  return noMatch(
    `no test matches ${[t && `t=${t}`, c && `c=${c}`].filter(Boolean).join(" ")}`,
    [t, c].filter(Boolean).join(":"),
    names,
  );
}
