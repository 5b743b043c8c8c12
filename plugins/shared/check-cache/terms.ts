// What is known of a check before it runs, and what the project's configs say about caching it.
import { posix } from "node:path";
import type { App, Build, Job } from "../../../core/api/index.js";
import { digestOf, joinPath } from "../../../core/kit.js";
import { termsOf } from "../pipeline/terms.js";

export interface CacheTerms {
  readonly key: unknown;
  /** `cache` in a config, if one says so. */
  readonly cache?: boolean;
}

/** The Node that runs the project's code. One that tsmk has installed has its version in its path. */
export async function nodeOf(build: Build): Promise<string> {
  const node = await build.node();
  return node === process.execPath ? process.version : withoutHome(build, node);
}

/** What tsmk installs has the same path below its home on every machine. */
export const withoutHome = ({ project }: Build, path: string): string =>
  path.replace(project.home, "$TSMK_HOME");

async function declaredFiles({ project }: Build, patterns: readonly string[]): Promise<string[]> {
  if (patterns.length === 0) return [];
  // A folder stands for all that it holds.
  const globs = patterns.flatMap((pattern) => [pattern, posix.join(pattern, "**")]);
  return (await project.glob(globs, ".")).toSorted();
}

export async function scriptTerms(build: Build, job: Job, app: App, script: string): Promise<CacheTerms> {
  const { inputs, env, passThrough, cache } = await termsOf(build, app, script);
  // tsmk reads these for the script, where no trace sees it.
  const settings = [".", app.dir].flatMap((dir) =>
    ["package.json", ".npmrc"].map((name) => joinPath(dir, name)),
  );
  const files = [...new Set([...settings, ...(await declaredFiles(build, inputs))])];
  const variables = env.toSorted().map((name) => [name, digestOf(JSON.stringify([process.env[name]]))]);
  const key = [
    app.dir,
    script,
    await nodeOf(build),
    files.map((path) => [path, job.watch.file(path)]),
    variables,
    passThrough,
  ];
  return { key, cache };
}
