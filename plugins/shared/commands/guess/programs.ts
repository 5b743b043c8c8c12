// The programs that a command runs, guessed from its words.
import { realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Project } from "../../../../core/api/index.js";
import { ancestors, binFolders, isFile, isWithin, pathFolders, programPlaces } from "../../../../core/kit.js";
import { isLitter, listTree } from "../../tree.js";
import type { Read } from "../observer.js";

/** Any version of these gives the same result, or the key holds it already. */
const NEUTRAL =
  /^(node|npm|npx|pnpm|yarn|tsmk|tsc|sh|env|cat|cp|mv|rm|ln|mkdir|chmod|touch|echo|printf|test|true|false)$/;
const CALLS_COMPILERS = /^(make|cmake|ninja|meson|node-gyp|cmake-js)$/;
const FIRST_WORD =
  /(?:^|[;&|(`\n{]|\b(?:then|do|else|exec|env|xargs)\s)\s*(?:\w+=\S*\s+)*([\w+.-]+)(?=$|[\s;&|)`<>])/g;

/** Those of the machine, each with the digest of its file, for the keys of the cache. */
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

/** The files that stand for the version of an installed tool, whose command is `tool`. */
function filesOfTool(tool: string, dir: string): string[] {
  const manifests = ancestors(dirname(realpathSync(tool))).map((folder) => join(folder, "package.json"));
  const manifest = manifests.find(isFile);
  if (manifest === undefined) return [tool];
  const home = dirname(manifest);
  // A linked package changes without a new version.
  const isLinked = !home.includes("node_modules") && !isWithin(home, resolve(dir));
  const contents = isLinked ? listTree(home, isLitter).map((path) => join(home, path)) : [];
  return [tool, manifest, ...contents.filter(isFile)];
}

/** Those in node_modules/.bin count as read: upgrading one remakes what it made. */
export function installedToolsOf(command: string, dir: string): Read[] {
  const folders = binFolders(dir);
  const words = [...new Set(command.match(/[\w@][\w.-]*/g))];
  const tools = words.flatMap((word) => programPlaces(word, folders).find(isFile) ?? []);
  return tools.flatMap((tool) => filesOfTool(tool, dir)).map((path) => ({ kind: "files", path }));
}
