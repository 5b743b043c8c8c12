// A run of a runner as the cache sees it, and the entries that are kept of it.
import type { Tools } from "../../../../core/api/command.js";
import type { Build } from "../../../../core/api/index.js";
import type { Report } from "../../../shared/check-cache/reports.js";
import type { CacheTerms } from "../../../shared/check-cache/terms.js";
import type { Chosen } from "../choose.js";
import type { Runner } from "../files.js";
import type { Event, Plan } from "../protocol.js";
import type { FileResult } from "../results.js";
import type { RawCoverage } from "./coverage.js";

/** What is added to a runner's plan. */
export type Reuse = Pick<Plan, "isTraced" | "cached">;

export interface RunnerOutcome {
  readonly results: readonly FileResult[];
  readonly events: readonly Event[];
  readonly status: number;
  /** What the runner's process printed itself. */
  readonly output: string;
}

export interface CacheableRun extends CacheTerms {
  readonly build: Build;
  readonly runner: Runner;
  /** That of its command. */
  readonly text: string;
  /** What decides which files it takes. A file's own result does not depend on that. */
  readonly choice: unknown;
  /** The files that it is likely to take. */
  readonly candidates: readonly string[];
  /** It is one process for one file. */
  readonly isOneFile?: boolean;
  /** Why its files cannot be cached one by one, if the command tells that. */
  readonly entanglement?: string;
  /** Why it is not cached at all. */
  readonly refusal?: string;
  /** Its random inputs come from a seed that is in its key. */
  readonly isSeeded?: boolean;
  /** The copy of the mirror, if its tests are compiled. */
  readonly copy?: string;
  /** The folder for V8's coverage data. */
  readonly coverage: string | undefined;
  /** From the root: the folder of tsmk's reports. */
  readonly logs: string;
  fileAt(source: string): Chosen;
  run(tools: Tools, reuse: Reuse): Promise<RunnerOutcome>;
}

export type StoredResult = Omit<FileResult, "file" | "isCached"> & { readonly source: string };

/** Of one file, or of all where they cannot be taken apart. */
export interface ResultsEntry {
  readonly results: readonly StoredResult[];
  readonly coverage: readonly RawCoverage[];
}

export interface FileEntry extends ResultsEntry {
  /** What Jest's search had found besides tests. */
  readonly layout: string | undefined;
  /** The runner failed, because of another file as far as can be told. */
  readonly isFromFailedRun: boolean;
}

/** Of a run that passed. It depends on the runner's search for files. */
export interface RunEntry extends ResultsEntry {
  /** Those that it took, and that have entries of their own. */
  readonly files: readonly string[];
  readonly reports: readonly Report[];
  readonly layout: string | undefined;
}

const keyOf = ({ key, cache, coverage }: CacheableRun): unknown => [key, cache, coverage !== undefined];

export const runKey = (run: CacheableRun): unknown => ["run", keyOf(run), run.choice];
export const fileKey = (run: CacheableRun, source: string): unknown => ["file", keyOf(run), source];

export const layoutIn = (events: readonly Event[]): string | undefined =>
  events.findLast((event) => event.type === "layout")?.digest;
