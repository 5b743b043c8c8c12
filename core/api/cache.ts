// The build cache, as tasks and stores see it.
import type { Stream } from "./command.js";
import type { Observation } from "./trace.js";

/** How a task's result may be kept in the build cache. */
export interface Caching {
  /** Its outputs are plain files, the same on every platform and every version of Node. */
  readonly isPortable?: boolean;
  /**
   * The paths that an entry may write, in place of `outputs` and `outputFolders`. A result with any other is not
   * stored. `isFree` says that nothing is there but what the task made.
   */
  mayWrite?(path: string, isFree: boolean): boolean;
  /** @internal A result that holds the project's absolute path is kept for that folder alone, but for the files that this lets move. */
  mayRelocate?(path: string): boolean;
  /** @internal A file among its results that has no bearing on them, such as a tool's cache. */
  isBystander?(path: string): boolean;
  /** Digests or versions of the programs that it runs, as far as its signature and inputs do not tell them. */
  findTools?(): Promise<unknown>;
}

/** A place for cache entries. Names are 64 hexadecimal digits. It reports its own faults, and throws none. */
export interface CacheStore {
  get(name: string): Promise<Uint8Array | undefined>;
  put(name: string, entry: Uint8Array): Promise<void>;
  /** What `get` gave cannot be used. */
  reject(name: string, cause: string): void;
  /** Called at the end of the run, once every `put` has ended. */
  close?(): void;
}

/** @internal What a look in the cache gave: a result that fits, or in words that can follow "since", why none does. */
export type Lookup<T> =
  | { readonly value: T; readonly miss?: undefined }
  | { readonly value?: undefined; readonly miss: string };

/** @internal The result of a check that passed. */
export interface CheckResult {
  /** All that was known before it ran, as JSON. */
  readonly key: unknown;
  /** As JSON. The project's path in its texts moves with the project. */
  readonly value: unknown;
  readonly observation: Observation;
}

/** @internal One run of a command, which may give several results. */
export interface CheckRun {
  /** `Date.now()` before it began. */
  readonly startTime: number;
  /** What all of its results depend on. It is stored once. */
  readonly shared?: Observation;
}

/** @internal Results of tests and other checks, which have no record and no outputs. */
export interface CheckCache {
  find<T>(keys: readonly unknown[]): Promise<Lookup<T>[]>;
  /** Returns for each why it was not stored, if it was not. */
  store(results: readonly CheckResult[], run: CheckRun): (string | undefined)[];
  /** Under `-B` a check may fail whose result is on file, which then must not be used again. */
  noteFailures(keys: readonly unknown[]): void;
}

/** @internal A job's door to those results, and to its own line, which waits until it is known whether they serve. */
export interface JobChecks {
  /** Undefined if the cache is off. `copy` is a folder whose name differs between runs, and counts as the same. */
  open(copy?: string): Promise<CheckCache | undefined>;
  /** Shows the line of a job that runs, with its reason for `--explain`. */
  tellRun(reason: string): void;
  /** Shows the line of a job that the cache has spared. */
  tellHit(): void;
  /** A line for `--explain` alone. */
  explain(text: string): void;
  /** What the job has printed so far, less tsmk's own notes. Undefined if that is too much to keep. */
  printed(): Printed | undefined;
  print(printed: Printed): void;
}

/** @internal */
export type Printed = readonly (readonly [stream: Stream, text: string])[];
