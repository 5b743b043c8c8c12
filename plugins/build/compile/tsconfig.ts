// Reads as much of a tsconfig as planning needs. The compiler reads it again, and judges the rest.
import { createRequire } from "node:module";
import { isAbsolute, join, posix, resolve } from "node:path";
import type { Project, Watcher } from "../../../core/api/project.js";
import { UsageError } from "../../../core/base/errors.js";
import {
  ancestors,
  findPackage,
  isFile,
  joinPath,
  packageNameOf,
  relativeTo,
} from "../../../core/base/paths.js";
import { isRecord, readJson, refuseUndecoded } from "../../../core/base/text.js";
import { ABSENT } from "../../../core/state/disk.js";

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

/** With `extends` applied, and every path relative to the root. */
export interface Tsconfig {
  readonly dir: string;
  readonly options: CompilerOptions;
  readonly files?: readonly string[];
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  readonly references: readonly string[];
  /** The folder of the config that sets `paths`, which count from it. */
  readonly pathsDir?: string;
  /** The file itself and those that it extends. */
  readonly chain: readonly string[];
}

/** A config that cannot be built from. */
export class ConfigError extends UsageError {
  /** One to give the compiler, to have it meet the same fault. */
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

const strings = (value: unknown): string[] => [value].flat().filter((item) => typeof item === "string");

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
      placed[name] = Array.isArray(placed[name]) ? strings(placed[name]).map(place) : undefined;
  }
  return placed;
}

const firstFile = (paths: readonly string[], watch: Watcher): string | undefined =>
  paths.find((path) => (watch.presence(path), isFile(path)));

/** Where `exports` may lead a subpath, under the conditions that the compiler looks for a config by. */
function exportedPaths(exports: unknown, subpath: string): string[] {
  const targetsOf = (value: unknown): string[] => {
    if (!isRecord(value)) return Array.isArray(value) ? value.flatMap(targetsOf) : strings(value);
    return Object.entries(value).flatMap(([key, inner]) =>
      /^(types|node|require|default)$/.test(key) ? targetsOf(inner) : [],
    );
  };
  const table =
    isRecord(exports) && Object.keys(exports).some((key) => key[0] === ".") ? exports : { ".": exports };
  if (Object.hasOwn(table, subpath)) return targetsOf(table[subpath]);
  const patterns = Object.keys(table).filter((key) => key.includes("*"));
  for (const pattern of patterns.sort((a, b) => b.indexOf("*") - a.indexOf("*") || b.length - a.length)) {
    const [start = "", end = ""] = pattern.split("*");
    if (!subpath.startsWith(start) || !subpath.endsWith(end)) continue;
    const star = subpath.slice(start.length, subpath.length - end.length);
    return targetsOf(table[pattern]).map((target) => target.replaceAll("*", () => star));
  }
  return [];
}

async function findInPackage(from: string, specifier: string, watch: Watcher): Promise<string | undefined> {
  const name = packageNameOf(specifier);
  for (const dir of ancestors(resolve(posix.dirname(from)))) {
    // A package may name itself.
    watch.file(`${dir}/package.json`);
    watch.link(`${dir}/node_modules/${name}`);
    if (watch.file(`${dir}/node_modules/${name}/package.json`) !== ABSENT) break;
  }
  const folder = findPackage(posix.dirname(from), name);
  if (folder !== undefined) {
    const manifest = await readJson(join(folder, "package.json"), `${name}/package.json`);
    const path = join(folder, specifier.slice(name.length));
    const field = specifier === name ? strings(manifest["tsconfig"]).map((file) => join(folder, file)) : [];
    const plain = firstFile([...field, path, `${path}.json`, join(path, "tsconfig.json")], watch);
    if (manifest["exports"] === undefined) return plain;
    const exported = exportedPaths(manifest["exports"], `.${specifier.slice(name.length)}`);
    return firstFile(
      exported.filter((file) => file.endsWith(".json")).map((file) => join(folder, file)),
      watch,
    );
  }
  try {
    const exported = createRequire(resolve(from)).resolve(specifier);
    return exported.endsWith(".json") ? exported : undefined;
  } catch {
    return undefined;
  }
}

export class TsconfigReader {
  readonly #project: Project;
  readonly #parsed = new Map<string, Record<string, unknown>>();

  constructor(project: Project) {
    this.#project = project;
  }

  async read(file: string): Promise<Tsconfig> {
    try {
      // What an absolute path in it comes to depends on the root.
      return await this.#project.remember(`tsconfig ${this.#project.root}/${file}`, async (watch) => {
        // As the next run will find it, without the keys that are undefined.
        const config = await this.#read(file, posix.dirname(file), [], watch);
        return JSON.parse(JSON.stringify(config)) as Tsconfig;
      });
    } catch (error) {
      throw error instanceof UsageError ? new ConfigError(file, error.message) : error;
    }
  }

  async #read(file: string, finalDir: string, trail: readonly string[], watch: Watcher): Promise<Tsconfig> {
    watch.file(file);
    const json = this.#parsed.get(file) ?? (await readJson(file, file, true));
    if (!this.#parsed.has(file)) refuseUndecoded(JSON.stringify(json), file);
    this.#parsed.set(file, json);
    const dir = posix.dirname(file);
    const place = (given: string): string => {
      const path = given.replaceAll("\\", "/");
      const [from, rest] = path.startsWith(CONFIG_DIR)
        ? [finalDir, `.${path.slice(CONFIG_DIR.length)}`]
        : [dir, path];
      return relativeTo(this.#project.root, isAbsolute(rest) ? rest : joinPath(from, rest));
    };
    let merged: Tsconfig = { dir: finalDir, options: {}, references: [], chain: [file] };
    const overlay = (over: Partial<Tsconfig>): Tsconfig => ({
      ...merged,
      options: { ...merged.options, ...over.options },
      files: over.files ?? merged.files,
      include: over.include ?? merged.include,
      exclude: over.exclude ?? merged.exclude,
      pathsDir: over.pathsDir ?? merged.pathsDir,
      chain: [...merged.chain, ...(over.chain ?? [])],
    });
    for (const specifier of strings(json["extends"])) {
      const isPath = /^(\.\.?[/\\]|\/)/.test(specifier);
      const found = isPath
        ? firstFile([place(specifier), `${place(specifier)}.json`], watch)
        : await findInPackage(file, specifier, watch);
      if (found === undefined) {
        throw new UsageError(
          `${file} extends "${specifier}", which does not exist. Mend the path, or install its package.`,
        );
      }
      const base = relativeTo(this.#project.root, found);
      if (base === file || trail.includes(base)) {
        throw new UsageError(
          `these extend each other: ${[...trail, file, base].join(" -> ")}. Remove one "extends".`,
        );
      }
      merged = overlay(await this.#read(base, finalDir, [...trail, file], watch));
    }
    const list = (key: string): string[] | undefined =>
      Array.isArray(json[key]) ? strings(json[key]).map(place) : undefined;
    const options = isRecord(json["compilerOptions"]) ? placeOptions(json["compilerOptions"], place) : {};
    const references = [json["references"]]
      .flat()
      .flatMap((entry) => strings(isRecord(entry) && entry["path"]));
    const pathsDir = options["paths"] === undefined ? undefined : dir;
    return {
      ...overlay({
        options,
        pathsDir,
        files: list("files"),
        include: list("include"),
        exclude: list("exclude"),
      }),
      references: references
        .map(place)
        .map((path) => (path.endsWith(".json") ? path : posix.join(path, "tsconfig.json"))),
    };
  }
}
