// The files that a tsconfig's `files`, `include` and `exclude` name, by the compiler's rules.
import { realpathSync } from "node:fs";
import type { Watcher } from "../../../core/api/project.js";
import { isFolder, isWithin, joinPath, listFolder, statIfPresent } from "../../../core/base/paths.js";
import type { Tsconfig } from "./tsconfig.js";

const PACKAGE_FOLDER = "(?!(?:node_modules|bower_components|jspm_packages)(?:/|$))";
const hasWildcard = (text: string): boolean => /[*?]/.test(text);

export const includeOf = ({ include, files, dir }: Tsconfig): readonly string[] =>
  include ?? (files ? [] : [dir]);

export const excludeOf = ({ exclude, options }: Tsconfig): readonly string[] =>
  exclude ?? [options.outDir, options.declarationDir].filter((folder) => folder !== undefined);

/** A pattern's parts. One that ends in a plain name without a dot is a folder, taken whole. */
function partsOf(pattern: string): string[] {
  const parts = pattern === "." ? [] : pattern.split("/");
  const last = parts.at(-1) ?? "";
  return /[.*?]/.test(last) && last !== ".." && !isFolder(pattern) ? parts : [...parts, "**", "*"];
}

/** Each part as a regular expression that starts with its slash. An include's wildcards pass over hidden names. */
function regexOf(part: string, isInclude: boolean): string {
  if (part === "**") return isInclude ? `(?:/${PACKAGE_FOLDER}[^/.][^/]*)*?` : "(?:/.+?)?";
  const body = part
    .replaceAll(/[^\w*?]/g, "\\$&")
    .replaceAll("*", "[^/]*")
    .replaceAll("?", "[^/]");
  return isInclude && hasWildcard(part)
    ? `/${PACKAGE_FOLDER}${/^[*?]/.test(part) ? "(?!\\.)" : ""}${body}`
    : `/${body}`;
}

const anyOf = (sources: readonly string[], ending: string): RegExp =>
  new RegExp(`^(?:${sources.join("|") || "(?!)"})${ending}`);

/** In each group, a file hides the later ones of the same name: they may be its output. */
const PRECEDENCE = [
  [".ts", ".tsx", ".d.ts", ".js", ".jsx"],
  [".cts", ".d.cts", ".cjs"],
  [".mts", ".d.mts", ".mjs"],
];

function isHidden(path: string, all: ReadonlySet<string>): boolean {
  const ending = /\.(d\.[cm]?ts|tsx|[cm]?js|jsx)$/.exec(path)?.[0];
  if (ending === undefined) return false;
  const group = PRECEDENCE.find((endings) => endings.includes(ending))!;
  const rivals = group.slice(0, group.indexOf(ending)).filter((rival) => !rival.startsWith(".d."));
  return rivals.some((rival) => all.has(path.slice(0, -ending.length) + rival));
}

type Listener = Pick<Watcher, "folder" | "presence">;

interface Patterns {
  /** The folder that they count from, or "" for the root. */
  readonly prefix: string;
  readonly included: RegExp;
  readonly includedJson: RegExp;
  readonly enterable: RegExp;
  readonly excluded: RegExp;
  readonly extension: RegExp;
}

function patternsOf(config: Tsconfig, includes: readonly string[][]): Patterns {
  const excludes = excludeOf(config).filter((pattern) => pattern !== ".");
  // Counted from the config's folder, the expressions of like packages are the same, and compiled once.
  const isBelow = (pattern: string): boolean => isWithin(config.dir, pattern);
  const prefix = config.dir !== "." && includeOf(config).concat(excludes).every(isBelow) ? config.dir : "";
  const depth = prefix ? prefix.split("/").length : 0;
  const sourcesOf = (parts: readonly string[], isInclude: boolean): string[] =>
    parts.slice(depth).map((part) => regexOf(part, isInclude));
  const sources = includes.map((parts) => sourcesOf(parts, true));
  const joined = sources.map((parts) => parts.join(""));
  const { allowJs, checkJs } = config.options;
  return {
    prefix,
    included: anyOf(joined, "$"),
    includedJson: anyOf(
      joined.filter((source) => source.endsWith(".json")),
      "$",
    ),
    enterable: anyOf(
      sources.map((parts) => parts.slice(0, -1).reduceRight((rest, part) => `(?:${part}${rest})?`, "")),
      "$",
    ),
    excluded: anyOf(
      excludes.map((pattern) => sourcesOf(pattern.split("/"), false).join("")),
      "(?:$|/)",
    ),
    extension: (allowJs ?? checkJs) ? /\.([cm]?[tj]s|[tj]sx)$/ : /\.([cm]?ts|tsx)$/,
  };
}

export class Roots {
  /** The folders that the includes start from. */
  readonly bases: readonly string[];
  readonly #config: Tsconfig;
  readonly #includes: readonly string[][];
  #known: Patterns | undefined;

  constructor(config: Tsconfig) {
    this.#config = config;
    this.#includes = includeOf(config).map(partsOf);
    const bases = this.#includes.map(
      (parts) => parts.slice(0, parts.findIndex(hasWildcard)).join("/") || ".",
    );
    // The walk from one base does not reach another that is hidden or excluded on the way, so each is kept.
    this.bases = [...new Set(bases)];
  }

  /** A run with nothing to do has no use for them. */
  get #patterns(): Patterns {
    return (this.#known ??= patternsOf(this.#config, this.#includes));
  }

  /** Whether a file at this path would be a root. */
  matches(path: string): boolean {
    return this.#config.files?.includes(path) === true || this.#isIncluded(path);
  }

  isExcluded(path: string): boolean {
    return this.#test(this.#patterns.excluded, path);
  }

  /** All that `list` depends on, but for the disk. */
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
    return Array.from(all).filter((path) => !isHidden(path, all) || files.includes(path));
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
      if (entry.isSymbolicLink()) watch?.presence(path);
      const kind = entry.isSymbolicLink() ? statIfPresent(path) : entry;
      if (kind?.isFile()) {
        if (this.#isIncluded(path)) found.add(path);
      } else if (
        kind?.isDirectory() &&
        this.#test(this.#patterns.enterable, path) &&
        !this.isExcluded(path)
      ) {
        if (kind === entry) this.#walk(path, found, linked, watch);
        else if (![...linked, dir].some((seen) => isWithin(realpathSync(path), realpathSync(seen)))) {
          this.#walk(path, found, [...linked, path], watch);
        }
      }
    }
  }
}
