// Finds the units of a project: the configs that its scripts or the conventions name, and all that those reference.
import { posix } from "node:path";
import type { BuildMethod } from "../../../core/api/dependencies.js";
import type { App, Build, Project } from "../../../core/api/index.js";
import { isFolder, isOutside, joinPath } from "../../../core/kit.js";
import { defaultConfig } from "./adjustments.js";
import { UnitMaker, ownerOf, type Request } from "./make-unit.js";
import type { PlanningCache } from "./planning-cache.js";
import { drivenOrOwn } from "./toolchain.js";
import { ConfigError, mainConfigOf } from "./tsconfig.js";
import { withReferences, type Unit } from "./units.js";

const PLAIN_CONFIG = "tsconfig.json";

/** The unit's root files, and the generated files that will be roots. */
const sourcesOf = ({ roots }: Unit, generated: readonly string[]): string[] => [
  ...roots.list(),
  ...generated.filter((path) => roots.matches(path)),
];

/** Whether the application is built by commands, so that a reference to it is no unit. */
function isScripted(app: App, buildMethod: BuildMethod): boolean {
  const isSourceDependency = app.buildMethod !== undefined;
  if (isSourceDependency) return buildMethod.by !== "compiler";
  return app.dir !== "." && "steps" in buildMethod;
}

export class UnitFinder {
  readonly #project: Project;
  readonly #cache: PlanningCache;
  readonly #maker: UnitMaker;
  readonly #buildMethods: ReadonlyMap<App, BuildMethod>;
  /** By config. A unit is added only after those that it references. */
  readonly #units = new Map<string, Unit>();

  constructor(build: Build, cache: PlanningCache, buildMethods: ReadonlyMap<App, BuildMethod>) {
    this.#project = build.project;
    this.#cache = cache;
    this.#maker = new UnitMaker(build, cache);
    this.#buildMethods = buildMethods;
  }

  /** Each unit comes after those that it references. `generated` holds the files that rules will make. */
  async find(generated: readonly string[]): Promise<Unit[]> {
    const [root, ...members] = this.#project.apps as [App, ...App[]];
    const wanted: Unit[] = [];
    const withoutConfig: Request[] = [];
    // The root comes last, since the meaning of its config depends on what the members build.
    for (const app of [...members, root]) {
      const buildMethod = this.#buildMethods.get(app);
      if (buildMethod?.by !== "compiler") continue;
      const request: Request = { ...buildMethod, app };
      if (request.call !== undefined) {
        for (const name of request.call.configs)
          wanted.push(await this.#load(posix.join(app.dir, name), [], request));
        continue;
      }
      const file = mainConfigOf(app.dir);
      if (file === undefined) {
        withoutConfig.push(request);
        continue;
      }
      const unit = await this.#load(file, [], request);
      if (this.#isOnlyABase(app, unit, wanted, generated)) wanted.push(...unit.references);
      else wanted.push(unit);
    }

    const configured = withReferences(wanted);
    for (const request of withoutConfig) {
      const unit = this.#defaultUnit(request, configured, generated);
      if (unit === undefined) continue;
      this.#units.set(unit.file, unit);
      wanted.push(unit);
    }
    const all = withReferences(wanted);
    return [...this.#units.values()].filter((unit) => all.has(unit));
  }

  /** Whether a tsconfig is there only to be extended, as is the root's, or that of a package of shared settings. */
  #isOnlyABase(app: App, unit: Unit, unitsSoFar: readonly Unit[], generated: readonly string[]): boolean {
    if (isFolder(joinPath(app.dir, "src"))) return false;
    const [root, ...members] = this.#project.apps;
    if (app !== root)
      return !generated.some((path) => unit.roots.matches(path)) && unit.roots.list().length === 0;
    const hasOwnMembers =
      unitsSoFar.length > 0 || members.some((member) => this.#buildMethods.get(member)?.by !== "compiler");
    return hasOwnMembers && unit.config.files === undefined && unit.config.include === undefined;
  }

  /** For an application without a tsconfig. It gets no unit if it has no sources, or if a config takes any of them. */
  #defaultUnit(
    request: Request,
    configured: ReadonlySet<Unit>,
    generated: readonly string[],
  ): Unit | undefined {
    const { dir } = request.app;
    const config = defaultConfig(dir, drivenOrOwn(this.#cache.compilerFor(dir)));
    const unit = this.#maker.make(joinPath(dir, PLAIN_CONFIG), config, request);
    const sources = sourcesOf(unit, generated);
    if (sources.length === 0) return undefined;
    const isTaken = [...configured].some((other) => sources.some((path) => other.roots.matches(path)));
    return isTaken ? undefined : unit;
  }

  /** `trail` holds the configs whose references led here. */
  async #load(file: string, trail: readonly string[], request: Request): Promise<Unit> {
    const known = this.#units.get(file);
    if (known !== undefined) return known;
    if (trail.includes(file)) {
      const cycle = [...trail.slice(trail.indexOf(file)), file].join(" -> ");
      throw new ConfigError(file, `these reference each other: ${cycle}. Remove one of the references.`);
    }
    const unit = this.#maker.make(file, await this.#cache.configs.read(file), request);
    const references: Unit[] = [];
    for (const named of unit.config.references) {
      this.#checkReference(file, named);
      const owner = ownerOf(this.#project, named);
      if (isScripted(owner, this.#buildMethods.get(owner)!)) {
        unit.scriptedReferences.push(owner);
        // The wrapper leaves this reference out.
        unit.isWrapped = true;
        continue;
      }
      const built = this.#configBuiltFor(named, owner, unit, request);
      const other =
        this.#units.get(built) ??
        (await this.#load(built, [...trail, file], this.#requestFor(built, owner, request)));
      references.push(other);
      if (built !== named || other.isWrapped) unit.isWrapped = true;
    }
    unit.references = references;
    this.#units.set(file, unit);
    return unit;
  }

  #checkReference(file: string, named: string): void {
    if (!this.#cache.isFile(named))
      throw new ConfigError(file, `${file} references ${named}, which does not exist. Mend the path.`);
    if (isOutside(named)) {
      throw new ConfigError(
        file,
        `${file} references ${named}, which is outside the project. Run tsmk in a folder that holds both.`,
      );
    }
  }

  /** Under the conventions, a reference to another folder's tsconfig.json means the config that builds that folder. */
  #configBuiltFor(named: string, owner: App, referrer: Unit, request: Request): string {
    const buildMethod = this.#buildMethods.get(owner)!;
    const isByConvention =
      request.call === undefined && buildMethod.by === "compiler" && buildMethod.call === undefined;
    if (!isByConvention) return named;
    const dir = posix.dirname(named);
    const namesOtherFolder = named === joinPath(dir, PLAIN_CONFIG) && dir !== referrer.config.dir;
    return namesOtherFolder ? mainConfigOf(dir)! : named;
  }

  /** If the owner's script names a referenced config, that script's options hold, whichever of the two is met first. */
  #requestFor(file: string, owner: App, referring: Request): Request {
    const buildMethod = this.#buildMethods.get(owner)!;
    const isNamedByOwner =
      buildMethod.by === "compiler" &&
      buildMethod.call?.configs.some((name) => posix.join(owner.dir, name) === file);
    return isNamedByOwner ? { ...buildMethod, app: owner } : { ...referring, isIndirect: true };
  }
}
