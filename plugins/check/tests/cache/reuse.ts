// Runs a runner on the files whose results the cache lacks, or not at all.
import type { CheckCache, JobChecks } from "../../../../core/api/cache.js";
import type { Job } from "../../../../core/api/index.js";
import { restoreReports } from "../../../shared/check-cache/reports.js";
import { CACHE_IS_OFF, SAYS_NO_CACHE } from "../../../shared/check-cache/whole.js";
import { count, type FileResult } from "../results.js";
import { restoreCoverage } from "./coverage.js";
import {
  fileKey,
  layoutIn,
  runKey,
  type CacheableRun,
  type FileEntry,
  type ResultsEntry,
  type RunEntry,
  type RunnerOutcome,
} from "./entries.js";

export type Ran = Pick<RunnerOutcome, "results" | "output">;

interface Found {
  readonly hits: Map<string, FileEntry>;
  /** By file: why it has to run. */
  readonly misses: Map<string, string>;
}

function restore(run: CacheableRun, entries: readonly ResultsEntry[]): FileResult[] {
  if (run.coverage !== undefined)
    restoreCoverage(
      entries.flatMap(({ coverage }) => coverage),
      run.coverage,
    );
  return entries
    .flatMap(({ results }) => results)
    .map(({ source, ...result }) => ({ ...result, file: run.fileAt(source), isCached: true }));
}

async function findFiles(cache: CheckCache, run: CacheableRun, files: readonly string[]): Promise<Found> {
  const lookups = await cache.find<FileEntry>(files.map((file) => fileKey(run, file)));
  const found: Found = { hits: new Map(), misses: new Map() };
  for (const [index, { value, miss }] of lookups.entries()) {
    if (value === undefined) found.misses.set(files[index]!, miss);
    else found.hits.set(files[index]!, value);
  }
  return found;
}

/** The files whose results are to stand. The runner is given one layout to compare, which is the commonest. */
function filesToSkip({ hits, misses }: Found, known: RunEntry | undefined): Map<string, FileEntry> {
  const layouts = Array.from(hits.values(), ({ layout }) => layout);
  const countOf = (layout: string | undefined): number => layouts.filter((each) => each === layout).length;
  const layout = known ? known.layout : [...new Set(layouts)].sort((a, b) => countOf(b) - countOf(a))[0];
  for (const [file, entry] of hits)
    if (entry.layout !== layout) misses.set(file, "the manual mocks or packages are not the same");
  return new Map([...hits].filter(([, entry]) => entry.layout === layout));
}

class Attempt {
  readonly #job: Job;
  readonly #checks: JobChecks;
  readonly #cache: CheckCache;
  readonly #run: CacheableRun;

  constructor(job: Job, checks: JobChecks, cache: CheckCache, run: CacheableRun) {
    this.#job = job;
    this.#checks = checks;
    this.#cache = cache;
    this.#run = run;
  }

  async begin(): Promise<Ran> {
    const run = this.#run;
    const { value: known, miss } = (await this.#cache.find<RunEntry>([runKey(run)]))[0]!;
    const isDivisible = !run.isOneFile && run.entanglement === undefined;
    const found = await findFiles(this.#cache, run, known?.files ?? (isDivisible ? run.candidates : []));
    const skipped = filesToSkip(found, known);
    const [missOfFile] = found.misses.values();
    const cause = miss ?? missOfFile ?? restoreReports(known!.reports);
    if (known !== undefined && cause === undefined) {
      this.#checks.tellHit();
      return { results: inOrder(restore(run, [known, ...skipped.values()])), output: "" };
    }
    this.#checks.tellRun(`cache miss: ${cause!}`);
    return this.#execute(skipped, found.misses);
  }

  async #execute(skipped: ReadonlyMap<string, FileEntry>, misses: Found["misses"]): Promise<Ran> {
    const run = this.#run;
    const { runTraced } = await import("../../../shared/check-cache/tracing.js");
    const { storeRun } = await import("./store.js");
    const [first] = skipped.values();
    const cached = first && { files: [...skipped.keys()], layout: first.layout };
    const traced = await runTraced(this.#job, run, (tools, isTraced) =>
      run.run(tools, { isTraced, cached: isTraced ? cached : undefined }),
    );
    const { results, events, output } = traced.result;
    const passedOver = new Set(events.flatMap(({ type, file }) => (type === "cached" ? file : [])));
    const standing = [...skipped].filter(([file]) => passedOver.has(file));
    const own = results.filter(({ file }) => file.isCommand || !passedOver.has(file.source));

    const failed = own.filter((result) => count([result], "failed") > 0);
    // A failure outside the files may be any file's.
    const suspects = failed.some(({ file }) => file.isCommand) ? own : failed;
    if (failed.length > 0)
      this.#cache.noteFailures([runKey(run), ...suspects.map(({ file }) => fileKey(run, file.source))]);

    const stored = storeRun(this.#cache, run, { ...traced, result: { ...traced.result, results: own } }, [
      ...passedOver,
    ]);
    const doubt = standing.length === 0 ? undefined : await this.#doubtOf(standing, own, stored);
    const hasNone = cached !== undefined && own.length === 0 && standing.length === 0;
    if (doubt !== undefined || hasNone) {
      this.#checks.explain(`all its files run, since ${doubt ?? "it took none of those that are cached"}`);
      return this.#execute(new Map(), new Map());
    }
    for (const { file } of run.isOneFile || stored.entanglement !== undefined ? [] : own) {
      const otherwise = skipped.has(file.source) && layoutIn(events) !== first?.layout;
      const cause = otherwise ? "the manual mocks or packages are not the same" : misses.get(file.source);
      if (cause !== undefined) this.#checks.explain(`${file.source} ran, since ${cause}`);
    }
    for (const line of stored.commit()) this.#checks.explain(line);
    const restored = restore(
      run,
      standing.map(([, entry]) => entry),
    );
    return { results: restored.length === 0 ? own : inOrder([...own, ...restored]), output };
  }

  /** Why a run of some files may have ended otherwise than a run of all. */
  async #doubtOf(
    standing: readonly (readonly [string, FileEntry])[],
    own: readonly FileResult[],
    { entanglement, hasWritten }: { entanglement: string | undefined; hasWritten: boolean },
  ): Promise<string | undefined> {
    if (entanglement !== undefined) return entanglement;
    // A runner without a file to run skips its global set-up too, which may have been what failed.
    if (own.length === 0 && standing.every(([, { isFromFailedRun }]) => isFromFailedRun))
      return "the last run of these files failed";
    if (!hasWritten) return undefined;
    const { misses } = await findFiles(
      this.#cache,
      this.#run,
      standing.map(([file]) => file),
    );
    const [file] = misses.keys();
    return file && `a test changed what ${file} reads`;
  }
}

const inOrder = (results: readonly FileResult[]): FileResult[] =>
  results.toSorted((a, b) => (a.file.source < b.file.source ? -1 : 1));

export async function runUnlessCached(job: Job, run: CacheableRun): Promise<Ran> {
  const { checks } = job;
  const refusal = run.refusal ?? (run.cache === false ? SAYS_NO_CACHE : undefined);
  const cache = refusal === undefined ? await checks?.open(run.copy) : undefined;
  if (checks !== undefined && cache !== undefined) return new Attempt(job, checks, cache, run).begin();
  checks?.tellRun(refusal ?? CACHE_IS_OFF);
  return run.run(job, {});
}
