// From what a check was seen to read to the rows that its result is filed under, and back to this disk.
import type { Observation } from "../api/trace.js";
import { STATE_FOLDER, isWithin } from "../base/paths.js";
import { tickOf } from "../base/stamps.js";
import { ABSENT, UNREADABLE, isFileKey, pathOfKey, withPath, type Journal } from "../state/disk.js";
import { environmentPartsOf } from "../state/environment.js";
import type { FileState } from "../state/file-state-table.js";
import { rowOf } from "../state/observed.js";
import { Unfit } from "./collect.js";
import type { CheckView } from "./known-digests.js";
import { digestHere, localKeys, portableRows } from "./portable.js";

/** Stands for the copy that compiled tests run in. No real path starts so. */
const COPY = "./compiled";

function isWrittenSince({ ctime, mtime, size, inode }: FileState, startTime: number): boolean {
  const tick = tickOf({ ctimeMs: ctime, mtimeMs: mtime, size, ino: inode });
  // Whole seconds are rounded down. A finer clock lags by less than a command takes to start.
  return ctime > startTime + 1 - (ctime % 1000 === 0 ? tick : 0);
}

function moveKey(key: string, from: string | undefined, to: string | undefined): string {
  const path = pathOfKey(key);
  if (from === undefined || to === undefined || !`${path}/`.startsWith(`${from}/`)) return key;
  return withPath(key, to + path.slice(from.length));
}

/** The disk at one moment, by keys that every checkout shares. */
export class CheckRows {
  readonly #view: CheckView;
  readonly #copy: string | undefined;
  readonly #digests = new Map<string, string>();

  constructor(view: CheckView, copy: string | undefined) {
    this.#view = view;
    this.#copy = copy;
  }

  digestOf(key: string): string {
    let digest = this.#digests.get(key);
    if (digest === undefined) {
      digest = digestHere(this.#view, moveKey(key, COPY, this.#copy));
      this.#digests.set(key, digest);
    }
    return digest;
  }

  /** Throws if something is no longer as the command saw it. */
  settle(observation: Observation, startTime: number): Map<string, string> {
    const view = this.#view;
    const rows = new Map<string, string>();
    for (const input of observation.inputs) {
      const { key, digest: seen } = rowOf(view.root, input);
      const state = view.observe(key);
      if (state.digest === UNREADABLE) throw new Unfit(`${pathOfKey(key)} cannot be read`);
      const hasMoved =
        input.kind === "file"
          ? !input.isVerified && (state.digest === ABSENT || isWrittenSince(state, startTime))
          : seen !== undefined && seen !== state.digest;
      if (hasMoved) throw new Unfit(`${pathOfKey(key)} changed while it ran`);
      rows.set(key, state.digest);
    }
    const portable = portableRows(view, rows, environmentPartsOf(observation));
    return new Map(Array.from(portable, ([key, digest]) => [moveKey(key, this.#copy, COPY), digest]));
  }

  /** Has a watch follow those that a person may edit. */
  showTo(journal: Journal, keys: readonly string[]): void {
    for (const key of localKeys(this.#view.root, keys)) {
      const state = isFileKey(key) ? this.#view.seen.get(key) : undefined;
      const isOwn = !/^\.\.?\/|(^|\/)node_modules\//.test(key) && !isWithin(STATE_FOLDER, key);
      if (state !== undefined && isOwn) journal.saw(key, state);
    }
  }
}
