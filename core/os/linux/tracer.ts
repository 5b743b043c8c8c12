// tsmk's end of a tracer process.
import { spawn } from "node:child_process";
import type { Socket } from "node:net";
import { ownFile } from "../../base/paths.js";
import { killTree } from "../system.js";
import { startFailure, type OutputListener, type Tree, type TreeSpec } from "../tree.js";
import { CHANNEL, openChannel, type Order, type Report } from "./channel.js";

export class Tracer {
  /** Why it cannot trace, if it cannot. */
  readonly refusal: Promise<string | undefined>;
  /** How many traces are under way in it. */
  load = 0;
  isLost = false;
  readonly #socket: Socket;
  readonly #send: (order: Order) => void;
  /** By the id of each order that is still open. */
  readonly #receivers = new Map<number, (report: Report) => void>();
  #lastId = 0;

  constructor() {
    const child = spawn(process.execPath, [ownFile("dist/bundle/tracer.cjs")], {
      cwd: "/",
      env: {},
      detached: true,
      stdio: ["ignore", "ignore", "ignore", "pipe"],
    });
    child.on("error", () => this.#lose()).unref();
    this.#socket = child.stdio[CHANNEL] as Socket;
    this.#send = openChannel<Report, Order>(this.#socket, (report) => this.#receive(report));
    this.#socket.on("close", () => this.#lose());
    this.refusal = new Promise((settle) =>
      this.#receivers.set(0, (report) => settle(report.type === "failed" ? report.message : undefined)),
    );
    // One that cannot hear its own thread would never learn that it is to end.
    void this.refusal.then((refusal) => refusal !== undefined && child.kill("SIGKILL"));
  }

  startTree(trace: string, spec: TreeSpec, onOutput: OutputListener): Promise<Tree> {
    const exited = withResolver<void>();
    const closed = withResolver<number>();
    return new Promise((resolve, reject) => {
      let pid: number | undefined;
      const id = this.#open((report) => {
        if (report.type === "started") {
          pid = report.pid;
          const closePipes = (): void => this.#send({ type: "close pipes", id });
          resolve({ pid, exited: exited.promise, closed: closed.promise, closePipes, release: () => {} });
        } else if (report.type === "output") onOutput(report.stream, Buffer.from(report.base64, "base64"));
        else if (report.type === "exited") exited.resolve();
        else if (report.type === "closed") closed.resolve(report.status);
        else if (report.type === "failed" && pid === undefined) reject(startFailure(spec.program, report));
        else if (report.type === "failed") {
          killTree(pid!);
          onOutput("stderr", Buffer.from(`tsmk: ${report.message}. FILE_TRACE=0 does without it.\n`));
          closed.resolve(1);
        }
      });
      this.#send({ type: "start", id, trace, spec });
    });
  }

  /** Returns whether the trace was written to the file. */
  finish(trace: string, file: string): Promise<boolean> {
    return new Promise((resolve) => {
      const id = this.#open((report) => resolve(report.type === "done"));
      this.#send({ type: "finish", id, trace, file });
    });
  }

  #open(receive: (report: Report) => void): number {
    this.#receivers.set(++this.#lastId, receive);
    this.#socket.ref();
    if (this.isLost) setImmediate(() => this.#lose());
    return this.#lastId;
  }

  #receive(report: Report): void {
    this.#receivers.get(report.id)?.(report);
    if (report.type === "done" || report.type === "failed" || report.type === "closed")
      this.#receivers.delete(report.id);
    // An idle tracer must not keep tsmk alive.
    if (this.#receivers.size === 0) this.#socket.unref();
  }

  #lose(): void {
    this.isLost = true;
    for (const id of this.#receivers.keys()) {
      const message =
        id === 0
          ? "its tracer does not start, as when the optional package koffi is missing"
          : "its tracer has ended";
      this.#receive({ type: "failed", id, message });
    }
  }
}

function withResolver<T>(): { promise: Promise<T>; resolve(value: T): void } {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((settle) => (resolve = settle));
  return { promise, resolve };
}
