// What passes between a client and its daemon: files in the daemon's folder, and a signal to look at them.
// A socket would cost every run the loading of `node:net`, and could not be read in the middle of a dirty check.
import type { DaemonLimits, WorkerCall } from "../api/daemon.js";
import type { Stamp } from "../base/stamps.js";
import type { RetoldWork } from "../report/reporter.js";
import type { TaskRecord } from "../state/records.js";

/** Before `FOLDER ROOT`, it makes a tsmk a daemon. */
export const DAEMON_FLAG = "--be-daemon";
/** In the project's state folder. It tells clients, bin/tsmk.js first, that there is a stat cache to ask. */
export const MARKER = "stat-cache";

/** The file that holds the identity of the daemon's process. Its mtime is when the daemon was last used. */
export const OWNER = "owner";
export const ORDERS = "orders";
export const WORKERS = "workers";
/** The endings of the files of one request. The daemon rewrites the pulse while it does long work. */
export const REQUEST = ".request";
export const PULSE = ".pulse";
export const ANSWER = ".answer";

/** What the last client wants of the daemon. */
export interface Orders {
  readonly root: string;
  readonly limits: DaemonLimits;
  /** The folders of the records that the stat cache checks. A small project has none. */
  readonly slots: readonly string[];
  /** How many rows they hold. */
  readonly rows: number;
}

export interface ListedWorker {
  readonly name: string;
  readonly identity: string;
}

/** Since an earlier check only these files were written, which had these inodes. */
export type Rewritten = readonly (readonly [path: string, inode: number])[];

export interface BuildRequest {
  readonly kind: "build";
  readonly argv: readonly string[];
  readonly cwd: string;
  readonly node: string;
  readonly colour: boolean;
}

/** Answered with `Findings`, a `BuildOutcome` and a `WorkerResult`. */
export type RequestBody =
  | { readonly kind: "check"; readonly rewritten?: Rewritten }
  | BuildRequest
  | { readonly kind: "call"; readonly call: WorkerCall };

export interface BuildOutcome {
  readonly tasks: readonly RetoldWork[];
  /** Without one, the run falls back to the client. */
  readonly status?: number;
  readonly warnings?: readonly string[];
  readonly errors?: readonly string[];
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
export type Findings = Readonly<Record<string, Finding | undefined>>;

/** A look at every file, which began at `time` or later. */
export interface Check {
  readonly time: number;
  wait(): Findings | undefined;
}

export const joinDeclared = (paths: readonly string[]): string => paths.join("\0");

export const areSameLimits = (a: DaemonLimits | undefined, b: DaemonLimits | undefined): boolean =>
  JSON.stringify(a) === JSON.stringify(b);
