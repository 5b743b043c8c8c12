// State files: replaced atomically, and read as absent when damaged or written by another version.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { digestOf, type Observations } from "./disk.js";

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
  const body = Buffer.from(JSON.stringify(value));
  replaceFile(file, Buffer.concat([Buffer.from(`${FORMAT} ${digestOf(body)}\n`), body]));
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

/** Observations as columns, the numbers in binary: printing and parsing them as text is ten times slower. */
export type PackedObservations = readonly [keys: string[], digests: string[], stamps: string];

const NUMBERS = 5;

export function packObservations(observations: Observations): PackedObservations {
  const stamps = new Float64Array(observations.size * NUMBERS);
  const digests: string[] = [];
  let at = 0;
  for (const seen of observations.values()) {
    digests.push(seen.digest);
    stamps[at++] = seen.mtime;
    stamps[at++] = seen.ctime;
    stamps[at++] = seen.size;
    stamps[at++] = seen.inode;
    stamps[at++] = seen.recent ? 1 : 0;
  }
  return [[...observations.keys()], digests, Buffer.from(stamps.buffer).toString("base64")];
}

export function unpackObservations([keys, digests, encoded]: PackedObservations): Observations {
  const stamps = new Float64Array(keys.length * NUMBERS);
  Buffer.from(stamps.buffer).write(encoded, "base64");
  const observations: Observations = new Map();
  for (let index = 0, at = 0; index < keys.length; index++, at += NUMBERS) {
    observations.set(keys[index]!, {
      digest: digests[index]!,
      mtime: stamps[at]!,
      ctime: stamps[at + 1]!,
      size: stamps[at + 2]!,
      inode: stamps[at + 3]!,
      recent: stamps[at + 4] === 1,
    });
  }
  return observations;
}
