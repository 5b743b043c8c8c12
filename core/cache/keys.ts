// What a result is filed under. No name depends on where the project lies.
//
// What a task discovers is known only after it has run. So what it declares names an index, the index lists what such
// runs went on to read, and the digests of that here and now name the result.
import type { Task } from "../api/task.js";
import { ancestors, ownVersion } from "../base/paths.js";
import { exactPlatform } from "../os/system.js";
import { ABSENT, UNREADABLE, isFileKey, pathOfKey, presenceKey, type Disk } from "../state/disk.js";
import type { FileStateTable } from "../state/file-state-table.js";
import type { Digests } from "./entry.js";
import { hash } from "node:crypto";

export const nameOf = (...parts: unknown[]): string => hash("sha256", JSON.stringify(parts), "hex");

/** Marks a part of a key that is no path. */
const PART = "\0s";
/** Marks a path that was looked for in every folder above the project, however many there are. */
const ABOVE = "\0a";
const UPWARD = /^((?:\.\.\/)+)(.*)$/s;

let knownPlatform: string | undefined;

/** All that is known of a task before it runs, but for its input files. */
export async function partsOf(
  task: Task,
  needs: readonly string[],
  signature: Readonly<Record<string, string>>,
): Promise<Digests> {
  const parts: [string, unknown][] = [
    ["tsmk's version", ownVersion()],
    ["what it needs", needs.toSorted()],
    ...Object.entries(signature),
    ["a program that it runs", await task.cache?.findTools?.()],
  ];
  if (!task.cache?.isPortable) {
    knownPlatform ??= exactPlatform();
    parts.push(["the platform", knownPlatform], ["Node's major version", process.versions.modules]);
  }
  return [parts.map(([part]) => PART + part), parts.map(([, value]) => nameOf(value).slice(0, 22))];
}

const keysAbove = (root: string, path: string): string[] =>
  ancestors(root)
    .slice(1)
    .map((_, level) => presenceKey(`${"../".repeat(level + 1)}${path}`));

/** The levels at which something is found. */
const digestAbove = (digests: readonly string[]): string =>
  digests.flatMap((digest, level) => (digest === ABSENT ? [] : `${level}${digest}`)).join() || ABSENT;

/** The discovered inputs of a record, as any checkout can check them. */
export function portableReads(disk: Disk, inputs: FileStateTable, declaredCount: number): Digests {
  const depth = ancestors(disk.root).length - 1;
  const rows = new Map(
    inputs.keys.slice(declaredCount).map((key, row) => [key, inputs.digests[declaredCount + row]!]),
  );
  for (const key of inputs.keys.slice(declaredCount)) {
    const [, steps, path] = key.startsWith(presenceKey("../")) ? UPWARD.exec(pathOfKey(key))! : [];
    if (steps?.length !== 3 * depth) continue;
    const keys = keysAbove(disk.root, path!);
    rows.set(ABOVE + path, digestAbove(keys.map((each) => (inputs.get(each) ?? disk.observe(each)).digest)));
    for (const each of keys) rows.delete(each);
  }
  const keys = [...rows.keys()].sort();
  return [keys, keys.map((key) => rows.get(key)!)];
}

/** The engine's own keys for portable ones. */
export const localKeys = (root: string, keys: readonly string[]): string[] =>
  keys.flatMap((key) => (key.startsWith(ABOVE) ? keysAbove(root, pathOfKey(key)) : key));

export function digestsNow(disk: Disk, keys: readonly string[]): Digests {
  const digestOfKey = (key: string): string => {
    try {
      return disk.observe(key).digest;
    } catch {
      // The list may come from anywhere.
      return UNREADABLE;
    }
  };
  return [
    keys,
    keys.map((key) =>
      key.startsWith(ABOVE) ? digestAbove(localKeys(disk.root, [key]).map(digestOfKey)) : digestOfKey(key),
    ),
  ];
}

/** For `--explain`; undefined if nothing differs. */
export function describeDifference(stored: Digests, present: Digests): string | undefined {
  const asMap = ([keys, digests]: Digests): Map<string, string | undefined> =>
    new Map(keys.map((key, row) => [key, digests[row]]));
  const was = asMap(stored);
  const is = asMap(present);
  const keys = [...new Set([...is.keys(), ...was.keys()])].filter((key) => was.get(key) !== is.get(key));
  const [first] = keys;
  if (first === undefined) return undefined;
  const name = pathOfKey(first).replaceAll(/\p{Cc}/gu, "?");
  const isNamed = isFileKey(first) || first.startsWith(PART);
  const subject = isNamed ? name : `what is at ${name}${first.startsWith(ABOVE) ? " above the project" : ""}`;
  return keys.length === 1 ? subject : `${subject}, and ${keys.length - 1} more`;
}
