// Values that are slow to work out, kept between runs with what they were worked out from.
import { join } from "node:path";
import type { Watcher } from "../api/project.js";
import { digestOf } from "../base/digest.js";
import { STATE_FOLDER, ownFile } from "../base/paths.js";
import { watcherOf, type Disk, type FileStates } from "./disk.js";
import { FileStateTable, type PackedTable } from "./file-state-table.js";
import { readState, writeState } from "./state-file.js";

type Variables = Record<string, string>;
type Entry = readonly [watched: PackedTable, value: unknown, given: string, variables: Variables];

/** What one computation has read so far. */
interface Reading {
  readonly watched: FileStates;
  readonly variables: Variables;
  isFleeting: boolean;
}

const MAX_ENTRIES = 20_000;
/** Saving fresh timestamps pays once it spares more reads a run than this. */
const READS_WORTH_RESTAMPING = 2;

const digestVariable = (name: string): string => digestOf(JSON.stringify(process.env[name] ?? null));

export class MemoCache {
  readonly disk: Disk;
  readonly #file: string;
  readonly #beforeComputing: (() => void) | undefined;
  #entries: Map<string, Entry> | undefined;
  #changed = false;
  /** Of files and folders whose saved timestamps no longer fit. */
  #reads = 0;

  /** `beforeComputing` may throw, to forbid that. */
  constructor(disk: Disk, beforeComputing?: () => void) {
    this.#beforeComputing = beforeComputing;
    this.disk = disk;
    this.#file = join(disk.root, STATE_FOLDER, "memory");
  }

  /** The same values, to be checked against another view of the disk. */
  movedTo(disk: Disk): MemoCache {
    const moved = new MemoCache(disk);
    moved.#entries = this.#entries;
    return moved;
  }

  /** `outer` is the computation that asks, which then depends on the same things. */
  async remember<T>(
    key: string,
    compute: (watch: Watcher) => T | Promise<T>,
    given?: unknown,
    outer?: Reading,
  ): Promise<T> {
    this.#entries ??= new Map(readState<[string, Entry][]>(this.#file));
    const givenDigest = given === undefined ? "" : digestOf(JSON.stringify(given));
    const entry = this.#entries.get(key);
    if (entry !== undefined && this.#holds(key, entry, givenDigest)) {
      const [[watchedKeys], value, , variables] = entry;
      if (outer !== undefined) {
        for (const watchedKey of watchedKeys) outer.watched.set(watchedKey, this.disk.observe(watchedKey));
        Object.assign(outer.variables, variables);
      }
      return value as T;
    }

    this.#beforeComputing?.();
    const reading: Reading = { watched: new Map(), variables: {}, isFleeting: false };
    const watcher = this.#watcherFor(reading);
    // Another release of tsmk may work the value out differently.
    watcher.file(ownFile("package.json"));
    try {
      const value = await compute(watcher);
      this.#entries.delete(key);
      if (!reading.isFleeting)
        this.#entries.set(key, [
          FileStateTable.from(reading.watched).toJSON(),
          value,
          givenDigest,
          reading.variables,
        ]);
      this.#changed = true;
      return value;
    } finally {
      if (reading.isFleeting) this.disk.invalidate();
      if (outer !== undefined) {
        reading.watched.forEach((seen, watchedKey) => outer.watched.set(watchedKey, seen));
        Object.assign(outer.variables, reading.variables);
      }
    }
  }

  save(): void {
    if (!this.#changed) return;
    this.#changed = false;
    try {
      writeState(this.#file, [...this.#entries!].slice(-MAX_ENTRIES));
    } catch {
      // It is only a cache: the next run works the values out again.
    }
  }

  #holds(key: string, [packed, value, given, variables]: Entry, givenNow: string): boolean {
    if (given !== givenNow) return false;
    const { disk } = this;
    const readsBefore = disk.reads;
    for (const name in variables) if (digestVariable(name) !== variables[name]) return false;
    if (disk.changesIn(FileStateTable.unpack(packed)).length > 0) return false;
    this.#reads += disk.reads - readsBefore;
    if (disk.reads > readsBefore && this.#reads > READS_WORTH_RESTAMPING) {
      const current = FileStateTable.from(new Map(packed[0].map((each) => [each, disk.observe(each)])));
      this.#entries!.set(key, [current.toJSON(), value, given, variables]);
      this.#changed = true;
    }
    return true;
  }

  #watcherFor(reading: Reading): Watcher {
    const watch = (key: string): string => {
      const seen = this.disk.observe(key);
      // The first look counts: a later one could hide a change made while the value was worked out.
      if (!reading.watched.has(key)) reading.watched.set(key, seen);
      return seen.digest;
    };
    return {
      ...watcherOf(this.disk.root, watch),
      variable: (name) => {
        reading.variables[name] = digestVariable(name);
      },
      forget: () => {
        reading.isFleeting = true;
      },
      remember: (key, compute, given) => this.remember(key, compute, given, reading),
    };
  }
}
