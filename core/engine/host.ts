// The process that makes a run: the user's own tsmk, a watch, or the daemon on behalf of a client.
// The engine asks its host for whatever these do differently, and does not know which one it has.
import type { Task } from "../api/task.js";
import type { ConfigHost } from "../project/config.js";
import type { OpenProject } from "../project/project.js";
import type { Reporter } from "../report/reporter.js";
import { Disk } from "../state/disk.js";
import type { DirtyCheck } from "../state/freshness.js";
import { MemoCache } from "../state/memo-cache.js";
import type { ParsedRecords, TaskRecord } from "../state/records.js";
import type { StatCache } from "./stat-cache.js";

/** What not every host may do. */
export type Action =
  | "start a program"
  | "start a traced program"
  | "use the network"
  | "run code that may write"
  | "delete outputs"
  | "wait for the lock";

export interface Host extends ConfigHost {
  /** Throws if this host may not. The run is then over, whoever catches the error. */
  permit(action: Action): void;
  /**
   * How these stale tasks are to run. With "quickly" their batch does only what needs no program, and the rest is
   * left undone. Throws like `permit`.
   */
  permitJobs(checks: readonly DirtyCheck[], first: Task): "in full" | "quickly";
  /** Asked when the cache has no result for a permitted job, which is withdrawn if there is none. */
  hasTimeFor(record: TaskRecord | undefined): boolean;
  /** The run has the process to itself: the console and the parent processes are its own. */
  readonly ownsProcess: boolean;
  /** Something was refused, so another process will make the run and report on it. */
  readonly hasRefused: boolean;
  /** It makes the command line again whenever an input changes. */
  readonly isWatching?: boolean;
  openMemoCache(root: string): MemoCache;
  /** Called once the project's settings are known. */
  openStatCache(open: OpenProject, reporter: Reporter): StatCache | undefined;
  /** Told of the project once it is open. */
  onProject?(open: OpenProject): void;
  /** Told of each record that the run finds or writes. */
  onRecord?(record: TaskRecord, isNew: boolean): void;
  /** Kept from run to run by a host that makes many. */
  readonly parsedRecords?: ParsedRecords;
  readonly keptForPlugins?: Map<string, unknown>;
}

/** It may do anything, and keeps nothing. The other hosts build on it. */
export const plainHost: Host = {
  permit: () => {},
  permitJobs: () => "in full",
  hasTimeFor: () => true,
  ownsProcess: true,
  hasRefused: false,
  openMemoCache: (root) => new MemoCache(new Disk(root)),
  openStatCache: () => undefined,
};
