// What a run read, and whether any of it moved while it ran.
import type { Job, Task } from "../api/task.js";
import { relativeTo } from "../base/paths.js";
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

export class JobInputs {
  /** As they were when the run began: the declared inputs, and all those of the last run. */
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

  discover(found: Parameters<Job["discovered"]>[0]): void {
    const add = (
      paths: readonly string[] | undefined,
      keyOf: (path: string) => string,
      to = this.#keys,
    ): void => {
      for (const path of paths ?? []) {
        const key = keyOf(relativeTo(this.#disk.root, path));
        to.add(key);
        if (found.verified) this.#verified.add(key);
      }
    };
    add(found.files, String);
    add(found.presences, presenceKey);
    add(found.folders, folderKey);
    add(found.links, linkKey);
    add(found.absentFiles, presenceKey, this.#absentFiles);
    add(found.absentFolders, presenceKey, this.#absentFolders);
  }

  /** The run reads it only from now on, so what became of it since the start does not matter. */
  watch(key: string): string {
    if (this.#keys.has(key) && this.#before.has(key)) return this.#before.get(key)!.digest;
    // The run may have made the folders for its outputs.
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

  get keys(): Iterable<string> {
    return this.#keys;
  }

  digestNow(key: string): string {
    return this.#disk.observe(key, this.#before.get(key)).digest;
  }

  keepDiscovered(): void {
    const { record } = this.#check;
    for (const key of record?.inputs.keys.slice(record.declaredCount) ?? []) this.#keys.add(key);
  }

  /** `isSettled` vouches for a file that another task finished writing before this one could read it. */
  settle(
    startTime: number,
    isOwn: (path: string) => boolean,
    isSettled: (path: string, seen: FileState) => boolean,
  ): { inputs: FileStateTable; declaredCount: number; raced: boolean; isSteady: boolean } {
    const inputs: FileStates = new Map();
    const { outputs, rewritesInputs } = this.#task;
    let declaredCount = this.#check.declared.length;
    let [raced, isUnsure] = [false, false];
    for (const key of this.#keys) {
      const isDeclared = inputs.size < declaredCount;
      // A task that learns its outputs as it runs may have listed some of them as inputs, and will not again.
      if ((isDeclared ? outputs === undefined : !this.#before.has(key)) && isOwn(key)) {
        if (isDeclared) declaredCount--;
        continue;
      }
      const before = this.#before.get(key);
      const after = this.#disk.observe(key, before);
      inputs.set(key, after);
      if (this.#verified.has(key)) continue;
      // Equal content is not enough: the task may have read an edit that was then undone.
      const moved =
        before === undefined
          ? after.ctime >= startTime || (isFileKey(key) && after.digest === ABSENT)
          : after.digest !== before.digest ||
            (isFileKey(key) && !rewritesInputs && !sameStamp(before, after));
      raced ||= moved && isFileKey(key) && !isOwn(key) && !isSettled(key, after);
      isUnsure ||= moved && !isFileKey(key);
      // A listing or a link is recorded as the run may have seen it, so that the next run looks again.
      if (moved && !isFileKey(key)) inputs.set(key, before ?? unstamped("unknown"));
    }
    for (const key of [...this.#absentFiles, ...this.#absentFolders]) {
      const seen = this.#disk.observe(key);
      // What it missed is there now: recording the miss makes the next run see the change.
      const hasAppeared = (seen.digest === FOLDER ? this.#absentFolders : this.#absentFiles).has(key);
      isUnsure ||= hasAppeared && seen.digest !== ABSENT;
      inputs.set(key, hasAppeared ? unstamped(ABSENT) : seen);
    }
    return { inputs: FileStateTable.from(inputs), declaredCount, raced, isSteady: !raced && !isUnsure };
  }
}
