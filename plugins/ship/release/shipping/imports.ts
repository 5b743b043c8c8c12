// What compiled modules import and export, remembered between the runs of a task.
import { readFileSync } from "node:fs";
import type { Job } from "../../../../core/api/index.js";
import { digestOf, readState, writeState } from "../../../../core/kit.js";
import { scanModule } from "../../../shared/imports.js";

export interface Scan {
  /** Loaded before the module runs, so that it fails without them. */
  readonly certain: readonly string[];
  /** Loaded later, if at all. */
  readonly possible: readonly string[];
  /** Those of its exports that tsmk calls. */
  readonly exports: readonly string[];
}

const CALLED = ["start", "main"];

export const isModule = (path: string): boolean => /\.[cm]?[jt]s$/.test(path);

export async function scanText(text: string): Promise<Scan> {
  const { certain, possible, exports } = await scanModule(text);
  return {
    certain: [...certain],
    possible: [...possible],
    exports: CALLED.filter((name) => exports.has(name)),
  };
}

/** Keeps the scans between a task's runs, by the files' digests. */
export class Scanner {
  readonly #job: Job;
  readonly #file: string;
  readonly #known: Map<string, Scan>;
  readonly #used = new Map<string, Scan>();

  constructor(job: Job) {
    this.#job = job;
    this.#file = `${job.stateFolder}/scans`;
    this.#known = new Map(readState<[string, Scan][]>(this.#file));
  }

  async scan(file: string): Promise<Scan> {
    const digest = this.#job.watch.file(file);
    const known = this.#known.get(digest);
    if (known !== undefined) {
      this.#used.set(digest, known);
      return known;
    }
    const bytes = readFileSync(file);
    const scan = await scanText(bytes.toString());
    // It may have been saved again since its digest was taken.
    if (digest.startsWith(digestOf(bytes))) this.#used.set(digest, scan);
    return scan;
  }

  save(): void {
    writeState(this.#file, [...this.#used]);
  }
}
