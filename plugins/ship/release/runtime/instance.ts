// One process of the application, as the supervisor sees it.
import type { ChildProcess } from "node:child_process";
import cluster from "node:cluster";
import { constants } from "node:os";
import { versionFolder } from "./layout.js";
import { PLAN_VARIABLE, type Order, type Plan, type Reply, type Report, type Request } from "./protocol.js";
import type { Setup } from "./setup.js";

/** What it left behind may hold its pipes open. */
const LAST_OUTPUT_MS = 200;
const TAIL_BYTES = 4000;
const TAIL_LINES = 20;

export interface Launch {
  readonly root: string;
  readonly setup: Setup;
  readonly args: readonly string[];
  readonly mustListen: boolean;
  readonly getsInput: boolean;
  /** Without it, the output goes where the supervisor's does. */
  readonly onOutput: ((bytes: Buffer) => void) | undefined;
  /** The instance that gets the connections to the addresses that both listen on. */
  preferred(): Instance | undefined;
}

/** The part of node:cluster's own messages that is looked at. */
interface ClusterMessage {
  readonly cmd?: string;
  readonly act?: string;
  readonly key?: string;
  readonly seq?: number;
  readonly errno?: number | null;
}

export class Instance {
  readonly setup: Setup;
  readonly startedAt = Date.now();
  /** Whether it became ready. If not, it has ended. */
  readonly ready: Promise<boolean>;
  /** Its exit status. */
  readonly ended: Promise<number>;
  /** node:cluster's keys of what it listens on. */
  readonly addresses = new Set<string>();
  isReady = false;
  status: number | undefined;
  /** Why it ended, where that is known. */
  reason: string | undefined;
  readonly #child: ChildProcess;
  readonly #clients = new Map<number, (reply: Reply) => void>();
  #requests = 0;
  #tail = "";

  constructor(launch: Launch) {
    const { root, setup, onOutput } = launch;
    const { boot, limits } = (this.setup = setup);
    const plan: Plan = {
      name: boot.name,
      lib: `${root}/${boot.lib}`,
      mains: boot.mains.map((main) => ({ ...main, file: `${root}/${main.file}` })),
      drainSeconds: limits.drainTimeout,
      mustListen: launch.mustListen,
    };
    const output = onOutput === undefined ? "inherit" : "pipe";
    cluster.schedulingPolicy = cluster.SCHED_RR;
    cluster.setupPrimary({
      exec: `${root}/${versionFolder(boot.version)}/tsmk/agent.cjs`,
      execArgv: [...setup.nodeArgs],
      args: [...launch.args],
      cwd: root,
      stdio: [launch.getsInput ? "inherit" : "ignore", output, output, "ipc"],
    });
    const worker = cluster.fork({ ...setup.env, [PLAN_VARIABLE]: JSON.stringify(plan) });
    const child = (this.#child = worker.on("error", () => {}).process);
    this.#steerConnections(launch.preferred);
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on("data", (bytes: Buffer) => {
        this.#tail = (this.#tail + bytes.subarray(-TAIL_BYTES).toString()).slice(-TAIL_BYTES);
        onOutput!(bytes);
      });
    }
    this.ended = new Promise((resolve) => {
      const end = (code: number | null, signal: NodeJS.Signals | null): void => {
        this.status ??= signal === null ? Math.abs(code ?? 1) : 128 + constants.signals[signal];
        this.reason ??= signal === null ? `it exited with status ${this.status}.` : `${signal} ended it.`;
        for (const answer of this.#clients.values()) answer({ error: `${boot.name} has ended.`, status: 1 });
        this.#clients.clear();
        resolve(this.status);
      };
      child.on("close", end).on("exit", (code, signal) => setTimeout(end, LAST_OUTPUT_MS, code, signal));
    });
    this.ready = new Promise((resolve) => {
      const late = launch.mustListen ? "was not ready and listening" : "was not ready";
      const cancel = this.#killAfter(
        limits.startTimeout,
        `it ${late} within ${limits.startTimeout} s (startTimeout).`,
      );
      void this.ended.then(() => resolve(false));
      child.on("message", (report: Report | null) => {
        if (report?.tsmk === "failed") this.reason = report.reason;
        if (report?.tsmk === "reply") {
          this.#clients.get(report.id)?.(report.reply);
          if (report.reply.status !== undefined) this.#clients.delete(report.id);
        }
        if (report?.tsmk !== "ready") return;
        cancel();
        resolve((this.isReady = true));
      });
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  get isUp(): boolean {
    return this.isReady && this.status === undefined;
  }

  /** The end of its output, if that was taken. */
  get tail(): string {
    return this.#tail.trimEnd().split("\n").slice(-TAIL_LINES).join("\n");
  }

  signal(signal: NodeJS.Signals): void {
    this.#child.kill(signal);
  }

  stop(signal: NodeJS.Signals = "SIGTERM", drainsFirst = false): Promise<number> {
    const { stopTimeout, drainTimeout } = this.setup.limits;
    const reason = `it did not stop within ${stopTimeout} s (stopTimeout), and was killed.`;
    this.#killAfter(stopTimeout + (drainsFirst ? drainTimeout : 0), reason);
    if (this.isReady && this.#child.connected) this.#order({ tsmk: "stop", signal, drainsFirst });
    else this.signal(signal);
    return this.ended;
  }

  /** Returns a function that passes on the client's further requests. */
  ask(request: Request, answer: (reply: Reply) => void): (further: Request) => void {
    const id = this.#requests++;
    this.#clients.set(id, answer);
    const pass = (each: Request): void => this.#order({ tsmk: "request", id, request: each });
    pass(request);
    return pass;
  }

  #order(order: Order): void {
    if (this.#child.connected) this.#child.send(order);
  }

  #killAfter(seconds: number, reason: string): () => void {
    const timer = setTimeout(() => {
      this.reason ??= reason;
      this.signal("SIGKILL");
    }, seconds * 1000);
    const cancel = (): void => clearTimeout(timer);
    void this.ended.then(cancel);
    return cancel;
  }

  /**
   * node:cluster gives connections to a worker as soon as it listens, and loses those that are on their way when it
   * dies. It has no switch for that, so the offer is declined here, as the worker itself could, and goes to the next.
   */
  #steerConnections(preferred: Launch["preferred"]): void {
    const child = this.#child;
    const send = child.send.bind(child) as (...args: unknown[]) => boolean;
    child.on(
      "internalMessage",
      ({ act, key }: ClusterMessage) => act === "close" && this.addresses.delete(key!),
    );
    child.send = (message: unknown, ...rest: unknown[]): boolean => {
      const { cmd, act, key, seq, errno } = message as ClusterMessage;
      if (cmd !== "NODE_CLUSTER" || key === undefined) return send(message, ...rest);
      if (act === undefined && !errno) this.addresses.add(key);
      const other = preferred();
      if (act !== "newconn" || other === this || !other?.isUp || !other.addresses.has(key))
        return send(message, ...rest);
      setTimeout(() => child.emit("internalMessage", { cmd, ack: seq, accepted: false }), 1);
      return true;
    };
  }
}
