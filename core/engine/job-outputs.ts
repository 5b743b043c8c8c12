// Which files a run owns: before it, so that a crash orphans nothing, and after it, for the record.
import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { filesAt, lstatIfPresent } from "../base/paths.js";
import { foldedName } from "../os/system.js";
import { ABSENT, FOLDER, presenceKey, sameStamp, type FileStates } from "../state/disk.js";
import { FileStateTable } from "../state/file-state-table.js";
import {
  ownedFiles,
  removeOutputs,
  sparedWarning,
  trackedWarning,
  type OwnedFiles,
} from "../state/outputs.js";
import type { Claim, TaskRecord } from "../state/records.js";
import type { Node } from "./node.js";
import type { Session } from "./session.js";

export type OutputTables = Pick<TaskRecord, "outputs" | "left" | "remade" | "scratch" | "createsOutputs">;

export class JobOutputs {
  readonly written = new Set<string>();
  readonly scratch = new Set<string>();
  readonly left = new Set<string>();
  readonly remade = new Set<string>();
  /** By the file system's clock. */
  readonly startTime: number;
  readonly #session: Session;
  readonly #node: Node;
  readonly #record: TaskRecord | undefined;
  readonly #claim: Claim | undefined;
  #ownedFiles: OwnedFiles | undefined;
  /** Files at or below the declared outputs that are not the task's, as they were before the run. */
  readonly #foreign: FileStates = new Map();
  readonly #claimed: Set<string>;
  #keepsLastRun = false;

  constructor(session: Session, node: Node, record: TaskRecord | undefined) {
    this.#session = session;
    this.#node = node;
    this.#record = record;
    this.#claim = node.slot.readClaim();
    this.#claimed = new Set(this.#claim?.paths);
    const declared = node.task.outputs ?? [];
    for (const path of declared.flatMap(filesAt)) {
      if (this.#owned.has(path)) continue;
      session.disk.forget(path);
      this.#foreign.set(path, session.disk.observe(path));
    }
    this.#own(declared);
    this.startTime = this.#writeClaim();
    // A command that appends, or skips what exists, must see what it would see in a clean build.
    if (declared.length > 0 && this.#createsOutputs()) this.#remove(this.#owned.keys(), true);
    for (const output of declared) mkdirSync(dirname(output), { recursive: true });
  }

  claim(paths: readonly string[]): void {
    const wanted = new Set(paths);
    const unwanted = [...this.#owned.keys()].filter((path) => !wanted.has(path));
    const tracked = this.#remove(unwanted);
    // The job may go on to list the folders that held them.
    if (unwanted.length > 0) this.#session.disk.invalidate();
    // Without any paths the task only starts afresh.
    if (paths.length > 0 && tracked.length > 0) this.#session.reporter.warn(trackedWarning(tracked));
    if (this.#own(paths)) this.#writeClaim();
  }

  /** For a run that leaves no record: what it is known to have written stays its own. */
  extendClaim(): void {
    const unclaimed = [...this.written, ...this.scratch].filter((path) => !this.#claimed.has(path));
    for (const path of unclaimed) this.#claimed.add(path);
    if (unclaimed.length > 0) this.#writeClaim();
  }

  /** Drops from the view of the disk each path that the job may have written as its own. */
  forgetAll(): void {
    const declared = this.#node.task.outputs ?? [];
    const lists = [
      declared,
      declared.flatMap(filesAt),
      this.#owned.keys(),
      this.written,
      this.scratch,
      this.left,
    ];
    for (const paths of lists) for (const path of paths) this.#session.disk.forgetPath(path);
  }

  keepLastRun(): void {
    this.#keepsLastRun = true;
    for (const path of this.#record?.scratch ?? []) this.scratch.add(path);
    for (const path of this.#record?.left.keys ?? []) this.left.add(path);
  }

  get ownedPaths(): string[] {
    return [...this.#owned.keys()];
  }

  owns(path: string): boolean {
    return this.#owned.has(path);
  }

  /** Whether nothing of the user's is at its declared outputs, which the run might build upon. */
  get startsFromNothing(): boolean {
    return this.#foreign.size === 0 && this.#createsOutputs();
  }

  get isIncremental(): boolean {
    return this.#keepsLastRun;
  }

  /** A declared output that the run did not leave. */
  missing(): string | undefined {
    return this.#node.task.outputs?.find(
      (output) => this.#session.disk.observe(presenceKey(output)).digest === ABSENT,
    );
  }

  /** After a failure, the files that it did not get to stay its own, to be judged by a later run. */
  settle(succeeded: boolean): OutputTables {
    const { disk } = this.#session;
    const declared = this.#node.task.outputs ?? [];
    const createsOutputs = this.#createsOutputs();
    this.#sortDeclared(succeeded);
    if (!succeeded && createsOutputs && declared.length > 0) {
      for (const path of this.written) this.#owned.set(path, undefined);
      this.#remove(this.written, true);
    }
    // The files that an incremental run did not touch were verified just before it.
    const kept = this.#keepsLastRun ? this.#record?.outputs : undefined;
    const isMade = (path: string): boolean => this.written.has(path) || this.scratch.has(path);
    const unmade =
      kept === undefined
        ? this.#withoutRespelled([...this.#owned.keys()].filter((path) => !isMade(path)))
        : [];
    const obsolete = succeeded ? unmade.filter((path) => !this.left.has(path)) : [];
    this.#remove(obsolete);
    // The later jobs of a batch see the disk as this one leaves it.
    if (obsolete.length > 0 && this.#node.task.batch !== undefined) disk.invalidate();
    const outputs: FileStates = new Map();
    for (const path of [...this.written, ...(succeeded ? [] : unmade)]) {
      const seen = disk.observe(path, kept === undefined ? this.#owned.get(path) : undefined);
      if (seen.digest !== ABSENT || lstatIfPresent(path)) outputs.set(path, seen);
    }
    const left = FileStateTable.from(new Map([...this.left].map((path) => [path, disk.observe(path)])));
    const remade = this.remade.size === 0 ? undefined : [...this.remade];
    return {
      outputs: FileStateTable.from(outputs, kept),
      left,
      remade,
      scratch: [...this.scratch],
      createsOutputs,
    };
  }

  /** Decides for each file at the declared outputs whether the job made it, or only left it there. */
  #sortDeclared(succeeded: boolean): void {
    const { disk } = this.#session;
    const declared = this.#node.task.outputs ?? [];
    for (const path of declared.flatMap(filesAt)) {
      // What was there before tsmk ran is the user's, unless the task is known to have replaced it whole.
      const before = this.#foreign.get(path);
      const isRewritten = before !== undefined && succeeded && !sameStamp(before, disk.observe(path, before));
      const isReplaced = isRewritten && declared.includes(path) && !this.#node.task.mayUpdateInPlace;
      if (before === undefined || isReplaced) this.written.add(path);
      else if (isRewritten || declared.includes(path)) this.left.add(path);
    }
    for (const output of declared) if (disk.observe(output).digest === FOLDER) this.left.add(output);
  }

  /** On a disk that ignores case, an output's old name may lead to the file that was just written under its new one. */
  #withoutRespelled(paths: string[]): string[] {
    if (paths.length === 0) return paths;
    const made = new Map([...this.written, ...this.left].map((path) => [foldedName(path), path]));
    return paths.filter((path) => {
      const twin = made.get(foldedName(path)) ?? path;
      if (twin === path) return true;
      const old = lstatIfPresent(path);
      const current = lstatIfPresent(twin);
      return old === undefined || old.ctimeMs !== current?.ctimeMs || old.size !== current.size;
    });
  }

  /** Built on first use, which an incremental run never comes to. */
  get #owned(): OwnedFiles {
    this.#ownedFiles ??= ownedFiles(this.#record, this.#claim);
    return this.#ownedFiles;
  }

  #createsOutputs(): boolean {
    const declared = this.#node.task.outputs ?? [];
    return this.#record?.createsOutputs !== false && !declared.some((output) => this.#foreign.has(output));
  }

  /** Takes the paths at which nothing stands yet. Returns whether there were any. */
  #own(paths: readonly string[]): boolean {
    const fresh = paths.filter((path) => !this.#owned.has(path) && !lstatIfPresent(path));
    for (const path of fresh) {
      this.#owned.set(path, undefined);
      this.#claimed.add(path);
    }
    return fresh.length > 0;
  }

  #writeClaim(): number {
    return this.#node.slot.writeClaim({ owner: this.#node.owner, paths: [...this.#claimed] });
  }

  /** With `remaking`, a declared output goes even if it was edited, and stays the task's. Returns the files that git keeps. */
  #remove(paths: Iterable<string>, remaking = false): string[] {
    const { reporter } = this.#session;
    const files: OwnedFiles = new Map(Array.from(paths, (path) => [path, this.#owned.get(path)]));
    const own = [...this.#node.owner.outputFolders, ...(this.#node.task.outputs ?? [])];
    own.push(...(this.#record?.owner.outputFolders ?? []));
    // Any other folder may be one that a parallel task is about to write to.
    const { spared, tracked } = removeOutputs(this.#session, files, own, own);
    for (const path of spared) reporter.warn(sparedWarning(path));
    for (const path of remaking ? spared : files.keys()) this.#owned.delete(path);
    return tracked;
  }
}
