// Everything that a round looked at, as it first saw it, and what has become of it since.
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import { STATE_FOLDER, isOutside, joinPath, lstatIfPresent, statIfPresent } from "../base/paths.js";
import {
  ABSENT,
  Disk,
  FOLDER,
  UNREADABLE,
  digestListing,
  folderKey,
  isFileKey,
  isListingKey,
  leftOutOf,
  linkKey,
  linkTextKey,
  pathOfKey,
  presenceKey,
  unstamped,
  type Journal,
  type FileStates,
} from "../state/disk.js";
import { FileStateTable, type FileState } from "../state/file-state-table.js";
import { digestNames, namesIn } from "../state/listing.js";
import type { TaskRecord } from "../state/records.js";

const EDITORS_FILE = /(^|\/)(\.#.*|#.*#|.*~|4913|\..*\.sw.|.*___jb_\w+___)$/;
/** File times are coarse. */
const TICK_MS = 25;

const isState = (path: string): boolean =>
  path.includes(STATE_FOLDER) && `/${path}/`.includes(`/${STATE_FOLDER}/`);

function addFoldersAbove(path: string, folders: Set<string>): void {
  for (let dir = posix.dirname(path); !folders.has(dir) && !/^\.$|\.\.$/.test(dir); dir = posix.dirname(dir))
    folders.add(dir);
}

/** Only takes notes, which costs a round next to nothing. */
export class RoundJournal implements Journal {
  readonly startTime = Date.now();
  readonly looks: (
    | [key: string, seen: FileState]
    | [table: FileStateTable, changes: readonly [number, string][]]
  )[] = [];
  readonly records = new Set<TaskRecord>();
  readonly fresh: TaskRecord[] = [];

  saw(key: string, seen: FileState): void {
    this.looks.push([key, seen]);
  }

  checked(table: FileStateTable, changes: readonly [number, string][]): void {
    this.looks.push([table, changes]);
  }

  used(record: TaskRecord, isNew: boolean): void {
    this.records.add(record);
    if (isNew) this.fresh.push(record);
  }
}

/** Each key as the round first saw it. */
function firstStatesIn(looks: RoundJournal["looks"]): FileStates {
  const first: FileStates = new Map();
  for (const [what, outcome] of looks) {
    if (typeof what === "string") {
      if (!first.has(what)) first.set(what, outcome as FileState);
      continue;
    }
    const changed = new Map(outcome as [number, string][]);
    what.keys.forEach((key, row) => {
      if (!first.has(key)) first.set(key, changed.has(row) ? unstamped(changed.get(row)!) : what.at(row));
    });
  }
  return first;
}

export interface Changes {
  /** The keys that differ, but for what the build wrote itself. */
  readonly keys: readonly string[];
  /** Some output is not as the build left it. */
  readonly areOutputsAltered: boolean;
  /** Nothing changed but the content of files. */
  readonly areEdits: boolean;
}

export class WatchSnapshot {
  /** It holds the present state of every key, as far as is known. */
  disk: Disk;
  readonly #startTime: number;
  readonly #isLitter: (path: string) => boolean;
  readonly #own = new Set<string>();
  readonly #ownFolders = new Set<string>();
  /** Every folder that leads to something that was seen. */
  readonly #folders = new Set<string>();
  /** The keys of the listings that leave names out, by folder. */
  readonly #listings = new Map<string, string[]>();
  #table: FileStateTable;

  constructor(
    root: string,
    { looks, records, fresh, startTime }: RoundJournal,
    isLitter: (path: string) => boolean,
  ) {
    this.#isLitter = isLitter;
    this.disk = new Disk(root);
    this.#startTime = startTime;
    const first = firstStatesIn(looks);
    for (const { outputs, scratch } of records)
      for (const paths of [outputs.keys, scratch]) for (const path of paths) this.#own.add(path);
    for (const { outputs, left } of fresh)
      for (const table of [outputs, left]) table.keys.forEach((key, row) => first.set(key, table.at(row)));
    for (const path of this.#own) addFoldersAbove(path, this.#ownFolders);
    for (const key of first.keys()) {
      const path = pathOfKey(key);
      if (this.#own.has(path)) continue;
      if (isState(path)) first.delete(key);
      else addFoldersAbove(path, this.#folders);
      if (isListingKey(key)) this.#listings.set(path, [...(this.#listings.get(path) ?? []), key]);
    }
    this.#table = FileStateTable.from(first);
  }

  /** The files that were read, and the folders in which a change may matter. */
  places(): { files: string[]; folders: Set<string> } {
    const files: string[] = [];
    const folders = new Set<string>();
    this.#table.keys.forEach((key, row) => {
      const path = pathOfKey(key);
      const digest = this.#table.digests[row];
      const isListing = key === folderKey(path) || isListingKey(key);
      // Only the periodic check sees installed packages change, and things appear above the project.
      if (this.#own.has(path) || /node_modules\/.+\/[^/]+\/|node_modules\/[^@].*\//.test(path)) return;
      if (isOutside(path) && (digest === ABSENT || !(isListing || isFileKey(key)))) return;
      if (isFileKey(key) && digest !== ABSENT && digest !== FOLDER) files.push(path);
      folders.add(isListing ? path : posix.dirname(path));
    });
    return { files, folders };
  }

  /** Whether an event at this path can mean anything. */
  concerns(path: string): boolean {
    return !this.#own.has(path) && (this.#folders.has(path) || this.#keysAt(path).length > 0);
  }

  /** Looks only where events were reported. Undefined if that cannot tell, as when a folder has moved. */
  changesAt(paths: Iterable<string>): Changes | undefined {
    const keys = new Set<string>();
    for (const path of paths) {
      if (this.#folders.has(path)) return undefined;
      for (const key of this.#keysAt(path)) keys.add(key);
    }
    for (const key of keys) this.disk.forget(key);
    return this.#classify(
      [...keys].filter((key) => this.disk.observe(key).digest !== this.#table.get(key)!.digest),
    );
  }

  /** Looks at everything. */
  changes(): Changes {
    const table = this.#table;
    const disk = new Disk(this.disk.root);
    this.disk = disk;
    disk.isTolerant = true;
    const changed = new Set(disk.changesIn(table).map(([row]) => table.keys[row]!));
    // With today's timestamps, the next look reads no file again.
    if (disk.reads > 0)
      this.#table = FileStateTable.from(
        new Map(table.keys.map((key, row) => [key, changed.has(key) ? table.at(row) : disk.observe(key)])),
      );
    return this.#classify([...changed]);
  }

  #isNoise(path: string): boolean {
    const top = path.split("/", 1)[0]!;
    return isState(path) || EDITORS_FILE.test(path) || this.#isLitter(path) || this.#isLitter(top);
  }

  #keysAt(path: string): string[] {
    const listingsOf = (folder: string): string[] => [
      folderKey(folder),
      ...(this.#listings.get(folder) ?? []),
    ];
    const around = this.#isNoise(path) ? [] : listingsOf(posix.dirname(path));
    const keys = [path, presenceKey(path), linkKey(path), linkTextKey(path), ...listingsOf(path), ...around];
    return keys.filter((key) => this.#table.has(key));
  }

  #classify(changed: readonly string[]): Changes {
    const keys = changed.filter((key) => !this.#isOwnDoing(key));
    const isThere = (digest: string): boolean => ![ABSENT, FOLDER, UNREADABLE].includes(digest);
    return {
      keys,
      areOutputsAltered: changed.some((key) => this.#own.has(key)),
      areEdits: keys.every(
        (key) =>
          isFileKey(key) && isThere(this.#table.get(key)!.digest) && isThere(this.disk.observe(key).digest),
      ),
    };
  }

  #isOwnDoing(key: string): boolean {
    const path = pathOfKey(key);
    const was = this.#table.get(key)!.digest;
    if (this.#own.has(path)) return true;
    if (isFileKey(key)) return false;
    if (this.#isNoise(path)) return true;
    const isOwnAndNew = (name: string): boolean => {
      const entry = joinPath(path, name.replace(/\/$/, ""));
      const isOwn = this.#own.has(entry) || this.#ownFolders.has(entry) || this.#isNoise(entry);
      return isOwn && (lstatIfPresent(entry)?.birthtimeMs ?? Infinity) >= this.#startTime - TICK_MS;
    };
    if (isListingKey(key)) {
      const names = statIfPresent(path)?.isDirectory() ? namesIn(path) : [];
      return (
        digestNames(
          names.filter((name) => !isOwnAndNew(name)),
          leftOutOf(key),
        ) === was
      );
    }
    const isListing = key === folderKey(path) && this.disk.observe(key).digest !== ABSENT;
    if (!isListing) return was === ABSENT && this.#ownFolders.has(path);
    const others = readdirSync(path, { withFileTypes: true }).filter(({ name }) => !isOwnAndNew(name));
    return was === ABSENT ? others.length === 0 : digestListing(others) === was;
  }
}
