// Reads as much of a tsconfig as planning needs. The compiler reads it again, and checks the rest.
//
// Every file that is read or looked for is reported to a watcher, so that the result can be remembered between runs.
import { isAbsolute, posix } from "node:path";
import type { Project, Watcher } from "../../../core/api/project.js";
import {
  UsageError,
  isFile,
  isRecord,
  joinPath,
  readJson,
  refuseUndecoded,
  relativeTo,
} from "../../../core/kit.js";
import { findInPackage, firstFile } from "./extended-configs.js";

/** The options that hold paths have them relative to the root. */
export interface CompilerOptions {
  readonly outDir?: string;
  readonly declarationDir?: string;
  readonly rootDir?: string;
  readonly outFile?: string;
  readonly tsBuildInfoFile?: string;
  readonly typeRoots?: readonly string[];
  readonly [option: string]: unknown;
}

/** A tsconfig with `extends` applied, and every path relative to the root. */
export interface Tsconfig {
  readonly dir: string;
  readonly options: CompilerOptions;
  readonly files?: readonly string[];
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  readonly references: readonly string[];
  /** The folder of the config that sets `paths`. Their targets are relative to it. */
  readonly pathsDir?: string;
  /** The file itself and those that it extends. */
  readonly chain: readonly string[];
}

/** A config that cannot be built from. */
export class ConfigError extends UsageError {
  /** The config to give the compiler, so that it meets the same fault. */
  readonly file: string;

  constructor(file: string, message: string) {
    super(message);
    this.file = file;
  }
}

export const PATH_OPTIONS = ["outDir", "declarationDir", "rootDir", "outFile", "tsBuildInfoFile", "baseUrl"];
export const PATH_LIST_OPTIONS = ["typeRoots", "rootDirs"];
export const CONFIG_DIR = "${configDir}";

/** The config that the conventions build a folder by. */
export const mainConfigOf = (dir: string): string | undefined =>
  ["tsconfig.build.json", "tsconfig.json"].map((name) => joinPath(dir, name)).find(isFile);

/** Whether the config only lists other configs, and has nothing to compile itself. */
export const listsOnlyReferences = ({ files, include }: Tsconfig): boolean =>
  files?.length === 0 && !include?.length;

const stringsIn = (value: unknown): string[] => [value].flat().filter((item) => typeof item === "string");

/** Passes each path among the options through `place`. A path option with a value of the wrong type is unset. */
export function placeOptions(
  options: Record<string, unknown>,
  place: (path: string) => string,
): CompilerOptions {
  const placed = { ...options };
  for (const name of PATH_OPTIONS) {
    if (name in placed) placed[name] = typeof placed[name] === "string" ? place(placed[name]) : undefined;
  }
  for (const name of PATH_LIST_OPTIONS) {
    if (name in placed)
      placed[name] = Array.isArray(placed[name]) ? stringsIn(placed[name]).map(place) : undefined;
  }
  return placed;
}

/** Applies `over` as a config that extends `base`. References are not inherited. */
function overlay(base: Tsconfig, over: Partial<Tsconfig>): Tsconfig {
  return {
    ...base,
    options: { ...base.options, ...over.options },
    files: over.files ?? base.files,
    include: over.include ?? base.include,
    exclude: over.exclude ?? base.exclude,
    pathsDir: over.pathsDir ?? base.pathsDir,
    chain: [...base.chain, ...(over.chain ?? [])],
  };
}

/** What one file sets by itself. */
function ownSettings(
  json: Record<string, unknown>,
  dir: string,
  place: (path: string) => string,
): Partial<Tsconfig> {
  const pathsUnder = (key: string): string[] | undefined =>
    Array.isArray(json[key]) ? stringsIn(json[key]).map(place) : undefined;
  const options = isRecord(json["compilerOptions"]) ? placeOptions(json["compilerOptions"], place) : {};
  return {
    options,
    pathsDir: options["paths"] === undefined ? undefined : dir,
    files: pathsUnder("files"),
    include: pathsUnder("include"),
    exclude: pathsUnder("exclude"),
  };
}

function referencesIn(json: Record<string, unknown>, place: (path: string) => string): string[] {
  const entries = [json["references"]].flat().filter(isRecord);
  const paths = entries.flatMap((entry) => stringsIn(entry["path"])).map(place);
  return paths.map((path) => (path.endsWith(".json") ? path : posix.join(path, "tsconfig.json")));
}

/** Reads each file once, so a reader must not be kept past anything that may write a config. */
export class TsconfigReader {
  readonly #project: Project;
  readonly #configs = new Map<string, Promise<Tsconfig>>();
  readonly #parsed = new Map<string, Record<string, unknown>>();

  constructor(project: Project) {
    this.#project = project;
  }

  read(file: string): Promise<Tsconfig> {
    const config = this.#configs.get(file) ?? this.#recall(file);
    this.#configs.set(file, config);
    return config;
  }

  async #recall(file: string): Promise<Tsconfig> {
    try {
      // The key holds the root, since an absolute path in the config is made relative to it.
      return await this.#project.remember(`tsconfig ${this.#project.root}/${file}`, async (watch) => {
        const config = await this.#resolve(file, posix.dirname(file), [], watch);
        // This drops the keys that are undefined, so the result is the same as when it comes from the memo cache.
        return JSON.parse(JSON.stringify(config)) as Tsconfig;
      });
    } catch (error) {
      throw error instanceof UsageError ? new ConfigError(file, error.message) : error;
    }
  }

  async #parse(file: string): Promise<Record<string, unknown>> {
    let json = this.#parsed.get(file);
    if (json === undefined) {
      json = await readJson(file, file, true);
      refuseUndecoded(JSON.stringify(json), file);
      this.#parsed.set(file, json);
    }
    return json;
  }

  /** `configDir` is the folder of the config that was asked for. `extenders` are the configs that lead from it to `file`. */
  async #resolve(
    file: string,
    configDir: string,
    extenders: readonly string[],
    watch: Watcher,
  ): Promise<Tsconfig> {
    watch.file(file);
    const json = await this.#parse(file);
    const dir = posix.dirname(file);
    const place = (path: string): string => this.#place(path, dir, configDir);
    const trail = [...extenders, file];

    let inherited: Tsconfig = { dir: configDir, options: {}, references: [], chain: [file] };
    for (const specifier of stringsIn(json["extends"])) {
      const base = await this.#findBase(file, specifier, place, watch);
      if (trail.includes(base)) {
        throw new UsageError(
          `these extend each other: ${[...trail, base].join(" -> ")}. Remove one "extends".`,
        );
      }
      inherited = overlay(inherited, await this.#resolve(base, configDir, trail, watch));
    }
    return { ...overlay(inherited, ownSettings(json, dir, place)), references: referencesIn(json, place) };
  }

  /** Makes a path that a config in `dir` gives relative to the root. */
  #place(given: string, dir: string, configDir: string): string {
    const { root } = this.#project;
    const path = given.replaceAll("\\", "/");
    if (path.startsWith(CONFIG_DIR))
      return relativeTo(root, joinPath(configDir, `.${path.slice(CONFIG_DIR.length)}`));
    return relativeTo(root, isAbsolute(path) ? path : joinPath(dir, path));
  }

  async #findBase(
    file: string,
    specifier: string,
    place: (path: string) => string,
    watch: Watcher,
  ): Promise<string> {
    const isPath = /^(\.\.?[/\\]|\/)/.test(specifier);
    const found = isPath
      ? firstFile([place(specifier), `${place(specifier)}.json`], watch)
      : await findInPackage(file, specifier, watch);
    if (found === undefined) {
      throw new UsageError(
        `${file} extends "${specifier}", which does not exist. Mend the path, or install its package.`,
      );
    }
    return relativeTo(this.#project.root, found);
  }
}
