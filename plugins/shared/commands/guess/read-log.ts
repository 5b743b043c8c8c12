// What a program read, from its own list of that. Each entry is `KIND:PATH`, and a zero byte stands between two.
import { readFileSync, writeFileSync } from "node:fs";
import { statIfPresent } from "../../../../core/kit.js";
import type { Read } from "../observer.js";

export function writeReadLog(file: string, reads: readonly Read[]): void {
  writeFileSync(file, reads.map(({ kind, path }) => `${kind}:${path}`).join("\0"));
}

/** A program that crashed may have left none. */
export function parseReadLog(file: string): Read[] {
  const entries = statIfPresent(file) ? readFileSync(file, "utf8").split("\0").filter(Boolean) : [];
  return entries.map((entry) => {
    const colon = entry.indexOf(":");
    return { kind: entry.slice(0, colon) as Read["kind"], path: entry.slice(colon + 1) };
  });
}
