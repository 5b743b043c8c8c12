// What was fetched, kept under $TSMK_HOME by source and pin. It saves downloads, and serves OFFLINE=1.
import { mkdirSync, rmSync } from "node:fs";
import type { FetchResult, Pin } from "../../../../core/api/dependencies.js";
import { digestOf, hexDigestOf, readState, writeState } from "../../../../core/kit.js";
import { makeFolder } from "../../../shared/tools/draft-folder.js";
import { copyTree } from "../../../shared/tree.js";
import { canonical } from "./lock-file.js";
import { takeSnapshot } from "./snapshot.js";

interface Entry {
  readonly result: FetchResult;
  readonly digest: string;
}

const digestFiles = (tree: string): string => digestOf(canonical(takeSnapshot(tree)));

const nameOf = (pin: Pin): string => hexDigestOf(canonical(pin));

export class DownloadCache {
  readonly #folder: string;

  /** `source` tells this source from every other on the machine. */
  constructor(home: string, source: unknown) {
    this.#folder = `${home}/downloads/${hexDigestOf(JSON.stringify(source))}`;
  }

  /** That of the last download. */
  lastPin(): Pin | undefined {
    return readState<Pin>(`${this.#folder}/last`);
  }

  /** Fills the empty folder. Undefined if the entry is absent or damaged. */
  restore(pin: Pin, destination: string): FetchResult | undefined {
    const folder = `${this.#folder}/${nameOf(pin)}`;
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

  async save(result: FetchResult, tree: string): Promise<void> {
    const { pin } = result;
    if (pin === undefined) return;
    try {
      // A private source stays private.
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      await makeFolder(this.#folder, (draft) => {
        copyTree(tree, `${draft}/files`);
        writeState(`${draft}/entry`, { result, digest: digestFiles(tree) } satisfies Entry);
        return nameOf(pin);
      });
      writeState(`${this.#folder}/last`, pin);
    } catch {
      // A cache that is full, read-only or written by another run costs only a later download.
    }
  }
}
