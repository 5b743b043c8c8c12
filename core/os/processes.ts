// Running programs, each in a process group of its own: signal, wait, then kill.
import { spawn } from "node:child_process";
import { constants } from "node:os";
import { delimiter, join } from "node:path";
import type { Writable } from "node:stream";
import { execa } from "execa";
import type { Abortable, Stream } from "../api/command.js";
import { Stalled } from "../base/errors.js";
import { ancestors, ownFile } from "../base/paths.js";
import { GRACE_MS, type Interrupt } from "./interrupt.js";
import { signalGroup } from "./liveness.js";

/** A daemon that a command leaves behind holds its pipes open; wait only this long for them to go quiet. */
const DRAIN_MS = 200;
const isPosix = process.platform !== "win32";

let guardian: Writable | undefined;

/** Without it, a killed tsmk's compiler would go on writing under the next build's feet. */
function startGuardian(): Writable {
  const child = spawn("/bin/sh", [ownFile("core/os/guardian.sh")], {
    cwd: "/",
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  child.on("error", () => {}).unref();
  return child.stdin.on("error", () => {});
}

export interface ProcessRequest {
  readonly program: string;
  readonly args: readonly string[];
  /** Absolute. */
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly idleSeconds: number | undefined;
  readonly signal: Abortable | undefined;
  /** Ends it gently: SIGTERM, and time for all of its group to go. */
  readonly stop?: Abortable;
  readonly firstOnPath: string | undefined;
  readonly inheritsInput: boolean;
  onOutput(stream: Stream, bytes: Buffer): void;
}

function environmentOf({ cwd, env, firstOnPath }: ProcessRequest): Record<string, string | undefined> {
  const bins = ancestors(cwd).map((dir) => join(dir, "node_modules", ".bin"));
  return {
    PWD: cwd,
    ...env,
    PATH: [firstOnPath ?? [], bins, env["PATH"] ?? process.env["PATH"] ?? ""].flat().join(delimiter),
  };
}

const statusOf = ({ exitCode, signal }: { exitCode?: number; signal?: NodeJS.Signals }): number =>
  signal === undefined ? (exitCode ?? 0) : 128 + constants.signals[signal];

function startFailure(
  program: string,
  { code, originalMessage }: { code?: string; originalMessage?: string },
): Error {
  return new Error(
    `cannot run ${program}: ${code === "ENOENT" ? "it is not installed, or not on PATH" : originalMessage}.`,
  );
}

/** In tsmk's own process group, since only that has the terminal. */
export async function runInteractive(request: ProcessRequest, interrupt: Interrupt): Promise<number> {
  interrupt.throwIfSignalled();
  const child = execa(request.program, request.args, {
    cwd: request.cwd,
    env: environmentOf(request),
    stdio: "inherit",
    reject: false,
  });
  if (child.pid === undefined) throw startFailure(request.program, await child);
  interrupt.leavesCtrlC = true;
  const cancel = interrupt.on((signal) => child.kill(signal));
  const result = await child;
  cancel();
  interrupt.leavesCtrlC = false;
  interrupt.throwIfSignalled();
  return statusOf(result);
}

/** Returns the exit status. Throws if the program could not be started. */
export async function runProcess(request: ProcessRequest, interrupt: Interrupt): Promise<number> {
  interrupt.throwIfSignalled();
  if (isPosix) guardian ??= startGuardian();

  const child = execa(request.program, request.args, {
    cwd: request.cwd,
    env: environmentOf(request),
    stdin: request.inheritsInput ? "inherit" : "ignore",
    detached: isPosix,
    buffer: false,
    reject: false,
  });
  const { pid } = child;
  if (pid === undefined) throw startFailure(request.program, await child);
  request.signal?.addEventListener("abort", () => signalGroup(pid, "SIGKILL"));
  guardian?.write(`start ${pid}\n`);

  let timer: NodeJS.Timeout | undefined;
  let drain: NodeJS.Timeout | undefined;
  let [isGraceOver, hasEnded] = [false, false];
  const end = (signal: NodeJS.Signals): void => {
    signalGroup(pid, signal);
    timer ??= setTimeout(() => {
      isGraceOver = true;
      signalGroup(pid, "SIGKILL");
    }, GRACE_MS);
  };
  const cancel = interrupt.on((signal) => end(timer === undefined ? signal : "SIGKILL"));
  request.stop?.addEventListener("abort", () => timer ?? (hasEnded || end("SIGTERM")));
  const streams = ["stdout", "stderr"] as const;
  let stalled = false;
  const silence = request.idleSeconds
    ? setTimeout(() => {
        stalled = true;
        signalGroup(pid, "SIGKILL");
      }, request.idleSeconds * 1000)
    : undefined;
  for (const stream of streams) {
    child[stream].on("data", (bytes: Buffer) => {
      silence?.refresh();
      request.onOutput(stream, bytes);
    });
  }
  const cutOff = (): void => {
    // A service's shell may be gone while its program still shuts down, and holds the pipes.
    if (request.stop !== undefined && timer !== undefined && !isGraceOver) drain!.refresh();
    // The extra turn of the event loop reads what is in the pipes, however late the timer fires.
    else setImmediate(() => streams.forEach((stream) => child[stream].destroy()));
  };
  child.once("exit", () => (drain = setTimeout(cutOff, DRAIN_MS)));
  const result = await child;
  hasEnded = true;
  cancel();
  for (const each of [timer, drain, silence]) clearTimeout(each);
  if (interrupt.signal !== undefined || (request.signal ?? request.stop) !== undefined)
    signalGroup(pid, "SIGKILL");
  guardian?.write(`end ${pid}\n`);
  interrupt.throwIfSignalled();
  if (stalled) throw new Stalled(`${request.program} gave no sign of life for ${request.idleSeconds} s.`);
  return statusOf(result);
}
