// A worker's side of its channel to the daemon.
import { killTree } from "../os/system.js";

export interface WorkerAnswer {
  readonly reply: unknown;
  /** The worker's state cannot be trusted any more, so the daemon ends it. */
  readonly isBroken: boolean;
}

/** Sent as soon as a call arrives. It tells a worker that hangs from one that has much to do. */
export const ACKNOWLEDGEMENT = "received";

/** Answers the daemon's calls, which come one at a time. */
export function serveCalls<Message>(answer: (message: Message) => Promise<WorkerAnswer>): void {
  // The group holds the programs that the worker has started.
  process.on("disconnect", () => killTree(process.pid));
  process.on("message", async (message: Message) => {
    await new Promise((sent) => process.send!(ACKNOWLEDGEMENT, sent));
    process.send!(await answer(message));
  });
}
