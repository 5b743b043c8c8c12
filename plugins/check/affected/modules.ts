// What a module may load or read, judged from its text. It errs towards more: a path in any string counts.
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import {
  DEPENDENCY_FIELDS,
  isFile,
  isOutside,
  isRecord,
  packageFinder,
  packageNameOf,
} from "../../../core/kit.js";
import { CONFIG_DIR, outputNamer, type Unit } from "../../build/compile/exports.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import { findMentions } from "../../shared/imports.js";
import { pathsIn } from "../../shared/named-paths.js";
import type { ProjectFiles } from "./project-files.js";

export const isCode = (path: string): boolean => /\.([cm]?[jt]s|[jt]sx|vue|svelte)$/.test(path);

/** Stands for every file of an application, and of those that it needs. */
export const wholeOf = (dir: string): string => `\0whole ${dir}`;
/** With a name after it, stands for an installed package that its importer does not declare. */
export const UNDECLARED = "\0undeclared ";
/** Stands for every file. */
export const ANYTHING = "\0anything";

const ENDINGS = ["ts", "tsx", "mts", "cts", "d.ts", "js", "jsx", "mjs", "cjs", "json", "vue", "svelte"];
const IMPORT_KEYWORDS = ["from", "import", "require"];
/** These functions may take a module name, but also other strings. */
const LOADING_CALLS = ["mock", "doMock", "importActual", "requireActual", "resolve"];
const LONGEST_SPECIFIER = 300;
const PATH_IN_STRING =
  /["'`](?:<rootDir>\/)?([\w.@-][^"'`\n\s]{0,300}\.\w{1,6}|\.{1,2}\/[^"'`\n]{1,300})(?=["'`])/g;
/** Code that runs or loads what no string names. */
const LOADS_UNNAMED =
  /(?<![\w$])(?:import|require)\s*\((?!\s*(?:\/\*.*?\*\/\s*)?(?:"[^"\n]*"|'[^'\n]*'|`[^`$]*`)\s*[,)])|\bimport\.meta\.glob\b|\bnew Worker\(/;
const STARTS_PROGRAMS =
  /^(node:)?(child_process|worker_threads|cluster|vm)$|^(execa|nano-spawn|cross-spawn|tinyexec|zx|shelljs|piscina|tinypool|workerpool|jiti|esbuild|vite|rollup|webpack)(\/|$)/;
/** In a test: it looks at the application from outside. */
const LOOKS_AROUND =
  /\b(fetch|readdir|readdirSync|glob|globSync|globby)\s*\(|["'](node:)?(https?|http2|net|dgram)["']|["'](undici|axios|got|ws|playwright|puppeteer)["']/;

/** For `exports`, `imports` and `paths` alike: the targets under every key that fits, and every condition. */
function targetsIn(map: unknown, name: string): string[] {
  return Object.entries(isRecord(map) ? map : {}).flatMap(([key, value]) => {
    const [start = "", end] = key.split("*");
    if (end === undefined) return key === name ? pathsIn(value) : [];
    if (!name.startsWith(start) || !name.endsWith(end)) return [];
    return pathsIn(value).map((target) =>
      target.replaceAll("*", () => name.slice(start.length, name.length - end.length)),
    );
  });
}

export class Modules {
  readonly #project: ProjectFiles;
  readonly #files: ReadonlySet<string>;
  readonly #sourceOf = new Map<string, string>();
  readonly #appsByName = new Map<string, App>();
  readonly #unitsByApp = new Map<App, Unit[]>();
  readonly #findPackage = packageFinder();

  /** `files` holds the deleted ones too. */
  constructor({ project }: Build, projectFiles: ProjectFiles, files: ReadonlySet<string>) {
    this.#project = projectFiles;
    this.#files = files;
    for (const unit of projectFiles.found.units.filter(({ isSolution }) => !isSolution)) {
      const roots = unit.roots.list();
      const name = outputNamer(unit, roots);
      for (const source of roots) for (const output of name(source)) this.#sourceOf.set(output, source);
      this.#unitsByApp.set(unit.app, [...(this.#unitsByApp.get(unit.app) ?? []), unit]);
    }
    for (const app of project.apps) {
      this.#appsByName.set(app.name, app);
      for (const dep of project.localDeps(app)) this.#appsByName.set(dep.name, dep.app);
    }
  }

  /** The files, and stand-ins for many, that its behaviour may depend on. */
  usedBy(file: string, isTest: boolean): string[] {
    if (!isFile(file)) return [];
    const text = readUncheckedText(file);
    const app = this.#project.ownerOf(file);
    const used = this.namedIn(text, [posix.dirname(file), app.dir]);
    if (LOADS_UNNAMED.test(text) || (isTest && LOOKS_AROUND.test(text))) used.push(wholeOf(app.dir));
    for (const { name, keyword } of findMentions(text, [...IMPORT_KEYWORDS, ...LOADING_CALLS])) {
      // Prose holds such words too, but no specifier that the project can load has a space outside a path.
      const isProse = name.length > LONGEST_SPECIFIER || (!name.startsWith(".") && /[\s,;(){}]/.test(name));
      if (isProse) continue;
      const resolved = this.#resolve(name, file, app);
      // A framework provides modules such as "$app/navigation", which stand for no file of the project.
      const isUnplacedImport = IMPORT_KEYWORDS.includes(keyword) && !name.includes("$");
      if (resolved !== undefined) used.push(...resolved);
      else if (isUnplacedImport) used.push(ANYTHING);
    }
    return used;
  }

  /** The files that the strings of a text name, from any of these folders. */
  namedIn(text: string, folders: readonly string[]): string[] {
    return [...text.matchAll(PATH_IN_STRING)].flatMap(([, path]) =>
      folders.flatMap((dir) => this.#filesFor(posix.join(dir, path!))),
    );
  }

  #filesFor(path: string): string[] {
    const stem = path.replace(/\.[cm]?jsx?$|\/$/, "");
    const guesses = [
      path,
      ...ENDINGS.flatMap((ending) => [`${stem}.${ending}`, posix.join(stem, `index.${ending}`)]),
    ];
    return guesses.flatMap((guess) =>
      [this.#sourceOf.get(guess) ?? [], this.#files.has(guess) ? guess : []].flat(),
    );
  }

  /** A result that no compiled source stands for may come from anything in its application. */
  #place(paths: readonly string[]): string[] | undefined {
    const found = paths.flatMap((given) => {
      const path = posix.normalize(given.replace(/\?.*/, ""));
      const files = this.#filesFor(path);
      return files.length > 0 || isOutside(path) || !this.#project.isMade(path)
        ? files
        : wholeOf(this.#project.ownerOf(path).dir);
    });
    return found.length > 0 ? found : undefined;
  }

  /** Undefined if there is no telling. */
  #resolve(specifier: string, file: string, app: App): string[] | undefined {
    if (specifier.startsWith("."))
      return this.#place([posix.join(posix.dirname(file), specifier)]) ?? [wholeOf(app.dir)];
    if (STARTS_PROGRAMS.test(specifier)) return [wholeOf(app.dir)];
    if (isBuiltin(specifier) || specifier.startsWith("node:")) return [];
    if (specifier.startsWith("#"))
      return this.#place(
        targetsIn(app.manifest["imports"], specifier).map((path) => posix.join(app.dir, path)),
      );
    const aliased = this.#place(this.#aliasesOf(specifier, app));
    const name = packageNameOf(specifier);
    const local = this.#appsByName.get(name);
    if (local === undefined) return aliased ?? this.#installed(name, app);
    const inner = `.${specifier.slice(name.length)}`;
    const { exports, main, module } = local.manifest;
    const isMap = isRecord(exports) && Object.keys(exports).some((key) => key.startsWith("."));
    const targets = exports
      ? targetsIn(isMap ? exports : { ".": exports }, inner)
      : inner === "."
        ? pathsIn([main ?? "index", module])
        : [inner];
    const files = this.#place(targets.map((path) => posix.join(local.dir, path)));
    return [...(aliased ?? []), ...(files ?? [wholeOf(local.dir)])];
  }

  #installed(name: string, { dir, manifest }: App): string[] | undefined {
    if (name !== "tsmk" && !this.#findPackage(dir, name)) return undefined;
    const isDeclared = DEPENDENCY_FIELDS.some((field) => manifest[field]?.[name] !== undefined);
    return isDeclared ? [] : [UNDECLARED + name];
  }

  #aliasesOf(specifier: string, app: App): string[] {
    return (this.#unitsByApp.get(app) ?? []).flatMap(({ config: { dir, chain, options } }) => {
      const base = typeof options["baseUrl"] === "string" ? [options["baseUrl"]] : [];
      const targets = targetsIn(options["paths"], specifier).map((target) => target.replace(CONFIG_DIR, "."));
      const folders = [...base, dir, ...chain.map((config) => posix.dirname(config))];
      return [
        ...base.map((folder) => posix.join(folder, specifier)),
        ...folders.flatMap((folder) => targets.map((target) => posix.join(folder, target))),
      ];
    });
  }
}
