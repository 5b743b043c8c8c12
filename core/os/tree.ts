// A running process tree, whoever started it: tsmk itself or its tracer.
import type { ProgramCall, Stream } from "../api/command.js";

export interface TreeSpec extends ProgramCall {
  /** Absolute. */
  readonly cwd: string;
  /** The whole environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly inheritsInput?: boolean;
}

export type OutputListener = (stream: Stream, bytes: Buffer) => void;

export interface Tree {
  /** That of its root. */
  readonly pid: number;
  /** Its root has ended. */
  readonly exited: Promise<void>;
  /** Its pipes are closed too. Gives the exit status. */
  readonly closed: Promise<number>;
  /** Once what is in them has been read. */
  closePipes(): void;
  /** What is left of it need no longer be killed if tsmk is. */
  release(): void;
}

export function startFailure(program: string, failure: { code?: string; message?: string }): Error {
  const cause = failure.code === "ENOENT" ? "it is not installed, or not on PATH" : failure.message;
  return new Error(`cannot run ${program}: ${cause}.`);
}
