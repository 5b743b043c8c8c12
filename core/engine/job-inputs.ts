// What a job read, and whether any of it moved while it ran.
import type { Discovery, Task } from "../api/task.js";
import type { Observation } from "../api/trace.js";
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
import { environmentPartsOf, environmentValue, fileBehind, type Environment } from "../state/environment.js";
import { FileStateTable, type FileState } from "../state/file-state-table.js";
import type { DirtyCheck } from "../state/freshness.js";
import { rowOf } from "../state/observed.js";

interface SettledInputs {
  readonly inputs: FileStateTable;
  readonly declaredCount: number;
  /** A file changed while the job ran. */
  readonly hasRaced: boolean;
  /** Something that moved, if anything did. The result is then not fit for the cache. */
  readonly moved: string | undefined;
  readonly environment: Environment | undefined;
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
  /** The digests of things as a traced command saw them. */
  readonly #seen = new Map<string, string>();
  #environment: Record<string, string> | undefined;
  #mayRewriteInputs: boolean;

  constructor(disk: Disk, check: DirtyCheck, task: Task) {
    this.#task = task;
    this.#mayRewriteInputs = task.rewritesInputs === true;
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

  observe(observation: Observation): void {
    for (const input of observation.inputs) {
      const { key, digest } = rowOf(this.#disk.root, input);
      this.#keys.add(key);
      if (digest !== undefined) this.#seen.set(key, digest);
      else if (input.kind !== "file" || input.isVerified) this.#verified.add(key);
    }
    if (observation.isExact) this.#mayRewriteInputs = false;
    this.useEnvironment(environmentPartsOf(observation));
  }

  useEnvironment(parts: readonly string[]): void {
    this.#environment ??= {};
    for (const part of parts) {
      this.#environment[part] = environmentValue(this.#disk, part);
      const file = fileBehind(this.#disk, part);
      if (file !== undefined) this.#keys.add(file);
    }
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
    let moved: string | undefined;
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
        const seen = this.#seen.get(key);
        inputs.set(key, seen === undefined ? (before ?? unstamped("unknown")) : unstamped(seen));
        moved ??= pathOfKey(key);
      } else if (!isOwn(key) && !isSettled(key, after)) {
        hasRaced = true;
        moved = key;
      }
    }
    const appeared = this.#addAbsences(inputs);
    return {
      inputs: FileStateTable.from(inputs),
      declaredCount,
      hasRaced,
      moved: moved ?? appeared,
      environment: this.#environment,
    };
  }

  #hasMoved(key: string, before: FileState | undefined, after: FileState, startTime: number): boolean {
    if (this.#seen.has(key)) return after.digest !== this.#seen.get(key);
    if (before === undefined) return after.ctime >= startTime || (isFileKey(key) && after.digest === ABSENT);
    if (after.digest !== before.digest) return true;
    // Equal content is not enough: the task may have read an edit that was then undone.
    return isFileKey(key) && !this.#mayRewriteInputs && !sameStamp(before, after);
  }

  /** Returns something that the job missed, and that is there now. Recording the miss makes the next run see that. */
  #addAbsences(inputs: FileStates): string | undefined {
    let appeared: string | undefined;
    for (const key of [...this.#absentFiles, ...this.#absentFolders]) {
      const seen = this.#disk.observe(key);
      const missedOfThatKind = seen.digest === FOLDER ? this.#absentFolders : this.#absentFiles;
      const hasAppeared = seen.digest !== ABSENT && missedOfThatKind.has(key);
      inputs.set(key, hasAppeared ? unstamped(ABSENT) : seen);
      if (hasAppeared) appeared = pathOfKey(key);
    }
    return appeared;
  }
}
