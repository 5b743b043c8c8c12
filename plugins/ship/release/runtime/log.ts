// The log of a release in the background: NAME.log, then NAME.log.1 and so on, each older than the last.
import { closeSync, fstatSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { isFile } from "../../../../core/kit.js";
import type { Limits } from "./layout.js";

const NEWLINE = 10;

export class RotatingLog {
  readonly file: string;
  limits: Pick<Limits, "logSize" | "logCount">;
  #descriptor: number | undefined;

  /** Throws if the file cannot be written. */
  constructor(file: string, limits: Limits) {
    this.file = file;
    this.limits = limits;
    this.#open();
  }

  /** A full disk costs the output, never the service. */
  write(content: Buffer): void {
    try {
      for (let rest = content; rest.length > 0;) {
        const { size, nlink } = fstatSync(this.#open());
        const room = Math.max(0, this.limits.logSize - size);
        // Whole lines, unless one is longer than a file.
        const lines = room === 0 ? 0 : rest.lastIndexOf(NEWLINE, room - 1) + 1;
        const length = rest.length <= room ? rest.length : lines || (size === 0 ? room : 0);
        if (nlink === 0) this.#close();
        else if (length === 0) this.#rotate();
        else {
          writeFileSync(this.#open(), rest.subarray(0, length));
          rest = rest.subarray(length);
        }
      }
    } catch {
      this.#close();
    }
  }

  #open(): number {
    if (this.#descriptor === undefined) mkdirSync(dirname(this.file), { recursive: true });
    return (this.#descriptor ??= openSync(this.file, "a", 0o640));
  }

  #close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #rotate(): void {
    this.#close();
    const nameOf = (age: number): string => (age === 0 ? this.file : `${this.file}.${age}`);
    let oldest = 0;
    while (isFile(nameOf(oldest + 1))) oldest++;
    for (let age = oldest; age >= 0; age--) {
      if (age + 1 >= this.limits.logCount) rmSync(nameOf(age), { force: true });
      else if (isFile(nameOf(age))) renameSync(nameOf(age), nameOf(age + 1));
    }
  }
}
