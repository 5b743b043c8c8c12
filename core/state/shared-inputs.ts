// Lets records share the rows of their inputs. Many tasks may read the same hundreds of files, and would each store them.
//
// A shared table is a file named by its digest. A record holds the table's name, the runs of rows that it takes from
// there, and its other rows.
import { readdirSync, rmSync } from "node:fs";
import { hexDigestOf } from "../base/digest.js";
import { isFolder } from "../base/paths.js";
import { FileStateTable, type PackedTable, type Run } from "./file-state-table.js";
import { readState, writeState } from "./state-file.js";

/** A table with fewer rows takes about one block of the disk. */
const MIN_ROWS = 32;
/** How many of the latest tables a new one is compared with. */
const MAX_CANDIDATES = 4;
/** Another file is written only if it spares this share of a record's rows. */
const MIN_GAIN = 0.2;
const MAX_PARSED = 16;

export interface SharedRows {
  readonly name: string;
  readonly runs: readonly Run[];
}

const folderIn = (stateFolder: string): string => `${stateFolder}/inputs`;

/** By name. A name stands for one content for ever, so these cannot go out of date. */
const parsed = new Map<string, FileStateTable>();

function readTable(stateFolder: string, name: string): FileStateTable | undefined {
  const packed = readState<PackedTable>(`${folderIn(stateFolder)}/${name}`);
  return packed && FileStateTable.unpack(packed);
}

/** A record's whole table of inputs. Undefined if the shared one is lost. */
export function withSharedRows(
  stateFolder: string,
  own: FileStateTable,
  { name, runs }: SharedRows,
): FileStateTable | undefined {
  const shared = parsed.get(name) ?? readTable(stateFolder, name);
  if (shared === undefined) return undefined;
  if (parsed.size >= MAX_PARSED) parsed.clear();
  parsed.set(name, shared);
  return FileStateTable.join(shared, own, runs);
}

/** What one run has seen in one state folder. */
interface Known {
  /** The shared tables that are known to be on the disk, by name. */
  readonly shared: Map<string, FileStateTable>;
  /** The inputs of the latest records, which may become shared ones. */
  readonly latest: FileStateTable[];
  hasWritten: boolean;
}

export class InputSharing {
  readonly #byStateFolder = new Map<string, Known>();

  /** Splits a record's inputs into its own rows and shared ones. `formerName` is the table that it used last time. */
  split(
    stateFolder: string,
    inputs: FileStateTable,
    formerName: string | undefined,
  ): { own: FileStateTable; shared?: SharedRows } {
    const rows = inputs.keys.length;
    if (rows < MIN_ROWS) return { own: inputs };
    const known = this.#knownIn(stateFolder);
    const former =
      formerName === undefined || known.shared.has(formerName)
        ? undefined
        : readTable(stateFolder, formerName);
    if (former !== undefined) known.shared.set(formerName!, former);

    let best: { own: FileStateTable; shared?: SharedRows } = { own: inputs };
    for (const [name, table] of [...known.shared].filter(
      ([name], index, all) => name === formerName || index >= all.length - MAX_CANDIDATES,
    )) {
      const { own, runs } = inputs.without(table);
      if (own.keys.length < best.own.keys.length) best = { own, shared: { name, runs } };
    }
    for (const table of known.latest) {
      if (best.own.keys.length < rows * MIN_GAIN) break;
      const { own, runs } = inputs.without(table);
      const gain = best.own.keys.length - own.keys.length;
      if (gain >= Math.max(MIN_ROWS, rows * MIN_GAIN))
        best = { own, shared: { name: this.#share(stateFolder, table), runs } };
    }
    known.latest.unshift(inputs);
    known.latest.length = Math.min(known.latest.length, MAX_CANDIDATES);
    return best;
  }

  /** Where tables were written, removes those that no record names. `namesIn` reads the records. */
  removeUnused(namesIn: (stateFolder: string) => ReadonlySet<string | undefined>): void {
    for (const [stateFolder, { hasWritten }] of this.#byStateFolder) {
      const folder = folderIn(stateFolder);
      if (!hasWritten || !isFolder(folder)) continue;
      const used = namesIn(stateFolder);
      for (const name of readdirSync(folder))
        if (!used.has(name)) rmSync(`${folder}/${name}`, { force: true });
    }
    this.forget();
  }

  /** Another tsmk may have removed tables. */
  forget(): void {
    this.#byStateFolder.clear();
  }

  #knownIn(stateFolder: string): Known {
    if (!this.#byStateFolder.has(stateFolder))
      this.#byStateFolder.set(stateFolder, { shared: new Map(), latest: [], hasWritten: false });
    return this.#byStateFolder.get(stateFolder)!;
  }

  #share(stateFolder: string, table: FileStateTable): string {
    const known = this.#knownIn(stateFolder);
    const name = hexDigestOf(JSON.stringify(table));
    writeState(`${folderIn(stateFolder)}/${name}`, table);
    known.shared.set(name, table);
    known.hasWritten = true;
    return name;
  }
}
