// The states of many files, as they are stored: in columns, the numbers in binary.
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

/** Rows that follow one another: in a shared table from `start` on, or with `OWN_ROWS` the next ones of one's own. */
export type Run = readonly [start: number, length: number];
const OWN_ROWS = -1;

/** Per row: mtime, ctime, size, inode and whether it is recent. */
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

  /** The rows of `base`, with `states` laid over them or added. */
  static from(states: ReadonlyMap<string, FileState>, base?: FileStateTable): FileStateTable {
    const keys = base?.keys.slice() ?? [];
    const digests = base?.digests.slice() ?? [];
    const stamps = new Float64Array((keys.length + states.size) * NUMBERS);
    if (base !== undefined) stamps.set(base.#stamps);
    states.forEach((state, key) => {
      const row = (base && base.#rowOf(key)) ?? keys.length;
      const at = row * NUMBERS;
      keys[row] = key;
      digests[row] = state.digest;
      stamps[at] = state.mtime;
      stamps[at + 1] = state.ctime;
      stamps[at + 2] = state.size;
      stamps[at + 3] = state.inode;
      stamps[at + 4] = state.recent ? 1 : 0;
    });
    return new FileStateTable(keys, digests, stamps.subarray(0, keys.length * NUMBERS));
  }

  /** Undoes `without`. */
  static join(shared: FileStateTable, own: FileStateTable, runs: readonly Run[]): FileStateTable {
    const keys: string[] = [];
    const digests: string[] = [];
    const stamps = new Float64Array(runs.reduce((sum, [, length]) => sum + length, 0) * NUMBERS);
    let nextOwnRow = 0;
    for (const [start, length] of runs) {
      const source = start === OWN_ROWS ? own : shared;
      const first = start === OWN_ROWS ? nextOwnRow : start;
      if (start === OWN_ROWS) nextOwnRow += length;
      stamps.set(source.#stamps.subarray(first * NUMBERS, (first + length) * NUMBERS), keys.length * NUMBERS);
      for (let row = first; row < first + length; row++) {
        keys.push(source.keys[row]!);
        digests.push(source.digests[row]!);
      }
    }
    return new FileStateTable(keys, digests, stamps);
  }

  /** The rows that `shared` lacks, and the runs from which `join` makes this table again. */
  without(shared: FileStateTable): { own: FileStateTable; runs: Run[] } {
    const own = new Map<string, FileState>();
    const runs: [start: number, length: number][] = [];
    this.keys.forEach((key, row) => {
      const twin = shared.#rowOf(key);
      const start = twin !== undefined && this.#isSameRow(row, shared, twin) ? twin : OWN_ROWS;
      if (start === OWN_ROWS) own.set(key, this.at(row));
      const last = runs.at(-1);
      const continues = last !== undefined && start === (last[0] === OWN_ROWS ? OWN_ROWS : last[0] + last[1]);
      if (continues) last[1]++;
      else runs.push([start, 1]);
    });
    return { own: FileStateTable.from(own), runs };
  }

  toJSON(): PackedTable {
    const stamps = Buffer.from(this.#stamps.buffer, 0, this.#stamps.byteLength);
    return [this.keys, this.digests, stamps.toString("base64")];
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

  #isSameRow(row: number, other: FileStateTable, otherRow: number): boolean {
    for (let field = 0; field < NUMBERS; field++)
      if (this.#stamps[row * NUMBERS + field] !== other.#stamps[otherRow * NUMBERS + field]) return false;
    return this.digests[row] === other.digests[otherRow];
  }

  #rowOf(key: string): number | undefined {
    if (this.#rows === undefined) {
      const rows = new Map<string, number>();
      this.keys.forEach((each, row) => rows.set(each, row));
      this.#rows = rows;
    }
    return this.#rows.get(key);
  }
}
