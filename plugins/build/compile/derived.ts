// Derives a further unit from an application, such as the one for its tests. It holds the application's sources and
// other files, and is compiled to another folder or only type-checked.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import { STATE_FOLDER, isFile, isFolder, isWithin, joinPath } from "../../../core/kit.js";
import { REWRITE_PATHS, TSC_OPTS } from "../../shared/settings.js";
import { adjust, defaultConfig, optionsFromFlags, withNullsUnset } from "./adjustments.js";
import { Roots, excludeOf, includeOf } from "./roots.js";
import type { Survey } from "./survey.js";
import { compilerFinder, drivenOrOwn, ownCompiler } from "./toolchain.js";
import { TsconfigReader, listsOnlyReferences, type CompilerOptions, type Tsconfig } from "./tsconfig.js";
import type { Unit } from "./units.js";

export interface Derivation {
  /** One word that names the unit. */
  readonly purpose: string;
  /** The tsconfig whose options it takes, if not the application's. */
  readonly base?: string;
  readonly files: readonly string[];
  readonly flags: readonly string[];
  /** It mirrors the layout of the whole project. Without one, nothing is emitted. */
  readonly outDir?: string;
  /** No runner stands between Node and the output, to find modules as a bundler would. */
  readonly isRunByNode?: boolean;
}

/** These options would keep the compiler from emitting plain JavaScript to one folder, or would only cost time. */
const SWITCHED_OFF = [
  "composite",
  "declaration",
  "declarationMap",
  "emitDeclarationOnly",
  "isolatedDeclarations",
  "inlineSourceMap",
];
const UNSET = ["declarationDir", "outFile", "sourceRoot", "mapRoot"];

const isForBundler = ({ module, moduleResolution }: CompilerOptions): boolean =>
  /^bundler$/i.test(String(moduleResolution)) || /^(es|preserve)/i.test(String(module));

/**
 * The config that an editor uses, which a build config often narrows. If that only lists other configs, the result is
 * the one among them that takes in the most of `files`.
 */
async function editorsConfig(
  reader: TsconfigReader,
  app: App,
  files: readonly string[],
): Promise<Tsconfig | undefined> {
  const file = ["tsconfig.json", "tsconfig.build.json"].map((name) => joinPath(app.dir, name)).find(isFile);
  if (file === undefined) return undefined;
  const config = await reader.read(file);
  if (!listsOnlyReferences(config)) return config;
  const listed = config.references.filter((path) => posix.dirname(path) === app.dir && isFile(path));
  const configs = await Promise.all(listed.map((path) => reader.read(path)));
  const shareOf = (each: Tsconfig): number => files.filter((path) => new Roots(each).matches(path)).length;
  return configs.toSorted((a, b) => shareOf(b) - shareOf(a))[0];
}

/** The options that send all output to one folder, or nowhere. `options` are those that would hold without them. */
function outputOverrides(
  app: App,
  { purpose, outDir }: Derivation,
  options: CompilerOptions,
): CompilerOptions {
  const folder = outDir ?? `${STATE_FOLDER}/checks/${encodeURIComponent(app.dir)}-${purpose}`;
  const overrides: Record<string, unknown> = {};
  for (const name of SWITCHED_OFF) if (options[name]) overrides[name] = false;
  for (const name of UNSET) if (options[name] !== undefined) overrides[name] = null;
  if (outDir !== undefined && options["allowImportingTsExtensions"] === true)
    overrides["rewriteRelativeImportExtensions"] = true;
  return {
    ...overrides,
    noEmit: outDir === undefined,
    sourceMap: true,
    incremental: true,
    rootDir: ".",
    outDir: folder,
    tsBuildInfoFile: `${folder}/${purpose}.tsbuildinfo`,
  };
}

/** A config with the options of `base`, and the roots of `sources` together with `files`. */
function combine(app: App, base: Tsconfig, sources: Tsconfig, files: readonly string[]): Tsconfig {
  return {
    dir: app.dir,
    options: base.options,
    files: [...new Set([...(sources.files ?? []), ...files])],
    include: includeOf(sources),
    exclude: excludeOf(sources).filter((pattern) => !isWithin(pattern, STATE_FOLDER)),
    references: [],
    pathsDir: base.pathsDir,
    chain: base.chain,
  };
}

/** The application's own sources are part of the derived program. Those of another are read as their declarations. */
function referencedUnits(units: readonly Unit[], app: App, references: readonly string[]): Unit[] {
  const leadsTo = (unit: Unit, path: string): boolean =>
    posix.dirname(path) === unit.config.dir &&
    (path === unit.file || posix.basename(path) === "tsconfig.json");
  return units.filter(
    (unit) =>
      unit.app !== app && unit.config.options["composite"] && references.some((path) => leadsTo(unit, path)),
  );
}

export async function deriveUnit(
  build: Build,
  { units }: Survey,
  app: App,
  derivation: Derivation,
): Promise<Unit> {
  const { purpose, files, flags, outDir, isRunByNode = false } = derivation;
  const reader = new TsconfigReader(build.project);
  const compiler = drivenOrOwn(compilerFinder()(app.dir));
  const defaults = defaultConfig(app.dir, compiler);
  const written =
    derivation.base === undefined
      ? await editorsConfig(reader, app, files)
      : await reader.read(derivation.base);
  const base = written ?? defaults;

  const built = units.find((unit) => unit.app === app && !unit.isSolution)?.config;
  const src = joinPath(app.dir, "src");
  const sources = built ?? { ...defaults, include: isFolder(src) ? [src] : [] };

  const givenOptions = {
    ...optionsFromFlags(build.declared.setting(TSC_OPTS)?.get(app) ?? [], app.dir),
    ...optionsFromFlags(flags, app.dir),
  };
  const options = { ...base.options, ...givenOptions };
  const overrides = { ...givenOptions, ...outputOverrides(app, derivation, options) };
  const config = adjust(combine(app, base, sources, files), withNullsUnset(overrides), [], app.dir);

  const standsInForBundler = isRunByNode && isForBundler(options);
  const isAskedToRewrite = outDir !== undefined && build.declared.setting(REWRITE_PATHS)?.get(app) === true;
  return {
    file: joinPath(app.dir, `tsconfig.tsmk-${purpose}.json`),
    app,
    config,
    overrides,
    compiler,
    roots: new Roots(config),
    isSolution: false,
    references: referencedUnits(units, app, [...base.references, ...(built?.references ?? [])]),
    scriptedReferences: [],
    isWrapped: true,
    purpose,
    rewritesPaths: standsInForBundler || isAskedToRewrite,
    completesImports: standsInForBundler,
  };
}

/** A unit that type-checks tsmk's own configs. They are bundled, so they may import as a bundler does. */
export function configUnit({ project }: Build, files: readonly string[]): Unit {
  const folder = `${STATE_FOLDER}/checks/config`;
  const config: Tsconfig = {
    dir: ".",
    options: {
      target: "esnext",
      module: "preserve",
      strict: true,
      skipLibCheck: true,
      allowImportingTsExtensions: true,
      allowJs: true,
      noEmit: true,
      outDir: folder,
      tsBuildInfoFile: `${folder}/config.tsbuildinfo`,
    },
    files,
    exclude: [],
    references: [],
    chain: [],
  };
  return {
    file: "tsconfig.tsmk-config.json",
    app: project.apps[0]!,
    config,
    overrides: {},
    compiler: ownCompiler(),
    roots: new Roots(config),
    isSolution: false,
    references: [],
    scriptedReferences: [],
    isWrapped: true,
  };
}
