// The machine's compilers: what tells one from another, and where they search.
import { delimiter } from "node:path";
import type { Job, Project } from "../../../core/api/index.js";
import { NULL_DEVICE, binFolders, isFile, isMacOS, pathFolders, programPlaces } from "../../../core/kit.js";

/** What compilers and linkers take from the environment. */
export const TOOL_VARIABLES = [
  "CPATH",
  "C_INCLUDE_PATH",
  "CPLUS_INCLUDE_PATH",
  "LIBRARY_PATH",
  "LD_RUN_PATH",
  "COMPILER_PATH",
  "GCC_EXEC_PREFIX",
  "SOURCE_DATE_EPOCH",
  "SDKROOT",
  "DEVELOPER_DIR",
  "MACOSX_DEPLOYMENT_TARGET",
];

/** On macOS, cc is a stub for the compiler that this link leads to. */
const XCODE = "/var/db/xcode_select_link";

/** Absolute: where a program that is started in `dir` is looked for, in order. */
export const placesOf = (program: string, dir: string): string[] =>
  programPlaces(program, [...binFolders(dir), ...pathFolders()], dir);

/** Digests of a command's programs. Every namesake on the PATH counts, since ccache and its like pass the work on. */
export function identify(project: Project, command: readonly string[], dir: string): Promise<string[]> {
  const places = command.filter((word) => !word.startsWith("-")).flatMap((word) => placesOf(word, dir));
  return project.remember(
    `compiler ${dir} ${command.join(" ")}`,
    (watch) => {
      const stubbed = isMacOS() ? [`${XCODE}/usr/bin/clang`] : [];
      const digests = [...places, ...stubbed].map((file) => [watch.file(file), file] as const);
      return [...new Set(digests.flatMap(([digest, file]) => (isFile(file) ? digest : [])))];
    },
    places,
  );
}

export function requireCompiler(variable: "CC" | "CXX", [program]: readonly string[], dir: string): void {
  if (placesOf(program!, dir).some(isFile)) return;
  const language = variable === "CC" ? "C" : "C++";
  throw new Error(
    `the ${language} compiler "${program}" is not installed. Install it, or name another as ${variable}.`,
  );
}

async function ask(job: Job, [program, ...args]: readonly string[], cwd: string): Promise<string> {
  const { stdout, stderr } = await job.exec(program!, args, { cwd, capture: true, env: { LC_ALL: "C" } });
  return stdout + stderr;
}

export interface HeaderSearch {
  /** In order, as the compiler spells them. */
  readonly folders: readonly string[];
  /** Those that it would search if they existed. */
  readonly missing: readonly string[];
}

export async function askHeaderSearch(
  job: Job,
  command: readonly string[],
  language: string,
  cwd: string,
): Promise<HeaderSearch> {
  // Under -MD and its like, even this would write a file.
  const quiet = command.filter((word) => !/^-(MM?D|MP|save-temps.*)$/.test(word));
  const text = await ask(job, [...quiet, "-E", "-v", "-x", language, NULL_DEVICE], cwd);
  const list = /search starts here:\n(.*?)^End of search list/ms.exec(text)?.[1] ?? "";
  return {
    folders: Array.from(list.matchAll(/^ (.+?)(?: \(framework directory\))?$/gm), ([, folder]) => folder!),
    missing: Array.from(text.matchAll(/^ignoring nonexistent directory "(.*)"$/gm), ([, folder]) => folder!),
  };
}

export async function askLibraryFolders(
  job: Job,
  compiler: readonly string[],
  cwd: string,
): Promise<string[]> {
  const text = await ask(job, [...compiler, "-print-search-dirs"], cwd);
  return [...(/^libraries: =?(.+)$/m.exec(text)?.[1]?.split(delimiter) ?? []), "/usr/local/lib"];
}

/** The values of options that are written either `-Ivalue` or `-I value`. */
export const valuesOf = (words: readonly string[], options: readonly string[]): string[] =>
  words.flatMap((word, index) => {
    const option = options.find((each) => word.startsWith(each));
    return option === undefined ? [] : word.slice(option.length) || (words[index + 1] ?? []);
  });
