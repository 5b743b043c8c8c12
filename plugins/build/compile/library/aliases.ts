// Where an alias of `paths` or `baseUrl` leads, by the compiler's rules, and the relative import that stands for it.
// The compiler's trace would not do: declarations hold aliases that it made up itself, for inferred types.
import { posix } from "node:path";
import { isFile, isWithin, joinPath, relativeTo } from "../../../../core/base/paths.js";
import { isRecord } from "../../../../core/base/text.js";
import { fixedRootDir, isDeclaration, rootDirOf } from "../output-names.js";
import { CONFIG_DIR } from "../tsconfig.js";
import { withReferences, type Unit } from "../units.js";
import { placeOfAsset } from "./companions.js";

export interface Program {
  /** Absolute. */
  readonly root: string;
  readonly unit: Unit;
  readonly roots: readonly string[];
  /** Told of each path whose presence the answer depends on. */
  looked(path: string): void;
}

const SOURCE_ENDINGS = [".ts", ".tsx", ".d.ts", ".js", ".jsx"];
const SCRIPT = /(\.d)?\.([cm]?)[tj]s(x?)$/;
const isRelative = (specifier: string): boolean => /^\.\.?(\/|$)/.test(specifier);

function candidatesAt(path: string): string[] {
  const [ending, kind] = /\.([cm]?)jsx?$/.exec(path) ?? [];
  const endings = kind ? [`.${kind}ts`, `.d.${kind}ts`] : SOURCE_ENDINGS;
  return [
    ...(ending === undefined ? [] : endings.map((each) => path.slice(0, -ending.length) + each)),
    ...SOURCE_ENDINGS.map((each) => path + each),
    path,
    ...SOURCE_ENDINGS.map((each) => joinPath(path, `index${each}`)),
  ];
}

/** An exact pattern wins, and else the one with the longest start. */
function matchPattern(
  patterns: readonly string[],
  specifier: string,
): [pattern: string, rest: string] | undefined {
  if (patterns.includes(specifier)) return [specifier, ""];
  const [best] = patterns
    .map((pattern) => pattern.split("*") as [string, string?])
    .filter(([start, end]) => end !== undefined && specifier.length >= start.length + end.length)
    .filter(([start, end]) => specifier.startsWith(start) && specifier.endsWith(end!))
    .sort(([a], [b]) => b.length - a.length);
  return best && [best.join("*"), specifier.slice(best[0].length, specifier.length - best[1]!.length)];
}

export class Aliases {
  readonly #program: Program;
  readonly #rootDir: string;
  readonly #paths: Readonly<Record<string, unknown>>;
  readonly #baseUrl: string | undefined;
  readonly #found = new Map<string, string | undefined>();

  constructor(program: Program) {
    const { rewritesPaths, config } = program.unit;
    const { paths, baseUrl } = config.options;
    this.#program = program;
    this.#rootDir = rootDirOf(program.unit, program.roots);
    this.#paths = rewritesPaths && isRecord(paths) ? paths : {};
    this.#baseUrl = rewritesPaths && typeof baseUrl === "string" ? baseUrl : undefined;
  }

  /** False saves reading the text as code. */
  mayOccurIn(text: string): boolean {
    if (this.#baseUrl !== undefined || this.#program.unit.completesImports) return true;
    return Object.keys(this.#paths).some((pattern) => text.includes(pattern.split("*")[0]!));
  }

  /** What the output is to import in place of `specifier`, if anything else. */
  respell(output: string, specifier: string): string | undefined {
    const source = isRelative(specifier) ? this.#completed(output, specifier) : this.#aliased(specifier);
    const target = source && this.#outputOf(source, isDeclaration(output));
    if (target === undefined) return undefined;
    return posix.relative(posix.dirname(output), target).replace(/^(?!\.\.\/)/, "./");
  }

  #fileAt(path: string): string | undefined {
    if (!this.#found.has(path)) {
      const isThere = (candidate: string): boolean => (this.#program.looked(candidate), isFile(candidate));
      this.#found.set(path, candidatesAt(path).find(isThere));
    }
    return this.#found.get(path);
  }

  #completed(output: string, specifier: string): string | undefined {
    const { completesImports, config } = this.#program.unit;
    if (!completesImports) return undefined;
    const folder = posix.relative(config.options.outDir!, posix.dirname(output));
    return this.#fileAt(posix.join(this.#rootDir, folder, specifier).replace(/\/$/, ""));
  }

  #aliased(specifier: string): string | undefined {
    const { root, unit } = this.#program;
    const [pattern, rest] = matchPattern(Object.keys(this.#paths), specifier) ?? [];
    const base = this.#baseUrl ?? unit.config.pathsDir ?? unit.config.dir;
    const given = pattern === undefined ? [] : [this.#paths[pattern]].flat().map(String);
    const places = given.map((each) => each.replace("*", () => rest!));
    if (pattern === undefined && this.#baseUrl !== undefined) places.push(specifier);
    for (const place of places) {
      const [from, path] = place.startsWith(CONFIG_DIR)
        ? [unit.config.dir, `.${place.slice(CONFIG_DIR.length)}`]
        : [base, place];
      const source = this.#fileAt(relativeTo(root, posix.resolve(root, from, path)));
      if (source === undefined) continue;
      // Such a declaration only describes a package, and such a name is the package's own: Node finds both.
      const describesPackage = isDeclaration(source) && !(pattern?.includes("*") && pattern !== "*");
      const owner = this.#referenceWith(source)?.app;
      const namesPackage = owner !== undefined && owner !== unit.app && isWithin(owner.name, specifier);
      return describesPackage || namesPackage || source.includes("node_modules/") ? undefined : source;
    }
    return undefined;
  }

  #referenceWith(source: string): Unit | undefined {
    return [...withReferences(this.#program.unit.references)].find(({ roots }) => roots.matches(source));
  }

  /** As an import names it: a declaration by its script's name. */
  #outputOf(source: string, forDeclaration: boolean): string | undefined {
    const own = this.#program.unit;
    const other = this.#referenceWith(source);
    const unit = other?.twin !== undefined && own.twinOf !== undefined ? other.twin : (other ?? own);
    const rootDir = other === undefined ? this.#rootDir : (fixedRootDir(other) ?? other.config.dir);
    const { outDir, declarationDir = outDir, jsx } = unit.config.options;
    const [ending, , kind, x] = SCRIPT.exec(source) ?? [];
    const path =
      ending === undefined
        ? source
        : `${source.slice(0, -ending.length)}.${kind}js${jsx === "preserve" ? x : ""}`;
    const folder = forDeclaration && ending !== undefined && !isDeclaration(source) ? declarationDir : outDir;
    if (folder === undefined) return path;
    if (isWithin(rootDir, path)) return joinPath(folder, posix.relative(rootDir, path));
    const isAsset = unit.assets !== undefined && isWithin(unit.app.dir, path);
    return isAsset ? placeOfAsset(unit, rootDir, path) : undefined;
  }
}
