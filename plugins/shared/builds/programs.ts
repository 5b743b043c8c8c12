// The programs of the machine that a command runs, for the keys of the cache.
import type { Project } from "../../../core/api/index.js";
import { binFolders, isFile } from "../../../core/base/paths.js";
import { pathFolders, programPlaces } from "../../../core/os/system.js";

/** Any version of these gives the same result, or the key holds it already. */
const NEUTRAL =
  /^(node|npm|npx|pnpm|yarn|tsmk|tsc|sh|env|cat|cp|mv|rm|ln|mkdir|chmod|touch|echo|printf|test|true|false)$/;
const CALLS_COMPILERS = /^(make|cmake|ninja|meson|node-gyp|cmake-js)$/;
const FIRST_WORD =
  /(?:^|[;&|(`\n{]|\b(?:then|do|else|exec|env|xargs)\s)\s*(?:\w+=\S*\s+)*([\w+.-]+)(?=$|[\s;&|)`<>])/g;

/** Each with the digest of its file. Those in node_modules/.bin are inputs of the task. */
export async function programsOf(
  project: Project,
  command: string,
  dir: string,
): Promise<[string, string][]> {
  const names = new Set(
    Array.from(command.matchAll(FIRST_WORD), ([, name]) => name!).filter((name) => !NEUTRAL.test(name)),
  );
  if ([...names].some((name) => CALLS_COMPILERS.test(name)))
    for (const name of [process.env["CC"] || "cc", process.env["CXX"] || "c++"])
      names.add(name.split(" ")[0]!);
  const found: [string, string][] = [];
  for (const name of names) {
    const file = programPlaces(name, pathFolders(), dir).find(isFile);
    if (file !== undefined && !programPlaces(name, binFolders(dir)).some(isFile))
      found.push([name, await project.remember(`program ${file}`, (watch) => watch.file(file))]);
  }
  return found;
}
