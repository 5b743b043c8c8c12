// Resolves an alias of `paths` or `baseUrl` by the compiler's rules, and gives the relative import that stands for it.
// The resolution log would not do, since declarations hold aliases that the compiler made up itself, for inferred types.
import { posix } from "node:path";
import { isFile, isRecord, isWithin, joinPath, relativeTo } from "../../../../core/kit.js";
import { fixedRootDir, isDeclaration, rootDirOf } from "../output-names.js";
import { CONFIG_DIR } from "../tsconfig.js";
import { withReferences, type Unit } from "../units.js";
import { placeOfAsset } from "./companions.js";

export interface Program {
  /** The absolute path of the project. */
  readonly root: string;
  readonly unit: Unit;
  readonly roots: readonly string[];
  /** It is told of each path whose presence the answer depends on. */
  looked(path: string): void;
}

const SOURCE_ENDINGS = [".ts", ".tsx", ".d.ts", ".js", ".jsx"];
const SCRIPT = /(?:\.d)?\.([cm]?)[tj]s(x?)$/;
const isRelative = (specifier: string): boolean => /^\.\.?(\/|$)/.test(specifier);

/** The files that an import of this path may mean, in the order in which the compiler tries them. */
function candidatesAt(path: string): string[] {
  const withEnding = SOURCE_ENDINGS.map((each) => path + each);
  const indexes = SOURCE_ENDINGS.map((each) => joinPath(path, `index${each}`));
  return [...sourcesOfScript(path), ...withEnding, path, ...indexes];
}

/** An import names a source by the name of its output, such as a.js for a.ts. */
function sourcesOfScript(path: string): string[] {
  const [ending, moduleKind] = /\.([cm]?)jsx?$/.exec(path) ?? [];
  if (ending === undefined) return [];
  const endings = moduleKind ? [`.${moduleKind}ts`, `.d.${moduleKind}ts`] : SOURCE_ENDINGS;
  return endings.map((each) => path.slice(0, -ending.length) + each);
}

interface Match {
  readonly pattern: string;
  /** What the pattern's "*" stands for. */
  readonly star: string;
}

/** An exact pattern wins, and else the one with the longest start. */
function matchPattern(patterns: readonly string[], specifier: string): Match | undefined {
  if (patterns.includes(specifier)) return { pattern: specifier, star: "" };
  let best: Match | undefined;
  for (const pattern of patterns) {
    const [start = "", end] = pattern.split("*");
    if (end === undefined || specifier.length < start.length + end.length) continue;
    if (!specifier.startsWith(start) || !specifier.endsWith(end)) continue;
    if (best === undefined || start.length > best.pattern.indexOf("*"))
      best = { pattern, star: specifier.slice(start.length, specifier.length - end.length) };
  }
  return best;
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

  /** A quick test, which spares most files being read as code. */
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
      const isThere = (candidate: string): boolean => {
        this.#program.looked(candidate);
        return isFile(candidate);
      };
      this.#found.set(path, candidatesAt(path).find(isThere));
    }
    return this.#found.get(path);
  }

  /** The source that a relative import without an ending means. */
  #completed(output: string, specifier: string): string | undefined {
    const { completesImports, config } = this.#program.unit;
    if (!completesImports) return undefined;
    const folder = posix.relative(config.options.outDir!, posix.dirname(output));
    return this.#fileAt(posix.join(this.#rootDir, folder, specifier).replace(/\/$/, ""));
  }

  /** The source that an alias means, unless Node can find that module without help. */
  #aliased(specifier: string): string | undefined {
    const match = matchPattern(Object.keys(this.#paths), specifier);
    for (const target of this.#targetsOf(specifier, match)) {
      const source = this.#fileAt(this.#place(target));
      if (source !== undefined) return this.#isFoundByNode(specifier, match, source) ? undefined : source;
    }
    return undefined;
  }

  #targetsOf(specifier: string, match: Match | undefined): string[] {
    if (match === undefined) return this.#baseUrl === undefined ? [] : [specifier];
    const targets = [this.#paths[match.pattern]].flat().map(String);
    return targets.map((target) => target.replace("*", () => match.star));
  }

  /** Makes a target of `paths` relative to the root. */
  #place(target: string): string {
    const { root, unit } = this.#program;
    const { dir, pathsDir = dir } = unit.config;
    const absolute = target.startsWith(CONFIG_DIR)
      ? posix.resolve(root, dir, `.${target.slice(CONFIG_DIR.length)}`)
      : posix.resolve(root, this.#baseUrl ?? pathsDir, target);
    return relativeTo(root, absolute);
  }

  /** Whether the specifier is the name of a real package, which the alias only gives types or sources for. */
  #isFoundByNode(specifier: string, match: Match | undefined, source: string): boolean {
    const isPrefixAlias = match !== undefined && match.pattern.includes("*") && match.pattern !== "*";
    const describesPackage = isDeclaration(source) && !isPrefixAlias;
    const owner = this.#referenceWith(source)?.app;
    const namesPackage =
      owner !== undefined && owner !== this.#program.unit.app && isWithin(owner.name, specifier);
    return describesPackage || namesPackage || source.includes("node_modules/");
  }

  #referenceWith(source: string): Unit | undefined {
    return [...withReferences(this.#program.unit.references)].find(({ roots }) => roots.matches(source));
  }

  /** The source's output as an import names it. A declaration goes by the name of its script. */
  #outputOf(source: string, forDeclaration: boolean): string | undefined {
    const own = this.#program.unit;
    const other = this.#referenceWith(source);
    // A twin imports the twins of its references.
    const unit = other?.twin !== undefined && own.twinOf !== undefined ? other.twin : (other ?? own);
    const rootDir = other === undefined ? this.#rootDir : (fixedRootDir(other) ?? other.config.dir);
    const { outDir, declarationDir = outDir, jsx } = unit.config.options;
    const [ending, moduleKind, jsxMark] = SCRIPT.exec(source) ?? [];
    const path =
      ending === undefined
        ? source
        : `${source.slice(0, -ending.length)}.${moduleKind}js${jsx === "preserve" ? jsxMark : ""}`;
    const isCompiled = ending !== undefined && !isDeclaration(source);
    const folder = forDeclaration && isCompiled ? declarationDir : outDir;
    if (folder === undefined) return path;
    if (isWithin(rootDir, path)) return joinPath(folder, posix.relative(rootDir, path));
    const isAsset = unit.assets !== undefined && isWithin(unit.app.dir, path);
    return isAsset ? placeOfAsset(unit, rootDir, path) : undefined;
  }
}
