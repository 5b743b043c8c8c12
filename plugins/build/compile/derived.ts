// A further program for an application: its sources with other files, compiled elsewhere or only checked.
import type { App, Build } from "../../../core/api/index.js";
import { STATE_FOLDER, isFile, isFolder, isWithin, joinPath } from "../../../core/base/paths.js";
import { REWRITE_PATHS, TSC_OPTS } from "../../shared/settings.js";
import { adjust, defaultConfig, optionsFromFlags } from "./adjustments.js";
import { Roots, excludeOf, includeOf } from "./roots.js";
import type { Survey } from "./survey.js";
import { compilerFinder, ownCompiler } from "./toolchain.js";
import { TsconfigReader, type CompilerOptions, type Tsconfig } from "./tsconfig.js";
import type { Unit } from "./units.js";
import { posix } from "node:path";

export interface Derivation {
  /** One word, which names it. */
  readonly purpose: string;
  /** The tsconfig whose options it takes, if not the application's. */
  readonly base?: string;
  readonly files: readonly string[];
  readonly flags: readonly string[];
  /** It repeats the layout of the whole project. Without one, nothing is emitted. */
  readonly outDir?: string;
  /** No runner stands between Node and the output, to find modules as a bundler would. */
  readonly isRunByNode?: boolean;
}

/** What would keep the compiler from emitting plain JavaScript to one folder, or costs time there. */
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

/** The editor's config, which a build config often narrows. Of a list of configs, the one that takes in the most of `files`. */
async function ownConfig(
  reader: TsconfigReader,
  app: App,
  files: readonly string[],
): Promise<Tsconfig | undefined> {
  const file = ["tsconfig.json", "tsconfig.build.json"].map((name) => joinPath(app.dir, name)).find(isFile);
  const config = file === undefined ? undefined : await reader.read(file);
  if (config === undefined || config.files?.length !== 0 || config.include?.length) return config;
  const listed = config.references.filter((path) => posix.dirname(path) === app.dir && isFile(path));
  const configs = await Promise.all(listed.map((path) => reader.read(path)));
  const shareOf = (each: Tsconfig): number => files.filter((path) => new Roots(each).matches(path)).length;
  return configs.toSorted((a, b) => shareOf(b) - shareOf(a))[0];
}

export async function deriveUnit(
  build: Build,
  { units }: Survey,
  app: App,
  { purpose, base, files, flags, outDir, isRunByNode = false }: Derivation,
): Promise<Unit> {
  const reader = new TsconfigReader(build.project);
  const found = compilerFinder()(app.dir);
  const compiler = found.isDriven ? found : ownCompiler();
  const read =
    (base === undefined ? await ownConfig(reader, app, files) : await reader.read(base)) ??
    defaultConfig(app.dir, compiler);
  const built = units.find((unit) => unit.app === app && !unit.isSolution)?.config;
  const src = joinPath(app.dir, "src");
  const sources = built ?? { ...defaultConfig(app.dir, compiler), include: isFolder(src) ? [src] : [] };
  const given = {
    ...optionsFromFlags(build.declared.setting(TSC_OPTS)?.get(app) ?? [], app.dir),
    ...optionsFromFlags(flags, app.dir),
  };
  const options = { ...read.options, ...given };
  const state = outDir ?? `${STATE_FOLDER}/checks/${encodeURIComponent(app.dir)}-${purpose}`;
  const overrides = {
    ...given,
    ...Object.fromEntries(SWITCHED_OFF.filter((name) => options[name]).map((name) => [name, false])),
    ...Object.fromEntries(UNSET.filter((name) => options[name] !== undefined).map((name) => [name, null])),
    ...(outDir !== undefined &&
      options["allowImportingTsExtensions"] === true && { rewriteRelativeImportExtensions: true }),
    noEmit: outDir === undefined,
    sourceMap: true,
    incremental: true,
    rootDir: ".",
    outDir: state,
    tsBuildInfoFile: `${state}/${purpose}.tsbuildinfo`,
  };
  const narrowed: Tsconfig = {
    dir: app.dir,
    options: read.options,
    files: [...new Set([...(sources.files ?? []), ...files])],
    include: includeOf(sources),
    exclude: excludeOf(sources).filter((pattern) => !isWithin(pattern, STATE_FOLDER)),
    references: [],
    pathsDir: read.pathsDir,
    chain: read.chain,
  };
  const config = adjust(
    narrowed,
    Object.fromEntries(Object.entries(overrides).map(([name, value]) => [name, value ?? undefined])),
    [],
    app.dir,
  );
  const file = joinPath(app.dir, `tsconfig.tsmk-${purpose}.json`);
  // The application's own sources are part of this program. Another's are read as their declarations.
  const named = [...read.references, ...(built?.references ?? [])];
  const references = units.filter(
    (unit) =>
      unit.app !== app &&
      unit.config.options["composite"] &&
      named.some(
        (path) =>
          posix.dirname(path) === unit.config.dir &&
          (path === unit.file || posix.basename(path) === "tsconfig.json"),
      ),
  );
  const standsInForBundler = isRunByNode && isForBundler(options);
  return {
    file,
    app,
    config,
    overrides,
    compiler,
    roots: new Roots(config),
    isSolution: false,
    references,
    scriptedReferences: [],
    isWrapped: true,
    purpose,
    rewritesPaths:
      standsInForBundler ||
      (outDir !== undefined && build.declared.setting(REWRITE_PATHS)?.get(app) === true),
    completesImports: standsInForBundler,
  };
}

/** For tsmk's own configs, which are bundled and so may import as a bundler does. */
export function configUnit({ project }: Build, files: readonly string[]): Unit {
  const [state, compiler] = [`${STATE_FOLDER}/checks/config`, ownCompiler()];
  const options = {
    target: "esnext",
    module: "preserve",
    strict: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    allowJs: true,
    noEmit: true,
  };
  const config: Tsconfig = {
    dir: ".",
    options: { ...options, outDir: state, tsBuildInfoFile: `${state}/config.tsbuildinfo` },
    files,
    exclude: [],
    references: [],
    chain: [],
  };
  const rest = { overrides: {}, isSolution: false, references: [], scriptedReferences: [], isWrapped: true };
  return {
    ...rest,
    file: "tsconfig.tsmk-config.json",
    app: project.apps[0]!,
    config,
    compiler,
    roots: new Roots(config),
  };
}
