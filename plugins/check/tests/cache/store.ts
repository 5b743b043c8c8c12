// From the trace of a runner to the entries of the files that passed.
import { resolve } from "node:path";
import type { CheckCache, CheckResult } from "../../../../core/api/cache.js";
import type { FileTrace, Observation } from "../../../../core/api/trace.js";
import { isFile } from "../../../../core/kit.js";
import { collectReports } from "../../../shared/check-cache/reports.js";
import type { TracedRun } from "../../../shared/check-cache/tracing.js";
import { judge, withLeftFiles, type Judging, type Verdict } from "../../../shared/check-cache/verdict.js";
import { attempt, notStored } from "../../../shared/check-cache/whole.js";
import { holdsOwnLogs } from "../logs.js";
import { count, type FileResult } from "../results.js";
import { collectCoverage, type RawCoverage } from "./coverage.js";
import {
  fileKey,
  layoutIn,
  runKey,
  type CacheableRun,
  type FileEntry,
  type RunEntry,
  type RunnerOutcome,
  type StoredResult,
} from "./entries.js";
import { firstUseOf, isUnseeded, mayHideFailure, unfollowedIn } from "./hazards.js";
import { Partition, SEARCH, SHARED } from "./partition.js";

export interface Storing {
  /** Why its files cannot be cached one by one. */
  readonly entanglement: string | undefined;
  /** It changed files in the project. */
  readonly hasWritten: boolean;
  /** Stores what may be stored, and returns a line on each refusal. */
  commit(): string[];
}

const asStored = ({ file, cases, known, output, milliseconds }: FileResult): StoredResult => ({
  source: file.source,
  cases,
  known,
  output,
  milliseconds,
});

const withFile = (observation: Observation, path: string): Observation => ({
  ...observation,
  inputs: [...observation.inputs, { kind: "file", path }],
});

const linesOf = (refusal: string | undefined): string[] =>
  refusal === undefined ? [] : [notStored(refusal)];

class RunStore {
  readonly #cache: CheckCache;
  readonly #run: CacheableRun;
  readonly #traced: TracedRun<RunnerOutcome>;
  readonly #trace: FileTrace;
  readonly #how: Judging;

  constructor(cache: CheckCache, run: CacheableRun, traced: TracedRun<RunnerOutcome>, trace: FileTrace) {
    this.#cache = cache;
    this.#run = run;
    this.#traced = traced;
    this.#trace = trace;
    this.#how = { project: run.build.project, copy: run.copy, isVouchedFor: run.cache };
  }

  get #hasPassed(): boolean {
    const { status, results } = this.#traced.result;
    return status === 0 && count(results, "failed") === 0;
  }

  #coverageOf(isWanted?: (actor: number) => boolean): RawCoverage[] {
    const { coverage } = this.#run;
    return coverage === undefined ? [] : collectCoverage(this.#trace, coverage, isWanted);
  }

  #randomnessIn(trace: FileTrace, sources: readonly string[]): string | undefined {
    const isRandom = !this.#run.isSeeded && isUnseeded(trace, sources);
    return isRandom ? "it uses fast-check without a fixed seed" : undefined;
  }

  asWhole(entanglement: string | undefined): Storing {
    const commit = (): string[] => {
      if (!this.#hasPassed) return [];
      const { results } = this.#traced.result;
      const { hasOwnLauncher } = this.#traced;
      const { observation, left, refusal } = judge(this.#trace, { ...this.#how, hasOwnLauncher });
      const cause =
        refusal ??
        (this.#run.isOneFile ? firstUseOf(this.#trace, left) : undefined) ??
        this.#randomnessIn(
          this.#trace,
          results.map(({ file }) => file.source),
        );
      if (cause !== undefined) return linesOf(cause);
      const { reports, others } = collectReports(left);
      const value: RunEntry = {
        reports,
        results: results.map(asStored),
        coverage: this.#coverageOf(),
        files: [],
        layout: undefined,
      };
      const entry = { key: runKey(this.#run), value, observation: withLeftFiles(observation, others) };
      const [failure] = this.#cache.store([entry], this.#traced);
      return failure === undefined && entanglement !== undefined
        ? [`cached as a whole, since ${entanglement}`]
        : linesOf(failure);
    };
    return { entanglement, hasWritten: false, commit };
  }

  /** `passedOver` are the files that it left to the cache. */
  byFiles(passedOver: readonly string[]): Storing {
    const { build, runner, copy, logs } = this.#run;
    const { results, events } = this.#traced.result;
    const ran = results.filter(({ file }) => !file.isCommand);
    const files = ran.map(({ file }) => file.source);
    const found = [...files, ...events.flatMap(({ type, file }) => (type === "found" ? file : []))];
    const reports = [
      ...(holdsOwnLogs(logs) ? [logs] : []),
      ...(isFile("cover/.tsmk-files") ? ["cover"] : []),
    ];
    const partition = new Partition(this.#trace, {
      project: build.project,
      runner,
      events,
      files,
      found,
      copy,
      reports: reports.map((folder) => resolve(folder)),
    });
    const traces = partition.divide();
    const verdicts = new Map<string, Verdict>();
    for (const [part, trace] of traces) {
      const hasOwnLauncher = part === SHARED && this.#traced.hasOwnLauncher;
      verdicts.set(part, judge(trace, { ...this.#how, hasOwnLauncher }));
    }
    const shared = verdicts.get(SHARED)!;
    const leftByFiles = new Set(files.flatMap((file) => verdicts.get(file)!.left));
    const report = shared.left.find((path) => isChangedBy(traces.get(SHARED)!, path));
    if (report !== undefined) return this.asWhole(`it writes ${report} for all its files`);
    if (this.#coverageOf((actor) => partition.ownerOf(actor) === SHARED).length > 0)
      return this.asWhole("its coverage cannot be told apart by file");

    const refusalOf = (file: string): string | undefined => {
      const { refusal, left } = verdicts.get(file)!;
      const own = traces.get(file)!;
      return (
        refusal ??
        firstUseOf(own, left) ??
        this.#randomnessIn(own, [file]) ??
        this.#randomnessIn(traces.get(SHARED)!, [file])
      );
    };
    const commit = (): string[] => {
      if (shared.refusal !== undefined) return linesOf(shared.refusal);
      if (!this.#hasPassed && mayHideFailure(this.#traced.result)) return [];
      const layout = layoutIn(events);
      const lines: string[] = [];
      const entries: (CheckResult & { readonly subject: string })[] = [];
      for (const result of ran.filter((each) => count([each], "failed") === 0)) {
        const { source } = result.file;
        const refusal = refusalOf(source);
        if (refusal !== undefined) {
          lines.push(`${source}: ${notStored(refusal)}`);
          continue;
        }
        const value: FileEntry = {
          results: [asStored(result)],
          coverage: this.#coverageOf((actor) => partition.ownerOf(actor) === source),
          layout,
          isFromFailedRun: !this.#hasPassed,
        };
        const observation = withFile(verdicts.get(source)!.observation, source);
        entries.push({ subject: source, key: fileKey(this.#run, source), value, observation });
      }
      if (this.#hasPassed) {
        const value: RunEntry = {
          results: [],
          coverage: [],
          reports: [],
          files: [...files, ...passedOver].sort(),
          layout,
        };
        const { observation } = verdicts.get(SEARCH)!;
        entries.push({ subject: "the list of its files", key: runKey(this.#run), value, observation });
      }
      // The trace does not show who read a file after a test had written it.
      const base = withLeftFiles(shared.observation, [...leftByFiles]);
      const refusals = this.#cache.store(entries, { startTime: this.#traced.startTime, shared: base });
      for (const [index, refusal] of refusals.entries())
        if (refusal !== undefined) lines.push(`${entries[index]!.subject}: ${notStored(refusal)}`);
      return lines;
    };
    const hasWritten = files.some((file) =>
      traces.get(file)!.paths.some(({ change }) => change !== undefined),
    );
    return { entanglement: undefined, hasWritten, commit };
  }
}

/** `path` counts from the root. */
function isChangedBy({ paths }: FileTrace, path: string): boolean {
  const absolute = resolve(path);
  return paths.some((traced) => traced.path === absolute && (traced.change?.actors.length ?? 0) > 0);
}

export function storeRun(
  cache: CheckCache,
  run: CacheableRun,
  traced: TracedRun<RunnerOutcome>,
  passedOver: readonly string[],
): Storing {
  const { trace, result } = traced;
  const told = result.events.filter((event) => event.type === "entangled");
  const entanglement = run.isOneFile
    ? undefined
    : (run.entanglement ?? told[0]?.reason ?? unfollowedIn(result));
  const refuse = (reason: string): Storing => ({
    entanglement,
    hasWritten: true,
    commit: () => linesOf(reason),
  });
  const random = told.find(({ isRandom }) => isRandom);
  if (random !== undefined) return refuse(random.reason);
  if (typeof trace === "string") return refuse(trace);
  const store = new RunStore(cache, run, traced, trace);
  const isWhole = run.isOneFile || entanglement !== undefined;
  const storing = attempt(
    () => (isWhole ? store.asWhole(entanglement) : store.byFiles(passedOver)),
    (reason) => ({ ...refuse(reason), entanglement: reason }),
  );
  return { ...storing, commit: () => attempt(storing.commit, linesOf) };
}
