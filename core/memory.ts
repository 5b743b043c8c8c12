// Values that are slow to work out, kept between runs with what they were worked out from.
import { join } from "node:path";
import type { Watcher } from "./api/project.js";
import { folderKey, linkKey, presenceKey, type Disk, type Observations } from "./disk.js";
import { STATE_FOLDER, ownFile, relativeTo } from "./paths.js";
import { readState, writeState } from "./store.js";
import { Table, type PackedTable } from "./table.js";

type Entry = readonly [watched: PackedTable, value: unknown];

const MAX_ENTRIES = 5000;

export class Memory {
  readonly disk: Disk;
  readonly #file: string;
  #entries: Map<string, Entry> | undefined;
  #changed = false;

  constructor(disk: Disk) {
    this.disk = disk;
    this.#file = join(disk.root, STATE_FOLDER, "memory");
  }

  async remember<T>(key: string, compute: (watch: Watcher) => T | Promise<T>): Promise<T> {
    this.#entries ??= new Map(readState<[string, Entry][]>(this.#file));
    const entry = this.#entries.get(key);
    if (entry !== undefined && this.disk.changesIn(Table.unpack(entry[0])).length === 0) return entry[1] as T;

    const watched: Observations = new Map();
    const watchAs = (keyOf: (path: string) => string) => (path: string) => {
      const watchedKey = keyOf(relativeTo(this.disk.root, path));
      watched.set(watchedKey, this.disk.observe(watchedKey));
    };
    const watcher: Watcher = {
      file: watchAs(String),
      presence: watchAs(presenceKey),
      folder: watchAs(folderKey),
      link: watchAs(linkKey),
    };
    // Another release of tsmk may work the value out differently.
    watcher.file(ownFile("package.json"));
    const value = await compute(watcher);
    this.#entries.delete(key);
    this.#entries.set(key, [Table.from(watched).toJSON(), value]);
    this.#changed = true;
    return value;
  }

  save(): void {
    if (!this.#changed) return;
    try {
      writeState(this.#file, [...this.#entries!].slice(-MAX_ENTRIES));
    } catch {
      // It is only a cache: the next run works the values out again.
    }
  }
}
