// Decides when each task is checked and run: after its needs, in parallel up to -j, and those of one batch together.
// It touches neither disk nor process. A `TaskRunner` does that.
import type { Batch } from "../api/task.js";
import type { DirtyCheck } from "../state/freshness.js";
import { directlyBefore, hasFailed, isGroup, isOver, type Node } from "./node.js";

/** Stale tasks that start together: one, or several of a batch. */
export type Start = ReadonlyMap<Node, DirtyCheck>;

export interface TaskRunner {
  /** Called before tasks are checked. Returns finished tasks whose results no longer stand. */
  prepare(): Promise<readonly Node[]>;
  check(node: Node): Promise<DirtyCheck>;
  /**
   * Leaves each task done or failed, and rejects only if the whole run has to end.
   * A dry run marks them as pending at once, and returns nothing.
   */
  run(start: Start, isAlone: boolean): Promise<void> | undefined;
  /** Called before anyone is told that tasks are over. */
  catchUp(): void;
  /** Called when nothing more can start until one of these tasks ends. */
  rest(running: readonly Node[]): void;
  isInterrupted(): boolean;
}

export interface SchedulerOptions {
  readonly jobLimit: number;
  readonly keepGoing: boolean;
  readonly isDryRun: boolean;
}

interface Waiter {
  remaining: readonly Node[];
  /** A running task waits here, and lends its place meanwhile. */
  readonly isTask: boolean;
  resolve(): void;
  reject(error: unknown): void;
}

export class Scheduler {
  readonly #runner: TaskRunner;
  readonly #options: SchedulerOptions;
  #waiting = new Set<Node>();
  readonly #running = new Set<Start>();
  readonly #waiters = new Set<Waiter>();
  /** Tasks that have to be done again before any other starts. */
  #redoing: readonly Node[] = [];
  readonly #begunFailureGroups = new Set<string>();
  /** Set by a failure without -k. The tasks of `batch` may still start. */
  #stop: { readonly batch: Batch | undefined } | undefined;
  #fatal: { readonly error: unknown } | undefined;
  #isLooking = false;
  #mustLookAgain = false;

  constructor(runner: TaskRunner, options: SchedulerOptions) {
    this.#runner = runner;
    this.#options = options;
  }

  get isIdle(): boolean {
    return this.#running.size === 0 && this.#waiting.size === 0;
  }

  has(node: Node): boolean {
    return this.#waiting.has(node);
  }

  /** Takes on tasks, each after its needs in the list, and does not wait for them. */
  add(nodes: readonly Node[]): void {
    for (const node of nodes) if (node.state === "waiting") this.#waiting.add(node);
    void this.#look();
  }

  /** Returns once these tasks are over. Failures are in the nodes: it throws only what ends the whole run. */
  run(nodes: readonly Node[], isCalledByTask = false): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiters.add({ remaining: nodes, isTask: isCalledByTask, resolve, reject });
      this.add(nodes);
    });
  }

  /** Starts nothing more of what it has taken on, and waits for what is running. */
  async drain(): Promise<void> {
    for (const node of this.#waiting) this.#settle(node, "skipped");
    if (this.#running.size > 0 || this.#isLooking) await this.run(this.#runningNodes());
  }

  /** Only one look goes on at a time. What happens during it is seen by the next. */
  async #look(): Promise<void> {
    this.#mustLookAgain = true;
    if (this.#isLooking) return;
    this.#isLooking = true;
    while (this.#mustLookAgain) {
      this.#mustLookAgain = false;
      try {
        await this.#startReady();
      } catch (error) {
        this.#fatal ??= { error };
      }
    }
    this.#isLooking = false;
    try {
      this.#wakeWaiters();
      if (this.#running.size > 0) this.#runner.rest(this.#runningNodes());
    } catch (error) {
      this.#fatal ??= { error };
      this.#rejectWaitersOnceQuiet();
    }
  }

  async #startReady(): Promise<void> {
    for (const node of this.#waiting) {
      if (this.#fatal !== undefined) return;
      if (this.#isStopped(node)) {
        this.#settle(node, "skipped");
        continue;
      }
      if (this.#busyPlaces() >= this.#options.jobLimit) return;
      if (!this.#isReady(node) || this.#isBatchRunning(node.task.batch)) continue;
      if (this.#redo(await this.#runner.prepare())) return;
      const check = await this.#checkReady(node);
      if (check !== undefined) this.#start(await this.#withBatchMates(node, check));
    }
  }

  #isStopped({ task }: Node): boolean {
    if (this.#runner.isInterrupted()) return true;
    if (this.#stop === undefined) return false;
    if (task.batch !== undefined && task.batch === this.#stop.batch) return false;
    return task.failureGroup === undefined || !this.#begunFailureGroups.has(task.failureGroup);
  }

  /** Tasks in `start` count as over, since their batch runs them first. */
  #isReady(node: Node, start?: Start): boolean {
    if (!this.#redoing.every(isOver) && !this.#redoing.includes(node)) return false;
    return directlyBefore(node).every((other) => isOver(other) || start?.has(other));
  }

  /** Puts finished tasks back at the head of the queue. Returns whether there were any. */
  #redo(nodes: readonly Node[]): boolean {
    if (nodes.length === 0) return false;
    for (const node of nodes) node.state = "waiting";
    this.#redoing = [...this.#redoing, ...nodes];
    this.#waiting = new Set([...nodes, ...this.#waiting]);
    this.#mustLookAgain = true;
    return true;
  }

  /** Returns the check of a task that has to run. Any other task is settled here. */
  async #checkReady(node: Node, start?: Start): Promise<DirtyCheck | undefined> {
    if (node.needs.some((need) => hasFailed(need) && !isExcused(node, need)))
      return this.#settle(node, "skipped");
    const check = await this.#runner.check(node);
    // The check took a while, in which the task may have been given up.
    if (node.state !== "waiting" || this.#isStopped(node)) return this.#settle(node, "skipped");
    if (isGroup(node)) return this.#settle(node, node.needs.some(isPending) ? "pending" : "done");
    if (check.reason !== undefined) return check;
    // Fresh so far, but a task of the same start may yet change what it reads.
    if (node.needs.some((need) => start?.has(need))) return undefined;
    node.record = check.record;
    return this.#settle(node, "done");
  }

  async #withBatchMates(first: Node, check: DirtyCheck): Promise<Start> {
    const start = new Map([[first, check]]);
    if (first.task.batch === undefined || this.#options.isDryRun) return start;
    for (const node of this.#waiting) {
      if (node === first || node.task.batch !== first.task.batch || !this.#isReady(node, start)) continue;
      const mateCheck = await this.#checkReady(node, start);
      if (mateCheck !== undefined) start.set(node, mateCheck);
    }
    return start;
  }

  #start(start: Start): void {
    for (const node of start.keys()) {
      this.#waiting.delete(node);
      if (node.task.failureGroup !== undefined) this.#begunFailureGroups.add(node.task.failureGroup);
    }
    const work = this.#runner.run(start, this.#wouldRunAlone(start));
    if (work === undefined) return;
    this.#running.add(start);
    void this.#follow(start, work);
  }

  async #follow(start: Start, work: Promise<void>): Promise<void> {
    try {
      await work;
    } catch (error) {
      this.#fatal ??= { error };
    }
    this.#running.delete(start);
    const failed = [...start.keys()].find(hasFailed);
    if (failed !== undefined && !this.#options.keepGoing) this.#stopAfter(failed);
    await this.#look();
  }

  #stopAfter({ task: { batch } }: Node): void {
    const isFirstToFail = this.#stop === undefined || this.#stop.batch === batch;
    this.#stop = { batch: isFirstToFail && batch?.continuesAfterFailure ? batch : undefined };
  }

  #settle(node: Node, state: "done" | "pending" | "skipped"): undefined {
    node.state = state;
    this.#waiting.delete(node);
  }

  #wakeWaiters(): void {
    if (this.#fatal !== undefined) return this.#rejectWaitersOnceQuiet();
    const stillRunning = new Set(this.#runningNodes());
    for (const waiter of this.#waiters) {
      // A batch may finish a job early, but what follows a whole call must not meet the batch still at work.
      waiter.remaining = waiter.remaining.filter((node) => !isOver(node) || stillRunning.has(node));
      if (waiter.remaining.length > 0) continue;
      this.#runner.catchUp();
      this.#waiters.delete(waiter);
      waiter.resolve();
    }
    // Whoever goes on after a failure has chosen to.
    if (this.#running.size === 0) this.#stop = undefined;
  }

  #rejectWaitersOnceQuiet(): void {
    if (this.#busyPlaces() > 0 || this.#waiters.size === 0) return;
    try {
      this.#runner.catchUp();
    } catch {
      // The first error is the one to tell.
    }
    for (const waiter of this.#waiters) waiter.reject(this.#fatal!.error);
    this.#waiters.clear();
    this.#waiting.clear();
    this.#fatal = undefined;
  }

  #busyPlaces(): number {
    let busy = this.#running.size;
    for (const { isTask } of this.#waiters) if (isTask) busy--;
    return busy;
  }

  #runningNodes(): Node[] {
    return [...this.#running].flatMap((start) => [...start.keys()]);
  }

  #isBatchRunning(batch: Batch | undefined): boolean {
    return (
      batch !== undefined &&
      this.#running.size > 0 &&
      this.#runningNodes().some(({ task }) => task.batch === batch)
    );
  }

  #wouldRunAlone(start: Start): boolean {
    if (start.size > 1 || this.#running.size > 0) return false;
    if (this.#options.jobLimit === 1) return true;
    for (const node of this.#waiting) if (this.#isReady(node)) return false;
    return true;
  }
}

const isPending = ({ state }: Node): boolean => state === "pending";

/** Some batches run a task although one that it needs has failed. */
const isExcused = ({ task: { batch } }: Node, need: Node): boolean =>
  need.state === "failed" && need.task.batch === batch && batch?.continuesAfterFailure === true;
