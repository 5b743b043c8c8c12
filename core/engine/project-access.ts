// When a run holds the project's lock: from its first look at the tasks on, but not while it only waits for tests or
// phony rules.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { STATE_FOLDER } from "../base/paths.js";
import type { Interrupt } from "../os/interrupt.js";
import { ProjectLock } from "../os/lock.js";
import type { Reporter } from "../report/reporter.js";
import type { MemoCache } from "../state/memo-cache.js";
import type { Host } from "./host.js";

const POLL_MS = 50;

interface Surroundings {
  readonly memoCache: MemoCache;
  readonly host: Host;
  readonly reporter: Reporter;
  readonly interrupt: Interrupt;
  /** A dry run writes nothing, so it takes no lock. */
  readonly isDryRun: boolean;
}

export class ProjectAccess {
  /** How often another tsmk had the lock between two of this run's turns. */
  takeovers = 0;
  readonly lock: ProjectLock;
  readonly #around: Surroundings;
  #acquiring: Promise<void> | undefined;
  #users = 0;
  #isPinned = false;
  #isToBeReleased = false;
  #hasPaused = false;

  constructor(around: Surroundings) {
    this.#around = around;
    this.lock = new ProjectLock(around.memoCache.disk.root, around.host.ownsProcess);
  }

  forDryRun(): ProjectAccess {
    return new ProjectAccess({ ...this.#around, isDryRun: true });
  }

  /** Waits for the lock, and keeps it until `releaseWhenUnused`. */
  async acquire(): Promise<void> {
    this.#isToBeReleased = false;
    await this.#take();
  }

  /** Like `acquire`, but `releaseWhenUnused` has no effect until `unpin`. */
  async pin(): Promise<void> {
    this.#isPinned = true;
    await this.#take();
  }

  unpin(): void {
    this.#isPinned = false;
  }

  /** Holds the lock at least while `work` goes on. */
  async hold<T>(work: () => T | Promise<T>): Promise<T> {
    this.#users++;
    try {
      await this.#take();
      return await work();
    } finally {
      this.#users--;
      if (this.#isToBeReleased) this.releaseWhenUnused();
    }
  }

  /** Takes the lock again, if this run has let it go. */
  async resume(): Promise<void> {
    if (this.#isToBeReleased) await this.acquire();
  }

  releaseWhenUnused(): void {
    this.#isToBeReleased = true;
    if (this.#users > 0 || this.#isPinned || !this.lock.isHeld) return;
    this.#around.memoCache.save();
    this.lock.pause();
    this.#hasPaused = true;
  }

  /** For the end of the run. */
  close(): void {
    const { memoCache } = this.#around;
    // What tests remembered is saved without the lock, unless another tsmk has removed the state meanwhile.
    const maySave =
      this.lock.isHeld || (this.#hasPaused && existsSync(join(memoCache.disk.root, STATE_FOLDER)));
    if (maySave) memoCache.save();
    this.lock.release();
  }

  /** A project that cannot be written to is no error until there is work. */
  requireWritable(): void {
    if (this.lock.refusal !== undefined) throw this.lock.refusal;
  }

  async #take(): Promise<void> {
    if (this.#around.isDryRun || this.lock.isHeld) return;
    this.#acquiring ??= this.#waitForLock().finally(() => (this.#acquiring = undefined));
    await this.#acquiring;
  }

  async #waitForLock(): Promise<void> {
    const { host, reporter, interrupt, memoCache } = this.#around;
    let hasWaited = false;
    const { wasTakenOver } = await this.lock.acquire(async (holder) => {
      host.permit("wait for the lock");
      if (!hasWaited) reporter.notice(`waiting for another tsmk (process ${holder}) in this project`);
      hasWaited = true;
      // Uneven pauses keep two contenders from withdrawing together for ever.
      await new Promise((resolve) => setTimeout(resolve, POLL_MS * (0.5 + Math.random())));
      interrupt.throwIfSignalled();
    });
    if (wasTakenOver) this.takeovers++;
    if (hasWaited || wasTakenOver) memoCache.disk.invalidate();
  }
}
