// Finds the config that an `extends` names in a package, by the compiler's rules, and reports each place that it tries.
import { createRequire } from "node:module";
import { join, posix, resolve } from "node:path";
import type { Watcher } from "../../../core/api/project.js";
import {
  ABSENT,
  ancestors,
  findPackage,
  isFile,
  isRecord,
  packageNameOf,
  readJson,
} from "../../../core/kit.js";

/** The conditions of `exports` under which the compiler looks for a config. */
const CONDITIONS = ["types", "node", "require", "default"];

export function firstFile(paths: readonly string[], watch: Watcher): string | undefined {
  for (const path of paths) {
    watch.presence(path);
    if (isFile(path)) return path;
  }
  return undefined;
}

function targetsOf(entry: unknown): string[] {
  if (typeof entry === "string") return [entry];
  if (Array.isArray(entry)) return entry.flatMap(targetsOf);
  if (!isRecord(entry)) return [];
  return Object.entries(entry).flatMap(([key, inner]) => (CONDITIONS.includes(key) ? targetsOf(inner) : []));
}

/** The paths that `exports` may lead a subpath to, the best first. */
function exportedPaths(exports: unknown, subpath: string): string[] {
  const hasSubpaths = isRecord(exports) && Object.keys(exports).some((key) => key.startsWith("."));
  const table = hasSubpaths ? exports : { ".": exports };
  if (Object.hasOwn(table, subpath)) return targetsOf(table[subpath]);
  const patterns = Object.keys(table).filter((key) => key.includes("*"));
  // The pattern with the longest start wins, and after that the longest pattern.
  patterns.sort((a, b) => b.indexOf("*") - a.indexOf("*") || b.length - a.length);
  for (const pattern of patterns) {
    const [start = "", end = ""] = pattern.split("*");
    if (!subpath.startsWith(start) || !subpath.endsWith(end)) continue;
    const star = subpath.slice(start.length, subpath.length - end.length);
    return targetsOf(table[pattern]).map((target) => target.replaceAll("*", () => star));
  }
  return [];
}

/** Reports each place where the package could lie, up to the one where it does. */
function watchPackageLookup(dir: string, name: string, watch: Watcher): void {
  for (const folder of ancestors(resolve(dir))) {
    // A package may import itself by its name.
    watch.file(`${folder}/package.json`);
    watch.link(`${folder}/node_modules/${name}`);
    const manifestDigest = watch.file(`${folder}/node_modules/${name}/package.json`);
    if (manifestDigest !== ABSENT) return;
  }
}

/** `subpath` is what follows the package's name in the specifier. */
async function findInInstalled(
  folder: string,
  name: string,
  subpath: string,
  watch: Watcher,
): Promise<string | undefined> {
  const { exports, tsconfig } = await readJson(join(folder, "package.json"), `${name}/package.json`);
  const inFolder = (file: string): string => join(folder, file);
  if (exports !== undefined) {
    const exported = exportedPaths(exports, `.${subpath}`).filter((file) => file.endsWith(".json"));
    return firstFile(exported.map(inFolder), watch);
  }
  const declared = subpath === "" ? [tsconfig].flat().filter((file) => typeof file === "string") : [];
  const path = inFolder(subpath);
  return firstFile([...declared.map(inFolder), path, `${path}.json`, join(path, "tsconfig.json")], watch);
}

/** Node finds what lies in no node_modules, such as a package's own exports. */
function findAsNodeDoes(from: string, specifier: string): string | undefined {
  try {
    const file = createRequire(resolve(from)).resolve(specifier);
    return file.endsWith(".json") ? file : undefined;
  } catch {
    return undefined;
  }
}

/** `from` is the config that holds the `extends`. */
export async function findInPackage(
  from: string,
  specifier: string,
  watch: Watcher,
): Promise<string | undefined> {
  const dir = posix.dirname(from);
  const name = packageNameOf(specifier);
  watchPackageLookup(dir, name, watch);
  const folder = findPackage(dir, name);
  if (folder === undefined) return findAsNodeDoes(from, specifier);
  return findInInstalled(folder, name, specifier.slice(name.length), watch);
}
