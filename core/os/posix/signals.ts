// Signals, and process trees. A tree is a process group: a program with all that it starts.
import type { ChildProcess } from "node:child_process";
import { constants } from "node:os";
import type { Writable } from "node:stream";
import { ownFile } from "../../base/paths.js";

export type Signal = NodeJS.Signals;

export const CTRL_C = "SIGINT";
/** Asks a program to end. */
export const TERMINATE = "SIGTERM";

export function onStopSignal(listener: (signal: Signal) => void): void {
  for (const signal of ["SIGHUP", CTRL_C, "SIGQUIT", TERMINATE] as const)
    process.on(signal, () => listener(signal));
}

/** The exit status of a program that the signal ended. */
export const statusAfter = (signal: Signal): number => 128 + constants.signals[signal];

const hasGroups = (): boolean => process.platform !== "win32";

/** `pid` is that of the tree's root. The tree may be gone already. */
export function signalTree(pid: number, signal: Signal): void {
  try {
    process.kill(hasGroups() ? -pid : pid, signal);
  } catch {
    // Nothing is left to signal.
  }
}

export const killTree = (pid: number): void => signalTree(pid, "SIGKILL");

/** For one that was started here. Unlike an id, its handle cannot have passed to another process. */
export const killChild = (child: ChildProcess): boolean => child.kill("SIGKILL");

/** Any other process that has come by the id ignores this signal. */
const WAKE_UP = "SIGURG";

export const wakeUp = (pid: number): boolean => process.kill(pid, WAKE_UP);

export function onWakeUp(listener: () => void): void {
  process.on(WAKE_UP, listener);
}

/** Starts a Node program that outlives this process. It gets none of the environment, tokens included. */
export function startInBackground(args: readonly string[]): number | undefined {
  const { spawn } = process.getBuiltinModule("node:child_process");
  const child = spawn(process.execPath, args, { cwd: "/", env: {}, detached: true, stdio: "ignore" });
  child.on("error", () => {}).unref();
  return child.pid;
}

let guardian: Writable | undefined;

/** Without it, a killed tsmk's compiler would go on writing under the next build's feet. */
function startGuardian(): Writable {
  const { spawn } = process.getBuiltinModule("node:child_process");
  const child = spawn("/bin/sh", [ownFile("core/os/guardian.sh")], {
    cwd: "/",
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  child.on("error", () => {}).unref();
  return child.stdin.on("error", () => {});
}

/** Call it before starting the root of a tree. Returns the options to start that with. */
export function prepareTree(): { readonly detached: boolean } {
  if (hasGroups()) guardian ??= startGuardian();
  return { detached: hasGroups() };
}

/** Has the tree killed if tsmk is. Returns a function that cancels this. */
export function guardTree(pid: number): () => void {
  guardian?.write(`start ${pid}\n`);
  return () => guardian?.write(`end ${pid}\n`);
}
