// The cache under $TSMK_HOME: a file for each entry, whose time tells its last use.
import { appendFileSync, mkdirSync, readFileSync, readdirSync, rmSync, utimesSync } from "node:fs";
import type { Build, CacheStore } from "../../../core/api/index.js";
import { describeError, errorCode, isFolder, replaceFile, statIfPresent } from "../../../core/kit.js";
import { table } from "../../shared/columns.js";

const MEGABYTE = 1024 * 1024;
/** Trimming looks at every entry, so it leaves room for many runs. */
const SHARE_KEPT = 0.8;
/** Each run appends the bytes that it wrote, which several can do at once. */
const LEDGER = "written";

const megabytes = (bytes: number): string => `${(bytes / MEGABYTE).toFixed(1)} MB`;
const total = (entries: readonly { size: number }[]): number =>
  entries.reduce((sum, { size }) => sum + size, 0);

export class LocalStore implements CacheStore {
  readonly #build: Build;
  readonly #folder: string;
  readonly #limit: number;
  #written = 0;
  #hasWarned = false;

  constructor(build: Build, limitInMegabytes: number) {
    this.#build = build;
    this.#folder = `${build.project.home}/results`;
    this.#limit = limitInMegabytes * MEGABYTE;
  }

  async get(name: string): Promise<Uint8Array | undefined> {
    const file = `${this.#folder}/${name}`;
    let entry: Buffer | undefined;
    this.#attempt(() => {
      if (statIfPresent(file) === undefined) return;
      entry = readFileSync(file);
      utimesSync(file, new Date(), new Date());
    });
    return entry;
  }

  async put(name: string, entry: Uint8Array): Promise<void> {
    if (entry.length > this.#limit * SHARE_KEPT) return;
    this.#attempt(() => {
      // Results hold source code, and an entry is trusted like a build.
      if (this.#written === 0) mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      replaceFile(`${this.#folder}/${name}`, entry);
      this.#written += entry.length;
    });
  }

  /** The task runs, and stores a sound entry in its place. */
  reject(name: string): void {
    this.#attempt(() => rmSync(`${this.#folder}/${name}`));
  }

  close(): void {
    if (this.#written === 0) return;
    const ledger = `${this.#folder}/${LEDGER}`;
    this.#attempt(() => {
      appendFileSync(ledger, `${this.#written}\n`);
      const lines = readFileSync(ledger, "utf8").split("\n");
      if (lines.length > 1000 || !(total(lines.map((line) => ({ size: Number(line) }))) <= this.#limit))
        replaceFile(ledger, `${this.#trim()}\n`);
    });
  }

  describe(): void {
    const entries = this.#entries();
    const stats = {
      folder: this.#folder,
      entries: entries.length,
      bytes: total(entries),
      limit: this.#limit,
    };
    const rows = [
      ["Folder", stats.folder],
      ["Entries", String(stats.entries)],
      ["Size", `${megabytes(stats.bytes)} of ${megabytes(stats.limit)}`],
    ];
    this.#build.result(stats, table(rows));
  }

  async empty(): Promise<void> {
    const entries = this.#entries();
    if (entries.length === 0) return;
    await this.#build.act("CLEAN", `the cache, ${megabytes(total(entries))}`, () => {
      // One by one, since another run may be storing.
      for (const { file } of [{ file: `${this.#folder}/${LEDGER}` }, ...entries])
        rmSync(file, { force: true });
    });
  }

  /** The drafts that killed runs left count too. */
  #entries(): { file: string; size: number; used: number }[] {
    return (isFolder(this.#folder) ? readdirSync(this.#folder) : []).flatMap((name) => {
      const file = `${this.#folder}/${name}`;
      const stats = /^[\da-f]{64}/.test(name) ? statIfPresent(file) : undefined;
      return stats === undefined ? [] : { file, size: stats.size, used: stats.mtimeMs };
    });
  }

  /** Returns the size that is left. */
  #trim(): number {
    const entries = this.#entries().sort((a, b) => a.used - b.used);
    let left = total(entries);
    for (const { file, size } of left > this.#limit * SHARE_KEPT ? entries : []) {
      rmSync(file, { force: true });
      if ((left -= size) <= this.#limit * SHARE_KEPT) break;
    }
    return left;
  }

  #attempt(step: () => void): void {
    try {
      step();
    } catch (error) {
      // Another run may have trimmed the entry away.
      if (errorCode(error) === "ENOENT" || this.#hasWarned) return;
      this.#hasWarned = true;
      this.#build.warn(
        `the cache cannot be used: ${describeError(error)} Set TSMK_HOME to another folder, or CACHE=0.`,
      );
    }
  }
}
