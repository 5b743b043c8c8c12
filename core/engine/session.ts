// What the parts of the engine share for the length of one run.
import { STATE_FOLDER } from "../base/paths.js";
import type { RunCache } from "../cache/run-cache.js";
import type { Interrupt } from "../os/interrupt.js";
import type { ProjectLock } from "../os/lock.js";
import type { Flags } from "../project/command-line.js";
import type { Reporter } from "../report/reporter.js";
import type { Disk } from "../state/disk.js";
import type { TaskRecord } from "../state/records.js";
import type { Host } from "./host.js";
import type { Services } from "./services.js";
import type { StatCache } from "./stat-cache.js";

export interface Session {
  readonly disk: Disk;
  readonly flags: Flags;
  readonly reporter: Reporter;
  readonly interrupt: Interrupt;
  readonly lock: ProjectLock;
  readonly cache: RunCache;
  readonly host: Host;
  /** Set once the project's settings are known. */
  statCache?: StatCache;
  /** The `-f` file, or "". */
  readonly configChoice: string;
  /** Those of the paths that must never be deleted. */
  readonly protectedAmong: (paths: readonly string[]) => readonly string[];
  /** The Node that programs run on, if not tsmk's own. */
  readonly runtime: { readonly key: string; find(): Promise<string | undefined> };
  /** The records of the tasks that have run, in order. */
  readonly finished: TaskRecord[];
  readonly services: Services;
  /** While guests are built: where each one's records are, by its folder. */
  readonly stateFolders?: ReadonlyMap<string, string>;
}

/** Absolute. */
export const stateFoldersOf = ({ disk, stateFolders }: Session): string[] =>
  [...(stateFolders?.values() ?? [STATE_FOLDER])].map((folder) => `${disk.root}/${folder}`);

const LOCK_POLL_MS = 50;

/** Waits for the project's lock. A dry run writes nothing, so it takes none. */
export async function enterProject({ disk, flags, host, reporter, interrupt, lock }: Session): Promise<void> {
  if (flags.dryRun || lock.isHeld) return;
  let waited = false;
  await lock.acquire(async (holder) => {
    host.permit("wait for the lock");
    if (!waited) reporter.notice(`waiting for another tsmk (process ${holder}) in this project`);
    waited = true;
    // Uneven pauses keep two contenders from withdrawing together for ever.
    await new Promise((resolve) => setTimeout(resolve, LOCK_POLL_MS * (0.5 + Math.random())));
    interrupt.throwIfSignalled();
  });
  if (waited) disk.invalidate();
}

export function requireWritable({ lock }: Session): void {
  if (lock.refusal !== undefined) throw lock.refusal;
}
