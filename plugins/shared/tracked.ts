// Which files git tracks. Such a file is the project's, whoever wrote it last.
import { readFileSync, rmSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { slashes, statIfPresent } from "../../core/kit.js";

/** By the top of each work tree: its files, for as long as its index has this stamp. */
const listings = new Map<string, { readonly stamp: string; readonly files: ReadonlySet<string> }>();

/** Absolute. In a linked work tree or a submodule, .git is a file that names the real folder. */
export function indexOf(top: string): string {
  const isLink = statIfPresent(`${top}/.git`)?.isFile();
  const folder = isLink ? /^gitdir: (.*)/.exec(readFileSync(`${top}/.git`, "utf8"))?.[1] : undefined;
  return resolve(top, folder ?? ".git", "index");
}

function askGit(top: string): string[] {
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  // In a git hook these name another repository, or an index of the moment.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
  const { status, stdout } = spawnSync("git", ["ls-files", "-z"], {
    cwd: top,
    env,
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  return status === 0 ? stdout.normalize().split("\0") : [];
}

function filesOf(top: string): ReadonlySet<string> {
  const index = statIfPresent(indexOf(top));
  if (index === undefined) return new Set();
  const stamp = [index.ctimeMs, index.size, index.ino].join();
  if (listings.get(top)?.stamp !== stamp) listings.set(top, { stamp, files: new Set(askGit(top)) });
  return listings.get(top)!.files;
}

/** Absolute: the top of the work tree that holds a folder. */
export function workTreeOf(dir: string): string | undefined {
  if (statIfPresent(`${dir}/.git`) !== undefined) return dir;
  return dirname(dir) === dir ? undefined : workTreeOf(dirname(dir));
}

/** Those of the paths that git tracks. None, where git is not there to ask. */
export function trackedAmong(paths: readonly string[]): string[] {
  const trees = new Map<string, { readonly top: string; readonly files: ReadonlySet<string> } | undefined>();
  return paths.filter((path) => {
    const file = resolve(path);
    const dir = dirname(file);
    if (!trees.has(dir)) {
      const top = workTreeOf(dir);
      trees.set(dir, top === undefined ? undefined : { top, files: filesOf(top) });
    }
    const tree = trees.get(dir);
    return tree?.files.has(slashes(relative(tree.top, file)).normalize()) === true;
  });
}

/** For a tool's own state, such as the compiler's, which nobody writes by hand but some commit. */
export function removeUntracked(paths: readonly string[]): void {
  const present = paths.filter((path) => statIfPresent(path)?.isFile());
  const tracked = trackedAmong(present);
  for (const path of present) if (!tracked.includes(path)) rmSync(path, { force: true });
}
