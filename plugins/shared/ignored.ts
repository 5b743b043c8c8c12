// Which files git ignores. A project marks so what its tools make.

/** Those of the paths, which count from the working folder. None, where git is not there to ask. */
export function ignoredAmong(paths: readonly string[]): Set<string> {
  if (paths.length === 0) return new Set();
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  // In a git hook these name another repository, or an index of the moment.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
  const options = { env, input: paths.join("\0"), encoding: "utf8", maxBuffer: Infinity } as const;
  const { status, stdout } = spawnSync("git", ["check-ignore", "-z", "--stdin"], options);
  return new Set(status === 0 ? stdout.split("\0") : []);
}
