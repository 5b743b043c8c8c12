// What tsmk tells its REPL.

/** The REPL ends with this status to be started again, since Node cannot unload an ES module. */
export const RELOAD_STATUS = 75;

export interface ShellPlan {
  readonly prompt: string;
  readonly history: string;
  /** The command that builds. */
  readonly build: readonly string[];
  /** Absolute files and package names, by the path or name that stands for each. */
  readonly modules: Readonly<Record<string, string>>;
}
