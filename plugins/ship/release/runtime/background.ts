// `start`: the supervisor in a session of its own, and the command that waits for its word.
import { spawn } from "node:child_process";
import { UsageError, describeError } from "../../../../core/kit.js";
import type { Boot } from "./layout.js";
import type { Reply } from "./protocol.js";
import { runService } from "./service.js";
import type { Home } from "./setup.js";

export const SUPERVISE = "--supervise";

export function startInBackground({ state }: Home, args: readonly string[]): Promise<Reply> {
  const child = spawn(process.execPath, [__filename, SUPERVISE, ...args], {
    detached: true,
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    env: { ...process.env, RELEASE_STATE_DIR: state },
  });
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => child.kill(signal));
  return new Promise((resolve, reject) => {
    let failure: Reply = { error: "its supervisor ended at once.", status: 1 };
    child.on("message", (reply: Reply) => (reply.status === 0 ? resolve(reply) : (failure = reply)));
    child.on("error", reject).on("close", () => resolve(failure));
  });
}

export async function supervise(home: Home, boot: Boot, args: readonly string[]): Promise<Reply> {
  const tell = (reply: Reply): Promise<unknown> =>
    new Promise((resolve) => (process.connected ? process.send!(reply, resolve) : resolve(undefined)));
  try {
    await runService(home, boot, "background", args, () => void tell({ status: 0 }));
  } catch (error) {
    await tell({ error: describeError(error), status: error instanceof UsageError ? 2 : 1 });
  }
  // Last of all, so that the socket goes first: what the application started is in this process group too.
  process.on("exit", () => process.kill(-process.pid, "SIGKILL"));
  return { status: 0 };
}
