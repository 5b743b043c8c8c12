// Observations as they are stored: in columns, the numbers in binary.
//
// A run with nothing to do checks thousands of rows, so it must not have to build an object for each.
import type { Stamp } from "../base/stamps.js";

export interface FileState {
  readonly digest: string;
  readonly mtime: number;
  readonly ctime: number;
  readonly size: number;
  readonly inode: number;
  /** Taken so soon after a write that another write could leave the same timestamps. */
  readonly recent: boolean;
}

export type PackedTable = readonly [keys: readonly string[], digests: readonly string[], stamps: string];

const NUMBERS = 5;

export class FileStateTable {
  readonly keys: readonly string[];
  readonly digests: readonly string[];
  readonly #stamps: Float64Array;
  #rows: Map<string, number> | undefined;

  private constructor(keys: readonly string[], digests: readonly string[], stamps: Float64Array) {
    this.keys = keys;
    this.digests = digests;
    this.#stamps = stamps;
  }

  static unpack([keys, digests, encoded]: PackedTable): FileStateTable {
    const stamps = new Float64Array(keys.length * NUMBERS);
    if (keys.length > 0) Buffer.from(stamps.buffer).write(encoded, "base64");
    return new FileStateTable(keys, digests, stamps);
  }

  /** The rows of `base`, with `observations` laid over them or added. */
  static from(states: ReadonlyMap<string, FileState>, base?: FileStateTable): FileStateTable {
    const [keys, digests] = [base?.keys.slice() ?? [], base?.digests.slice() ?? []];
    const stamps = new Float64Array((keys.length + states.size) * NUMBERS);
    if (base !== undefined) stamps.set(base.#stamps);
    states.forEach((seen, key) => {
      const row = (base && base.#rowOf(key)) ?? keys.push(key) - 1;
      let at = row * NUMBERS;
      digests[row] = seen.digest;
      stamps[at++] = seen.mtime;
      stamps[at++] = seen.ctime;
      stamps[at++] = seen.size;
      stamps[at++] = seen.inode;
      stamps[at] = seen.recent ? 1 : 0;
    });
    return new FileStateTable(keys, digests, stamps.subarray(0, keys.length * NUMBERS));
  }

  toJSON(): PackedTable {
    return [
      this.keys,
      this.digests,
      Buffer.from(this.#stamps.buffer, 0, this.#stamps.byteLength).toString("base64"),
    ];
  }

  at(row: number): FileState {
    const stamps = this.#stamps;
    const at = row * NUMBERS;
    return {
      digest: this.digests[row]!,
      mtime: stamps[at]!,
      ctime: stamps[at + 1]!,
      size: stamps[at + 2]!,
      inode: stamps[at + 3]!,
      recent: stamps[at + 4] === 1,
    };
  }

  has(key: string): boolean {
    return this.#rowOf(key) !== undefined;
  }

  get(key: string): FileState | undefined {
    const row = this.#rowOf(key);
    return row === undefined ? undefined : this.at(row);
  }

  /** Whether the timestamps prove that the row still describes the file. */
  vouchesFor(row: number, stats: Stamp): boolean {
    const stamps = this.#stamps;
    const at = row * NUMBERS;
    return (
      stamps[at] === stats.mtimeMs &&
      stamps[at + 1] === stats.ctimeMs &&
      stamps[at + 2] === stats.size &&
      stamps[at + 3] === stats.ino &&
      stamps[at + 4] === 0
    );
  }

  #rowOf(key: string): number | undefined {
    if (this.#rows === undefined) {
      const rows = (this.#rows = new Map());
      this.keys.forEach((each, row) => rows.set(each, row));
    }
    return this.#rows.get(key);
  }
}
