// What a job read, and whether any of it moved while it ran.
import type { Discovery, Task } from "../api/task.js";
import { relativeTo } from "../os/system.js";
import {
  ABSENT,
  FOLDER,
  folderKey,
  isFileKey,
  linkKey,
  pathOfKey,
  presenceKey,
  sameStamp,
  unstamped,
  type Disk,
  type FileStates,
} from "../state/disk.js";
import { FileStateTable, type FileState } from "../state/file-state-table.js";
import type { DirtyCheck } from "../state/freshness.js";

interface SettledInputs {
  readonly inputs: FileStateTable;
  readonly declaredCount: number;
  /** A file changed while the job ran. */
  readonly hasRaced: boolean;
  /** Nothing at all moved, so the result is fit for the cache. */
  readonly isSteady: boolean;
}

export class JobInputs {
  /** As they were when the job began: the declared inputs, and all those of the last run. */
  readonly #before: FileStates = new Map();
  readonly #disk: Disk;
  readonly #check: DirtyCheck;
  readonly #task: Task;
  readonly #keys: Set<string>;
  readonly #verified = new Set<string>();
  readonly #absentFiles = new Set<string>();
  readonly #absentFolders = new Set<string>();

  constructor(disk: Disk, check: DirtyCheck, task: Task) {
    this.#task = task;
    this.#disk = disk;
    this.#check = check;
    this.#keys = new Set(check.declared);
    const known = check.record?.inputs;
    // After a check of the record, none of this touches the disk again.
    if (known !== undefined && check.changes === undefined) disk.changesIn(known);
    for (const key of (known?.keys ?? []).concat(check.declared)) this.#before.set(key, disk.observe(key));
  }

  get keys(): Iterable<string> {
    return this.#keys;
  }

  get count(): number {
    return this.#keys.size;
  }

  discover(found: Discovery): void {
    const add = (
      paths: readonly string[] | undefined,
      keyOf: (path: string) => string,
      keys: Set<string>,
    ): void => {
      for (const path of paths ?? []) {
        const key = keyOf(relativeTo(this.#disk.root, path));
        keys.add(key);
        if (found.verified) this.#verified.add(key);
      }
    };
    add(found.files, String, this.#keys);
    add(found.presences, presenceKey, this.#keys);
    add(found.folders, folderKey, this.#keys);
    add(found.links, linkKey, this.#keys);
    add(found.absentFiles, presenceKey, this.#absentFiles);
    add(found.absentFolders, presenceKey, this.#absentFolders);
  }

  /** The job reads it only from now on, so what became of it since the start does not matter. Returns its digest. */
  watch(key: string): string {
    if (this.#keys.has(key) && this.#before.has(key)) return this.#before.get(key)!.digest;
    // The job may have made the folders for its outputs.
    if (key === folderKey(pathOfKey(key))) this.#disk.forget(key);
    const seen = this.#disk.observe(key, this.#before.get(key));
    this.#before.set(key, seen);
    this.#keys.add(key);
    return seen.digest;
  }

  /** For what a restored result was made from, which may have changed since the job began. */
  adopt(key: string): void {
    this.#before.set(key, this.#disk.observe(key));
    this.#keys.add(key);
  }

  digestNow(key: string): string {
    return this.#disk.observe(key, this.#before.get(key)).digest;
  }

  keepDiscovered(): void {
    const { record } = this.#check;
    for (const key of record?.inputs.keys.slice(record.declaredCount) ?? []) this.#keys.add(key);
  }

  /** So that `settle` looks at the disk. */
  forgetAll(): void {
    for (const keys of [this.#keys, this.#absentFiles, this.#absentFolders])
      for (const key of keys) this.#disk.forget(key);
  }

  /** `isSettled` vouches for a file that another task finished writing before this one could read it. */
  settle(
    startTime: number,
    isOwn: (path: string) => boolean,
    isSettled: (path: string, seen: FileState) => boolean,
  ): SettledInputs {
    const inputs: FileStates = new Map();
    let declaredCount = this.#check.declared.length;
    let hasRaced = false;
    let isUnsure = false;
    for (const key of this.#keys) {
      const isDeclared = inputs.size < declaredCount;
      // A task that learns its outputs as it runs may have listed some of them as inputs, and will not again.
      const mayBeOutput = isDeclared ? this.#task.outputs === undefined : !this.#before.has(key);
      if (mayBeOutput && isOwn(key)) {
        if (isDeclared) declaredCount--;
        continue;
      }
      const before = this.#before.get(key);
      const after = this.#disk.observe(key, before);
      inputs.set(key, after);
      if (this.#verified.has(key) || !this.#hasMoved(key, before, after, startTime)) continue;
      if (!isFileKey(key)) {
        // A listing or a link is recorded as the job may have seen it, so that the next run looks again.
        inputs.set(key, before ?? unstamped("unknown"));
        isUnsure = true;
      } else if (!isOwn(key) && !isSettled(key, after)) hasRaced = true;
    }
    if (this.#addAbsences(inputs)) isUnsure = true;
    return { inputs: FileStateTable.from(inputs), declaredCount, hasRaced, isSteady: !hasRaced && !isUnsure };
  }

  #hasMoved(key: string, before: FileState | undefined, after: FileState, startTime: number): boolean {
    if (before === undefined) return after.ctime >= startTime || (isFileKey(key) && after.digest === ABSENT);
    if (after.digest !== before.digest) return true;
    // Equal content is not enough: the task may have read an edit that was then undone.
    return isFileKey(key) && !this.#task.rewritesInputs && !sameStamp(before, after);
  }

  /** Returns whether something that the job missed is there now. Recording the miss makes the next run see that. */
  #addAbsences(inputs: FileStates): boolean {
    let hasAnyAppeared = false;
    for (const key of [...this.#absentFiles, ...this.#absentFolders]) {
      const seen = this.#disk.observe(key);
      const missedOfThatKind = seen.digest === FOLDER ? this.#absentFolders : this.#absentFiles;
      const hasAppeared = seen.digest !== ABSENT && missedOfThatKind.has(key);
      inputs.set(key, hasAppeared ? unstamped(ABSENT) : seen);
      if (hasAppeared) hasAnyAppeared = true;
    }
    return hasAnyAppeared;
  }
}
