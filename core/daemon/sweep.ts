// The scout's work: which records still describe the disk.
import { statIfPresent } from "../base/paths.js";
import { isSameStamp, stampOf, type Stamp } from "../base/stamps.js";
import { Disk, isFileKey, pathOfKey } from "../state/disk.js";
import type { FileStateTable } from "../state/file-state-table.js";
import { readsWorthRestamping } from "../state/freshness.js";
import { readRecord, recordFileIn, type TaskRecord } from "../state/records.js";
import { joinDeclared, type Finding, type Rewritten } from "./protocol.js";
import { SecondThread } from "./second-thread.js";

interface Known {
  readonly stamp: Stamp;
  readonly record: TaskRecord | undefined;
  /** Its entry in an answer. */
  readonly text: string;
}

const tablesOf = ({ inputs, outputs, left }: TaskRecord): FileStateTable[] => [inputs, outputs, left];

export class Sweeper {
  readonly #root: string;
  #known = new Map<string, Known>();
  #disk: Disk | undefined;
  #thread: SecondThread | undefined;
  #rows = -1;

  constructor(root: string) {
    this.#root = root;
  }

  /** As JSON. */
  answer(slots: readonly string[], rewritten?: Rewritten): string {
    // Only for the look, so that the project's file system can be unmounted.
    process.chdir(this.#root);
    try {
      const entries = slots.map((slot) => [slot, this.#read(slot)] as const);
      this.#known = new Map(entries.filter((entry): entry is [string, Known] => entry[1] !== undefined));
      if (rewritten === undefined || this.#disk === undefined) this.#lookAnew();
      else this.#forget(rewritten);
      const fresh = [...this.#known.values()].filter(({ record }) => this.#holds(record));
      return `{${fresh.map(({ text }) => text).join()}}`;
    } finally {
      if (this.#disk !== undefined) this.#disk.stampOf = stampOf;
      process.chdir("/");
    }
  }

  #lookAnew(): void {
    const tables = [...this.#known.values()].flatMap(({ record }) => (record ? tablesOf(record) : []));
    const rows = tables.reduce((sum, { keys }) => sum + keys.length, 0);
    this.#thread ??= new SecondThread();
    // A list that is a little out of date costs only time.
    if (rows !== this.#rows)
      this.#thread.expect([...new Set(tables.flatMap(({ keys }) => keys.map(pathOfKey)))]);
    this.#rows = rows;
    this.#disk = new Disk(this.#root);
    this.#disk.stampOf = this.#thread.beginLook();
  }

  /** The files, whatever else leads to them, and all that their coming or going would show in. */
  #forget(rewritten: Rewritten): void {
    const [paths, inodes] = [
      new Set(rewritten.map(([path]) => path)),
      new Set(rewritten.map(([, inode]) => inode)),
    ];
    this.#disk!.forgetWhere((key, inode) => !isFileKey(key) || paths.has(key) || inodes.has(inode));
  }

  #read(slot: string): Known | undefined {
    const [file, known] = [recordFileIn(slot), this.#known.get(slot)];
    const seen = stampOf(file);
    if (seen === undefined || (known !== undefined && isSameStamp(known.stamp, seen))) return seen && known;
    const { mtimeMs, ctimeMs, size, ino } = seen;
    const [stamp, record] = [{ mtimeMs, ctimeMs, size, ino }, readRecord(file)];
    const after = statIfPresent(file);
    if (after === undefined || !isSameStamp(stamp, after)) return undefined;
    if (record === undefined) return { stamp, record, text: "" };
    const { inputs, outputs: _outputs, left: _left, ...head } = record;
    const finding: Finding = {
      stamp,
      head,
      declared: joinDeclared(inputs.keys.slice(0, record.declaredCount)),
    };
    return { stamp, record, text: `${JSON.stringify(slot)}:${JSON.stringify(finding)}` };
  }

  #holds(record: TaskRecord | undefined): boolean {
    if (record?.status !== "done") return false;
    const disk = this.#disk!;
    const readsBefore = disk.reads;
    try {
      const isWhole = tablesOf(record).every((table) => disk.changesIn(table).length === 0);
      // Otherwise the build looks itself, and saves today's timestamps.
      return isWhole && disk.reads - readsBefore <= readsWorthRestamping(record);
    } catch {
      return false;
    }
  }
}
