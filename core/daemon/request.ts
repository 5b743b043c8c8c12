// One request to a daemon, as the client sees it. A run sends its first before it loads anything else, so this
// imports next to nothing.
import { now } from "../base/clock.js";
import { statIfPresent } from "../base/paths.js";
import { identify, isAlive, wakeUp } from "../os/system.js";
import { killDaemon, ordersIn, ownerOf, readJson } from "./folder.js";
import { ANSWER, PULSE, REQUEST, type Findings, type RequestBody } from "./protocol.js";
import { renameSync, rmSync, unlinkSync, writeFileSync } from "node:fs";

/** Looking more often takes time from the processes that are working on the answer. */
const POLL_MS = 0.5;
const POLLS_PER_HEALTH_CHECK = 40;
/** How long a daemon may give no sign of life, beside the time for its stats. */
const PATIENCE_MS = 2000;
const PATIENCE_AT_WORK_MS = 10_000;
const ROWS_PER_MS = 10;

export class Request<Answer> {
  readonly folder: string;
  readonly time = Date.now();
  /** The daemon was killed for giving no sign of life. */
  wasIgnored = false;
  readonly #owner: string;
  /** It begins with the client's identity. No other request has this name, so no older answer can pass for its. */
  readonly #file: string;
  #polls = 0;
  #pulse: number | undefined;
  #lastSignOfLife: number | undefined;

  private constructor(folder: string, owner: string, body: RequestBody) {
    this.folder = folder;
    this.#owner = owner;
    this.#file = `${folder}/${identify(process.pid)}_${this.time}-${Math.random()}`;
    writeFileSync(this.#file, JSON.stringify(body));
    renameSync(this.#file, this.#file + REQUEST);
    wakeUp(Number.parseInt(owner));
  }

  /** Undefined if there is no daemon to ask. */
  static send<Answer>(folder: string, body: RequestBody): Request<Answer> | undefined {
    try {
      const owner = ownerOf(folder);
      return owner === undefined ? undefined : new Request(folder, owner, body);
    } catch {
      return undefined;
    }
  }

  /** Blocks. Undefined if no answer comes. */
  wait(): Answer | undefined {
    const pause = new Int32Array(new SharedArrayBuffer(4));
    try {
      while (this.#isPending(PATIENCE_MS)) Atomics.wait(pause, 0, 0, POLL_MS);
      return this.#takeAnswer();
    } catch {
      return undefined;
    }
  }

  /** Lets other tasks and signals go on meanwhile. Throws if the folder cannot be read. */
  async waitAside(isStarting: boolean, isCancelled: () => boolean): Promise<Answer | undefined> {
    const patienceMs = isStarting ? PATIENCE_AT_WORK_MS : PATIENCE_MS;
    while (!isCancelled() && this.#isPending(patienceMs))
      await new Promise((wake) => setTimeout(wake, POLL_MS));
    return this.#takeAnswer();
  }

  /** Kills a daemon that hangs, and then waits for its end, since it may hold the project's lock. */
  #isPending(patienceMs: number): boolean {
    this.#lastSignOfLife ??= now();
    if (statIfPresent(this.#file + ANSWER) !== undefined) return false;
    if (++this.#polls % POLLS_PER_HEALTH_CHECK !== 0) return true;
    if (!isAlive(this.#owner)) return false;
    if (this.wasIgnored || !this.#isOverdue(patienceMs)) return true;
    this.wasIgnored = true;
    return killDaemon(this.folder, this.#owner);
  }

  #isOverdue(patienceMs: number): boolean {
    const pulse = statIfPresent(this.#file + PULSE)?.mtimeMs;
    if (pulse !== this.#pulse) this.#lastSignOfLife = now();
    this.#pulse = pulse;
    const statsMs = (ordersIn(this.folder)?.rows ?? 0) / ROWS_PER_MS;
    return now() > this.#lastSignOfLife! + statsMs + (pulse === undefined ? patienceMs : PATIENCE_AT_WORK_MS);
  }

  #takeAnswer(): Answer | undefined {
    const answer = readJson<Answer>(this.#file + ANSWER);
    // Without an answer the request is withdrawn, so that the next daemon does not take it up.
    if (answer === undefined) rmSync(this.#file + REQUEST, { force: true });
    else unlinkSync(this.#file + ANSWER);
    return answer;
  }
}

/** Where the early script leaves its request for the rest of tsmk, which has its own copy of this module. */
export const early = globalThis as { tsmkEarlyCheck?: Request<Findings> };
