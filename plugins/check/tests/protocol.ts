// What passes between tsmk and the code that it puts inside a test runner.
import type { FileFilter } from "./file-filter.js";
import type { Selection } from "./selection.js";

/** Names the file that holds the plan. */
export const PLAN_VARIABLE = "TSMK_TEST_PLAN";

/** The names, or their starts, by which a runner tells the tracer what it is doing. */
export const SECTIONS = {
  /** Before a test file's id. */
  file: "test file ",
  /** It looks for test files. */
  search: "search",
  /** Before the path of a module that Vite reads. */
  load: "load ",
  /** Jest looks for a module. */
  resolve: "resolve",
  /** Code of the project's that runs for no one file. */
  all: "all",
} as const;

export interface PlannedFile {
  /** Its source, from the project's root. */
  readonly id: string;
  /** Absolute, like `built`, which is what Node can run. */
  readonly source: string;
  readonly built: string;
}

export interface Plan {
  /** Absolute. */
  readonly root: string;
  /** Empty where the runner finds the files itself. */
  readonly files: readonly PlannedFile[];
  /** Which of those to run, if not all. */
  readonly filter?: FileFilter;
  /** Folders with a config of their own. The root's config takes their files only as one of its projects. */
  readonly configuredApart?: readonly string[];
  /** TypeScript that Jest has no transform for is left to tsmk's compiler. */
  readonly leavesTypeScript?: boolean;
  /** Events are appended to this file, a line of JSON each. A test's own output cannot garble that. */
  readonly events: string;
  readonly selection?: Selection;
  /** Some test imports node:test by default, which only a loader hook can redirect. */
  readonly needsLoaderHook?: boolean;
  /** For Vitest or Jest. */
  readonly options: readonly string[];
  /** The folder for V8's coverage data. */
  readonly coverage?: string;
  /** The run is traced, for the cache. */
  readonly isTraced?: boolean;
  /** Files whose results stand, provided that the runner finds the same `layout`. */
  readonly cached?: { readonly files: readonly string[]; readonly layout: string | undefined };
  /** Run the file's properties, and not its tests. */
  readonly properties?: { readonly seed: number; readonly runs?: number };
}

export interface Failure {
  readonly message: string;
  readonly stack?: string;
}

export type Status = "passed" | "failed" | "skipped";

export interface Outcome {
  /** From the top-level group down. It is empty for a failure of the file as a whole. */
  readonly path: readonly string[];
  readonly status: Status;
  readonly milliseconds: number;
  readonly failure?: Failure;
}

/** A `name` is a case's path, joined by `nameOf`. */
export type Event = { readonly file: string } & (
  | { readonly type: "start" | "stop"; readonly name: string }
  | { readonly type: "output"; readonly name: string | undefined; readonly text: string }
  | { readonly type: "known"; readonly path: readonly string[] }
  | ({ readonly type: "case" } & Outcome)
  /** Thrown outside any case. It explains a failure, but is none by itself. */
  | { readonly type: "error"; readonly failure: Failure }
  | { readonly type: "end" }
  /** The runner takes it for a test file, whether or not the filter lets it run. */
  | { readonly type: "found" }
  /** Vitest or Jest has run all that its config lets it. */
  | { readonly type: "done" }
  /** It would have run, and is left to the cache. */
  | { readonly type: "cached" }
  /** It runs a module that another process has read. Without a file, all depend on that. */
  | { readonly type: "module"; readonly path: string }
  /** A run of some files might not end as a run of all would. */
  | { readonly type: "entangled"; readonly reason: string; readonly isRandom?: boolean }
  /** The tracer was told which reads are its own. */
  | { readonly type: "followed" }
  /** A digest of what Jest's search found besides tests. */
  | { readonly type: "layout"; readonly digest: string }
);

export const nameOf = (path: readonly string[]): string => path.join(" > ");
