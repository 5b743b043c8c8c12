// The source dependencies of one run. While nothing has changed, this only checks what it remembers.
import { realpathSync } from "node:fs";
import { relative, resolve } from "node:path";
import type { Dependency, DependencyKind, DependencySource } from "../../../core/api/dependencies.js";
import type { Build } from "../../../core/api/index.js";
import {
  UsageError,
  ancestors,
  isFile,
  isFolder,
  isPackageName,
  isWithin,
  relativeTo,
  statIfPresent,
} from "../../../core/kit.js";
import { digestTree } from "../../shared/tree.js";
import { PluginList } from "./plugin-list.js";
import type { DepsSettings } from "./settings.js";
import { linkedFolders, placeLinks, removeLinks } from "./sources/linking.js";
import {
  KINDS,
  LOCK_FILE,
  STORE_STATE,
  readDeclarations,
  readRequests,
  type Declarations,
  type Request,
} from "./sources/requests.js";
import type { PassRequest, Resolution } from "./sources/resolution.js";

/** The plugins that build a dependency. The project's own plugins have no say in that. */
const BUILDING_PLUGINS = [
  "lifecycle",
  "c-src",
  "compile",
  "rules",
  "generators",
  "dtl",
  "gettext",
  "ei18n",
  "protobuf",
  "peggy",
  "schemas",
];

/** A source that changes all the time would otherwise be copied for ever. */
const MAX_LOOKS = 3;

export class SourceDeps implements DependencySource {
  readonly #settings: DepsSettings;
  readonly #warned = new Set<string>();
  readonly #resolutions = new Map<string, Resolution>();
  /** The folders of the packages that this run has built or found fresh. */
  readonly #built = new Set<string>();
  #direct: readonly Request[] | undefined;
  /** The plugins of dependencies, which may declare more, are not loaded yet. */
  #isPartial = false;
  /** What was remembered did not hold. */
  #hasLooked = false;

  constructor(settings: DepsSettings) {
    this.#settings = settings;
  }

  folder(build: Build): string | undefined {
    const isInUse =
      this.#requests(build).length > 0 || isFolder(`${this.#settings.folder.get()}/${STORE_STATE}`);
    return isInUse ? this.#folder(build) : undefined;
  }

  folderOf(name: string): string | undefined {
    const dir = `${this.#settings.folder.get()}/${name}`;
    const isDeclared = KINDS.some((kind) =>
      this.#settings.kinds[kind].inConfigs().some(({ value }) => Object.hasOwn(value, name)),
    );
    return isDeclared || (isPackageName(name) && isFolder(dir)) ? dir : undefined;
  }

  directNames(build: Build): string[] {
    return this.#requests(build).map(({ name }) => name);
  }

  /** Those that DEP_TYPES adds. */
  askedKinds(): DependencyKind[] {
    return this.#settings.types.get().map((type) => {
      const kind = KINDS.find((each) => each === `${type}Deps`);
      if (kind !== undefined) return kind;
      throw new UsageError(`DEP_TYPES: no kind "${type}". The kinds are test, doc, rel and shell.`);
    });
  }

  /** Brings deps/ and the lock file in line with the config, for `deps`, `buildDeps` and these kinds. */
  async fetch(
    build: Build,
    kinds: readonly DependencyKind[],
    more: Partial<PassRequest> = {},
  ): Promise<Resolution | undefined> {
    if (this.#settings.skip.get() || (this.folder(build) === undefined && !isFile(LOCK_FILE)))
      return undefined;
    const request: PassRequest = {
      ...this.#declared(build),
      folder: this.#folder(build),
      kinds: KINDS.filter((kind, index) => index < 2 || kinds.includes(kind)),
      isPartial: this.#isPartial,
      tested: this.#tested(build),
      ...more,
    };
    const key = `sources ${request.kinds} ${request.isPartial} ${request.only ?? ""}`;
    const known = this.#resolutions.get(key);
    if (known !== undefined && request.update === undefined) return known;
    await build.lock();
    const warn = (text: string): void =>
      void (this.#warned.has(text) || (this.#warned.add(text), build.warn(text)));
    const pass = (asked: PassRequest): Promise<Resolution> =>
      build.project.remember(
        key,
        async (watch) => {
          this.#hasLooked = true;
          return (await import("./sources/pass.js")).runPass({
            build,
            settings: this.#settings,
            request: asked,
            watch,
            warn,
          });
        },
        asked,
      );
    let resolution = await pass(request);
    // A further look, which finds nothing to do, is what can be remembered.
    for (let look = 0; resolution.didWork && !build.dryRun && look < MAX_LOOKS; look++) {
      this.#resolutions.clear();
      resolution = await pass({ ...request, update: undefined, mayReplaceEdits: false });
    }
    this.#resolutions.set(key, resolution);
    return resolution;
  }

  async list(build: Build, kinds: readonly DependencyKind[]): Promise<readonly Dependency[]> {
    if (this.#settings.skip.get() && this.directNames(build).length > 0)
      throw new UsageError(
        "this needs the source dependencies, which SKIP_DEPS keeps tsmk from fetching. Add SKIP_DEPS=0.",
      );
    return (await this.fetch(build, kinds))?.dependencies ?? [];
  }

  async declared(build: Build): Promise<readonly Dependency[]> {
    const { describeDeclared } = await import("./sources/declared.js");
    return describeDeclared(build, this.#settings, this.#declared(build), this.#folder(build));
  }

  /** Fetches, links and builds. */
  async provide(build: Build, kinds: readonly DependencyKind[] = []): Promise<void> {
    const resolution = await this.fetch(build, kinds);
    if (resolution === undefined) return;
    const link = ({ links, folders }: Resolution): Promise<void> =>
      placeLinks(
        build,
        `${kinds} ${this.#isPartial}`,
        links,
        kinds.length === 0 && !this.#isPartial ? folders : undefined,
      );
    await link(resolution);
    for (const { apps, dependencyBuilds, entries } of resolution.waves) {
      const fresh = dependencyBuilds.filter(({ dir }) => !this.#built.has(dir) && this.#built.add(dir));
      if (fresh.length > 0) {
        await build.makeApps(build.project.apps.filter(({ dir }) => apps.includes(dir)));
        await build.buildDependencies(fresh, BUILDING_PLUGINS);
      }
      const missing = build.dryRun
        ? undefined
        : entries.find(({ paths }) => !paths.some((path) => statIfPresent(path)?.isFile()));
      if (missing !== undefined) throw new Error(missing.error);
    }
    if (!this.#hasLooked || build.dryRun) return;
    // The builds may have changed what was just remembered, and the next run should not have to find that out.
    this.#resolutions.clear();
    await link((await this.fetch(build, kinds))!);
  }

  async provideKind(build: Build, kind: DependencyKind): Promise<void> {
    if (!this.#requests(build).some((request) => request.kind === kind) && this.#tested(build) === undefined)
      return;
    await build.make(["deps"]);
    await this.provide(build, [kind]);
  }

  /** The package manager gets its own tree back, and what it did is looked at afterwards. */
  makeWayForInstall(build: Build): void {
    if (this.folder(build) === undefined) return;
    for (const { dir } of build.project.apps) removeLinks(`${dir}/node_modules`);
    this.#resolutions.clear();
  }

  /** From what is on disk, so that SKIP_DEPS does not change it. */
  async fingerprint({ project }: Build): Promise<string[]> {
    const digests: string[] = [];
    for (const folder of linkedFolders()) digests.push(folder, await digestTree(project, folder));
    return digests;
  }

  async update(build: Build): Promise<void> {
    const name = build.project.argument("n");
    const direct = this.#requests(build).filter((request) => request.name === name);
    if (this.#settings.skip.get())
      throw new UsageError("update cannot work under SKIP_DEPS. Add SKIP_DEPS=0.");
    const resolution = await this.fetch(build, direct.length > 0 ? direct.map(({ kind }) => kind) : KINDS, {
      update: name ?? "*",
    });
    if (resolution === undefined && name !== undefined)
      throw new UsageError(`n=${name}: the config declares no source dependency.`);
    if (!build.dryRun) await build.make(["deps"]);
  }

  async discard(build: Build): Promise<void> {
    if (this.#settings.skip.get() || build.project.namedApps() !== undefined) return;
    if (this.folder(build) === undefined && linkedFolders().length === 0) return;
    const folder = this.#folder(build);
    await (
      await import("./sources/discard.js")
    ).discardAll(build, folder, this.directNames(build), this.#settings.force.get());
  }

  hasPlugins(): boolean {
    return this.#settings.plugins.get().length + this.#settings.earlyPlugins.get().length > 0;
  }

  async plugins(build: Build, early: boolean, mayFetch: boolean): Promise<string[] | undefined> {
    const wanted = new PluginList(
      build,
      early,
      (early ? this.#settings.earlyPlugins : this.#settings.plugins).get(),
    );
    this.#isPartial = true;
    if (mayFetch && wanted.dependencies.length > 0) {
      const resolution = await this.fetch(build, [], early ? { only: wanted.dependencies } : {});
      if (resolution !== undefined && !build.dryRun)
        wanted.checkAmong(resolution.dependencies.map(({ name }) => name));
      if (!early) await build.make(["deps"]);
      else await placeLinks(build, "early", resolution?.links.filter(({ isProjects }) => !isProjects) ?? []);
    }
    return wanted.files(this.#folder(build), mayFetch && !build.dryRun);
  }

  #tested({ project }: Build): string | undefined {
    const name = project.argument("in");
    return name !== undefined &&
      this.folderOf(name) !== undefined &&
      !project.apps.includes(project.namedApps()![0]!)
      ? name
      : undefined;
  }

  #requests(build: Build): readonly Request[] {
    return (this.#direct ??= readRequests(build, this.#settings));
  }

  #declared(build: Build): Declarations {
    return readDeclarations(build, this.#settings, this.#requests(build));
  }

  #folder({ project: { root, apps } }: Build): string {
    const given = this.#settings.folder.get();
    const written = resolve(root, given);
    // It has to be the same before and after it is made, though a link lies on the way.
    const above = ancestors(written).find(isFolder)!;
    const path = resolve(realpathSync.native(above), relative(above, written));
    if (isWithin(path, root) || path === "/" || apps.some(({ dir }) => isWithin(path, resolve(root, dir))))
      throw new UsageError(
        `DEPS_DIR: "${given}" holds the project's own files. Name a folder for dependencies alone.`,
      );
    return relativeTo(root, path);
  }
}
