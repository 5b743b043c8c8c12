// Running programs, each in a process group of its own: signal, wait, then kill.
import { spawn } from "node:child_process";
import { constants } from "node:os";
import { delimiter, join } from "node:path";
import type { Writable } from "node:stream";
import { execa } from "execa";
import { Stalled } from "./errors.js";
import { GRACE_MS, type Interrupt } from "./interrupt.js";
import { signalGroup } from "./liveness.js";
import { ancestors, ownFile } from "./paths.js";
import type { Stream } from "./terminal.js";

/** A daemon that a command leaves behind holds its pipes open; wait only this long for them to go quiet. */
const DRAIN_MS = 200;
const isPosix = process.platform !== "win32";

let guardian: Writable | undefined;

/** Without it, a killed tsmk's compiler would go on writing under the next build's feet. */
function startGuardian(): Writable {
  const child = spawn("/bin/sh", [ownFile("core/guardian.sh")], {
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
  readonly inheritsInput: boolean;
  onOutput(stream: Stream, bytes: Buffer): void;
}

/** Returns the exit status. Throws if the program could not be started. */
export async function runProcess(request: ProcessRequest, interrupt: Interrupt): Promise<number> {
  interrupt.throwIfSignalled();
  if (isPosix) guardian ??= startGuardian();
  const bins = ancestors(request.cwd).map((dir) => join(dir, "node_modules", ".bin"));
  const PATH = [...bins, request.env["PATH"] ?? process.env["PATH"] ?? ""].join(delimiter);
  const child = execa(request.program, request.args, {
    cwd: request.cwd,
    env: { PWD: request.cwd, ...request.env, PATH },
    stdin: request.inheritsInput ? "inherit" : "ignore",
    detached: isPosix,
    buffer: false,
    reject: false,
  });
  const { pid } = child;
  if (pid === undefined) {
    const { code, originalMessage } = await child;
    const cause = code === "ENOENT" ? "it is not installed, or not on PATH" : originalMessage;
    throw new Error(`cannot run ${request.program}: ${cause}.`);
  }
  guardian?.write(`start ${pid}\n`);

  let timer: NodeJS.Timeout | undefined;
  let drain: NodeJS.Timeout | undefined;
  const cancel = interrupt.on((signal) => {
    signalGroup(pid, timer === undefined ? signal : "SIGKILL");
    timer ??= setTimeout(() => signalGroup(pid, "SIGKILL"), GRACE_MS);
  });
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
  child.once("exit", () => {
    // The extra turn of the event loop reads what is in the pipes, however late the timer fires.
    drain = setTimeout(
      () => setImmediate(() => streams.forEach((stream) => child[stream].destroy())),
      DRAIN_MS,
    );
  });
  const { exitCode, signal } = await child;
  cancel();
  for (const each of [timer, drain, silence]) clearTimeout(each);
  if (interrupt.signal !== undefined) signalGroup(pid, "SIGKILL");
  guardian?.write(`end ${pid}\n`);
  interrupt.throwIfSignalled();
  if (stalled) throw new Stalled(`${request.program} gave no sign of life for ${request.idleSeconds} s.`);
  return signal === undefined ? (exitCode ?? 0) : 128 + constants.signals[signal];
}
