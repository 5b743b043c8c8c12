// Questions about paths, as the engine spells them, and about what lies there.
import { noteRead } from "./read-observer.js";
import { isFileMode, isFolderMode, stampOf, statIfPresent, type StampWithMode } from "./stamps.js";
import { lstatSync, readFileSync, readdirSync, type Dirent, type Stats } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

export const STATE_FOLDER = ".tsmk";

export const joinPath = (dir: string, name: string): string => (dir === "." ? name : `${dir}/${name}`);

export const isOutside = (file: string): boolean =>
  file === ".." || file.startsWith("../") || path.isAbsolute(file);

/** Whether `file` is `folder` or lies below it. */
export function isWithin(folder: string, file: string): boolean {
  if (folder === ".") return !isOutside(file);
  return file.startsWith(folder) && (file.length === folder.length || file[folder.length] === "/");
}

/** An absolute folder and each one above it. */
export function ancestors(dir: string): string[] {
  const parent = path.dirname(dir);
  return parent === dir ? [dir] : [dir, ...ancestors(parent)];
}

export { statIfPresent };
export const lstatIfPresent = (file: string): Stats | undefined => statIfPresent(file, lstatSync);

function probe(file: string): StampWithMode | undefined {
  noteRead("presence", file);
  return stampOf(file);
}

export const isFile = (file: string): boolean => isFileMode(probe(file));
export const isFolder = (file: string): boolean => isFolderMode(probe(file));

/** For a listing that decides what is built. */
export function listFolder(dir: string): Dirent[] {
  noteRead("folder", dir);
  return readdirSync(dir, { withFileTypes: true });
}

/** Whatever is at or below `start`, folders aside. Links are not followed. */
export function filesAt(start: string): string[] {
  const below = (dir: string): string[] =>
    readdirSync(dir, { withFileTypes: true }).flatMap((entry) =>
      entry.isDirectory() ? below(`${dir}/${entry.name}`) : `${dir}/${entry.name}`,
    );
  const stats = lstatIfPresent(start);
  return stats === undefined ? [] : stats.isDirectory() ? below(start) : [start];
}

/** Absolute: where the commands of installed packages are, for a program that starts in `dir`. */
export const binFolders = (dir: string): string[] =>
  ancestors(path.resolve(dir)).map((folder) => path.join(folder, "node_modules", ".bin"));

export const packageNameOf = (specifier: string): string => /^(@[^/]*\/)?[^/]*/.exec(specifier)![0];

/** Returns a look-up of an installed package's folder, as Node would find it from `dir`, that asks nothing twice. */
export function packageFinder(): (dir: string, name: string) => string | undefined {
  const known = new Map<string, string | undefined>();
  const find = (dir: string, name: string): string | undefined => {
    const folder = `${dir}/node_modules/${name}`;
    const parent = path.dirname(dir);
    if (!known.has(folder)) {
      const above = (): string | undefined => (parent === dir ? undefined : find(parent, name));
      known.set(folder, isFile(`${folder}/package.json`) ? path.normalize(folder) : above());
    }
    return known.get(folder);
  };
  return (dir, name) => find(path.resolve(dir), name);
}

export const findPackage = (dir: string, name: string): string | undefined => packageFinder()(dir, name);

/** The folder of the package that a module ships in. */
export function packageRootOf(moduleUrl: string): string {
  const folders = ancestors(path.dirname(fileURLToPath(moduleUrl)));
  return folders.find((dir) => isFile(path.join(dir, "package.json")))!;
}

let ownRoot: string | undefined;

/** A file that ships with tsmk. */
export function ownFile(name: string): string {
  ownRoot ??= packageRootOf(import.meta.url);
  return path.join(ownRoot, name);
}

let version: string | undefined;

export function ownVersion(): string {
  version ??= (JSON.parse(readFileSync(ownFile("package.json"), "utf8")) as { version: string }).version;
  return version;
}
