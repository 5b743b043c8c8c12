// What differs between the working tree and the commit at which it parted from a ref.
import { readFileSync, realpathSync } from "node:fs";
import { isAbsolute } from "node:path";
import type { Build } from "../../../core/api/index.js";
import { UsageError, decodeText, describeError, isFile, relativeTo } from "../../../core/kit.js";
import { findImpact, type Impact } from "./impact.js";
import { compareLocks, isLockFile, type LockChange } from "./locks/change.js";
import { surveyFiles, type ProjectFiles } from "./project-files.js";

/** Git sets these for a hook, and counts on the hook to stay in the top folder. */
const WITHOUT_HOOK = { GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };

/** On macOS git joins each accent to its letter, whichever way the name on the disk has it. */
function asOnDisk(paths: readonly string[], files: ProjectFiles): string[] {
  const accented = new Set(paths.filter((path) => path !== path.normalize("NFD")));
  if (accented.size === 0) return [...paths];
  const found = files.list().filter((path) => accented.has(path.normalize()));
  const matched = new Set(found.map((path) => path.normalize()));
  return [...paths.filter((path) => !matched.has(path)), ...found];
}

export async function findImpactSince(build: Build, ref: string): Promise<Impact> {
  const refuse = (text: string): never => {
    throw new UsageError(`SINCE=${ref}: ${text}`);
  };
  let env = isAbsolute(process.env["GIT_WORK_TREE"] ?? "") ? {} : WITHOUT_HOOK;
  const ask = async (...args: string[]): Promise<string | undefined> => {
    const result = await build
      .exec("git", args, { capture: true, env })
      .catch((error: unknown) => refuse(describeError(error)));
    return result.status === 0 ? result.stdout.replace(/\n$/, "") : undefined;
  };
  const findTop = (): Promise<string | undefined> => ask("rev-parse", "--show-toplevel");
  const nearestTop = await findTop();
  // The variables may be all that leads to the repository.
  if (nearestTop === undefined) env = {};
  const top =
    nearestTop ??
    (await findTop()) ??
    refuse("this project is in no git repository that git will read. Leave SINCE out.");
  const commit = await ask("rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`);
  const base = commit && (await ask("merge-base", "HEAD", commit));
  if (base === undefined) {
    if ((await ask("rev-parse", "--is-shallow-repository")) === "true")
      refuse(
        `this clone is shallow, and lacks ${commit ? "the commit at which HEAD parted from it" : "that ref"}. Fetch the history and the ref, as with "git fetch --unshallow", or clone in full.`,
      );
    refuse(
      commit
        ? "it has no commit in common with HEAD. Name another ref."
        : "no such commit. Mend the name, or fetch it; a remote's branch is origin/NAME.",
    );
  }
  const list = async (...args: string[]): Promise<string[]> => {
    const text =
      (await ask("-C", top, ...args)) ??
      refuse(`"git ${args[0]}" failed. Check the repository with "git status".`);
    // Only the native one spells a name as the disk does.
    const folder = realpathSync.native(top);
    return text
      .split("\0")
      .flatMap((path) => (path === "" ? [] : relativeTo(build.project.root, `${folder}/${path}`)));
  };
  const tracked = await list(
    "diff",
    "--name-only",
    "-z",
    "--no-renames",
    "--no-ext-diff",
    "--ignore-submodules=none",
    base!,
    "--",
  );
  const untracked = await list("ls-files", "-z", "--others", "--exclude-standard");
  const files = await surveyFiles(build);
  const locks: LockChange[] = [];
  for (const file of tracked.filter((path) => isLockFile(path) && isFile(path))) {
    const before = await ask("cat-file", "blob", `${base}:./${file}`);
    if (before === undefined) continue;
    const texts = [decodeText(Buffer.from(before)), decodeText(readFileSync(file))] as const;
    const change = await compareLocks(file, texts, build.project.apps);
    if (change !== undefined) locks.push(change);
  }
  return findImpact(
    build,
    files,
    asOnDisk([...tracked, ...untracked.filter((path) => !files.isMade(path))], files),
    locks,
  );
}
