// What passes between a build and its scout or runner: files in their folders. A socket would cost every run the
// loading of `node:net`.
import type { Stamp } from "../base/stamps.js";
import type { EndedWork } from "../report/reporter.js";
import type { TaskRecord } from "../state/records.js";

/** Before `FOLDER ROOT`, it makes a tsmk a scout or a runner. */
export const SCOUT_FLAG = "--be-scout";
export const FOLDER_PREFIX = "scout-";
/** What the folder of a runner ends in. */
export const RUNNER = "-runner";
export type Role = "scout" | "runner";
/** It tells the scout to look for questions. Any other process that has come by its id ignores it. */
export const SIGNAL = "SIGURG";

/** The identity of the scout's process, and its orders. */
export const [OWNER, ORDERS] = ["owner", "orders"];
export const [QUESTION, ANSWER] = [".question", ".answer"];
/** An errand has begun a task. */
export const WORKING = ".working";

export interface Orders {
  /** The folders of the records to check. */
  readonly slots: readonly string[];
  /** How many rows they hold. */
  readonly rows: number;
  readonly idleSeconds: number;
}

/** Since an earlier question only these files were written, which had these inodes. Without it, anything may have been. */
export type Rewritten = readonly (readonly [path: string, inode: number])[];

/** A run that the runner is to make itself, as far as it can. */
export interface Errand {
  readonly argv: readonly string[];
  readonly pid: number;
  readonly cwd: string;
  readonly node: string;
  readonly colour: boolean;
}

export interface Asked {
  readonly errand?: Errand;
  readonly rewritten?: Rewritten;
}

export interface Outcome {
  readonly tasks: readonly EndedWork[];
  /** Without one, the run has to go on by itself. */
  readonly status?: number;
}

/** A record whose inputs and outputs are all as it says. */
export interface Finding {
  /** Of the record's own file. */
  readonly stamp: Stamp;
  readonly head: Omit<TaskRecord, "inputs" | "outputs" | "left">;
  /** The declared inputs, as one text. */
  readonly declared: string;
}

/** By the record's folder. */
export type Answer = Readonly<Record<string, Finding | undefined>>;

export const joinDeclared = (paths: readonly string[]): string => paths.join("\0");
