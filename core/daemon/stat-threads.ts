// The stat cache's threads. They take the stamps of a list from its end, while the main thread plans a warm build
// or works through the same list from its start.
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { Worker, parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { ownFile } from "../base/paths.js";
import { stampOf, type StampWithMode } from "../base/stamps.js";

/** In the control array: the number of the present look, and how far the main thread has come. */
const LOOK = 0;
const FRONT = 1;
/** mtime, ctime, size, inode and mode, which is 0 where nothing is. */
const FIELDS = 5;

interface Setup {
  readonly control: Int32Array;
  /** Of every `count` paths, this thread takes the one at `index`. */
  readonly index: number;
  readonly count: number;
}

interface SharedList {
  /** Absolute, since a warm build may change the working folder during a look. */
  readonly paths: readonly string[];
  readonly stamps: Float64Array;
  /** For each path, the look that its stamp belongs to. It is written last. */
  readonly looks: Int32Array;
}

function startThreads(control: Int32Array): Worker[] {
  const count = availableParallelism() > 2 ? 2 : 1;
  return Array.from({ length: count }, (_, index) => {
    const setup: Setup = { control, index, count };
    // The environment may be a client's just now.
    const thread = new Worker(ownFile("dist/bundle/stat-thread.cjs"), { workerData: setup, env: {} });
    // Without it the main thread does all.
    thread.on("error", () => {}).unref();
    return thread;
  });
}

export class StatThreads {
  readonly #root: string;
  readonly #control = new Int32Array(new SharedArrayBuffer(8));
  readonly #stamp = { mtimeMs: 0, ctimeMs: 0, size: 0, ino: 0, mode: 0 };
  #threads: Worker[] | undefined;
  #list: SharedList | undefined;
  #places = new Map<string, number>();
  #look = 0;

  constructor(root: string) {
    this.#root = root;
  }

  /** In the order in which they will be asked for. Any other path is still answered. */
  expect(paths: readonly string[]): void {
    this.#list = {
      paths: paths.map((path) => resolve(this.#root, path)),
      stamps: new Float64Array(new SharedArrayBuffer(8 * FIELDS * paths.length)),
      looks: new Int32Array(new SharedArrayBuffer(4 * paths.length)),
    };
    this.#places = new Map(paths.map((path, place) => [path, place]));
    this.#threads ??= startThreads(this.#control);
    for (const thread of this.#threads) thread.postMessage(this.#list, []);
  }

  beginLook(): void {
    Atomics.store(this.#control, FRONT, 0);
    this.#look = Atomics.add(this.#control, LOOK, 1) + 1;
    Atomics.notify(this.#control, LOOK);
  }

  /** The result is from after the last `beginLook`, and holds until the next call. Call it in the root. */
  readonly stampOf = (path: string): StampWithMode | undefined => {
    const place = this.#places.get(path);
    if (place === undefined) return stampOf(path);
    const { stamps, looks } = this.#list!;
    if (Atomics.load(looks, place) !== this.#look) {
      Atomics.store(this.#control, FRONT, place);
      return stampOf(path);
    }
    const stamp = this.#stamp;
    const at = place * FIELDS;
    stamp.mtimeMs = stamps[at]!;
    stamp.ctimeMs = stamps[at + 1]!;
    stamp.size = stamps[at + 2]!;
    stamp.ino = stamps[at + 3]!;
    stamp.mode = stamps[at + 4]!;
    return stamp.mode === 0 ? undefined : stamp;
  };
}

function takeStamps(
  { control, index, count }: Setup,
  { paths, stamps, looks }: SharedList,
  look: number,
): void {
  for (let place = paths.length - 1 - index; place > Atomics.load(control, FRONT); place -= count) {
    if (Atomics.load(control, LOOK) !== look) return;
    const stamp = stampOf(paths[place]!);
    const at = place * FIELDS;
    stamps[at] = stamp?.mtimeMs ?? 0;
    stamps[at + 1] = stamp?.ctimeMs ?? 0;
    stamps[at + 2] = stamp?.size ?? 0;
    stamps[at + 3] = stamp?.ino ?? 0;
    stamps[at + 4] = stamp?.mode ?? 0;
    Atomics.store(looks, place, look);
  }
}

/** What each thread runs. */
export function runStatThread(): never {
  const setup = workerData as Setup;
  let list: SharedList | undefined;
  let look = 0;
  for (;;) {
    Atomics.wait(setup.control, LOOK, look);
    look = Atomics.load(setup.control, LOOK);
    for (let next = receiveMessageOnPort(parentPort!); next; next = receiveMessageOnPort(parentPort!))
      list = next.message as SharedList;
    try {
      if (list !== undefined) takeStamps(setup, list, look);
    } catch {
      // The main thread meets the same fault.
    }
  }
}
