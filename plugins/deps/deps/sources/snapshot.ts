// The files of a checkout: what they were, and what the user changed.
import { readFileSync, readdirSync, readlinkSync } from "node:fs";
import { posix, resolve } from "node:path";
import {
  digestOf,
  digesterAt,
  filesAt,
  isFile,
  isFolder,
  lstatIfPresent,
  recordedFiles,
} from "../../../../core/kit.js";
import { isLitter, listTree } from "../../../shared/tree.js";

/** Digests by path from the checkout's root. */
export type Snapshot = Readonly<Record<string, string>>;

/** Commits, branches and stashes are the user's work too, whatever the working files look like. */
const HISTORY = [".git/HEAD", ".git/refs/heads", ".git/refs/stash", ".hg/store/00changelog.i", ".hg/shelved"];
/** Fetching and packing change these too, so only such lines count. */
const HISTORY_LINES = {
  ".git/packed-refs": / refs\/(heads\/|stash)/,
  ".git/logs/HEAD": /\t(commit|cherry-pick|am|revert)\b/,
};

/** Without the mark of an executable: tsmk sets that on bins itself. */
const contentOf = (digest: string): string => digest.slice(0, 22);

export function takeSnapshot(tree: string): Snapshot {
  const digestAt = digesterAt(resolve(tree));
  const history = HISTORY.flatMap((path) => filesAt(`${tree}/${path}`)).map((path) =>
    path.slice(tree.length + 1),
  );
  const digest = (path: string): string =>
    lstatIfPresent(`${tree}/${path}`)?.isSymbolicLink()
      ? `link ${readlinkSync(`${tree}/${path}`)}`
      : contentOf(digestAt(path));
  const lines = Object.entries(HISTORY_LINES).flatMap(([path, pattern]) => {
    const own = isFile(`${tree}/${path}`)
      ? readFileSync(`${tree}/${path}`, "utf8")
          .split("\n")
          .filter((line) => pattern.test(line))
      : [];
    return own.length === 0 ? [] : [[path, digestOf(own.join())] as const];
  });
  return Object.fromEntries([
    ...[...listTree(tree), ...history.sort()].map((path) => [path, digest(path)] as const),
    ...lines,
  ]);
}

/** The digests of what builds wrote; undefined where any content counts as theirs. */
function builtFiles(recordsFolder: string): Map<string, string | undefined> {
  const built = new Map<string, string | undefined>();
  for (const name of isFolder(recordsFolder) ? readdirSync(recordsFolder) : []) {
    const folder = decodeURIComponent(name.slice(1));
    for (const { app, path, digest } of recordedFiles(`${recordsFolder}/${name}`))
      built.set(posix.join(folder, posix.relative(app, path)), digest && contentOf(digest));
  }
  return built;
}

/** The folder of one package's records. */
export const recordsOf = (recordsFolder: string, path: string): string =>
  `${recordsFolder}/_${encodeURIComponent(path)}`;

/** The paths that differ from what was fetched, and that no build accounts for. */
export function findEdits(tree: string, pristine: Snapshot, recordsFolder: string): string[] {
  const now = new Map(Object.entries(takeSnapshot(tree)));
  const was = new Map(Object.entries(pristine));
  const built = builtFiles(recordsFolder);
  const isStray = (path: string): boolean =>
    /\.DS_Store$|^logs\/(junit\.xml|index\.html)$/.test(path) ||
    (built.size > 0 &&
      path
        .split("/")
        .some(
          (_, at, parts) =>
            (at < parts.length - 1 || !/\.(log|swp)$/.test(path)) &&
            isLitter(parts.slice(0, at + 1).join("/")),
        ));
  const isBuilt = (path: string): boolean =>
    built.has(path) &&
    (built.get(path) === undefined ||
      built.get(path) === now.get(path) ||
      !now.has(path) ||
      now.get(path)!.startsWith("link "));
  return [...new Set([...now.keys(), ...was.keys()])].filter(
    (path) => now.get(path) !== was.get(path) && !isBuilt(path) && (was.has(path) || !isStray(path)),
  );
}
