// Whether npm has nothing to do. Asking npm takes a second, and `npm ci` would first delete everything.
import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { App, Manifest, Watcher } from "../../../core/api/project.js";
import { DEPENDENCY_FIELDS, isFile, joinPath } from "../../../core/kit.js";

type Entry = Manifest & { readonly optional?: boolean; readonly link?: boolean; readonly integrity?: string };
type Entries = Readonly<Record<string, Entry | undefined>>;

function readEntries(file: string, watch?: Watcher): Entries | undefined {
  watch?.file(file);
  try {
    return (JSON.parse(readFileSync(file, "utf8")) as { packages?: Entries }).packages;
  } catch {
    return undefined;
  }
}

const readLocked = (dir: string, watch?: Watcher): Entries | undefined =>
  readEntries(joinPath(dir, "npm-shrinkwrap.json"), watch) ??
  readEntries(joinPath(dir, "package-lock.json"), watch);

/** Whether the lock file was made for these dependencies. It does not say which overrides it was made with. */
export function lockDescribes(dir: string, apps: readonly App[], locked = readLocked(dir)): boolean {
  return apps.every((app) => {
    const entry = locked?.[app.dir === dir ? "" : app.dir];
    const same = (field: string): boolean =>
      isDeepStrictEqual(entry?.[field] ?? {}, app.manifest[field] ?? {});
    const isLinked = app.dir === dir || locked?.[`node_modules/${app.name}`]?.link === true;
    return entry !== undefined && isLinked && DEPENDENCY_FIELDS.every(same);
  });
}

/** The lock file describes these manifests, and node_modules holds what the lock file describes, but for the `replaced` packages. */
export function npmIsCurrent(
  dir: string,
  apps: readonly App[],
  replaced: readonly string[],
  watch: Watcher,
): boolean {
  const at = (name: string): string => joinPath(dir, name);
  const locked = readLocked(dir, watch);
  const installed = readEntries(at("node_modules/.package-lock.json"), watch);
  if (locked === undefined || installed === undefined || apps.some((app) => app.manifest["overrides"]))
    return false;
  const isInPlace = ([path, entry]: [string, Entry | undefined]): boolean => {
    if (!path.includes("node_modules/")) return true;
    const found = installed[path];
    if (found === undefined) return entry?.optional === true;
    const isReplaced = replaced.some((name) => `/${path}/`.includes(`/node_modules/${name}/`));
    if (!isReplaced) watch.presence(at(`${path}/package.json`));
    return (
      found.version === entry?.version &&
      found.integrity === entry?.integrity &&
      (isReplaced || isFile(at(`${path}/package.json`)))
    );
  };
  return (
    lockDescribes(dir, apps, locked) &&
    Object.entries(locked).every(isInPlace) &&
    Object.keys(installed).every((path) => path in locked)
  );
}
