// Which files a run owns: before it, so that a crash orphans nothing, and after it, for the record.
import { mkdirSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { ABSENT, FOLDER, presenceKey, sameStamp, type Observation, type Observations } from "./disk.js";
import type { Node } from "./graph.js";
import { ownedFiles, removeOutputs, sparedWarning, type OwnedFiles } from "./outputs.js";
import { lstatIfPresent, relativeTo } from "./paths.js";
import type { TaskRecord } from "./records.js";
import type { Session } from "./session.js";

export type OutputTables = Pick<TaskRecord, "outputs" | "left" | "scratch" | "createsOutputs">;

export class JobOutputs {
  readonly written = new Set<string>();
  readonly scratch = new Set<string>();
  readonly left = new Set<string>();
  /** By the file system's clock. */
  readonly startTime: number;
  readonly #session: Session;
  readonly #node: Node;
  readonly #record: TaskRecord | undefined;
  readonly #owned: OwnedFiles;
  /** Files at or below the declared outputs that are not the task's, as they were before the run. */
  readonly #foreign: Observations = new Map();
  readonly #claimed: Set<string>;
  #keepsLastRun = false;

  constructor(session: Session, node: Node, record: TaskRecord | undefined) {
    this.#session = session;
    this.#node = node;
    this.#record = record;
    const claim = node.slot.readClaim();
    this.#owned = ownedFiles(record, claim);
    this.#claimed = new Set(claim?.paths);
    const declared = node.task.outputs ?? [];
    for (const path of declared.flatMap((output) => this.#filesAt(output))) {
      if (!this.#owned.has(path)) this.#foreign.set(path, session.disk.observe(path));
    }
    this.#own(declared);
    this.startTime = this.#writeClaim();
    // A command that appends, or skips what exists, must see what it would see in a clean build.
    if (declared.length > 0 && this.#createsOutputs()) this.#remove(this.#owned.keys(), true);
    for (const output of declared) mkdirSync(dirname(join(session.disk.root, output)), { recursive: true });
  }

  claim(paths: readonly string[]): void {
    const wanted = new Set(paths);
    this.#remove([...this.#owned.keys()].filter((path) => !wanted.has(path)));
    if (this.#own(paths)) this.#writeClaim();
  }

  keepLastRun(): void {
    this.#keepsLastRun = true;
    for (const path of this.#record?.scratch ?? []) this.scratch.add(path);
    for (const path of this.#record?.left.keys() ?? []) this.left.add(path);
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
    for (const path of declared.flatMap((output) => this.#filesAt(output))) {
      // What was there before tsmk ran, and has not been rewritten, is the user's.
      const before = this.#foreign.get(path);
      const isTasks = before === undefined || (succeeded && !sameStamp(before, disk.observe(path, before)));
      if (isTasks && (before === undefined || declared.includes(path))) this.written.add(path);
      else if (isTasks || declared.includes(path)) this.left.add(path);
    }
    for (const output of declared) if (disk.observe(output).digest === FOLDER) this.left.add(output);
    if (!succeeded && createsOutputs && declared.length > 0) {
      for (const path of this.written) this.#owned.set(path, undefined);
      this.#remove(this.written, true);
    }
    // Files that this run did not touch were verified just before it.
    const outputs: Observations = new Map(this.#keepsLastRun ? this.#record?.outputs : []);
    const isMade = (path: string): boolean =>
      outputs.has(path) || this.written.has(path) || this.scratch.has(path);
    const unmade = [...this.#owned.keys()].filter((path) => !isMade(path));
    if (succeeded) this.#remove(unmade.filter((path) => !this.left.has(path)));
    const observe = (paths: Iterable<string>): [string, Observation][] =>
      Array.from(paths, (path) => [path, disk.observe(path, this.#owned.get(path))]);
    for (const [path, seen] of observe([...this.written, ...(succeeded ? [] : unmade)])) {
      if (seen.digest !== ABSENT || lstatIfPresent(join(disk.root, path))) outputs.set(path, seen);
    }
    return { outputs, left: new Map(observe(this.left)), scratch: [...this.scratch], createsOutputs };
  }

  #createsOutputs(): boolean {
    const declared = this.#node.task.outputs ?? [];
    return this.#record?.createsOutputs !== false && !declared.some((output) => this.#foreign.has(output));
  }

  #filesAt(path: string): string[] {
    const { root } = this.#session.disk;
    const stats = lstatIfPresent(join(root, path));
    if (!stats?.isDirectory()) return stats === undefined ? [] : [path];
    return readdirSync(join(root, path)).flatMap((name) =>
      this.#filesAt(relativeTo(root, join(root, path, name))),
    );
  }

  /** Takes the paths at which nothing stands yet. Returns whether there were any. */
  #own(paths: readonly string[]): boolean {
    const { root } = this.#session.disk;
    const fresh = paths.filter((path) => !this.#owned.has(path) && !lstatIfPresent(`${root}/${path}`));
    for (const path of fresh) {
      this.#owned.set(path, undefined);
      this.#claimed.add(path);
    }
    return fresh.length > 0;
  }

  #writeClaim(): number {
    return this.#node.slot.writeClaim({ owner: this.#node.owner, paths: [...this.#claimed] });
  }

  /** With `remaking`, a declared output goes even if it was edited, and stays the task's. */
  #remove(paths: Iterable<string>, remaking = false): void {
    const { disk, reporter } = this.#session;
    const files: OwnedFiles = new Map(Array.from(paths, (path) => [path, this.#owned.get(path)]));
    const own = [...this.#node.owner.outputFolders, ...(this.#node.task.outputs ?? [])];
    const { spared } = removeOutputs(disk, files, [...own, ...(this.#record?.owner.outputFolders ?? [])]);
    for (const path of spared) reporter.warn(sparedWarning(path));
    for (const path of remaking ? spared : files.keys()) this.#owned.delete(path);
  }
}
