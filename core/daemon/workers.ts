// The daemon's workers: programs that plugins name, kept as its children. Each has a process group of its own, so
// that the daemon can kill it with all that it has started.
import type { WorkerCall, WorkerResult } from "../api/daemon.js";
import {
  guardTree,
  identify,
  isAlive,
  killChild,
  killTree,
  prepareTree,
  treeMegabytes,
} from "../os/system.js";
import type { ListedWorker } from "./protocol.js";
import { ACKNOWLEDGEMENT, type WorkerAnswer } from "./worker-main.js";
import { spawn, type ChildProcess, type Serializable } from "node:child_process";

const START_MS = 10_000;
const ACKNOWLEDGE_MS = 2000;

interface Worker extends ListedWorker {
  readonly child: ChildProcess;
  readonly pid: number;
  /** Undefined until its first reply. */
  lastUsed?: number;
}

function startWorker({ name, script }: WorkerCall): Worker | undefined {
  // It outlives the build, so it gets none of the environment, tokens included.
  const options = { ...prepareTree(), cwd: "/", env: {} };
  const child = spawn(process.execPath, [script], {
    ...options,
    stdio: ["ignore", "ignore", "ignore", "ipc"],
  });
  const { pid } = child.on("error", () => {});
  if (pid === undefined) return undefined;
  // A worker that hangs would not notice the daemon's death by itself.
  const stopGuarding = guardTree(pid);
  child.on("exit", () => killTree(pid)).on("exit", stopGuarding);
  return { name, identity: identify(pid), child, pid };
}

/** Resolves to the answer, or to why there is none. */
function exchange({ child, lastUsed }: Worker, call: WorkerCall): Promise<WorkerAnswer | string> {
  return new Promise((resolve) => {
    let timer: NodeJS.Timeout | undefined;
    const allow = (milliseconds: number): void => {
      clearTimeout(timer);
      const giveUp = (): void => {
        if (timer === own) end("it does not answer");
      };
      // If it was the daemon that stood still, the extra turn of the event loop reads what has come meanwhile.
      const own = setTimeout(() => setImmediate(giveUp), milliseconds);
      timer = own;
    };
    const onMessage = (message: WorkerAnswer | typeof ACKNOWLEDGEMENT): void =>
      message === ACKNOWLEDGEMENT ? allow(call.timeoutMs) : end(message);
    const onExit = (): void => end("it stopped");
    const end = (outcome: WorkerAnswer | string): void => {
      clearTimeout(timer);
      child.off("message", onMessage).off("exit", onExit);
      resolve(outcome);
    };
    child.on("message", onMessage).on("exit", onExit);
    allow(lastUsed === undefined ? START_MS : ACKNOWLEDGE_MS);
    child.send(call.message as Serializable);
  });
}

export class Workers {
  readonly #running = new Map<string, Worker>();
  readonly #onChange: (workers: ListedWorker[]) => void;
  #queue: Promise<unknown> = Promise.resolve();
  /** The worker that is answering, and the identity of the process that waits for it. */
  #busy: { readonly key: string; readonly caller: string } | undefined;

  constructor(onChange: (workers: ListedWorker[]) => void) {
    this.#onChange = onChange;
    // This starts the guardian now. Later it could inherit the environment of a warm build.
    prepareTree();
  }

  /** Calls take turns. A worker that holds more than `megabytes` after its reply is ended. */
  call(call: WorkerCall, caller: string, megabytes: number): Promise<WorkerResult> {
    const result = this.#queue.then(() => this.#answer(call, caller, megabytes));
    this.#queue = result.catch(() => {});
    return result;
  }

  /** After Ctrl-C nobody wants the reply, and the next build should not wait behind it. */
  stopAbandoned(): void {
    if (this.#busy !== undefined && !isAlive(this.#busy.caller)) this.#stop(this.#busy.key);
  }

  /** Call it between requests. */
  stopUnusedSince(time: number): void {
    for (const [key, { lastUsed = 0 }] of this.#running) if (lastUsed < time) this.#stop(key);
  }

  async #answer(call: WorkerCall, caller: string, megabytes: number): Promise<WorkerResult> {
    const key = `${call.script}\0${call.key}`;
    const worker = this.#findOrStart(key, call);
    if (worker === undefined) return { failure: "it does not start" };
    this.#busy = { key, caller };
    const answer = await exchange(worker, call);
    this.#busy = undefined;
    worker.lastUsed = Date.now();
    if (typeof answer === "string" || answer.isBroken || treeMegabytes(worker.pid) > megabytes)
      this.#stop(key);
    return typeof answer === "string" ? { failure: answer } : { reply: answer.reply };
  }

  #findOrStart(key: string, call: WorkerCall): Worker | undefined {
    const known = this.#running.get(key);
    if (known !== undefined && isAlive(known.identity)) return known;
    const worker = startWorker(call);
    if (worker !== undefined) this.#running.set(key, worker);
    this.#tellChange();
    return worker;
  }

  #stop(key: string): void {
    const worker = this.#running.get(key);
    // Its exit ends the rest of its tree.
    if (worker !== undefined) killChild(worker.child);
    this.#running.delete(key);
    this.#tellChange();
  }

  #tellChange(): void {
    this.#onChange([...this.#running.values()].map(({ name, identity }) => ({ name, identity })));
  }
}
