// The tracer: a process beside tsmk, with a thread that starts commands and one that listens to their system calls.
//
// It is a process of its own because it has to be an ancestor of the commands, which many systems ask of whoever
// reads another's memory, and has to outlive tsmk for as long as anything that they left running.
import { fileURLToPath } from "node:url";
import { Worker, isMainThread, workerData } from "node:worker_threads";

const NOT_YET = -2;
/** If the other thread fails to load, nothing else ends the wait. */
const PATIENCE_MS = 60_000;

async function beListener(): Promise<void> {
  const descriptor = new Int32Array(new SharedArrayBuffer(4)).fill(NOT_YET);
  // Before the C library is bound, so that the two threads load side by side.
  const spawner = new Worker(fileURLToPath(import.meta.url), { workerData: descriptor });
  spawner.on("error", () => process.exit(1));
  const { listen } = await import("./listener.js");
  Atomics.wait(descriptor, 0, NOT_YET, PATIENCE_MS);
  if (descriptor[0]! >= 0) listen(descriptor[0]!);
}

async function beSpawner(descriptor: Int32Array): Promise<void> {
  const { serveOrders } = await import("./spawner.js");
  serveOrders((value) => {
    Atomics.store(descriptor, 0, value);
    Atomics.notify(descriptor, 0);
  });
}

(isMainThread ? beListener() : beSpawner(workerData as Int32Array)).catch(() => process.exit(1));
