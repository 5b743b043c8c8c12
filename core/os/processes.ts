// Runs a program and watches over its process tree: signal, wait, then kill. It loads execa, so import it on demand.
import { delimiter } from "node:path";
import type { Readable } from "node:stream";
import { execa } from "execa";
import type { ExecOptions, ProgramCall, Stream } from "../api/command.js";
import { Stalled } from "../base/errors.js";
import { binFolders } from "../base/paths.js";
import { GRACE_MS, type Interrupt } from "./interrupt.js";
import {
  TERMINATE,
  guardTree,
  killTree,
  prepareTree,
  signalTree,
  statusAfter,
  type Signal,
} from "./system.js";

/** A daemon that a command leaves behind holds its pipes open; wait only this long for them to go quiet. */
const DRAIN_MS = 200;

/** How a running program is listened to, and what ends it. */
export interface Supervision extends Pick<ExecOptions, "idleSeconds" | "signal" | "interactive"> {
  /** Asks it to end, and gives all of its tree time to go. */
  readonly stop?: AbortSignal;
  readonly inheritsInput?: boolean;
  onOutput(stream: Stream, bytes: Buffer): void;
}

interface ProcessRequest extends ProgramCall, Pick<ExecOptions, "env">, Supervision {
  /** Absolute. */
  readonly cwd: string;
  readonly firstOnPath: string | undefined;
}

function environmentOf({ cwd, env, firstOnPath }: ProcessRequest): Record<string, string | undefined> {
  const folders = [firstOnPath ?? [], binFolders(cwd), env?.["PATH"] ?? process.env["PATH"] ?? ""];
  return { PWD: cwd, ...env, PATH: folders.flat().join(delimiter) };
}

const statusOf = ({ exitCode, signal }: { exitCode?: number; signal?: Signal }): number =>
  signal === undefined ? (exitCode ?? 0) : statusAfter(signal);

function startFailure(program: string, failure: { code?: string; originalMessage?: string }): Error {
  const cause = failure.code === "ENOENT" ? "it is not installed, or not on PATH" : failure.originalMessage;
  return new Error(`cannot run ${program}: ${cause}.`);
}

/** Ends a tree gently: a signal, and after a time of grace the kill. */
class Shutdown {
  state: "not begun" | "in grace" | "over" = "not begun";
  readonly #pid: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(pid: number) {
    this.#pid = pid;
  }

  begin(signal: Signal): void {
    if (this.state !== "not begun") return;
    this.state = "in grace";
    signalTree(this.#pid, signal);
    this.#timer = setTimeout(() => {
      this.close();
      killTree(this.#pid);
    }, GRACE_MS);
  }

  /** From now on it signals nothing: the id may be given to another process. */
  close(): void {
    this.state = "over";
    clearTimeout(this.#timer);
  }
}

/** In tsmk's own process group, since only that has the terminal. */
async function runInTerminal(request: ProcessRequest, interrupt: Interrupt): Promise<number> {
  const { program, args, cwd } = request;
  const child = execa(program, args, { cwd, env: environmentOf(request), stdio: "inherit", reject: false });
  if (child.pid === undefined) throw startFailure(program, await child);
  interrupt.leavesCtrlC = true;
  const stopListening = interrupt.on((signal) => child.kill(signal));
  const result = await child;
  stopListening();
  interrupt.leavesCtrlC = false;
  interrupt.throwIfSignalled();
  return statusOf(result);
}

async function runAsTree(request: ProcessRequest, interrupt: Interrupt): Promise<number> {
  const { program, args, cwd, idleSeconds, signal, stop } = request;
  const child = execa(program, args, {
    ...prepareTree(),
    cwd,
    env: environmentOf(request),
    stdin: request.inheritsInput ? "inherit" : "ignore",
    buffer: false,
    reject: false,
  });
  const { pid } = child;
  if (pid === undefined) throw startFailure(program, await child);
  const stopGuarding = guardTree(pid);

  const shutdown = new Shutdown(pid);
  signal?.addEventListener("abort", () => killTree(pid));
  stop?.addEventListener("abort", () => shutdown.begin(TERMINATE));
  // A second Ctrl-C does not wait.
  const stopListening = interrupt.on((received) =>
    shutdown.state === "not begun" ? shutdown.begin(received) : killTree(pid),
  );

  let hasStalled = false;
  const giveUp = (): void => {
    hasStalled = true;
    killTree(pid);
  };
  const silence = idleSeconds ? setTimeout(giveUp, idleSeconds * 1000) : undefined;
  const listen = (stream: Stream): Readable =>
    child[stream].on("data", (bytes: Buffer) => {
      silence?.refresh();
      request.onOutput(stream, bytes);
    });
  const pipes = [listen("stdout"), listen("stderr")];

  let drain: NodeJS.Timeout | undefined;
  const closePipes = (): void => {
    // A service's shell may be gone while its program still shuts down, and holds the pipes.
    if (stop !== undefined && shutdown.state === "in grace") drain!.refresh();
    // The extra turn of the event loop reads what is in the pipes, however late the timer fires.
    else setImmediate(() => pipes.forEach((pipe) => pipe.destroy()));
  };
  child.once("exit", () => (drain = setTimeout(closePipes, DRAIN_MS)));

  const result = await child;
  shutdown.close();
  stopListening();
  clearTimeout(drain);
  clearTimeout(silence);
  // Otherwise what it leaves running is meant to stay.
  if (interrupt.signal !== undefined || signal !== undefined || stop !== undefined) killTree(pid);
  stopGuarding();
  interrupt.throwIfSignalled();
  if (hasStalled) throw new Stalled(`${program} gave no sign of life for ${idleSeconds} s.`);
  return statusOf(result);
}

/** Returns the exit status. Throws if the program could not be started. */
export async function runProcess(request: ProcessRequest, interrupt: Interrupt): Promise<number> {
  if (request.stop?.aborted) return 0;
  interrupt.throwIfSignalled();
  return request.interactive ? runInTerminal(request, interrupt) : runAsTree(request, interrupt);
}
