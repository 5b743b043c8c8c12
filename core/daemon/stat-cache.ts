// The daemon's stat cache: it keeps the records parsed, and finds which of them still describe the disk.
import { isSameStamp, stampOf, type Stamp } from "../base/stamps.js";
import { Disk, isFileKey, pathOfKey } from "../state/disk.js";
import type { FileStateTable } from "../state/file-state-table.js";
import { readsWorthRestamping } from "../state/freshness.js";
import { readRecord, recordFileIn, type TaskRecord } from "../state/records.js";
import { joinDeclared, type Check, type Finding, type Findings, type Rewritten } from "./protocol.js";
import { StatThreads } from "./stat-threads.js";

interface Known {
  readonly record: TaskRecord;
  readonly finding: Finding;
}

const tablesOf = ({ inputs, outputs, left }: TaskRecord): FileStateTable[] => [inputs, outputs, left];

function findingOf(record: TaskRecord, { mtimeMs, ctimeMs, size, ino }: Stamp): Finding {
  const { inputs, outputs: _outputs, left: _left, ...head } = record;
  const declared = joinDeclared(inputs.keys.slice(0, record.declaredCount));
  return { stamp: { mtimeMs, ctimeMs, size, ino }, head, declared };
}

function holds(disk: Disk, record: TaskRecord): boolean {
  if (record.status !== "done") return false;
  const readsBefore = disk.reads;
  try {
    const isWhole = tablesOf(record).every((table) => disk.changesIn(table).length === 0);
    // Otherwise the build looks itself, and saves today's timestamps.
    return isWhole && disk.reads - readsBefore <= readsWorthRestamping(record);
  } catch {
    return false;
  }
}

export class DaemonStatCache {
  readonly #root: string;
  readonly #threads: StatThreads;
  #known = new Map<string, Known>();
  /** What the latest look saw. Undefined while the threads are at one that nobody has waited for. */
  #disk: Disk | undefined;
  #rows = 0;

  constructor(root: string) {
    this.#root = root;
    this.#threads = new StatThreads(root);
  }

  /** Returns at once, with the threads at work. Checks may overlap, since a later look serves an earlier one too. */
  startCheck(slots: readonly string[], rewritten?: Rewritten): Check {
    const time = Date.now();
    if (rewritten !== undefined && this.#disk !== undefined) {
      this.#forget(this.#disk, rewritten);
    } else {
      this.#disk = undefined;
      this.#threads.beginLook();
    }
    return { time, wait: () => this.#finishCheck(slots) };
  }

  #finishCheck(slots: readonly string[]): Findings {
    // The daemon stays out of the project when it can, so that the file system can be unmounted.
    const cwd = process.cwd();
    process.chdir(this.#root);
    const isNewLook = this.#disk === undefined;
    const disk = this.#disk ?? new Disk(this.#root);
    try {
      if (isNewLook) disk.stampOf = this.#threads.stampOf;
      this.#readRecords(slots);
      const fresh = [...this.#known].filter(([, { record }]) => holds(disk, record));
      this.#disk = disk;
      this.#listPaths();
      return Object.fromEntries(fresh.map(([slot, { finding }]) => [slot, finding]));
    } finally {
      disk.stampOf = stampOf;
      process.chdir(cwd);
    }
  }

  /** The files, whatever else leads to them, and all that their coming or going would show in. */
  #forget(disk: Disk, rewritten: Rewritten): void {
    const paths = new Set(rewritten.map(([path]) => path));
    const inodes = new Set(rewritten.map(([, inode]) => inode));
    disk.forgetWhere((key, inode) => !isFileKey(key) || paths.has(key) || inodes.has(inode));
  }

  #readRecords(slots: readonly string[]): void {
    const known = new Map<string, Known>();
    for (const slot of slots) {
      const entry = this.#readRecord(recordFileIn(slot), this.#known.get(slot));
      if (entry !== undefined) known.set(slot, entry);
    }
    this.#known = known;
  }

  #readRecord(file: string, earlier: Known | undefined): Known | undefined {
    const before = stampOf(file);
    if (before === undefined) return undefined;
    if (earlier !== undefined && isSameStamp(earlier.finding.stamp, before)) return earlier;
    const stamp = { ...before };
    const record = readRecord(file);
    const after = stampOf(file);
    if (record === undefined || after === undefined || !isSameStamp(stamp, after)) return undefined;
    return { record, finding: findingOf(record, stamp) };
  }

  /** Tells the threads what the next look is for. A list that is a little out of date costs only time. */
  #listPaths(): void {
    const tables = [...this.#known.values()].flatMap(({ record }) => tablesOf(record));
    const rows = tables.reduce((sum, { keys }) => sum + keys.length, 0);
    if (rows !== this.#rows)
      this.#threads.expect([...new Set(tables.flatMap(({ keys }) => keys.map(pathOfKey)))]);
    this.#rows = rows;
  }
}
