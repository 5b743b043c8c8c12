// An application's native part: where it lies, what it becomes, and with which options.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import {
  UsageError,
  findPackage,
  isFolder,
  isMacOS,
  isOutside,
  isWithin,
  joinPath,
  splitWords,
  suggest,
} from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";
import type { CSettings } from "./settings.js";

export type Variable = keyof CSettings["words"];

export interface Native {
  readonly app: App;
  /** From the root, as `output` is. */
  readonly folder: string;
  readonly output: string;
  readonly type: "shared" | "executable";
  /** What the user has set. */
  readonly words: Readonly<Record<Variable, readonly string[]>>;
}

const TYPES = ["shared", "executable"];

const USUAL_COMPILERS = { CC: "cc", CXX: "c++" } as const;

export const isSource = (path: string): boolean => /\.(c|cc|cpp|cxx|c\+\+|C)$/.test(path);

/** Flags are often written for a shell, as in `-DNAME=\"x\"`, whose backslashes other lists take as text. */
function wordsOf({ project }: Build, settings: CSettings, app: App, variable: Variable): readonly string[] {
  const words = settings.words[variable].get(app);
  const text = project.argument(variable) ?? process.env[variable] ?? "";
  if (!text.includes("\\") || splitWords(text).join("\0") !== words.join("\0")) return words;
  return (text.match(/(?:\\.|"(?:\\.|[^"\\])*"|'[^']*'|\S)+/gs) ?? []).map((word) =>
    word.replaceAll(
      /\\(.)|"((?:\\.|[^"\\])*)"|'([^']*)'/gs,
      (_, escaped?: string, double?: string, single?: string) =>
        escaped ?? single ?? double!.replaceAll(/\\(["\\$`])/g, "$1"),
    ),
  );
}

function outputOf(app: App, given: string, type: Native["type"]): string {
  const path = posix.join(app.dir, given || `priv/${posix.basename(app.name)}`);
  if (given.startsWith("/") || isOutside(path) || !isWithin(app.dir, path))
    throw new UsageError(`C_SRC_OUTPUT: "${given}" is outside ${app.name}. Name a file in the application.`);
  // Node loads an addon only by this ending.
  const output = type === "shared" && !path.endsWith(".node") ? `${path}.node` : path;
  if (path === app.dir || path.endsWith("/") || isFolder(output))
    throw new UsageError(`C_SRC_OUTPUT: "${path}" is a folder. Name a file, such as priv/native.`);
  return output;
}

export function nativeOf(build: Build, settings: CSettings, app: App): Native {
  const type = settings.type.get(app);
  if (type !== "shared" && type !== "executable")
    throw new UsageError(
      `C_SRC_TYPE: no type "${type}".${suggest(type, TYPES, "Write shared for an addon, or executable.")}`,
    );
  const read = (variable: Variable): readonly string[] => wordsOf(build, settings, app, variable);
  const compiler = (variable: "CC" | "CXX"): readonly string[] =>
    read(variable)[0] ? read(variable) : [USUAL_COMPILERS[variable]];
  return {
    app,
    folder: settings.folderOf(app),
    output: outputOf(app, settings.output.get(app), type),
    type,
    words: {
      CC: compiler("CC"),
      CXX: compiler("CXX"),
      CFLAGS: read("CFLAGS"),
      CXXFLAGS: read("CXXFLAGS"),
      LDFLAGS: read("LDFLAGS"),
      LDLIBS: read("LDLIBS"),
    },
  };
}

/** A path as seen from `dir`, which no program takes for an option or a file of options. */
export const operand = (dir: string, path: string): string =>
  (posix.relative(dir, path) || ".").replace(/^(?=[-@])/, "./");

/** Absolute. Node-API is stable, so these serve whichever Node loads the addon. */
export function headersOf({ app }: Native): string {
  const home = findPackage(app.dir, "node-api-headers") ?? findPackage(ownFile("."), "node-api-headers");
  if (home === undefined)
    throw new Error(
      "tsmk lacks its package node-api-headers. Install tsmk again, or add that to devDependencies.",
    );
  return joinPath(home, "include");
}

/** What an object needs to be part of an addon. */
export function addonFlags(native: Native): string[] {
  if (native.type !== "shared") return [];
  const wrappers = findPackage(native.app.dir, "node-addon-api");
  return ["-fPIC", `-I${headersOf(native)}`, ...(wrappers === undefined ? [] : [`-I${wrappers}`])];
}

/** An addon's calls into Node are bound when it is loaded, which the linker of macOS has to be told. */
export function addonLinkFlags({ type }: Native): string[] {
  if (type !== "shared") return [];
  return isMacOS() ? ["-bundle", "-undefined", "dynamic_lookup"] : ["-shared"];
}
