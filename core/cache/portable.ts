// Names for what a task read outside the project, by which another checkout or machine finds the same things.
import { homedir } from "node:os";
import { resolve } from "node:path";
import { digestOf } from "../base/digest.js";
import { ancestors, isOutside, isWithin, ownFile } from "../base/paths.js";
import { isBasicProgram, relativeTo } from "../os/system.js";
import { ABSENT, UNREADABLE, pathOfKey, presenceKey, withPath, type Disk } from "../state/disk.js";
import { environmentValue, fileBehind, programIn } from "../state/environment.js";

/** Marks a path that was looked for in every folder above the project, however many there are. */
const ABOVE = "\0a";
/** Marks a part of the environment. */
const ENVIRONMENT = "\0e";
/** For a result that holds the project's absolute path. */
export const PLACE = "\0r";
/** Paths that count from elsewhere than the root. No real one starts so. */
const FROM_HOME = "./~/";
const FROM_TSMK = "./tsmk/";

const UPWARD = /^((?:\.\.\/)+)(.*)$/s;
/** Any version of a package manager starts a script in the same way. */
const LAUNCHERS = /^(npm|npx|pnpm|pnpx|yarn|corepack|tsmk)$/;

const keysAbove = (root: string, path: string): string[] =>
  ancestors(root)
    .slice(1)
    .map((_, level) => presenceKey(`${"../".repeat(level + 1)}${path}`));

/** The levels at which something is found. */
const digestAbove = (digests: readonly string[]): string =>
  digests.flatMap((digest, level) => (digest === ABSENT ? [] : `${level}${digest}`)).join() || ABSENT;

/**
 * A trace does not tell whether a path was meant from the project or from the top. It stays relative, which at worst
 * misses, unless it lies in a place that is known not to move with the project.
 */
function portablePath(root: string, path: string): string {
  if (!isOutside(path)) return path;
  const absolute = resolve(root, path);
  const own = ownFile(".");
  if (isWithin(own, absolute) && !isWithin(own, root)) return FROM_TSMK + absolute.slice(own.length + 1);
  const home = homedir();
  const top = absolute.slice(home.length + 1).split("/")[0]!;
  const isInDotFolder = absolute.startsWith(`${home}/.`) && !isWithin(`${home}/${top}`, root);
  if (isInDotFolder) return FROM_HOME + absolute.slice(home.length + 1);
  return absolute.split("/")[1] === root.split("/")[1] ? path : absolute;
}

function localPath(root: string, path: string): string {
  if (path.startsWith(FROM_TSMK)) return relativeTo(root, ownFile(path.slice(FROM_TSMK.length)));
  if (path.startsWith(FROM_HOME)) return relativeTo(root, resolve(homedir(), path.slice(FROM_HOME.length)));
  return path.startsWith("/") ? relativeTo(root, path) : path;
}

function environmentDigest(disk: Disk, part: string): string {
  const file = fileBehind(disk, part);
  if (file === undefined) return environmentValue(disk, part);
  const isAnyWillDo = LAUNCHERS.test(programIn(part)!) || isBasicProgram(resolve(disk.root, file));
  return isAnyWillDo ? "present" : disk.observe(file).digest;
}

/** `rows` are a task's discovered inputs, and `environment` the parts of that which it used. */
export function portableRows(
  disk: Disk,
  rows: ReadonlyMap<string, string>,
  environment: readonly string[],
): Map<string, string> {
  const { root } = disk;
  const depth = ancestors(root).length - 1;
  const rest = new Map(rows);
  const portable = new Map<string, string>();
  for (const part of environment) {
    portable.set(ENVIRONMENT + part, environmentDigest(disk, part));
    rest.delete(fileBehind(disk, part) ?? "");
  }
  for (const key of rows.keys()) {
    const [, steps = "", path = ""] = key.startsWith(presenceKey("../")) ? UPWARD.exec(pathOfKey(key))! : [];
    const isAbsentAtTop = steps.length === 3 * depth && rows.get(key) === ABSENT;
    const isSearchUpwards = steps.length === 3 || isAbsentAtTop;
    if (!isSearchUpwards || portable.has(ABOVE + path)) continue;
    const keys = keysAbove(root, path);
    portable.set(ABOVE + path, digestAbove(keys.map((each) => rows.get(each) ?? digestHere(disk, each))));
    for (const each of keys) rest.delete(each);
  }
  for (const [key, digest] of rest) portable.set(withPath(key, portablePath(root, pathOfKey(key))), digest);
  return portable;
}

/** The engine's own keys for portable ones. */
export function localKeys(root: string, keys: readonly string[]): string[] {
  return keys.flatMap((key) => {
    if (key.startsWith(ENVIRONMENT) || key === PLACE) return [];
    if (key.startsWith(ABOVE)) return keysAbove(root, key.slice(ABOVE.length));
    return withPath(key, localPath(root, pathOfKey(key)));
  });
}

export const environmentParts = (keys: readonly string[]): string[] =>
  keys.flatMap((key) => (key.startsWith(ENVIRONMENT) ? key.slice(ENVIRONMENT.length) : []));

/** The key may come from anywhere. */
export function digestHere(disk: Disk, key: string): string {
  try {
    if (key === PLACE) return digestOf(disk.root);
    if (key.startsWith(ENVIRONMENT)) return environmentDigest(disk, key.slice(ENVIRONMENT.length));
    const digests = localKeys(disk.root, [key]).map((each) => disk.observe(each).digest);
    return key.startsWith(ABOVE) ? digestAbove(digests) : digests[0]!;
  } catch {
    return UNREADABLE;
  }
}

/** What a portable key stands for, if it is no plain path. */
export function describeKey(key: string): string | undefined {
  if (key === PLACE) return "the project's folder, whose path the result holds";
  if (key.startsWith(ENVIRONMENT)) return key.slice(ENVIRONMENT.length);
  return key.startsWith(ABOVE) ? `what is at ${key.slice(ABOVE.length)} above the project` : undefined;
}
