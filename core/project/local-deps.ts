// Which applications of the repository need which: those that the package manager links, and those of `localDeps`.
import { realpathSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { Setting } from "../api/plugin.js";
import type { App, LocalDependency } from "../api/project.js";
import { UsageError } from "../base/errors.js";
import { findPackage, isFile } from "../base/paths.js";
import { suggest } from "../base/suggest.js";
import { isRecord, readText } from "../base/text.js";
import type { MemoCache } from "../state/memo-cache.js";
import { DEPENDENCY_FIELDS } from "./manifest.js";
import { readPnpmWorkspace, type PnpmWorkspace } from "./members.js";
import { managerKindOf, namedManagers, type ManagerKind } from "./package-manager.js";

type Edges = ReadonlyMap<App, readonly LocalDependency[]>;

const BY_PATH = /^(?:(?:file|link|portal):|workspace:(?=\.|\w[\w.-]*\/)|(?=\.\.?\/))(.*)/;
const ALIAS = /^(?:workspace|npm):(@?[^@]+)@(.*)/;

function textAt(value: unknown, ...keys: string[]): string | undefined {
  const found = keys.reduce((inner, key) => (isRecord(inner) ? inner[key] : undefined), value);
  return typeof found === "string" ? found : undefined;
}

/** Without a `workspace:` in front, pnpm takes a package from the registry, unless it is told otherwise or is old. */
function linksPlainRanges(root: App, { linkWorkspacePackages }: PnpmWorkspace): boolean {
  if (linkWorkspacePackages !== undefined) return linkWorkspacePackages !== false;
  const npmrc = isFile(".npmrc") ? readText(".npmrc") : "";
  const given = /^\s*link-workspace-packages\s*=\s*(\w+)/m.exec(npmrc)?.[1];
  return given === undefined
    ? /^[1-8]\./.test(namedManagers(root.manifest)[0]?.version ?? "")
    : given !== "false";
}

/** Follows a dependency of a package.json to the application that it stands for. */
class RangeResolver {
  readonly #memoCache: MemoCache;
  readonly #root: App;
  readonly #kind: ManagerKind | undefined;
  readonly #pnpm: PnpmWorkspace;
  readonly #byName: ReadonlyMap<string, App>;
  readonly #byFolder: ReadonlyMap<string, App>;
  #linksPlainRanges: boolean | undefined;

  constructor(memoCache: MemoCache, apps: readonly App[], pnpm: PnpmWorkspace) {
    this.#memoCache = memoCache;
    this.#root = apps[0]!;
    this.#kind = managerKindOf(".", this.#root.manifest);
    this.#pnpm = pnpm;
    // Only npm, and tsmk for apps/, call a nameless package after its folder.
    const named = apps.filter(({ manifest, managed }) => manifest.name || !managed || this.#kind === "npm");
    this.#byName = new Map(named.map((app) => [app.name, app]));
    this.#byFolder = new Map(apps.map((app) => [app.dir, app]));
  }

  /** A quick test that spares nearly all dependencies the rest. */
  mayBeLocal(name: string, range: string): boolean {
    return this.#byName.has(name) || BY_PATH.test(range) || ALIAS.test(range);
  }

  async resolve(from: App, name: string, given: string): Promise<App | undefined> {
    const range = this.#effectiveRange(name, given);
    const path = BY_PATH.exec(range)?.[1];
    if (path !== undefined) {
      const at = (dir: string): App | undefined =>
        this.#byFolder.get(posix.join(dir, path).replace(/\/$/, ""));
      // Yarn counts such a path from the root.
      return at(from.dir) ?? (range.startsWith("workspace:") ? at(".") : undefined);
    }
    const alias = ALIAS.exec(range);
    const found = this.#byName.get(alias?.[1] ?? name);
    if (found === undefined || range.startsWith("workspace:")) return found;
    if (found === this.#root || alias !== null) return undefined;
    // No package manager links these, so their versions do not matter.
    if (!found.managed || !from.managed)
      return /^(npm|git|git\+\w+|github|https?):/.test(range) ? undefined : found;
    if (this.#kind === "pnpm" && !this.#isLinkedByPnpm(from, name, found)) return undefined;
    const wanted = this.#kind === "yarn" ? range.replace(/^npm:/, "") : range;
    return (await this.#satisfies(found.manifest.version ?? "0.0.0", wanted)) ? found : undefined;
  }

  #effectiveRange(name: string, range: string): string {
    const { manifest } = this.#root;
    const forced =
      textAt(this.#pnpm.overrides, name) ??
      textAt(manifest, "pnpm", "overrides", name) ??
      textAt(manifest, "resolutions", name);
    if (forced?.startsWith("workspace:")) return forced;
    if (!range.startsWith("catalog:")) return range;
    const which = range.slice("catalog:".length) || "default";
    const ranges = [this.#pnpm, manifest, manifest.workspaces].map(
      (place) =>
        textAt(place, "catalogs", which, name) ??
        (which === "default" ? textAt(place, "catalog", name) : undefined),
    );
    return ranges.find((each) => each !== undefined) ?? "*";
  }

  #isLinkedByPnpm(from: App, name: string, member: App): boolean {
    this.#linksPlainRanges ??= linksPlainRanges(this.#root, this.#pnpm);
    if (this.#linksPlainRanges) return true;
    const installed = findPackage(from.dir, name);
    return installed !== undefined && realpathSync.native(installed) === resolve(member.dir);
  }

  async #satisfies(version: string, range: string): Promise<boolean> {
    if (range === "*" || range === "" || range.replace(/^[~^]/, "") === version) return true;
    return this.#memoCache.remember(`${version} satisfies ${range}`, async () => {
      const { default: semver } = await import("semver");
      return semver.satisfies(version, range, { loose: true });
    });
  }
}

/** The dependencies in each package.json that lead to another application. */
export async function findManifestEdges(memoCache: MemoCache, apps: readonly App[]): Promise<Edges> {
  const edges = new Map(apps.map((app) => [app, [] as LocalDependency[]]));
  if (apps.length < 2) return edges;
  const resolver = new RangeResolver(memoCache, apps, await readPnpmWorkspace(memoCache));
  for (const [from, own] of edges) {
    for (const field of DEPENDENCY_FIELDS) {
      for (const [name, range] of Object.entries(from.manifest[field] ?? {})) {
        const app = resolver.mayBeLocal(name, range) ? await resolver.resolve(from, name, range) : undefined;
        if (app !== undefined && app !== from) own.push({ app, name, field });
      }
    }
  }
  return edges;
}

/** `edges` with those of the setting `localDeps` added. */
export function addConfiguredEdges(edges: Edges, setting: Setting<readonly string[]>): Edges {
  const apps = [...edges.keys()];
  const all = new Map(apps.map((app) => [app.name, app]));
  const configured = setting.inConfigs();
  const configuredFor = (app: App): LocalDependency[] => {
    // Each application has its own list: the root's is not handed down.
    const own = configured.find(({ source }) => source.dir === app.dir);
    const names = app.dir === "." ? setting.get() : (own?.value ?? []);
    return names.map((name) => {
      const found = all.get(name) ?? apps.find(({ dir }) => dir === name || dir.endsWith(`/${name}`));
      if (found !== undefined) return { app: found, name: found.name, field: "localDeps" };
      const hint = suggest(name, all.keys(), `There are: ${[...all.keys()].join(", ")}.`);
      throw new UsageError(
        `${own?.source.file ?? "LOCAL_DEPS"}: localDeps names "${name}", which is no application.${hint}`,
      );
    });
  };
  return new Map(apps.map((app) => [app, [...edges.get(app)!, ...configuredFor(app)]]));
}
