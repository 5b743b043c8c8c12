// A folder's listing as a traced command depends on it: without what tools and the command itself have put there.
import { readdirSync } from "node:fs";
import { digestOf } from "../base/digest.js";
import { STATE_FOLDER } from "../base/paths.js";

const ALWAYS_LEFT_OUT = [".DS_Store", ".git", STATE_FOLDER, "node_modules"];

/** A folder's name ends in a slash. */
export const namesIn = (folder: string): string[] =>
  readdirSync(folder, { withFileTypes: true }).map((entry) => entry.name + (entry.isDirectory() ? "/" : ""));

/** `leftOut` holds names, and patterns with a `*` at either end. */
export function digestNames(names: readonly string[], leftOut: readonly string[]): string {
  const exact = new Set([...ALWAYS_LEFT_OUT, ...leftOut]);
  const endings = leftOut.flatMap((pattern) => (pattern.startsWith("*") ? pattern.slice(1) : []));
  const starts = leftOut.flatMap((pattern) => (pattern.endsWith("*") ? pattern.slice(0, -1) : []));
  const counts = (entry: string): boolean => {
    const name = entry.endsWith("/") ? entry.slice(0, -1) : entry;
    const fitsPattern =
      endings.some((end) => name.endsWith(end)) || starts.some((start) => name.startsWith(start));
    return !exact.has(name) && !fitsPattern;
  };
  return digestOf(names.filter(counts).sort().join("\0"));
}
