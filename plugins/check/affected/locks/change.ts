// What a change to the lock file means to each workspace package.
import type { App } from "../../../../core/api/index.js";
import { readBunLock } from "./bun.js";
import { describeClosure, type LockGraph } from "./graph.js";
import { readNpmLock } from "./npm.js";
import { readPnpmLock } from "./pnpm.js";
import { readYarnLock } from "./yarn.js";

export interface LockChange {
  readonly file: string;
  /** The folders of the members for which something else is installed now. */
  readonly members: readonly string[];
  /** Whether any copy of this package differs, or anything that one needs. */
  changesPackage(name: string): boolean;
}

type Reader = (text: string, apps: readonly App[]) => LockGraph | Promise<LockGraph>;

const READERS = new Map<string, Reader>([
  ["package-lock.json", readNpmLock],
  ["npm-shrinkwrap.json", readNpmLock],
  ["pnpm-lock.yaml", readPnpmLock],
  ["yarn.lock", readYarnLock],
  ["bun.lock", readBunLock],
]);

export const isLockFile = (path: string): boolean => READERS.has(path);

/** Undefined if it concerns every package, or if there is no telling. */
export async function compareLocks(
  file: string,
  texts: readonly [before: string, after: string],
  apps: readonly App[],
): Promise<LockChange | undefined> {
  const managed = apps.filter((app) => app.managed);
  const reading = texts.map(async (text) => READERS.get(file)!(text, managed));
  // Each parser has errors of its own for a text that it cannot read.
  const [before, after] = await Promise.all(reading).catch(() => []);
  if (before === undefined || after === undefined) return undefined;
  if (JSON.stringify(before.settings) !== JSON.stringify(after.settings)) return undefined;
  const differs = (keysIn: (graph: LockGraph) => readonly string[]): boolean =>
    describeClosure(before, keysIn(before)) !== describeClosure(after, keysIn(after));
  const folders = new Set([...before.importers.keys(), ...after.importers.keys()]);
  const members = [...folders].filter((dir) => differs(({ importers }) => importers.get(dir) ?? []));
  // Every member can use what the root installs, and a linked folder may serve any.
  if (members.some((dir) => dir === "." || !managed.some((app) => app.dir === dir))) return undefined;
  return {
    file,
    members,
    changesPackage: (name) =>
      differs(({ packages }) => [...packages].flatMap(([key, each]) => (each.name === name ? key : []))),
  };
}
