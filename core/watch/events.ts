// The paths at which the system has reported something, gathered between looks.
import { resolve } from "node:path";
import { Worker } from "node:worker_threads";
import { describeError } from "../base/errors.js";
import { ownFile } from "../base/paths.js";
import type { Interrupt } from "../os/interrupt.js";
import { relativeTo } from "../os/system.js";
import type { Notice, Order } from "./worker.js";

export class Events {
  /** Events may have been missed, as in a folder that was not watched yet. */
  hasGap = false;
  readonly #worker = new Worker(ownFile("dist/bundle/watcher.cjs"), { execArgv: [] });
  readonly #paths = new Set<string>();
  #root = "/";
  #wake = (): void => {};

  constructor(interrupt: Interrupt, onFault: (fault: string) => void) {
    interrupt.on(() => this.#wake());
    this.#worker.on("error", (error) => onFault(describeError(error)));
    this.#worker.on("message", (notice: Notice) => {
      if ("fault" in notice) return onFault(notice.fault);
      if ("path" in notice) this.#paths.add(notice.path);
      else this.hasGap = true;
      this.#wake();
    });
  }

  follow(root: string, files: readonly string[], folders: Iterable<string>): void {
    this.#root = root;
    const absolute = (path: string): string => resolve(root, path);
    this.#worker.postMessage(
      { files: files.map(absolute), folders: Array.from(folders, absolute) } satisfies Order,
      [],
    );
  }

  /** Those since the last call, from the root. It waits at most this long for one. */
  async take(milliseconds: number): Promise<string[]> {
    if (this.#paths.size === 0) {
      await new Promise<void>((done) => {
        const timer = setTimeout(done, milliseconds);
        this.#wake = () => {
          clearTimeout(timer);
          done();
        };
      });
    }
    const paths = Array.from(this.#paths, (path) => relativeTo(this.#root, path));
    this.#paths.clear();
    return paths;
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }
}
