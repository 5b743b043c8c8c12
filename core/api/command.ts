// Running programs.
import type { Trace } from "./trace.js";

/** @internal */
export type Stream = "stdout" | "stderr";

/** The part of an AbortSignal that is used. */
export interface Abortable {
  readonly aborted?: boolean;
  addEventListener(event: "abort", listener: () => void): void;
}

export interface ExecOptions {
  /** The project's root by default. */
  readonly cwd?: string;
  /** Added to tsmk's own environment. An undefined value removes the variable. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Kill it, and throw, once it has printed nothing for this long. */
  readonly idleSeconds?: number;
  /** Kills it. Whatever it has started is killed at its end, too. */
  readonly signal?: Abortable;
  /** It gets the terminal, Ctrl-C included, and its status is returned. */
  readonly interactive?: boolean;
  /** Return the output instead of showing it, and the status instead of throwing. */
  readonly capture?: boolean;
  /** With `capture`: takes the standard output line by line as it comes, and leaves none in the result. */
  onLine?(line: string): void;
  /** @internal Show the output, but return the status instead of throwing. */
  readonly toleratesFailure?: boolean;
  /** @internal Text to leave out of the output that is shown. It has to come in one piece. */
  readonly omits?: RegExp;
  /** @internal It only starts the real command, as a package manager does, so its own reads do not count. */
  readonly isLauncher?: boolean;
  /** @internal What it does is noted there. It then gets no standard input. */
  readonly trace?: Trace;
  /** What `V=1` shows, if not the command itself. */
  readonly display?: string;
}

/** @internal */
export interface ProgramCall {
  readonly program: string;
  readonly args: readonly string[];
}

/** @internal */
export interface ShellText {
  readonly shell: string;
  /** It ends at the first of its commands that fails. */
  readonly stopsAtError?: boolean;
  /** `$1`, `$2` and so on. */
  readonly operands?: readonly string[];
}

export interface ExecResult {
  /** 128+n when signal n ended it. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

export interface Tools {
  /** Runs a program, without a shell, with node_modules/.bin on its PATH. */
  exec(program: string, args: readonly string[], options?: ExecOptions): Promise<ExecResult>;
  /** Adds a line to the output. */
  log(text: string): void;
  /** Calls `stop` if the build is interrupted. Returns a function that cancels this. */
  onInterrupt(stop: () => void): () => void;
}
