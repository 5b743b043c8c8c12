// State files: replaced atomically, and read as absent when damaged or written by another version.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { digestOf } from "../base/digest.js";

// What tells a fetched dependency from a folder of the user's is stored so too: a new format has to read the old.
const FORMAT = "tsmk-state-1";

/** Writes the whole file or leaves the old one. */
export function replaceFile(file: string, content: string | Uint8Array): void {
  const draft = `${file}.${process.pid}.tmp`;
  mkdirSync(dirname(file), { recursive: true });
  try {
    writeFileSync(draft, content);
    renameSync(draft, file);
  } catch (error) {
    rmSync(draft, { force: true });
    throw Object.assign(error as Error, { path: file });
  }
}

export function writeState(file: string, value: unknown): void {
  const body = JSON.stringify(value);
  replaceFile(file, `${FORMAT} ${digestOf(body)}\n${body}`);
}

export function readState<T>(file: string): T | undefined {
  try {
    const bytes = readFileSync(file);
    const bodyStart = bytes.indexOf("\n") + 1;
    const body = bytes.subarray(bodyStart);
    if (bytes.toString("latin1", 0, bodyStart) !== `${FORMAT} ${digestOf(body)}\n`) return undefined;
    return JSON.parse(body.toString()) as T;
  } catch {
    return undefined;
  }
}
