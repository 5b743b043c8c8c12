// One job's dealings with the cache: finding a result that fits, and filing its own.
import type { Job, Task } from "../api/task.js";
import { describeError } from "../base/errors.js";
import { filesAt, isWithin, lstatIfPresent } from "../base/paths.js";
import type { Contents, Disk } from "../state/disk.js";
import type { DirtyCheck } from "../state/freshness.js";
import type { TaskRecord } from "../state/records.js";
import { ROOT_MARK, Unfit, collect, holdsRoot, requireNoSecret } from "./collect.js";
import { BadEntry, packResult, unpackResult, type Digests, type Message, type Result } from "./entry.js";
import { describeDifference, digestsNow, nameOf, partsOf, portableReads } from "./keys.js";
import { environmentParts, localKeys } from "./portable.js";
import { isPlainPath, withRoot, withoutRoot } from "./relocate.js";
import { restoreFiles } from "./restore.js";
import type { CacheStores } from "./stores.js";
import { posix } from "node:path";

export { CacheStores } from "./stores.js";

/** What the cache needs to know of a job. */
export interface JobView {
  readonly task: Task;
  readonly setName: string;
  /** The names of the tasks that it needs. */
  readonly needs: readonly string[];
  readonly check: DirtyCheck;
  readonly disk: Disk;
  /** `--explain`. */
  readonly explains: boolean;
  isOtherTasksOutput(path: string): boolean;
  isOwn(path: string): boolean;
  /** Of a declared input, as it is now. */
  digestOf(key: string): string;
  /** Makes it an input, as it is now. */
  adopt(key: string): void;
  adoptEnvironment(parts: readonly string[]): void;
}

function describeMiss(obstacle: string | undefined, difference: string | undefined): string {
  if (obstacle !== undefined) return `${obstacle} is in the way`;
  return difference === undefined ? "its entry is gone or unusable" : `its entry differs in ${difference}`;
}

/** A file of an entry may be a link, through which another would be written. */
function liesBelowOneOf(paths: ReadonlySet<string>, path: string): boolean {
  const folder = posix.dirname(path);
  return folder !== "." && (paths.has(folder) || liesBelowOneOf(paths, folder));
}

export class JobCache {
  /** Why the last look found nothing. */
  miss: string | undefined;
  readonly #stores: CacheStores;
  readonly #view: JobView;
  readonly #parts: Digests;

  private constructor(stores: CacheStores, view: JobView, parts: Digests) {
    this.#stores = stores;
    this.#view = view;
    this.#parts = parts;
  }

  static async open(stores: CacheStores, view: JobView): Promise<JobCache> {
    return new JobCache(stores, view, await partsOf(view.task, view.needs, view.check.signature));
  }

  /** Whether a run with the same declared inputs is on file. */
  async hasIndex(): Promise<boolean> {
    const declared = this.#declaredNow();
    const index = this.#indexName(declared);
    this.miss = "it was built together with what it needs";
    for (const store of this.#stores.all)
      if ((await this.#stores.listsIn(store, index)).length > 0) return true;
    await this.#explainAbsence(declared);
    return false;
  }

  async find(): Promise<Result | undefined> {
    const { disk } = this.#view;
    const declared = this.#declaredNow();
    const stores = this.#stores.all;
    const index = this.#indexName(declared);
    let miss: string | undefined;
    for (const [at, store] of stores.entries()) {
      for (const stored of await this.#stores.listsIn(store, index)) {
        const reads = digestsNow(disk, stored[0]);
        const name = nameOf("result", index, reads);
        const result = await this.#stores.take(store, name, (entry) => {
          const unpacked = unpackResult(name, entry);
          const stray = this.#strayPathOf(unpacked, false);
          if (stray !== undefined)
            throw new BadEntry(`would write ${JSON.stringify(stray)}, which is no output of ${this.#name}`);
          this.#stores.file(stores.slice(0, at), [name, entry], index, reads);
          return unpacked;
        });
        const difference = describeDifference(stored, reads);
        const obstacle = result && this.#strayPathOf(result, true);
        miss ??= describeMiss(obstacle, difference);
        if (result === undefined || obstacle !== undefined) continue;
        if (!isPlainPath(disk.root) && result.files.some(({ isRelocated }) => isRelocated)) {
          miss = "its entry holds the project's path, and this one has characters that may need escaping";
          continue;
        }
        // While the entry was fetched, other tasks ran.
        if (nameOf("result", this.#indexName(this.#declaredNow()), digestsNow(disk, stored[0])) !== name)
          continue;
        for (const key of localKeys(disk.root, stored[0])) this.#view.adopt(key);
        const environment = environmentParts(stored[0]);
        if (environment.length > 0) this.#view.adoptEnvironment(environment);
        const messages = result.messages.map(([kind, text]): Message => [
          kind,
          text.replaceAll(ROOT_MARK, () => disk.root),
        ]);
        return { ...result, messages, files: result.files.map((file) => withRoot(file, disk.root)) };
      }
    }
    this.miss = miss;
    if (miss === undefined) await this.#explainAbsence(declared);
    return undefined;
  }

  /** Makes a found result the job's result. */
  apply(job: Job, { files, folders, messages }: Result, print: (message: Message) => void): void {
    const own = files.filter(({ isLeft }) => !isLeft);
    const pathsOf = (isScratch: boolean): string[] =>
      own.flatMap((file) => (file.isScratch === isScratch ? file.path : []));
    job.claim(own.map(({ path }) => path));
    restoreFiles(this.#view.disk, { files, folders }, job.stateFolder);
    job.wrote(pathsOf(false));
    job.wroteScratch(pathsOf(true));
    job.remade(files.flatMap(({ path, isLeft }) => (isLeft ? path : [])));
    messages.forEach(print);
  }

  /** Returns why the result was not stored, if it was not. */
  store(record: TaskRecord, contents: Contents, messages: readonly Message[]): string | undefined {
    const { disk } = this.#view;
    const { inputs, declaredCount } = record;
    try {
      const { result, isTiedToFolder } = this.#withoutRoot(collect(disk.root, record, contents, messages));
      const stray = this.#strayPathOf(result, false);
      if (stray !== undefined) throw new Unfit(`it wrote ${stray}, which is not among its outputs`);
      const declared = this.#withParts([
        inputs.keys.slice(0, declaredCount),
        inputs.digests.slice(0, declaredCount),
      ]);
      const index = this.#indexName(declared);
      const reads = portableReads(disk, record, isTiedToFolder);
      const name = nameOf("result", index, reads);
      const entry = packResult(name, result);
      if (!isTiedToFolder && holdsRoot(disk.root, entry))
        throw new Unfit("an output holds the project's absolute path");
      requireNoSecret(entry);
      this.#stores.file(this.#stores.all, [name, entry], index, reads);
      this.#stores.note(this.#latestName, declared);
      return undefined;
    } catch (error) {
      return describeError(error);
    }
  }

  #withoutRoot(result: Result): { result: Result; isTiedToFolder: boolean } {
    const { root } = this.#view.disk;
    const { mayRelocate } = this.#view.task.cache!;
    if (mayRelocate === undefined) return { result, isTiedToFolder: false };
    const files = result.files.map((file) => (mayRelocate(file.path) ? withoutRoot(file, root) : file));
    const isTiedToFolder = files.some(({ bytes }) => holdsRoot(root, bytes));
    return { result: isTiedToFolder ? result : { ...result, files }, isTiedToFolder };
  }

  get #name(): string {
    return this.#view.task.name;
  }

  /** Under this stands what the task's latest entry was made from, to explain a miss. */
  get #latestName(): string {
    return nameOf("latest", this.#name, this.#view.task.subject);
  }

  #indexName(declared: Digests): string {
    return nameOf("index", this.#view.setName, this.#name, declared);
  }

  #withParts([keys, digests]: Digests): Digests {
    return [this.#parts[0].concat(keys), this.#parts[1].concat(digests)];
  }

  #declaredNow(): Digests {
    const { check } = this.#view;
    return this.#withParts([check.declared, check.declared.map((key) => this.#view.digestOf(key))]);
  }

  async #explainAbsence(declared: Digests): Promise<void> {
    this.miss = "it has no entry";
    if (!this.#view.explains) return;
    for (const store of this.#stores.all) {
      const [latest] = await this.#stores.listsIn(store, this.#latestName);
      const difference = latest && describeDifference(latest, declared);
      if (difference === undefined) continue;
      this.miss = `its latest entry differs in ${difference}`;
      return;
    }
  }

  /** A path that the task may not write: at all, or with `asItStands`, over what is there now. */
  #strayPathOf({ files, folders }: Result, asItStands: boolean): string | undefined {
    const { task, check, disk } = this.#view;
    const { cache, outputs = [], outputFolders = [] } = task;
    const places = [...outputs, ...outputFolders];
    const mayWrite =
      cache!.mayWrite?.bind(cache) ?? ((path: string) => places.some((place) => isWithin(place, path)));
    const paths = new Set(files.map(({ path }) => path));
    const inputs = new Set(check.declared);
    const left = new Map(files.flatMap(({ path, digest, isLeft }) => (isLeft ? [[path, digest]] : [])));
    const isInPlace = (path: string): boolean =>
      left.has(path) && disk.observe(path).digest === left.get(path);
    const isAllowed = (path: string): boolean =>
      asItStands
        ? mayWrite(path, false) ||
          isInPlace(path) ||
          this.#view.isOwn(path) ||
          lstatIfPresent(path) === undefined
        : mayWrite(path, true) &&
          !inputs.has(path) &&
          !this.#view.isOtherTasksOutput(path) &&
          !/(^|\/)\.(git|hg|svn)(\/|$)/i.test(path) &&
          !liesBelowOneOf(paths, path);
    // A command might read or delete what others have put among its results.
    const strangers = asItStands && !cache!.isPortable ? outputFolders.flatMap(filesAt) : [];
    return (
      [...paths, ...folders].find((path) => !isAllowed(path)) ??
      strangers.find((path) => !paths.has(path) && !this.#view.isOwn(path) && !cache!.isBystander?.(path))
    );
  }
}
