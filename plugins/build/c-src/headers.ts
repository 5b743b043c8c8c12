// What an object depends on: the headers that were read, and each place where a new one would be read instead.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import type { Job } from "../../../core/api/index.js";
import { isFile, isFolder, statIfPresent } from "../../../core/kit.js";
import { locate } from "../../shared/locate.js";
import type { HeaderSearch } from "./toolchain.js";

const QUOTED = /^[ \t]*#[ \t]*(?:include|import|embed)[ \t]*"([^"\n]+)"/gm;
const BY_MACRO = /^[ \t]*#[ \t]*include[ \t]+[A-Za-z_]/m;
const PROBED = /__has_(?:include|include_next|embed)\s*\(\s*["<]([^">\n]+)[">]/g;

/** The prerequisites of the first rule in a compiler's dependency file. */
export function parseDependencies(text: string): string[] {
  const [rule = ""] = text.replaceAll(/\\\r?\n/g, " ").split("\n", 1);
  const words = rule.slice(rule.indexOf(":") + 1).match(/(?:\\.|[^ \t\r])+/g) ?? [];
  return words.map((word) =>
    word.replaceAll(/(\\*)\\([ \t])|\\([#:])|\$\$/g, (_, doubled = "", space?: string, mark?: string) =>
      space === undefined ? (mark ?? "$") : "\\".repeat(doubled.length / 2) + space,
    ),
  );
}

/** What `#include` called a file, if it was found in this folder. Both are as the compiler spells them. */
function nameIn(folder: string, file: string): string | undefined {
  const plain = (path: string): string => path.replace(/^(\.\/+)+/, "");
  const [start, path] = [plain(folder.replace(/\/*$/, "/")), plain(file)];
  return path.startsWith(start) && (start !== "" || path[0] !== "/") ? path.slice(start.length) : undefined;
}

export interface Reading {
  /** Where the compiler ran. */
  readonly dir: string;
  readonly search: HeaderSearch;
  readonly files: readonly string[];
  /** The names of headers that it did not find. */
  readonly unfound: readonly string[];
  readonly startTime: number;
}

function findRivals({ dir, search, files, unfound }: Reading): Set<string> {
  const rivals = new Set<string>();
  const add = (folders: readonly string[], name: string): void => {
    for (const folder of folders) rivals.add(name.startsWith("/") ? name : `${folder}/${name}`);
  };
  // A quoted name is first looked for beside the file that holds it.
  const beforeAny = new Set<string>();
  for (const file of files.filter((each) => isFile(locate(dir, each)))) {
    const [text, beside] = [readFileSync(locate(dir, file)).toString(), posix.dirname(file)];
    for (const [, name] of text.matchAll(QUOTED)) add([beside], name!);
    for (const [, name] of text.matchAll(PROBED)) add([beside, ...search.folders], name!);
    if (BY_MACRO.test(text)) beforeAny.add(beside);
  }
  for (const name of unfound) add([...beforeAny, ...search.folders], name);
  for (const file of files.slice(1)) {
    for (const [index, folder] of search.folders.entries()) {
      const name = nameIn(folder, file) ?? nameIn(locate(dir, `${folder}/`), file);
      if (name !== undefined) add([...beforeAny, ...search.folders.slice(0, index)], name);
    }
  }
  return new Set(Array.from(rivals, (path) => locate(dir, path)));
}

export function reportHeaders(job: Job, reading: Reading): void {
  const { dir, search, startTime } = reading;
  const files = new Set(reading.files.map((file) => locate(dir, file)));
  const absentFolders = new Set(search.missing.map((folder) => locate(dir, folder)));
  const [absentFiles, presences]: [string[], string[]] = [[], []];
  for (const path of findRivals(reading)) {
    if (files.has(path)) continue;
    const stats = statIfPresent(path);
    // One missing folder stands for the hundreds of system headers that could appear in it.
    let gap = path;
    while (stats === undefined && !isFolder(posix.dirname(gap))) gap = posix.dirname(gap);
    if (gap !== path) absentFolders.add(gap);
    else (stats === undefined || stats.ctimeMs >= startTime ? absentFiles : presences).push(path);
  }
  job.discovered({ files: [...files], absentFiles, absentFolders: [...absentFolders], presences });
}
