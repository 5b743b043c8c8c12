// What the engine sees of the disk: timestamps first, content second.
import type { Watcher } from "../api/project.js";
import { DIGEST_LENGTH, digestOf } from "../base/digest.js";
import { errorCode } from "../base/errors.js";
import { statIfPresent } from "../base/paths.js";
import { isFolderMode, stampOf, tickOf, type Stamp, type StampWithMode } from "../base/stamps.js";
import { relativeTo } from "../os/system.js";
import type { FileState, FileStateTable } from "./file-state-table.js";
import { digestNames, namesIn } from "./listing.js";
import { createHash } from "node:crypto";
import {
  closeSync,
  openSync,
  readdirSync,
  readSync,
  readlinkSync,
  realpathSync,
  type Dirent,
  type Stats,
} from "node:fs";
import { resolve } from "node:path";

/** By key. A file's key is its path; the other kinds start with a mark that no path holds. */
export type FileStates = Map<string, FileState>;

const MARK = "\0";
export const presenceKey = (path: string): string => `${MARK}p${path}`;
export const folderKey = (path: string): string => `${MARK}f${path}`;
export const linkKey = (path: string): string => `${MARK}l${path}`;
export const isFileKey = (key: string): boolean => key[0] !== MARK;
/** What a link itself holds, where `linkKey` is where it leads in the end. */
export const linkTextKey = (path: string): string => `${MARK}t${path}`;
/** A listing without some names. A folder that is not there counts as empty. */
export const listingKey = (path: string, leftOut: readonly string[]): string =>
  `${MARK}n${path}${MARK}${leftOut.join("/")}`;
export const isListingKey = (key: string): boolean => key[0] === MARK && key[1] === "n";

export function pathOfKey(key: string): string {
  if (isFileKey(key)) return key;
  return key[1] === "n" ? key.slice(2, key.lastIndexOf(MARK)) : key.slice(2);
}

/** The same kind of key for another path. */
export function withPath(key: string, path: string): string {
  if (isFileKey(key)) return path;
  return key.slice(0, 2) + path + (isListingKey(key) ? key.slice(key.lastIndexOf(MARK)) : "");
}

export const leftOutOf = (key: string): string[] => key.slice(key.lastIndexOf(MARK) + 1).split("/");

/** A watcher that hands the key of each thing that is named to `watch`, which returns its digest. */
export function watcherOf(
  root: string,
  watch: (key: string) => string,
): Pick<Watcher, "file" | "presence" | "folder" | "link"> {
  return {
    file: (path) => watch(relativeTo(root, path)),
    presence: (path) => watch(presenceKey(relativeTo(root, path))),
    folder: (path) => watch(folderKey(relativeTo(root, path))),
    link: (path) => watch(linkKey(relativeTo(root, path))),
  };
}

export const ABSENT = "absent";
export const FOLDER = "folder";
export const UNREADABLE = "unreadable";

export const unstamped = (digest: string): FileState => ({
  digest,
  mtime: 0,
  ctime: 0,
  size: 0,
  inode: 0,
  recent: false,
});
const NOTHING = unstamped(ABSENT);

const stamped = (digest: string, stats: Stamp, recent: boolean): FileState => ({
  digest,
  mtime: stats.mtimeMs,
  ctime: stats.ctimeMs,
  size: stats.size,
  inode: stats.ino,
  recent,
});

export const sameStamp = (a: FileState, b: FileState): boolean =>
  a.mtime === b.mtime && a.ctime === b.ctime && a.size === b.size && a.inode === b.inode;

const matchesStats = (known: FileState, stats: Stats): boolean =>
  known.mtime === stats.mtimeMs &&
  known.ctime === stats.ctimeMs &&
  known.size === stats.size &&
  known.inode === stats.ino;

function isRecent(stats: Stats, now: number): boolean {
  const tick = tickOf(stats);
  return now - stats.ctimeMs < tick || Math.abs(now - stats.mtimeMs) < tick;
}

const presenceOf = (stamp: StampWithMode): string => (isFolderMode(stamp) ? FOLDER : "file");
const isPresentAs = (key: string, stamp: StampWithMode, digest: string): boolean =>
  key.startsWith(`${MARK}p`) && digest === presenceOf(stamp);

const chunk = Buffer.allocUnsafeSlow(256 * 1024);

/** Files that were read for their digests, by key. */
export type Contents = Map<string, { readonly bytes: Buffer; readonly mode: number }>;

type Keep = (bytes: Buffer) => void;

function digestFile(file: string, size: number, keep: Keep | undefined): string {
  const descriptor = openSync(file, "r");
  try {
    let length = readSync(descriptor, chunk, 0, chunk.length, null);
    if (length === size && length < chunk.length) {
      keep?.(Buffer.from(chunk.subarray(0, length)));
      return digestOf(chunk.subarray(0, length));
    }
    const whole = createHash("sha256");
    for (; length > 0; length = readSync(descriptor, chunk, 0, chunk.length, null)) {
      whole.update(chunk.subarray(0, length));
    }
    return whole.digest("base64url").slice(0, DIGEST_LENGTH);
  } finally {
    closeSync(descriptor);
  }
}

export function digestListing(entries: readonly Dirent[]): string {
  const names = entries.map(
    (entry) => `${entry.name}/${Number(entry.isDirectory())}${Number(entry.isFile())}`,
  );
  return digestOf(names.sort().join());
}

function linkText(file: string): string {
  try {
    return `to ${readlinkSync(file)}`;
  } catch {
    return ABSENT;
  }
}

function digestContent(key: string, file: string, stats: Stats, keep?: Keep): string {
  if (isListingKey(key)) return digestNames(stats.isDirectory() ? namesIn(file) : [], leftOutOf(key));
  const listing = !isFileKey(key);
  if (listing !== stats.isDirectory()) return listing ? ABSENT : FOLDER;
  if (listing) return digestListing(readdirSync(file, { withFileTypes: true }));
  // Reading a pipe or a device could block.
  if (!stats.isFile()) return "special";
  return digestFile(file, stats.size, keep) + (stats.mode & 0o100 ? "x" : "");
}

/** What was seen of a key: a file state, or the number of a table's row that was found to hold still. */
type ViewEntry = FileState | number;

const MAX_ROWS = 2 ** 21;

/** A watch is told of every look. */
export interface Journal {
  saw(key: string, seen: FileState): void;
  checked(table: FileStateTable, changes: readonly [row: number, digest: string][]): void;
}

/** Looks at each thing once, until `invalidate` says that something may have been written. */
export class Disk {
  readonly root: string;
  /** How many files had to be read because their timestamps did not settle the matter. */
  reads = 0;
  /** How often something may have been written anywhere. */
  upsets = 0;
  /** While set, it takes the small files that are read. */
  contents: Contents | undefined;
  journal: Journal | undefined;
  /** A watch vouches for all that was seen so far. That holds until something may have written anywhere. */
  isTrusted = false;
  /** What cannot be read is a state like any other, and no error. */
  isTolerant = false;
  /** How the rows of a table are looked at. */
  stampOf = stampOf;
  /** From the working folder a path needs no prefix, and the kernel walks less of it. */
  readonly #isWorkingFolder: boolean;
  readonly #tables: FileStateTable[] = [];
  #current = new Map<string, ViewEntry>();
  /** The view before the last invalidation, whose timestamps still save reading. */
  #earlier = new Map<string, ViewEntry>();
  /** All that was ever read. Tasks far apart in a run may share the same tools. */
  readonly #digested: FileStates = new Map();

  constructor(root: string) {
    this.root = root;
    this.#isWorkingFolder = root === process.cwd();
  }

  /** `known` is an earlier state of the same key, returned as it is if its timestamps still hold. */
  observe(key: string, known?: FileState): FileState {
    const entry = this.#current.get(key);
    const seen =
      entry === undefined ? this.#look(key, statIfPresent(this.#fileOf(key)), known) : this.#expand(entry);
    if (entry === undefined) this.#current.set(key, seen);
    this.journal?.saw(key, seen);
    return seen;
  }

  /** The rows whose digest no longer holds, each with the one that does. */
  changesIn(table: FileStateTable): [row: number, digest: string][] {
    const { keys, digests } = table;
    const changes: [number, string][] = [];
    const firstRow = this.#tables.length * MAX_ROWS;
    this.#tables.push(table);
    for (let row = 0; row < keys.length; row++) {
      const key = keys[row]!;
      let entry = this.#current.get(key);
      if (entry === undefined) {
        const stamp = this.stampOf(this.#fileOf(key));
        const holds =
          stamp !== undefined &&
          row < MAX_ROWS &&
          (table.vouchesFor(row, stamp) || isPresentAs(key, stamp, digests[row]!));
        entry = holds
          ? firstRow + row
          : this.#look(key, stamp && statIfPresent(this.#fileOf(key)), undefined);
        this.#current.set(key, entry);
        if (holds) continue;
      }
      const digest =
        typeof entry === "number" ? this.#tableOf(entry).digests[entry % MAX_ROWS]! : entry.digest;
      if (digest !== digests[row]) changes.push([row, digest]);
    }
    this.journal?.checked(table, changes);
    return changes;
  }

  /** For a file that tsmk has just written itself, which then need not be read back until the next run. */
  learn(path: string, digest: string): void {
    this.#current.set(path, unstamped(digest));
  }

  forget(key: string): void {
    const entry = this.#current.get(key);
    if (entry !== undefined) this.#earlier.set(key, entry);
    this.#current.delete(key);
  }

  /** Forgets all that is known of one path, though not its folder's listing. */
  forgetPath(path: string): void {
    for (const key of [path, presenceKey(path), folderKey(path), linkKey(path), linkTextKey(path)])
      this.forget(key);
  }

  forgetWhere(isDoubtful: (key: string, inode: number) => boolean): void {
    this.#current.forEach((entry, key) => {
      if (isDoubtful(key, this.#expand(entry).inode)) this.forget(key);
    });
  }

  /** For work that is known to have touched nothing else. A link may lead to what it touched, so only a watch goes by that. */
  invalidateOnly(keys: Iterable<string>): void {
    if (!this.isTrusted) return this.#forgetAll();
    for (const key of keys) this.forget(key);
  }

  invalidate(): void {
    this.isTrusted = false;
    this.upsets++;
    this.#forgetAll();
  }

  #forgetAll(): void {
    if (this.#current.size === 0) return;
    this.#earlier = this.#current;
    this.#current = new Map();
  }

  #tableOf(entry: number): FileStateTable {
    return this.#tables[Math.floor(entry / MAX_ROWS)]!;
  }

  #expand(entry: ViewEntry): FileState {
    return typeof entry === "number" ? this.#tableOf(entry).at(entry % MAX_ROWS) : entry;
  }

  #fileOf(key: string): string {
    return this.#isWorkingFolder ? pathOfKey(key) : resolve(this.root, pathOfKey(key));
  }

  #look(key: string, stats: Stats | undefined, known: FileState | undefined): FileState {
    const file = this.#fileOf(key);
    const kind = isFileKey(key) ? "" : key[1];
    if (kind === "t") return unstamped(linkText(file));
    if (stats === undefined) return kind === "n" ? unstamped(digestNames([], [])) : NOTHING;
    if (kind === "l") return unstamped(relativeTo(this.root, realpathSync.native(file)));
    if (kind === "p") return unstamped(presenceOf(stats));
    if (known !== undefined && !known.recent && matchesStats(known, stats)) return known;
    const earlier = this.#expand(this.#earlier.get(key) ?? this.#digested.get(key) ?? NOTHING);
    if (!earlier.recent && matchesStats(earlier, stats)) return earlier;
    this.reads++;
    const recent = isRecent(stats, Date.now());
    try {
      const { contents } = this;
      const keep: Keep | undefined = contents && ((bytes) => contents.set(key, { bytes, mode: stats.mode }));
      const state = stamped(digestContent(key, file, stats, keep), stats, recent);
      this.#digested.set(key, state);
      return state;
    } catch (error) {
      if (errorCode(error) === "ENOENT") return NOTHING;
      if (this.isTolerant) return unstamped(UNREADABLE);
      this.journal?.saw(key, unstamped(UNREADABLE));
      throw error;
    }
  }
}
