// Checks and runs tasks for the scheduler, and keeps the engine's view of the disk true meanwhile.
//
// A command may write anywhere, but only the tasks that come after it may count on seeing that. So the view is dropped
// when one of those is checked, and tasks that do not need each other share one look at their inputs.
import { AsyncLocalStorage } from "node:async_hooks";
import { now } from "../base/clock.js";
import { ReportedFailure } from "../base/errors.js";
import type { DirtyCheck } from "../state/freshness.js";
import { checkDirty } from "./dirty-check.js";
import type { Graph } from "./graph.js";
import { RunningJob, workOf } from "./job.js";
import { directlyBefore, type Node } from "./node.js";
import type { Start, TaskRunner } from "./scheduler.js";
import type { Session } from "./session.js";

/** A killed run loses the work of this long, at most. */
const MAX_RECORD_DELAY_MS = 1000;

let insideTask: AsyncLocalStorage<true> | undefined;

/** Whether the caller is a task's own function. */
export const isCalledByTask = (): boolean => insideTask?.getStore() === true;

export class JobRunner implements TaskRunner {
  readonly #session: Session;
  readonly #graph: Graph;
  readonly #mayUnlock: boolean;
  /** Tasks that have ended since the view of the disk was last dropped. */
  readonly #unseen = new Set<Node>();
  /** Each looks at a finished job's inputs again, and writes its record. */
  readonly #recordWriters: (() => void)[] = [];
  #recordTimer: NodeJS.Timeout | undefined;
  #takeoversSeen: number;

  /** Without `mayUnlock` it works for something that counts on the lock throughout, such as a hook. */
  constructor(session: Session, graph: Graph, mayUnlock: boolean) {
    this.#session = session;
    this.#graph = graph;
    this.#mayUnlock = mayUnlock;
    this.#takeoversSeen = session.access.takeovers;
  }

  async prepare(): Promise<readonly Node[]> {
    const { access } = this.#session;
    await access.acquire();
    if (this.#takeoversSeen === access.takeovers) return [];
    this.#takeoversSeen = access.takeovers;
    this.#session.inputSharing.forget();
    return [...this.#graph.byName.values()].filter((node) => !adoptRecordOnDisk(node));
  }

  check(node: Node): Promise<DirtyCheck> {
    if (this.#unseen.size > 0 && directlyBefore(node).some((other) => this.#unseen.has(other)))
      this.catchUp();
    return checkDirty(this.#session, node);
  }

  run(start: Start, isAlone: boolean): Promise<void> | undefined {
    const { flags, reporter, host, access } = this.#session;
    if (flags.dryRun) {
      for (const [node, check] of start) {
        node.state = "pending";
        reporter.pending(workOf(node, check), node.task.command);
      }
      return undefined;
    }
    const [first] = start.keys();
    const way = host.permitJobs([...start.values()], first!.task);
    access.requireWritable();
    if (first!.task.isUnlocked) access.unpin();
    // A batch reads what its own jobs write, which a record that is still to come must not take for an edit.
    if (first!.task.batch !== undefined) this.catchUp();
    return this.#runJobs(start, isAlone, way);
  }

  catchUp(): void {
    if (this.#unseen.size === 0) return;
    this.#unseen.clear();
    clearTimeout(this.#recordTimer);
    this.#recordTimer = undefined;
    this.#session.disk.invalidate();
    while (this.#recordWriters.length > 0) this.#recordWriters.shift()!();
  }

  rest(running: readonly Node[]): void {
    if (!this.#mayUnlock || !running.every(({ task }) => task.isUnlocked)) return;
    this.catchUp();
    this.#session.access.releaseWhenUnused();
  }

  isInterrupted(): boolean {
    return this.#session.interrupt.signal !== undefined;
  }

  async #runJobs(start: Start, isAlone: boolean, way: "in full" | "quickly"): Promise<void> {
    const session = this.#session;
    const clock = { lapStart: now() };
    const jobs: RunningJob[] = [];
    try {
      for (const [node, check] of start) {
        const onFinished = (writeRecord?: () => void): void => this.#noteFinished(node, writeRecord);
        jobs.push(new RunningJob({ session, graph: this.#graph, node, check, isAlone, clock, onFinished }));
      }
    } catch (error) {
      for (const job of jobs) job.abort(new ReportedFailure());
      for (const job of jobs) job.finish();
      throw error;
    }
    try {
      await session.interrupt.bound(way === "quickly" ? this.#runQuickly(jobs) : runInFull(jobs));
    } catch (error) {
      // One error for a whole batch is shown once.
      const [first, ...others] = jobs.filter((job) => job.isRunning);
      first?.abort(error);
      for (const job of others) job.abort(new ReportedFailure());
    }
    for (const job of jobs) job.finish();
    if (jobs.some((job) => job.isMisconfigured)) throw new ReportedFailure(2);
  }

  async #runQuickly(jobs: readonly RunningJob[]): Promise<void> {
    await jobs[0]!.task.batch!.quick!.run(jobs);
    const undone = jobs.filter((job) => job.isRunning);
    for (const job of undone) job.withdraw();
    if (undone.length > 0) this.#session.host.permit("start a program");
  }

  #noteFinished(node: Node, writeRecord: (() => void) | undefined): void {
    // A batch's job has dropped the view itself.
    if (node.task.batch === undefined) this.#unseen.add(node);
    if (writeRecord === undefined) return;
    this.#recordWriters.push(writeRecord);
    this.#recordTimer ??= setTimeout(() => {
      try {
        this.catchUp();
      } catch {
        // Its claim stays, so the task runs again next time.
      }
    }, MAX_RECORD_DELAY_MS);
  }
}

function runInFull(jobs: readonly RunningJob[]): Promise<void> {
  const first = jobs[0]!;
  if (first.task.batch !== undefined) return first.task.batch.run(jobs);
  // It is none of the user's code, and following it would slow every promise in the process.
  if (first.task.isObserved) return first.run();
  insideTask ??= new AsyncLocalStorage();
  return insideTask.run(true, () => first.run());
}

/** After another tsmk had the lock. Returns false if that one has undone the task, or done it in another way. */
function adoptRecordOnDisk(node: Node): boolean {
  if (node.state !== "done" || node.record === undefined) return true;
  const current = node.slot.isClaimed() ? undefined : node.slot.read();
  if (current === undefined || current.status === "failed") return false;
  if (JSON.stringify(current.signature) !== JSON.stringify(node.record.signature)) return false;
  node.record = current;
  return true;
}
