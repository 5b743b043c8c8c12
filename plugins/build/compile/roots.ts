// Lists a program's root files: those that its tsconfig's `files`, `include` and `exclude` name, by the compiler's rules.
import { realpathSync } from "node:fs";
import type { Watcher } from "../../../core/api/project.js";
import { isFolder, isWithin, joinPath, listFolder, statIfPresent } from "../../../core/kit.js";
import type { Tsconfig } from "./tsconfig.js";

const PACKAGE_FOLDER = "(?!(?:node_modules|bower_components|jspm_packages)(?:/|$))";
const hasWildcard = (text: string): boolean => /[*?]/.test(text);

export const includeOf = ({ include, files, dir }: Tsconfig): readonly string[] =>
  include ?? (files ? [] : [dir]);

export const excludeOf = ({ exclude, options }: Tsconfig): readonly string[] =>
  exclude ?? [options.outDir, options.declarationDir].filter((folder) => folder !== undefined);

/** Whether `files` or `include` gives this very path, and not a pattern that matches it. */
export const namesFile = ({ files, include }: Tsconfig, file: string): boolean =>
  [files, include].flat().includes(file);

/** Splits a pattern at its slashes. One that ends in a plain name without a dot is a folder, taken whole. */
function partsOf(pattern: string): string[] {
  const parts = pattern === "." ? [] : pattern.split("/");
  const last = parts.at(-1) ?? "";
  const namesFiles = /[.*?]/.test(last) && last !== ".." && !isFolder(pattern);
  return namesFiles ? parts : [...parts, "**", "*"];
}

/** Turns a part into a regular expression that starts with its slash. An include's wildcards pass over hidden names. */
function regexOf(part: string, isInclude: boolean): string {
  if (part === "**") return isInclude ? `(?:/${PACKAGE_FOLDER}[^/.][^/]*)*?` : "(?:/.+?)?";
  const body = part
    .replaceAll(/[^\w*?]/g, "\\$&")
    .replaceAll("*", "[^/]*")
    .replaceAll("?", "[^/]");
  if (!isInclude || !hasWildcard(part)) return `/${body}`;
  const notHidden = /^[*?]/.test(part) ? "(?!\\.)" : "";
  return `/${PACKAGE_FOLDER}${notHidden}${body}`;
}

const anyOf = (sources: readonly string[], ending: string): RegExp =>
  new RegExp(`^(?:${sources.join("|") || "(?!)"})${ending}`);

/** Matches the first few of these parts, or none. */
const anyStartOf = (parts: readonly string[]): string =>
  parts.reduceRight((rest, part) => `(?:${part}${rest})?`, "");

/** In each group, a file shadows the later ones of the same name, since they may be its output. */
const PRECEDENCE = [
  [".ts", ".tsx", ".d.ts", ".js", ".jsx"],
  [".cts", ".d.cts", ".cjs"],
  [".mts", ".d.mts", ".mjs"],
];

function isShadowed(path: string, all: ReadonlySet<string>): boolean {
  const ending = /\.(d\.[cm]?ts|tsx|[cm]?js|jsx)$/.exec(path)?.[0];
  if (ending === undefined) return false;
  const group = PRECEDENCE.find((endings) => endings.includes(ending))!;
  const rivals = group.slice(0, group.indexOf(ending)).filter((rival) => !rival.startsWith(".d."));
  return rivals.some((rival) => all.has(path.slice(0, -ending.length) + rival));
}

type Listener = Pick<Watcher, "folder" | "presence">;

interface Patterns {
  /** The folder that the expressions are relative to, or "" for the root. */
  readonly prefix: string;
  readonly included: RegExp;
  readonly includedJson: RegExp;
  /** Matches the folders that may hold an included file. */
  readonly enterable: RegExp;
  readonly excluded: RegExp;
  readonly extension: RegExp;
}

function patternsOf(config: Tsconfig, includes: readonly string[][]): Patterns {
  const excludes = excludeOf(config).filter((pattern) => pattern !== ".");
  // Relative to the config's folder, the expressions of similar packages are the same, so V8 compiles them once.
  const isBelow = (pattern: string): boolean => isWithin(config.dir, pattern);
  const prefix = config.dir !== "." && includeOf(config).concat(excludes).every(isBelow) ? config.dir : "";
  const depth = prefix ? prefix.split("/").length : 0;
  const sourcesOf = (parts: readonly string[], isInclude: boolean): string[] =>
    parts.slice(depth).map((part) => regexOf(part, isInclude));
  const sources = includes.map((parts) => sourcesOf(parts, true));
  const joined = sources.map((parts) => parts.join(""));
  const ofJson = joined.filter((source) => source.endsWith(".json"));
  const ofFolders = sources.map((parts) => anyStartOf(parts.slice(0, -1)));
  const ofExcludes = excludes.map((pattern) => sourcesOf(pattern.split("/"), false).join(""));
  const { allowJs, checkJs } = config.options;
  return {
    prefix,
    included: anyOf(joined, "$"),
    includedJson: anyOf(ofJson, "$"),
    enterable: anyOf(ofFolders, "$"),
    excluded: anyOf(ofExcludes, "(?:$|/)"),
    extension: (allowJs ?? checkJs) ? /\.([cm]?[tj]s|[tj]sx)$/ : /\.([cm]?ts|tsx)$/,
  };
}

export class Roots {
  /** The folders that the includes start from. */
  readonly bases: readonly string[];
  readonly #config: Tsconfig;
  readonly #includes: readonly string[][];
  #compiled: Patterns | undefined;

  constructor(config: Tsconfig) {
    this.#config = config;
    this.#includes = includeOf(config).map(partsOf);
    const bases = this.#includes.map(
      (parts) => parts.slice(0, parts.findIndex(hasWildcard)).join("/") || ".",
    );
    // The walk from one base does not reach another that is hidden or excluded on the way, so each is kept.
    this.bases = [...new Set(bases)];
  }

  /** They are made on demand, since a run with nothing to do has no use for them. */
  get #patterns(): Patterns {
    this.#compiled ??= patternsOf(this.#config, this.#includes);
    return this.#compiled;
  }

  /** Whether a file at this path would be a root. */
  matches(path: string): boolean {
    return this.#config.files?.includes(path) === true || this.#isIncluded(path);
  }

  isExcluded(path: string): boolean {
    return this.#test(this.#patterns.excluded, path);
  }

  /** Stands for all that `list` depends on, apart from the disk. */
  get key(): string {
    const { files, options } = this.#config;
    return JSON.stringify([
      includeOf(this.#config),
      excludeOf(this.#config),
      files,
      options["allowJs"] ?? options["checkJs"],
      this.bases,
    ]);
  }

  list(watch?: Listener): string[] {
    const found = new Set<string>();
    for (const base of this.bases) {
      watch?.folder(base);
      if (isFolder(base)) this.#walk(base, found, [base], watch);
    }
    const { files = [] } = this.#config;
    const all = files.length === 0 ? found : new Set([...files, ...found]);
    return Array.from(all).filter((path) => !isShadowed(path, all) || files.includes(path));
  }

  #test(pattern: RegExp, path: string): boolean {
    const { prefix } = this.#patterns;
    if (prefix === "") return pattern.test(`/${path}`);
    return isWithin(prefix, path) && pattern.test(path.slice(prefix.length));
  }

  #isIncluded(path: string): boolean {
    const { extension, included, includedJson } = this.#patterns;
    return this.#test(extension.test(path) ? included : includedJson, path) && !this.isExcluded(path);
  }

  /** `linked` holds the folders entered through links on the way here, so that a loop is noticed. */
  #walk(dir: string, found: Set<string>, linked: readonly string[], watch: Listener | undefined): void {
    watch?.folder(dir);
    for (const entry of listFolder(dir)) {
      const path = joinPath(dir, entry.name);
      const isLink = entry.isSymbolicLink();
      if (isLink) watch?.presence(path);
      const kind = isLink ? statIfPresent(path) : entry;
      if (kind?.isFile() && this.#isIncluded(path)) found.add(path);
      if (!kind?.isDirectory() || !this.#mayEnter(path)) continue;
      if (!isLink) this.#walk(path, found, linked, watch);
      else if (!leadsBack(path, [...linked, dir])) this.#walk(path, found, [...linked, path], watch);
    }
  }

  #mayEnter(folder: string): boolean {
    return this.#test(this.#patterns.enterable, folder) && !this.isExcluded(folder);
  }
}

/** Whether a link leads to one of these folders, or to a folder above one. */
const leadsBack = (link: string, folders: readonly string[]): boolean =>
  folders.some((folder) => isWithin(realpathSync(link), realpathSync(folder)));
