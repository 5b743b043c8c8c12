// The project as the compiler sees it: one unit for each tsconfig that is built.
import { posix } from "node:path";
import type { BuildMethod, CompilerCall } from "../../../core/api/dependencies.js";
import type { App, Build, Project, Setting } from "../../../core/api/index.js";
import { isFile, isFolder, isOutside, isWithin, joinPath } from "../../../core/base/paths.js";
import { appAt } from "../../../core/project/workspace.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { adjust, defaultConfig, optionsFromFlags } from "./adjustments.js";
import { expectsOutputBesideSources } from "./beside-sources.js";
import { Roots, excludeOf } from "./roots.js";
import { compilerFinder, ownCompiler, type Compiler } from "./toolchain.js";
import {
  ConfigError,
  TsconfigReader,
  mainConfigOf,
  type CompilerOptions,
  type Tsconfig,
} from "./tsconfig.js";

export interface Unit {
  /** Its tsconfig, which need not exist. */
  readonly file: string;
  readonly app: App;
  /** With the settings applied. */
  readonly config: Tsconfig;
  /** The options that the settings give. */
  readonly overrides: CompilerOptions;
  readonly compiler: Compiler;
  readonly roots: Roots;
  /** It only lists other configs, and has nothing to compile. */
  readonly isSolution: boolean;
  references: readonly Unit[];
  /** Applications that it references, but that their own scripts build. */
  readonly scriptedReferences: App[];
  /** The compiler is given a config of tsmk's making in its place. */
  isWrapped: boolean;
  /** No script or config asks for it: the conventions have chosen it. */
  readonly isAssumed?: boolean;
  /** Why it is only checked, and what would have it built. */
  readonly heldBack?: string;
  /** For a program beside the application's own, such as its tests. */
  readonly purpose?: string;
  beforeCompiling?(): void;
  /** Aliases become relative imports in its outputs. */
  rewritesPaths?: boolean;
  /** Relative imports get their extensions, since Node completes no path in an ES module. */
  completesImports?: boolean;
  /** Globs, from the application's folder, of the files to copy to the output. */
  assets?: readonly string[];
  /** The same sources in the other module format. */
  twin?: Unit;
  twinOf?: { readonly unit: Unit; readonly format: "esm" | "cjs" };
}

export interface CompileSettings {
  readonly options: Setting<readonly string[]>;
  readonly exclude: Setting<readonly string[]>;
}

const PLAIN_CONFIG = "tsconfig.json";

/** What asks for a config to be built. Without a call, the conventions do. */
interface Request {
  readonly app: App;
  readonly call?: CompilerCall;
  readonly heldBack?: string;
  readonly isAssumed?: boolean;
}

/** The unit, what it references, and what those reference. */
export function withReferences(units: Iterable<Unit>): Set<Unit> {
  const all = new Set(units);
  for (const unit of all) for (const other of unit.references) all.add(other);
  return all;
}

export class UnitFinder {
  readonly #project: Project;
  readonly #settings: CompileSettings;
  readonly #reader: TsconfigReader;
  readonly #compilerFor = compilerFinder();
  readonly #existing = new Map<string, boolean>();
  readonly #units = new Map<string, Unit>();

  readonly #buildMethods: ReadonlyMap<App, BuildMethod>;
  /** Of fetched dependencies and of releases. */
  readonly #foreignFolders: readonly string[];
  /** tsmk's own, which are no sources of the project. */
  readonly #configFiles: readonly string[];

  constructor(build: Build, settings: CompileSettings, buildMethods: ReadonlyMap<App, BuildMethod>) {
    const { project } = build;
    this.#project = project;
    this.#buildMethods = buildMethods;
    this.#foreignFolders = [
      build.declared.dependencySource?.folder(build) ?? [],
      findReleaseFiles(build).map(({ outputDir }) => outputDir),
    ].flat();
    this.#configFiles = [...project.configFiles, ...findReleaseFiles(build).map(({ file }) => file)];
    this.#settings = settings;
    this.#reader = new TsconfigReader(project);
  }

  /** Each unit after those that it references. `generated` holds the files that rules will make. */
  async find(generated: readonly string[]): Promise<Unit[]> {
    const [root, ...members] = this.#project.apps as [App, ...App[]];
    const hasSources = ({ roots }: Unit): boolean =>
      generated.some((path) => roots.matches(path)) || roots.list().length > 0;
    const wanted: Unit[] = [];
    const bare: Request[] = [];
    for (const app of [...members, root].filter((each) => this.#isCompiled(each))) {
      const request = { ...this.#buildMethods.get(app), app };
      if ("call" in request && request.call !== undefined) {
        for (const name of request.call.configs)
          wanted.push(await this.#load(posix.join(app.dir, name), [], request));
        continue;
      }
      const file = mainConfigOf(app.dir);
      if (file === undefined) {
        bare.push(request);
        continue;
      }
      const unit = await this.#load(file, [], request);
      const { files, include } = unit.config;
      // A tsconfig that is there only to be extended: the root's, or that of a package of shared settings.
      const isBase =
        !isFolder(joinPath(app.dir, "src")) &&
        (app === root
          ? (wanted.length > 0 || members.some((each) => !this.#isCompiled(each))) &&
            files === undefined &&
            include === undefined
          : !hasSources(unit));
      wanted.push(...(isBase ? unit.references : [unit]));
    }
    const configured = [...withReferences(wanted)];
    for (const request of bare) {
      const { dir } = request.app;
      const unit = this.#unit(
        joinPath(dir, PLAIN_CONFIG),
        defaultConfig(dir, this.#drivenCompilerFor(dir)),
        request,
      );
      const sources = [...unit.roots.list(), ...generated.filter((path) => unit.roots.matches(path))];
      const isTaken = configured.some((other) => sources.some((path) => other.roots.matches(path)));
      if (sources.length === 0 || isTaken) continue;
      this.#units.set(unit.file, unit);
      wanted.push(unit);
    }
    const all = withReferences(wanted);
    return [...this.#units.values()].filter((unit) => all.has(unit));
  }

  #exists(file: string): boolean {
    if (!this.#existing.has(file)) this.#existing.set(file, isFile(file));
    return this.#existing.get(file)!;
  }

  #drivenCompilerFor(dir: string, program?: string): Compiler {
    const compiler = this.#compilerFor(dir, program);
    return compiler.isDriven ? compiler : ownCompiler();
  }

  #isCompiled(app: App): boolean {
    return this.#buildMethods.get(app)?.by === "compiler";
  }

  #appOf(file: string): App {
    return appAt(this.#project.apps, file) ?? this.#project.apps[0]!;
  }

  /** A config that takes in its whole folder does not mean the dependencies' sources, or a release's copies. */
  #without(config: Tsconfig, folder: string): Tsconfig {
    if (!isWithin(config.dir, folder)) return config;
    const roots = new Roots(config);
    const takesThem =
      roots.bases.some((base) => base !== folder && isWithin(base, folder)) &&
      roots.matches(`${folder}/any/any.ts`);
    return takesThem ? { ...config, exclude: [...excludeOf(config), folder] } : config;
  }

  /** Taken for a source, one would be compiled, and could move every output down a level. */
  #withoutConfigFiles(config: Tsconfig): Tsconfig {
    const candidates = this.#configFiles.filter(
      (file) => isWithin(config.dir, file) && ![config.files, config.include].flat().includes(file),
    );
    if (candidates.length === 0 || config.options["noEmit"]) return config;
    const roots = new Roots(config);
    const taken = candidates.filter(
      (file) => roots.bases.some((base) => isWithin(base, file)) && roots.matches(file),
    );
    return taken.length === 0 ? config : { ...config, exclude: [...excludeOf(config), ...taken] };
  }

  /** `isNamed`: the request names this config itself, and not one that references it. */
  #unit(file: string, read: Tsconfig, request: Request, isNamed = true): Unit {
    const { app: asker, call, isAssumed } = request;
    // A script may name a config that lies in another package.
    const app = call !== undefined && isNamed ? asker : this.#appOf(file);
    const excluded = this.#settings.exclude.get(app);
    const given = {
      ...optionsFromFlags((isNamed && call?.flags) || [], app.dir),
      ...optionsFromFlags(this.#settings.options.get(app), app.dir),
    };
    const isSolution = read.references.length > 0 && read.files?.length === 0 && !read.include?.length;
    const wouldLitter =
      isAssumed &&
      !isSolution &&
      !expectsOutputBesideSources(this.#project, app, { ...read.options, ...given });
    const littering = `${file} has no outDir. Set one, or add "build": "tsc" to emit beside the sources`;
    const heldBack = isNamed ? (request.heldBack ?? (wouldLitter ? littering : undefined)) : undefined;
    const overrides = heldBack === undefined ? given : { ...given, noEmit: true };
    const narrowed = this.#withoutConfigFiles(
      this.#foreignFolders.reduce((config, folder) => this.#without(config, folder), read),
    );
    const config = adjust(narrowed, overrides, excluded, app.dir);
    const isAdjusted = Object.keys(overrides).length + excluded.length > 0;
    const isWrapped = read.chain.length === 0 || narrowed !== read || (!isSolution && isAdjusted);
    const compiler = this.#drivenCompilerFor(call === undefined ? config.dir : asker.dir, call?.program);
    return {
      file,
      app,
      config,
      overrides,
      compiler,
      isAssumed,
      heldBack,
      roots: new Roots(config),
      isSolution,
      references: [],
      scriptedReferences: [],
      isWrapped,
    };
  }

  async #load(file: string, trail: readonly string[], request: Request, isNamed = true): Promise<Unit> {
    const known = this.#units.get(file);
    if (known !== undefined) return known;
    if (trail.includes(file)) {
      const cycle = [...trail.slice(trail.indexOf(file)), file].join(" -> ");
      throw new ConfigError(file, `these reference each other: ${cycle}. Remove one of the references.`);
    }
    const unit = this.#unit(file, await this.#reader.read(file), request, isNamed);
    const references: Unit[] = [];
    for (const named of unit.config.references) {
      if (!this.#exists(named) || isOutside(named)) {
        const [cause, fix] = this.#exists(named)
          ? ["is outside the project", "Run tsmk in a folder that holds both"]
          : ["does not exist", "Mend the path"];
        throw new ConfigError(file, `${file} references ${named}, which ${cause}. ${fix}.`);
      }
      const owner = this.#appOf(named);
      const buildMethod = this.#buildMethods.get(owner)!;
      if (
        owner.buildMethod === undefined
          ? owner.dir !== "." && "steps" in buildMethod
          : buildMethod.by !== "compiler"
      ) {
        unit.scriptedReferences.push(owner);
        unit.isWrapped = true;
        continue;
      }
      const dir = posix.dirname(named);
      const isByConvention =
        request.call === undefined && buildMethod.by === "compiler" && buildMethod.call === undefined;
      const isPlain = named === joinPath(dir, PLAIN_CONFIG) && dir !== unit.config.dir;
      const built = isByConvention && isPlain ? mainConfigOf(dir)! : named;
      // Its own script's options hold, whichever of the two is met first.
      const isOwners =
        buildMethod.by === "compiler" &&
        buildMethod.call?.configs.some((name) => posix.join(owner.dir, name) === built);
      const other = await this.#load(
        built,
        [...trail, file],
        isOwners ? { ...buildMethod, app: owner } : request,
        isOwners === true,
      );
      references.push(other);
      unit.isWrapped ||= built !== named || other.isWrapped;
    }
    unit.references = references;
    this.#units.set(file, unit);
    return unit;
  }
}
