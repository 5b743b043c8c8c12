// Makes a unit of a tsconfig: applies the settings, and keeps the files that are no sources out of it.
import type { CompilerCall } from "../../../core/api/dependencies.js";
import type { App, Build, Project, Setting } from "../../../core/api/index.js";
import { UsageError, isWithin } from "../../../core/kit.js";
import { appAt } from "../../shared/apps.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { TSC_EXCLUDE, TSC_OPTS } from "../../shared/settings.js";
import { adjust, optionsFromFlags } from "./adjustments.js";
import { expectsOutputBesideSources } from "./beside-sources.js";
import type { PlanningCache } from "./planning-cache.js";
import { Roots, excludeOf, namesFile } from "./roots.js";
import { drivenOrOwn } from "./toolchain.js";
import { listsOnlyReferences, type CompilerOptions, type Tsconfig } from "./tsconfig.js";
import type { Unit } from "./units.js";

/** What asks for a config to be built. Without a call, the conventions do. */
export interface Request {
  readonly app: App;
  readonly call?: CompilerCall;
  readonly heldBack?: string;
  readonly isAssumed?: boolean;
  /** The request names another config, which references this one. */
  readonly isIndirect?: boolean;
}

export const ownerOf = ({ apps }: Project, file: string): App => appAt(apps, file) ?? apps[0]!;

const excluding = (config: Tsconfig, paths: readonly string[]): Tsconfig => ({
  ...config,
  exclude: [...excludeOf(config), ...paths],
});

/** A config that takes in its whole folder does not mean the dependencies' sources, or a release's copies. */
function withoutFolder(config: Tsconfig, folder: string): Tsconfig {
  if (!isWithin(config.dir, folder)) return config;
  const roots = new Roots(config);
  const startsAbove = roots.bases.some((base) => base !== folder && isWithin(base, folder));
  return startsAbove && roots.matches(`${folder}/any/any.ts`) ? excluding(config, [folder]) : config;
}

/** If one of tsmk's own configs were taken for a source, it would be compiled, and could move every output down a level. */
function withoutConfigFiles(config: Tsconfig, configFiles: readonly string[]): Tsconfig {
  const candidates = configFiles.filter((file) => isWithin(config.dir, file) && !namesFile(config, file));
  if (candidates.length === 0 || config.options["noEmit"]) return config;
  const roots = new Roots(config);
  const taken = candidates.filter(
    (file) => roots.bases.some((base) => isWithin(base, file)) && roots.matches(file),
  );
  return taken.length === 0 ? config : excluding(config, taken);
}

export class UnitMaker {
  readonly #project: Project;
  readonly #cache: PlanningCache;
  readonly #tscOpts: Setting<readonly string[]>;
  readonly #tscExclude: Setting<readonly string[]>;
  /** The folders of fetched dependencies and of releases. */
  readonly #foreignFolders: readonly string[];
  /** tsmk's own configs, which are no sources of the project. */
  readonly #configFiles: readonly string[];

  constructor(build: Build, cache: PlanningCache) {
    const { project, declared } = build;
    const tscOpts = declared.setting(TSC_OPTS);
    if (tscOpts === undefined)
      throw new UsageError('this needs the plugin "compile". Remove it from disable.');
    const releases = findReleaseFiles(build);
    const depsFolder = build.depsFolder();
    this.#project = project;
    this.#cache = cache;
    this.#tscOpts = tscOpts;
    this.#tscExclude = declared.setting(TSC_EXCLUDE)!;
    this.#foreignFolders = [depsFolder ?? [], releases.map(({ outputDir }) => outputDir)].flat();
    this.#configFiles = [...project.configFiles, ...releases.map(({ file }) => file)];
  }

  /** `written` is the config as the user wrote it. The unit's references are left for the caller to fill in. */
  make(file: string, written: Tsconfig, request: Request): Unit {
    const { call, isAssumed } = request;
    const ownCall = request.isIndirect ? undefined : call;
    // A script may name a config that lies in another package.
    const app = ownCall === undefined ? ownerOf(this.#project, file) : request.app;
    const excluded = this.#tscExclude.get(app);
    const givenOptions = {
      ...optionsFromFlags(ownCall?.flags ?? [], app.dir),
      ...optionsFromFlags(this.#tscOpts.get(app), app.dir),
    };
    const isSolution = written.references.length > 0 && listsOnlyReferences(written);

    const narrowed = withoutConfigFiles(
      this.#foreignFolders.reduce(withoutFolder, written),
      this.#configFiles,
    );
    const wouldLitter = isAssumed && !isSolution && this.#wouldLitter(app, narrowed, givenOptions);
    const heldBack = reasonToHoldBack(file, request, wouldLitter === true);
    const overrides = heldBack === undefined ? givenOptions : { ...givenOptions, noEmit: true };

    const config = adjust(narrowed, overrides, excluded, app.dir);
    const hasNoFile = written.chain.length === 0;
    const isAdjusted = Object.keys(overrides).length > 0 || excluded.length > 0;
    const compilerDir = call === undefined ? config.dir : request.app.dir;
    return {
      file,
      app,
      config,
      overrides,
      compiler: drivenOrOwn(this.#cache.compilerFor(compilerDir, call?.program)),
      isAssumed,
      heldBack,
      roots: new Roots(config),
      isSolution,
      references: [],
      scriptedReferences: [],
      isWrapped: hasNoFile || narrowed !== written || (isAdjusted && !isSolution),
    };
  }

  /** Whether JavaScript would appear beside the sources, where nothing shows that it is wanted. */
  #wouldLitter(app: App, config: Tsconfig, givenOptions: CompilerOptions): boolean {
    const options = { ...config.options, ...givenOptions };
    return !expectsOutputBesideSources(this.#project, app, options, new Roots(config));
  }
}

/** A unit that another one references has to emit, so it is never held back. */
function reasonToHoldBack(file: string, request: Request, wouldLitter: boolean): string | undefined {
  if (request.isIndirect) return undefined;
  if (request.heldBack !== undefined || !wouldLitter) return request.heldBack;
  return `${file} has no outDir. Set one, or add "build": "tsc" to emit beside the sources`;
}
