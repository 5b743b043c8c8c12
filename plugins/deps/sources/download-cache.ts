// What was fetched, kept under $TSMK_HOME by source and pin. It saves downloads, and serves OFFLINE=1.
import { mkdirSync, renameSync, rmSync } from "node:fs";
import type { FetchResult, Pin } from "../../../core/api/dependencies.js";
import { digestOf } from "../../../core/disk.js";
import { slotId } from "../../../core/records.js";
import { readState, writeState } from "../../../core/store.js";
import { copyTree } from "../../../core/tree.js";
import { canonical } from "./lock-file.js";
import { takeSnapshot } from "./snapshot.js";

interface Entry {
  readonly result: FetchResult;
  readonly digest: string;
}

const digestFiles = (tree: string): string => digestOf(canonical(takeSnapshot(tree)));

export class DownloadCache {
  readonly #folder: string;

  /** `source` tells this source from every other on the machine. */
  constructor(home: string, source: unknown) {
    this.#folder = `${home}/downloads/${slotId(JSON.stringify(source))}`;
  }

  /** That of the last download. */
  lastPin(): Pin | undefined {
    return readState<Pin>(`${this.#folder}/last`);
  }

  /** Fills the empty folder. Undefined if the entry is absent or damaged. */
  restore(pin: Pin, destination: string): FetchResult | undefined {
    const folder = this.#entryOf(pin);
    const entry = readState<Entry>(`${folder}/entry`);
    if (entry === undefined) return undefined;
    try {
      copyTree(`${folder}/files`, destination);
      if (digestFiles(destination) === entry.digest) return entry.result;
    } catch {
      // It counts as damaged.
    }
    rmSync(destination, { recursive: true, force: true });
    mkdirSync(destination);
    return undefined;
  }

  save(result: FetchResult, tree: string): void {
    if (result.pin === undefined) return;
    const folder = this.#entryOf(result.pin);
    const draft = `${folder}.${process.pid}.tmp`;
    try {
      // A private source stays private.
      mkdirSync(draft, { recursive: true, mode: 0o700 });
      copyTree(tree, `${draft}/files`);
      writeState(`${draft}/entry`, { result, digest: digestFiles(tree) } satisfies Entry);
      rmSync(folder, { recursive: true, force: true });
      renameSync(draft, folder);
      writeState(`${this.#folder}/last`, result.pin);
    } catch {
      // A cache that is full, read-only or written by another run costs only a later download.
      try {
        rmSync(draft, { recursive: true, force: true });
      } catch {
        // The same.
      }
    }
  }

  #entryOf(pin: Pin): string {
    return `${this.#folder}/${slotId(canonical(pin))}`;
  }
}
