// What the parts of the engine share for the length of one run.
import type { RunCache } from "./cache/run-cache.js";
import { handBack } from "./carry-over.js";
import type { Flags } from "./command-line.js";
import type { Disk } from "./disk.js";
import type { Interrupt } from "./interrupt.js";
import type { ProjectLock } from "./lock.js";
import { STATE_FOLDER } from "./paths.js";
import type { TaskRecord } from "./records.js";
import type { Reporter } from "./reporter.js";
import type { Scout } from "./scout/client.js";
import type { Services } from "./services.js";

export interface Session {
  readonly disk: Disk;
  readonly flags: Flags;
  readonly reporter: Reporter;
  readonly interrupt: Interrupt;
  readonly lock: ProjectLock;
  readonly cache: RunCache;
  readonly scout: Scout;
  /** The `-f` file, or "". */
  readonly configChoice: string;
  /** Those of the paths that must never be deleted. */
  readonly protectedAmong: (paths: readonly string[]) => readonly string[];
  /** The Node that programs run on, if not tsmk's own. */
  readonly runtime: { readonly key: string; find(): Promise<string | undefined> };
  /** The records of the tasks that have run, in order. */
  readonly finished: TaskRecord[];
  readonly services: Services;
  /** Under `--watch`: what plugins keep from round to round. */
  readonly kept: Map<string, unknown> | undefined;
  /** While guests are built: where each one's records are, by its folder. */
  readonly stateFolders?: ReadonlyMap<string, string>;
}

/** Absolute. */
export const stateFoldersOf = ({ disk, stateFolders }: Session): string[] =>
  [...(stateFolders?.values() ?? [STATE_FOLDER])].map((folder) => `${disk.root}/${folder}`);

const LOCK_POLL_MS = 50;

/** Waits for the project's lock. A dry run writes nothing, so it takes none. */
export async function enterProject({ disk, flags, reporter, interrupt, lock }: Session): Promise<void> {
  if (flags.dryRun || lock.isHeld) return;
  let waited = false;
  await lock.acquire(async (holder) => {
    handBack();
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
