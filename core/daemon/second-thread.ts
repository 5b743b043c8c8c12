// The scout's second thread takes the stamps of a list from its end, while the first works from its start.
import { Worker } from "node:worker_threads";
import { ownFile } from "../base/paths.js";
import { stampOf, type StampWithMode } from "../base/stamps.js";
import { FIELDS, FRONT, LOOK, type Share } from "./share.js";

const shared = (bytes: number): SharedArrayBuffer => new SharedArrayBuffer(bytes);

export class SecondThread {
  readonly #control = new Int32Array(shared(8));
  readonly #worker = new Worker(ownFile("dist/bundle/scout-thread.cjs"), { workerData: this.#control });
  readonly #stamp = { mtimeMs: 0, ctimeMs: 0, size: 0, ino: 0, mode: 0 };
  #share: Share | undefined;
  #places = new Map<string, number>();

  constructor() {
    // Without it the first thread does all.
    this.#worker.on("error", () => {}).unref();
  }

  /** In the order in which they will be asked for. Any other path is still answered. */
  expect(paths: readonly string[]): void {
    const stamps = new Float64Array(shared(8 * FIELDS * paths.length));
    this.#share = { paths, stamps, looks: new Int32Array(shared(4 * paths.length)) };
    this.#places = new Map(paths.map((path, place) => [path, place]));
    this.#worker.postMessage(this.#share, []);
  }

  /** Returns a `stampOf` whose every answer is from after this call. It holds while the working folder stays. */
  beginLook(): typeof stampOf {
    const [control, stamp, { stamps, looks }] = [this.#control, this.#stamp, this.#share!];
    Atomics.store(control, FRONT, 0);
    const look = Atomics.add(control, LOOK, 1) + 1;
    Atomics.notify(control, LOOK);
    return (path): StampWithMode | undefined => {
      const place = this.#places.get(path);
      if (place === undefined) return stampOf(path);
      if (Atomics.load(looks, place) !== look) return (Atomics.store(control, FRONT, place), stampOf(path));
      let at = place * FIELDS;
      stamp.mtimeMs = stamps[at++]!;
      stamp.ctimeMs = stamps[at++]!;
      stamp.size = stamps[at++]!;
      stamp.ino = stamps[at++]!;
      stamp.mode = stamps[at]!;
      return stamp.mode === 0 ? undefined : stamp;
    };
  }
}
