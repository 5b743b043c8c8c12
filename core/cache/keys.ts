// What a result is filed under. No name depends on where the project lies.
//
// What a task discovers is known only after it has run. So what it declares names an index, the index lists what such
// runs went on to read, and the digests of that here and now name the result.
import type { Task } from "../api/task.js";
import { ownVersion } from "../base/paths.js";
import { exactPlatform } from "../os/system.js";
import { FOLDER, isFileKey, pathOfKey, type Disk } from "../state/disk.js";
import { describePart } from "../state/environment.js";
import type { TaskRecord } from "../state/records.js";
import type { Digests } from "./entry.js";
import { PLACE, describeKey, digestHere, portableRows } from "./portable.js";
import { hash } from "node:crypto";

export const nameOf = (...parts: unknown[]): string => hash("sha256", JSON.stringify(parts), "hex");

/** Marks a part of a key that is no path. */
const PART = "\0s";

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

/** What a record discovered, as any checkout can check it. `holdsRoot`: the result is of use in this folder alone. */
export function portableReads(disk: Disk, record: TaskRecord, holdsRoot: boolean): Digests {
  const { inputs, declaredCount, left, remade, environment } = record;
  const rows = new Map<string, string>();
  for (let row = declaredCount; row < inputs.keys.length; row++)
    rows.set(inputs.keys[row]!, inputs.digests[row]!);
  // A file of the user's that the command updated is not restored. The result fits only where it is as the command left it.
  left.keys.forEach((path, row) => left.digests[row] !== FOLDER && rows.set(path, left.digests[row]!));
  for (const path of remade ?? []) rows.delete(path);
  const portable = portableRows(disk, rows, Object.keys(environment ?? {}));
  if (holdsRoot) portable.set(PLACE, digestHere(disk, PLACE));
  return sortedDigests(portable);
}

export function sortedDigests(rows: ReadonlyMap<string, string>): Digests {
  const keys = [...rows.keys()].sort();
  return [keys, keys.map((key) => rows.get(key)!)];
}

export const digestsNow = (disk: Disk, keys: readonly string[]): Digests => [
  keys,
  keys.map((key) => digestHere(disk, key)),
];

/** For `--explain`; undefined if nothing differs. */
export function describeDifference(stored: Digests, present: Digests): string | undefined {
  const asMap = ([keys, digests]: Digests): Map<string, string | undefined> =>
    new Map(keys.map((key, row) => [key, digests[row]]));
  const was = asMap(stored);
  const is = asMap(present);
  const keys = [...new Set([...is.keys(), ...was.keys()])].filter((key) => was.get(key) !== is.get(key));
  const [first] = keys;
  if (first === undefined) return undefined;
  const path = pathOfKey(first).replace(/^\.\//, "");
  const isNamed = isFileKey(first) || first.startsWith(PART);
  const words = describeKey(first) ?? (isNamed ? path : `what is at ${path}`);
  const subject = describePart(words, was.get(first) ?? "", is.get(first) ?? "").replaceAll(/\p{Cc}/gu, "?");
  return keys.length === 1 ? subject : `${subject}, and ${keys.length - 1} more`;
}
