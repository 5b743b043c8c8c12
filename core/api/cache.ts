// The build cache, as tasks and stores see it.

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
