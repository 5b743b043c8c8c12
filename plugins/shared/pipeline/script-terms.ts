// What a script's task is told by turbo.json, nx.json and tsmk's own config.

/** Paths and globs count from the project's root. A `!` in front leaves matches out of those that are listed. */
export interface ScriptTerms {
  /** Only what is declared. The default, all the files of the package, is not listed. */
  readonly inputs: readonly string[];
  /** What to cache. That makes it a result, but not tsmk's to delete. */
  readonly outputs: readonly string[];
  /** The variables that count, by name. */
  readonly env: readonly string[];
  /** The variables that strict mode keeps from the script. */
  readonly hidden: readonly string[];
  /** Only in strict mode: the patterns of the variables that get through without counting. */
  readonly passThrough?: readonly string[];
  /** Undefined unless a config says so in so many words. */
  readonly cache: boolean | undefined;
  /** A config lists the task with caching on, if only by default. */
  readonly isDeclared: boolean;
}

export const NO_TERMS: ScriptTerms = {
  inputs: [],
  outputs: [],
  env: [],
  hidden: [],
  cache: undefined,
  isDeclared: false,
};

/** What to lay over the environment of the script. */
export const withoutHidden = ({ hidden }: ScriptTerms): Record<string, undefined> =>
  Object.fromEntries(hidden.map((name) => [name, undefined]));
