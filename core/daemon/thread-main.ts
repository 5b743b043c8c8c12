// What the scout's second thread runs.
import { parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { stampOf } from "../base/stamps.js";
import { FIELDS, FRONT, LOOK, type Share } from "./share.js";

const control = workerData as Int32Array;

function take({ paths, stamps, looks }: Share, look: number): void {
  for (let place = paths.length - 1; place > Atomics.load(control, FRONT); place--) {
    if (Atomics.load(control, LOOK) !== look) return;
    const stamp = stampOf(paths[place]!);
    let at = place * FIELDS;
    stamps[at++] = stamp?.mtimeMs ?? 0;
    stamps[at++] = stamp?.ctimeMs ?? 0;
    stamps[at++] = stamp?.size ?? 0;
    stamps[at++] = stamp?.ino ?? 0;
    stamps[at] = stamp?.mode ?? 0;
    Atomics.store(looks, place, look);
  }
}

let share: Share | undefined;
for (let look = 0; ;) {
  Atomics.wait(control, LOOK, look);
  look = Atomics.load(control, LOOK);
  for (let next = receiveMessageOnPort(parentPort!); next; next = receiveMessageOnPort(parentPort!))
    share = next.message as Share;
  try {
    take(share!, look);
  } catch {
    // The first thread meets the same fault.
  }
}
