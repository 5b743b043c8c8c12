// Finds and parses the config file of a task runner.
import type { Watcher } from "../../../core/api/project.js";
import { isFile, joinPath, readJson } from "../../../core/kit.js";
import { Fields } from "./fields.js";

/** The first of these files that the folder has. */
export async function readConfigFile(
  dir: string,
  names: readonly string[],
  watch?: Watcher,
): Promise<Fields | undefined> {
  for (const name of names) {
    const file = joinPath(dir, name);
    watch?.file(file);
    if (isFile(file)) return new Fields(await readJson(file, file, true), file);
  }
  return undefined;
}
