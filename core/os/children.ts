// Programs that are tsmk's own children. It loads execa, so import it on demand.
import { execa } from "execa";
import type { Interrupt } from "./interrupt.js";
import { guardTree, prepareTree, statusAfter, type Signal } from "./system.js";
import { startFailure, type OutputListener, type Tree, type TreeSpec } from "./tree.js";

const statusOf = ({ exitCode, signal }: { exitCode?: number; signal?: Signal }): number =>
  signal === undefined ? (exitCode ?? 0) : statusAfter(signal);

const failureOf = (program: string, result: { code?: string; originalMessage?: string }): Error =>
  startFailure(program, { code: result.code, message: result.originalMessage });

/** In tsmk's own process group, since only that has the terminal. */
export async function runInTerminal(
  { program, args, cwd, env }: TreeSpec,
  interrupt: Interrupt,
): Promise<number> {
  const child = execa(program, args, { cwd, env, stdio: "inherit", reject: false });
  if (child.pid === undefined) throw failureOf(program, await child);
  interrupt.leavesCtrlC = true;
  const stopListening = interrupt.on((signal) => child.kill(signal));
  const result = await child;
  stopListening();
  interrupt.leavesCtrlC = false;
  interrupt.throwIfSignalled();
  return statusOf(result);
}

/** No other process is started between `announce` and this one. */
export async function startTree(
  spec: TreeSpec,
  onOutput: OutputListener,
  announce?: () => void,
): Promise<Tree> {
  const { program, args, cwd, env } = spec;
  const asTree = prepareTree();
  announce?.();
  const stdin = spec.inheritsInput ? "inherit" : "ignore";
  const child = execa(program, args, { ...asTree, cwd, env, stdin, buffer: false, reject: false });
  const { pid } = child;
  if (pid === undefined) throw failureOf(program, await child);
  const streams = ["stdout", "stderr"] as const;
  const pipes = streams.map((stream) => child[stream].on("data", (bytes: Buffer) => onOutput(stream, bytes)));
  return {
    pid,
    exited: new Promise((resolve) => child.once("exit", () => resolve())),
    closed: child.then(statusOf),
    // The extra turn of the event loop reads what is in the pipes, however late this is called.
    closePipes: () => void setImmediate(() => pipes.forEach((pipe) => pipe.destroy())),
    release: guardTree(pid),
  };
}
