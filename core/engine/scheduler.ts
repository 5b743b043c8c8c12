// Runs the stale tasks of a plan: in parallel up to -j, and those of one batch together.
import type { Batch } from "../api/task.js";
import { now } from "../base/clock.js";
import { ReportedFailure } from "../base/errors.js";
import type { Flags } from "../project/command-line.js";
import type { DirtyCheck } from "../state/freshness.js";
import { checkDirty } from "./dirty-check.js";
import { isGroup, type Graph, type Node } from "./graph.js";
import type { Host } from "./host.js";
import { RunningJob, workOf } from "./job.js";
import { requireWritable, type Session } from "./session.js";
import { availableParallelism } from "node:os";

type Group = Map<Node, DirtyCheck>;

export const jobLimit = (flags: Flags): number => flags.jobs ?? availableParallelism();

const isOver = (node: Node): boolean => node.state !== "waiting" && node.state !== "running";
export const hasFailed = (node: Node): boolean => node.state === "failed" || node.state === "skipped";

async function runQuickly(host: Host, batch: Batch, jobs: readonly RunningJob[]): Promise<void> {
  await batch.quick!.run(jobs);
  if (jobs.filter((job) => job.withdraw()).length > 0) host.permit("start a program");
}

export class Scheduler {
  readonly #session: Session;
  readonly #graph: Graph;
  readonly #waiting: Set<Node>;
  readonly #running = new Map<Promise<void>, Batch | undefined>();
  /** After a failure without -k, only the tasks of these batches may still start. */
  #survivors: Set<Batch | undefined> | undefined;
  #errors: unknown[] = [];
  /** How many jobs and batches have ended. */
  #ended = 0;

  constructor(session: Session, graph: Graph, planned: readonly Node[]) {
    this.#session = session;
    this.#graph = graph;
    this.#waiting = new Set(planned);
  }

  /** Returns once nothing is running. Failures are in the nodes; it throws only for the engine's own errors. */
  async run(): Promise<void> {
    for (;;) {
      const endedBefore = this.#ended;
      await this.#startReady().catch((error: unknown) => this.#errors.push(error));
      // Work that ended during that look may have freed tasks that it had passed already.
      if (this.#ended > endedBefore) continue;
      if (this.#running.size === 0) break;
      await Promise.race(this.#running.keys());
    }
    this.#session.interrupt.throwIfSignalled();
    if (this.#errors.length > 0) throw this.#errors[0];
    for (const node of this.#waiting) if (node.state === "waiting") node.state = "skipped";
  }

  async #startReady(): Promise<void> {
    const { flags, interrupt, reporter } = this.#session;
    for (const node of this.#waiting) {
      if (interrupt.signal || this.#errors.length > 0 || this.#running.size >= jobLimit(flags)) return;
      const { batch } = node.task;
      if (batch !== undefined && [...this.#running.values()].includes(batch)) continue;
      const check = await this.#judgeIfReady(node, new Map());
      if (check === undefined) continue;
      if (flags.dryRun) {
        node.state = "pending";
        this.#waiting.delete(node);
        reporter.pending(workOf(node, check), node.task.command);
        continue;
      }
      const group: Group = new Map([[node, check]]);
      for (const other of batch === undefined ? [] : this.#waiting) {
        const mate = other !== node && other.task.batch === batch && (await this.#judgeIfReady(other, group));
        if (mate) group.set(other, mate);
      }
      this.#start(group, batch);
    }
  }

  /** The verdict on a stale task whose needs are over or in `group`. Settles a task that will not run. */
  async #judgeIfReady(node: Node, group: Group): Promise<DirtyCheck | undefined> {
    const { batch } = node.task;
    if (node.state !== "waiting") return void this.#waiting.delete(node);
    if (this.#survivors?.has(batch) === false) return undefined;
    if (!node.needs.every((need) => isOver(need) || group.has(need))) return undefined;
    const isExcused = (need: Node): boolean =>
      need.state === "failed" && need.task.batch === batch && batch?.continuesAfterFailure === true;
    if (node.needs.some((need) => hasFailed(need) && !isExcused(need))) {
      node.state = "skipped";
      return void this.#waiting.delete(node);
    }
    const check = await checkDirty(this.#session, node);
    if (isGroup(node)) {
      node.state = node.needs.some((need) => need.state === "pending") ? "pending" : "done";
      return void this.#waiting.delete(node);
    }
    if (check.reason !== undefined) return check;
    // Fresh so far, but a task of the group may yet change what it reads.
    if (node.needs.some((need) => group.has(need))) return undefined;
    Object.assign(node, { state: "done", record: check.record });
    return void this.#waiting.delete(node);
  }

  #start(group: Group, batch: Batch | undefined): void {
    const session = this.#session;
    const way = session.host.permitJobs([...group.values()], batch);
    requireWritable(session);
    for (const node of group.keys()) this.#waiting.delete(node);
    const alone =
      group.size === 1 && this.#running.size === 0 && (jobLimit(session.flags) === 1 || !this.#anyReady());
    const jobs: RunningJob[] = [];
    const clock = { lapStart: now() };
    const work = async (): Promise<void> => {
      try {
        for (const [node, check] of group) {
          jobs.push(new RunningJob({ session, graph: this.#graph, node, check, alone, clock }));
        }
        const [first] = jobs as [RunningJob];
        await session.interrupt.bound(
          way === "quickly" ? runQuickly(session.host, batch!, jobs) : (batch?.run(jobs) ?? first.run()),
        );
      } catch (error) {
        const isTheEngines = jobs.length < group.size;
        if (isTheEngines) this.#errors.push(error);
        // One error for a whole batch is shown once.
        const nodes = [...group.keys()];
        const unfinished = jobs.filter((_, index) => nodes[index]!.state === "running");
        unfinished.forEach((job, index) =>
          job.abort(index > 0 || isTheEngines ? new ReportedFailure() : error),
        );
      }
      for (const job of jobs) job.finish();
      if (jobs.some((job) => job.misconfigured)) this.#errors.push(new ReportedFailure(2));
      if (session.flags.keepGoing || ![...group.keys()].some(hasFailed)) return;
      const goesOn = batch?.continuesAfterFailure && this.#survivors?.has(batch) !== false;
      this.#survivors = new Set(goesOn ? [batch] : []);
    };
    const running: Promise<void> = work().then(() => {
      this.#running.delete(running);
      this.#ended++;
    });
    this.#running.set(running, batch);
  }

  #anyReady(): boolean {
    for (const node of this.#waiting) if (node.needs.every(isOver)) return true;
    return false;
  }
}
