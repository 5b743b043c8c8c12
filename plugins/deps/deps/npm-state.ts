// Whether npm has nothing to do. Asking npm takes a second, and `npm ci` would first delete everything.
import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { App, Manifest, Project, Watcher } from "../../../core/api/project.js";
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

/**
 * Whether the lock file was made for these dependencies. It does not say which overrides it was made with.
 * `anyRangeFor` names an application's dependencies whose ranges need not be the locked ones.
 */
function lockDescribes(
  dir: string,
  apps: readonly App[],
  locked: Entries | undefined,
  anyRangeFor: (app: App) => readonly string[] = () => [],
): boolean {
  return apps.every((app) => {
    const entry = locked?.[app.dir === dir ? "" : app.dir];
    const free = anyRangeFor(app);
    const comparable = (ranges: Readonly<Record<string, string>> = {}): object =>
      Object.fromEntries(Object.entries(ranges).map(([name, range]) => [name, free.includes(name) || range]));
    const same = (field: (typeof DEPENDENCY_FIELDS)[number]): boolean =>
      isDeepStrictEqual(comparable(entry?.[field]), comparable(app.manifest[field]));
    const isLinked = app.dir === dir || locked?.[`node_modules/${app.name}`]?.link === true;
    return entry !== undefined && isLinked && DEPENDENCY_FIELDS.every(same);
  });
}

/**
 * Whether an install by the lock file gives what the manifests ask for. Release tools raise the members' versions, and
 * the ranges between them, without touching the lock file. The links in it are right all the same.
 */
export function lockServes(project: Project, dir: string, apps: readonly App[]): boolean {
  const locked = readLocked(dir);
  const linkedSiblingsOf = (app: App): string[] =>
    project
      .localDeps(app)
      .filter((dep) => dep.field !== "localDeps" && locked?.[`node_modules/${dep.name}`]?.link === true)
      .map((dep) => dep.name)
      // A copy from the registry in the member's own folder would hide the link.
      .filter((name) => app.dir === dir || locked?.[`${app.dir}/node_modules/${name}`] === undefined);
  return lockDescribes(dir, apps, locked, linkedSiblingsOf);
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
