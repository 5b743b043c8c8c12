// A folder taken whole: its files, one digest for them, and a copy.
import {
  constants,
  copyFileSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  utimesSync,
} from "node:fs";
import type { Project, Watcher } from "../../core/api/project.js";
import { STATE_FOLDER, digestOf, isFolder, joinPath, makeLink } from "../../core/kit.js";

/** At any depth, these hold a tool's own state and never a package's content. */
export const TOOL_FOLDERS: ReadonlySet<string> = new Set([
  "node_modules",
  ".git",
  ".hg",
  ".svn",
  STATE_FOLDER,
]);

/** Where the tarballs of packages go. */
export const PACK_FOLDER = "_pack";

/** What builds, tests and editors leave lying about, and no build reads. */
const LITTER =
  /(^|\/)(\.turbo|\.tap|\.nyc_output|\.wireit|\.nx|\.cache|\.next\/cache|autom4te\.cache|\.DS_Store|\.eslintcache|compile_commands\.json)$|\.(tsbuildinfo|log|swp)$|^(coverage|cover|logs|_rel|_pack)$/;

export const isLitter = (path: string): boolean => LITTER.test(path);

/** The compiler's state. */
export const isBuildInfo = (path: string): boolean => path.endsWith(".tsbuildinfo");

/** The litter as names beside a package.json. */
export const LITTER_IN_PACKAGE = [
  ".cache",
  ".eslintcache",
  ".nx",
  ".nyc_output",
  ".tap",
  ".turbo",
  ".wireit",
  "*.tsbuildinfo",
  "_pack",
  "_rel",
  "cover",
  "coverage",
  "logs",
];

/** Folders of a package that hold results whatever its configs say. */
export const USUAL_RESULT_FOLDERS = [
  "dist",
  ".next",
  ".nuxt",
  ".output",
  ".svelte-kit",
  ".astro",
  "storybook-static",
];

const TOOL_CACHE =
  /^(.*?\/)??(\.cache\/[^/]+|\.cache$|node_modules\/\.(vite[\w-]*|tmp|astro|mf)|\.(turbo|nx|wireit|tap|nyc_output|parcel-cache|rollup\.cache|rpt2_cache)|\.(next|angular)\/cache|__pycache__|\.(eslint|stylelint|prettier|cspell)cache)(?=\/|$)/;

/** The cache of a tool that a path lies in, if it does. */
export const toolCacheOf = (path: string): string | undefined => TOOL_CACHE.exec(path)?.[0];

/** The files and links below `dir`, as sorted paths from it. `skips` is asked about folders too. */
export function listTree(
  dir: string,
  skips: (path: string) => boolean = () => false,
  watch?: Pick<Watcher, "folder">,
): string[] {
  const found: string[] = [];
  const walk = (folder: string): void => {
    const place = folder === "." ? dir : joinPath(dir, folder);
    watch?.folder(place);
    if (!isFolder(place)) return;
    for (const entry of readdirSync(place, { withFileTypes: true })) {
      const path = joinPath(folder, entry.name);
      if (TOOL_FOLDERS.has(entry.name) || skips(path)) continue;
      if (entry.isDirectory()) walk(path);
      else found.push(path);
    }
  };
  walk(".");
  return found.sort();
}

export function digestTree(project: Project, dir: string): Promise<string> {
  return project.remember(`tree ${dir}`, (watch) =>
    digestOf(
      listTree(dir, isLitter, watch)
        .map((path) => `${path}\0${watch.file(joinPath(dir, path))}`)
        .join("\0"),
    ),
  );
}

/** Keeps modes, links and times, by which Makefiles judge generated files. `skips` is asked about folders too. */
export function copyTree(
  from: string,
  to: string,
  skips: (path: string) => boolean = () => false,
  folder = ".",
): void {
  mkdirSync(`${to}/${folder}`, { recursive: true });
  for (const entry of readdirSync(`${from}/${folder}`, { withFileTypes: true })) {
    const path = joinPath(folder, entry.name);
    const [source, target] = [`${from}/${path}`, `${to}/${path}`];
    if (skips(path)) continue;
    if (entry.isDirectory()) copyTree(from, to, skips, path);
    else if (entry.isSymbolicLink()) makeLink(readlinkSync(source), target);
    else if (entry.isFile()) {
      const { atime, mtime } = lstatSync(source);
      copyFileSync(source, target, constants.COPYFILE_FICLONE);
      utimesSync(target, atime, mtime);
    }
  }
}
