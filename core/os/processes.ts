// Runs a program and watches over its process tree: signal, wait, then kill. Import it on demand.
import { delimiter } from "node:path";
import type { ExecOptions, ProgramCall } from "../api/command.js";
import { Stalled } from "../base/errors.js";
import { binFolders } from "../base/paths.js";
import { GRACE_MS, type Interrupt } from "./interrupt.js";
import { TERMINATE, killTree, signalTree, type Signal } from "./system.js";
import type { RunningTrace } from "./tracing.js";
import type { OutputListener, Tree, TreeSpec } from "./tree.js";

/** A daemon that a command leaves behind holds its pipes open; wait only this long for them to go quiet. */
const DRAIN_MS = 200;

/** How a running program is listened to, and what ends it. */
export interface Supervision extends Pick<ExecOptions, "idleSeconds" | "signal" | "interactive" | "trace"> {
  /** Asks it to end, and gives all of its tree time to go. */
  readonly stop?: AbortSignal;
  readonly inheritsInput?: boolean;
  readonly onOutput: OutputListener;
}

interface ProcessRequest extends ProgramCall, Pick<ExecOptions, "env">, Supervision {
  /** Absolute. */
  readonly cwd: string;
  readonly firstOnPath: string | undefined;
}

function specOf({ program, args, cwd, env, firstOnPath, inheritsInput }: ProcessRequest): TreeSpec {
  const folders = [firstOnPath ?? [], binFolders(cwd), env?.["PATH"] ?? process.env["PATH"] ?? ""];
  const whole = { ...process.env, PWD: cwd, ...env, PATH: folders.flat().join(delimiter) };
  return { program, args, cwd, env: whole, inheritsInput };
}

async function startTree(request: ProcessRequest, onOutput: OutputListener): Promise<Tree> {
  const starter = (request.trace as RunningTrace | undefined) ?? (await import("./children.js"));
  return starter.startTree(specOf(request), onOutput);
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
      this.kill();
    }, GRACE_MS);
  }

  kill(): void {
    killTree(this.#pid);
  }

  /** From now on it signals nothing: the id may be given to another process. */
  close(): void {
    this.state = "over";
    clearTimeout(this.#timer);
  }
}

/** Ends the tree when it is asked to, or at once if that happened while it started. Returns a function that cancels this. */
function obeyStops({ signal, stop }: ProcessRequest, interrupt: Interrupt, shutdown: Shutdown): () => void {
  signal?.addEventListener("abort", () => shutdown.kill());
  stop?.addEventListener("abort", () => shutdown.begin(TERMINATE));
  if (signal?.aborted) shutdown.kill();
  if (stop?.aborted) shutdown.begin(TERMINATE);
  if (interrupt.signal !== undefined) shutdown.begin(interrupt.signal);
  // A second Ctrl-C does not wait.
  return interrupt.on((received) =>
    shutdown.state === "not begun" ? shutdown.begin(received) : shutdown.kill(),
  );
}

async function runAsTree(request: ProcessRequest, interrupt: Interrupt): Promise<number> {
  const { program, idleSeconds, signal, stop } = request;
  let silence: NodeJS.Timeout | undefined;
  const tree = await startTree(request, (stream, bytes) => {
    silence?.refresh();
    request.onOutput(stream, bytes);
  });
  const shutdown = new Shutdown(tree.pid);
  const stopListening = obeyStops(request, interrupt, shutdown);

  let hasStalled = false;
  const giveUp = (): void => {
    hasStalled = true;
    shutdown.kill();
  };
  if (idleSeconds) silence = setTimeout(giveUp, idleSeconds * 1000);

  let drain: NodeJS.Timeout | undefined;
  const closePipes = (): void => {
    // A service's shell may be gone while its program still shuts down, and holds the pipes.
    if (stop !== undefined && shutdown.state === "in grace") drain!.refresh();
    else tree.closePipes();
  };
  void tree.exited.then(() => (drain = setTimeout(closePipes, DRAIN_MS)));

  const status = await tree.closed;
  shutdown.close();
  stopListening();
  clearTimeout(drain);
  clearTimeout(silence);
  // Otherwise what it leaves running is meant to stay.
  if (interrupt.signal !== undefined || signal !== undefined || stop !== undefined) shutdown.kill();
  tree.release();
  interrupt.throwIfSignalled();
  if (hasStalled) throw new Stalled(`${program} gave no sign of life for ${idleSeconds} s.`);
  return status;
}

/** Returns the exit status. Throws if the program could not be started. */
export async function runProcess(request: ProcessRequest, interrupt: Interrupt): Promise<number> {
  if (request.stop?.aborted) return 0;
  interrupt.throwIfSignalled();
  if (!request.interactive) return runAsTree(request, interrupt);
  return (await import("./children.js")).runInTerminal(specOf(request), interrupt);
}
