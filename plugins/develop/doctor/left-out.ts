// The keys of other task runners' configs that tsmk does not follow.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import { readConfigFile } from "../../shared/pipeline/config-file.js";
import { pipelineOf } from "../../shared/pipeline/pipeline.js";

/** Each entry is a file's name and a key's path. */
export async function unfollowedKeys(build: Build, { dir }: App): Promise<string[]> {
  const { unfollowed } = await pipelineOf(build);
  const lerna = await readConfigFile(dir, ["lerna.json"]);
  lerna?.accept("$schema", "packages");
  const own = [
    ...unfollowed.filter(({ file }) => posix.dirname(file) === dir),
    ...(lerna?.unfollowed() ?? []),
  ];
  return own.map(({ file, path }) => `${posix.basename(file)}: ${path}`);
}
