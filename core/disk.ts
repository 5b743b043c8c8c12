// What the engine sees of the disk: timestamps first, content second.
import { createHash, hash } from "node:crypto";
import { closeSync, openSync, readdirSync, readSync, realpathSync, type Stats } from "node:fs";
import { isAbsolute } from "node:path";
import { errorCode } from "./errors.js";
import { relativeTo, statIfPresent } from "./paths.js";

export interface Observation {
  readonly digest: string;
  readonly mtime: number;
  readonly ctime: number;
  readonly size: number;
  readonly inode: number;
  /** Taken so soon after a write that another write could leave the same timestamps. */
  readonly recent: boolean;
}

/** Observations by key. A file's key is its path; the other kinds start with a mark that no path holds. */
export type Observations = Map<string, Observation>;

const MARK = "\0";
export const presenceKey = (path: string): string => `${MARK}p${path}`;
export const folderKey = (path: string): string => `${MARK}f${path}`;
export const linkKey = (path: string): string => `${MARK}l${path}`;
export const isFileKey = (key: string): boolean => key[0] !== MARK;
export const pathOfKey = (key: string): string => (isFileKey(key) ? key : key.slice(2));

export const ABSENT = "absent";
export const FOLDER = "folder";
const DIGEST_LENGTH = 22;

export const digestOf = (content: string | Uint8Array): string =>
  hash("sha256", content, "base64url").slice(0, DIGEST_LENGTH);

export const unstamped = (digest: string): Observation => ({
  digest,
  mtime: 0,
  ctime: 0,
  size: 0,
  inode: 0,
  recent: false,
});
const NOTHING = unstamped(ABSENT);

export const sameStamp = (a: Observation, b: Observation): boolean =>
  a.mtime === b.mtime && a.ctime === b.ctime && a.size === b.size && a.inode === b.inode;

const matchesStats = (known: Observation, stats: Stats): boolean =>
  known.mtime === stats.mtimeMs &&
  known.ctime === stats.ctimeMs &&
  known.size === stats.size &&
  known.inode === stats.ino;

/** Kernels advance file times every few milliseconds; FAT and HFS+ every second or two. */
function isRecent(stats: Stats, now: number): boolean {
  const tick = stats.ctimeMs % 1000 === 0 || stats.mtimeMs % 1000 === 0 ? 2100 : 25;
  return now - stats.ctimeMs < tick || Math.abs(now - stats.mtimeMs) < tick;
}

const chunk = Buffer.allocUnsafeSlow(256 * 1024);

function digestFile(file: string, size: number): string {
  const descriptor = openSync(file, "r");
  try {
    let length = readSync(descriptor, chunk, 0, chunk.length, null);
    if (length === size && length < chunk.length) return digestOf(chunk.subarray(0, length));
    const whole = createHash("sha256");
    for (; length > 0; length = readSync(descriptor, chunk, 0, chunk.length, null)) {
      whole.update(chunk.subarray(0, length));
    }
    return whole.digest("base64url").slice(0, DIGEST_LENGTH);
  } finally {
    closeSync(descriptor);
  }
}

function digestContent(file: string, stats: Stats, listing: boolean): string {
  if (listing !== stats.isDirectory()) return listing ? ABSENT : FOLDER;
  if (listing) {
    const entries = readdirSync(file, { withFileTypes: true });
    const names = entries.map(
      (entry) => `${entry.name}/${Number(entry.isDirectory())}${Number(entry.isFile())}`,
    );
    return digestOf(names.sort().join());
  }
  // Reading a pipe or a device could block.
  if (!stats.isFile()) return "special";
  return digestFile(file, stats.size) + (stats.mode & 0o100 ? "x" : "");
}

/** Looks at each thing once, until `invalidate` says that something may have been written. */
export class Disk {
  readonly root: string;
  /** How many files had to be read because their timestamps did not settle the matter. */
  reads = 0;
  #current: Observations = new Map();
  /** The view before the last invalidation, whose timestamps still save reading. */
  #earlier: Observations = new Map();

  constructor(root: string) {
    this.root = root;
  }

  /** `known` is an earlier observation of the same key, returned as it is if its timestamps still hold. */
  observe(key: string, known?: Observation): Observation {
    let seen = this.#current.get(key);
    if (seen === undefined) {
      seen = this.#look(key, known);
      this.#current.set(key, seen);
    }
    return seen;
  }

  invalidate(): void {
    if (this.#current.size === 0) return;
    this.#earlier = this.#current;
    this.#current = new Map();
  }

  #look(key: string, known: Observation | undefined): Observation {
    const path = pathOfKey(key);
    const file = isAbsolute(path) ? path : `${this.root}/${path}`;
    const kind = isFileKey(key) ? "" : key[1];
    const stats = statIfPresent(file);
    if (stats === undefined) return NOTHING;
    if (kind === "l") return unstamped(relativeTo(this.root, realpathSync.native(file)));
    if (kind === "p") return unstamped(stats.isDirectory() ? FOLDER : "file");
    if (known !== undefined && !known.recent && matchesStats(known, stats)) return known;
    const earlier = this.#earlier.get(key);
    if (earlier !== undefined && !earlier.recent && matchesStats(earlier, stats)) return earlier;
    this.reads++;
    const recent = isRecent(stats, Date.now());
    try {
      const digest = digestContent(file, stats, kind === "f");
      return {
        digest,
        mtime: stats.mtimeMs,
        ctime: stats.ctimeMs,
        size: stats.size,
        inode: stats.ino,
        recent,
      };
    } catch (error) {
      if (errorCode(error) === "ENOENT") return NOTHING;
      throw error;
    }
  }
}
