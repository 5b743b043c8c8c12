// The packages that a release needs, found as Node finds them, so that any package manager's layout will do.
import type { Dependency } from "../../../core/api/dependencies.js";
import type { App, Build, Job } from "../../../core/api/index.js";
import type { Manifest } from "../../../core/api/project.js";
import {
  UsageError,
  ancestors,
  decodeText,
  describeError,
  isFile,
  isFolder,
  isOutside,
  isPackageName,
  isRecord,
  isWithin,
  joinPath,
  packageNameOf,
  relativeTo,
} from "../../../core/kit.js";
import type { Survey } from "../../build/compile/exports.js";
import { appAt } from "../../shared/apps.js";
import { exportsTypeScript, isTypeScript, moduleEntries } from "../../shared/builds/entries.js";
import { IGNORE_DEPS, SKIP_DEPS, TEST_DIR } from "../../shared/settings.js";
import type { PackageInfo } from "./runtime/layout.js";
import { isModule, scanText, type Scanner } from "./shipping/imports.js";
import { isSecret, listApp, listCheckout, listInstalled, type Listing } from "./shipping/package-files.js";
import { listExportedSources, scriptNameOf, withScriptEntries } from "./source-packages.js";
import { readFileSync, realpathSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix, resolve } from "node:path";

export interface Package {
  /** Its real folder, from the project's root. */
  readonly dir: string;
  readonly from: PackageInfo["from"];
  readonly name: string;
  readonly manifest: Manifest;
  readonly app: App | undefined;
  /** By the name that it imports each by. */
  readonly needs: Map<string, Package>;
  files: Listing;
}

export interface Surroundings {
  readonly build: Build;
  readonly survey: Survey;
  readonly sources: readonly Dependency[];
  /** Folders that lie in an application and are not its own. */
  readonly foreign: readonly string[];
}

/** An import of a package that the importer does not declare. */
interface Stray {
  readonly by: Package;
  readonly file: string;
  readonly name: string;
  readonly isCertain: boolean;
}

const ENDINGS = ["", ".js", ".json", ".node", "/index.js"];

export class Closure {
  /** In the order of their discovery, which the disk's order has no part in. */
  readonly packages = new Set<Package>();
  /** What is made for the release alone, by its path from the root. */
  readonly made = new Map<string, string>();
  readonly #around: Surroundings;
  readonly #watch: Job["watch"];
  readonly #scanner: Scanner;
  readonly #known = new Map<string, Package>();
  readonly #places = new Map<string, Package | undefined>();
  readonly #strays: Stray[] = [];
  /** By each scanned module: those that it cannot load without. */
  readonly #loads = new Map<string, string[]>();
  /** The modules that are still to be scanned. */
  readonly #unscanned = new Map<string, Package>();

  constructor(around: Surroundings, job: Job, scanner: Scanner) {
    this.#around = around;
    this.#watch = job.watch;
    this.#scanner = scanner;
  }

  at(dir: string): Package {
    if (!this.#known.has(dir)) {
      const app = this.#around.build.project.apps.find((each) => each.dir === dir);
      const manifest = app?.manifest ?? this.#readManifest(dir);
      const from = app !== undefined ? "application" : /(^|\/)node_modules\//.test(dir) ? "npm" : "source";
      const name = app?.name ?? (typeof manifest.name === "string" ? manifest.name : posix.basename(dir));
      this.#known.set(dir, { dir, from, name, manifest, app, needs: new Map(), files: new Map() });
    }
    return this.#known.get(dir)!;
  }

  find(dir: string, name: string): Package | undefined {
    const { root } = this.#around.build.project;
    for (const folder of isPackageName(name) ? ancestors(resolve(dir)) : []) {
      if (folder.endsWith("/node_modules")) continue;
      const path = posix.join(folder, "node_modules", name);
      if (!this.#places.has(path)) {
        this.#watch.link(path);
        this.#places.set(
          path,
          isFolder(path) ? this.at(relativeTo(root, realpathSync.native(path))) : undefined,
        );
      }
      if (this.#places.get(path) !== undefined) return this.#places.get(path);
    }
    return undefined;
  }

  /** Adds a file, by its path from the root, to the application that holds it. */
  addFile(path: string): void {
    const { apps } = this.#around.build.project;
    const owner = this.at(appAt(apps, path)!.dir);
    // The root's own dependencies do not come with a file that merely lies there.
    if (owner.dir !== ".") this.packages.add(owner);
    this.#add(owner, path);
  }

  /** Follows what the packages need. `mains` have to load. */
  async complete(mains: readonly string[]): Promise<void> {
    const expanded = new Set<Package>();
    await this.#transpile(
      mains.filter((main) => isTypeScript(main) && !isOutside(main) && !main.includes("node_modules/")),
    );
    do {
      for (const each of this.packages)
        if (!expanded.has(each)) await this.#expand(expanded.add(each) && each);
      for (const [file, owner] of this.#unscanned) await this.#follow(owner, file);
    } while (expanded.size < this.packages.size);

    for (const each of this.packages) {
      for (const name of Object.keys(each.manifest.peerDependencies ?? {})) this.#useIfPresent(each, name);
    }
    const entries = [...this.packages].flatMap(({ app, dir, manifest }) =>
      app === undefined ? [] : (moduleEntries(manifest)[0] ?? []).map((path) => posix.join(dir, path)),
    );
    const loaded = new Set(
      [
        ...mains,
        ...entries.filter((path) => !mains.some((main) => this.#ownerOf(main) === this.#ownerOf(path))),
      ].map(scriptNameOf),
    );
    for (const file of loaded) for (const other of this.#loads.get(file) ?? []) loaded.add(other);
    for (const { by, file, name, isCertain } of this.#strays) {
      if (this.#useIfPresent(by, name) || !isCertain || !loaded.has(file) || by.app === undefined) continue;
      const fix =
        name in (by.manifest.devDependencies ?? {}) ? "Move it from devDependencies to" : "Add it to";
      throw new UsageError(
        `${file} imports "${name}", which a release does not hold. ${fix} dependencies in ${joinPath(by.dir, "package.json")}, or to deps in the config.`,
      );
    }
  }

  async #transpile(sources: readonly string[]): Promise<void> {
    const fresh = sources.filter((source) => !this.made.has(scriptNameOf(source)));
    if (fresh.length === 0) return;
    const { build, survey } = this.#around;
    const { transpile } = await import("./transpile.js");
    const { code, imported } = await transpile(build.project, survey, this.#watch, fresh);
    for (const [source, text] of code) this.made.set(scriptNameOf(source), text);
    // The sources stay, for stack traces.
    for (const file of [...imported].sort())
      for (const each of [file, scriptNameOf(file)]) this.addFile(each);
  }

  #ownerOf(path: string): App | undefined {
    return appAt(this.#around.build.project.apps, path);
  }

  #readManifest(dir: string): Manifest {
    const file = `${dir}/package.json`;
    this.#watch.file(file);
    try {
      const value: unknown = isFile(file) ? JSON.parse(decodeText(readFileSync(file))) : {};
      return isRecord(value) ? value : {};
    } catch (error) {
      throw new UsageError(`${file} cannot be read: ${describeError(error)}. Install the package again.`);
    }
  }

  #use(by: Package, name: string, other: Package): void {
    by.needs.set(name, other);
    this.packages.add(other);
  }

  /** For what may be installed only because of a development dependency. */
  #useIfPresent(by: Package, name: string): boolean {
    const other = by.needs.get(name) ?? this.find(by.dir, name);
    return other !== undefined && this.packages.has(other) && by.needs.set(name, other) !== undefined;
  }

  /** The names of its source dependencies that it needs when it runs. */
  #sourcesOf({ name: asker, app, dir }: Package): string[] {
    const { sources } = this.#around;
    const names =
      app === undefined
        ? sources
            .filter((each) => this.find(".", each.name)?.dir === dir || each.dir === dir)
            .map(({ name }) => name)
        : [asker];
    return sources
      .filter(({ requests }) =>
        requests.some(({ by, kind }) => names.includes(by) && (kind === "deps" || kind === "relDeps")),
      )
      .map(({ name }) => name);
  }

  async #expand(subject: Package): Promise<void> {
    const { build, survey, foreign } = this.#around;
    const { dir, manifest, app, from } = subject;
    const { dependencies, optionalDependencies = {}, peerDependencies, peerDependenciesMeta } = manifest;
    for (const local of app === undefined ? [] : build.project.localDeps(app))
      if (local.field !== "devDependencies" && this.find(dir, local.name)?.from !== "npm")
        this.#use(subject, local.name, this.at(local.app.dir));

    const isOptionalPeer = (name: string): boolean =>
      isRecord(peerDependenciesMeta) && Object(peerDependenciesMeta[name]).optional === true;
    const required = [
      ...Object.keys(dependencies ?? {}),
      ...(from === "npm" ? [] : this.#sourcesOf(subject)),
    ];
    const welcome = [
      ...Object.keys(optionalDependencies),
      ...Object.keys(peerDependencies ?? {}).filter((name) => !isOptionalPeer(name)),
    ];
    const ignored = build.declared.setting(IGNORE_DEPS)?.get() ?? [];
    for (const name of [...new Set([...required, ...welcome])].sort()) {
      const other = subject.needs.get(name) ?? this.find(dir, name);
      if (other !== undefined) this.#use(subject, name, other);
      else if (
        required.includes(name) &&
        !Object.hasOwn(optionalDependencies, name) &&
        !ignored.includes(name)
      )
        throw new Error(
          `${subject.name} needs ${name}, which is not installed. Install the dependencies again.`,
        );
    }

    const others = [...build.project.apps.map((each) => each.dir), ...foreign].filter(
      (other) => other !== dir,
    );
    const isForeign = (path: string): boolean => others.includes(joinPath(dir, path));
    const testDir = build.declared.setting(TEST_DIR)?.get(app) ?? "test";
    const listing =
      app !== undefined
        ? await listApp(app, survey, testDir, isForeign, this.#watch)
        : from === "npm"
          ? listInstalled(dir, this.#watch)
          : await listCheckout(dir, manifest, isForeign, this.#watch);
    for (const path of [...listing.keys()].sort()) {
      if (from === "npm" || listing.get(path) !== undefined || isWithin("priv", path))
        subject.files.set(path, listing.get(path));
      else this.#add(subject, posix.join(dir, path));
    }
    if (app === undefined || !exportsTypeScript(manifest)) return;
    await this.#transpile(await listExportedSources(dir, manifest, this.#watch));
    this.made.set(joinPath(dir, "package.json"), withScriptEntries(manifest));
  }

  #add(owner: Package, file: string): void {
    const path = owner.dir === "." ? file : posix.relative(owner.dir, file);
    if (!owner.files.has(path)) owner.files.set(path, undefined);
    if (isModule(file) && !this.#loads.has(file)) this.#unscanned.set(file, owner);
  }

  async #follow(owner: Package, file: string): Promise<void> {
    const loads: string[] = [];
    this.#loads.set(file, loads);
    this.#unscanned.delete(file);
    const { certain, possible } = await (this.made.has(file)
      ? scanText(this.made.get(file)!)
      : this.#scanner.scan(file));
    for (const specifier of [...certain, ...possible]) {
      const isCertain = certain.includes(specifier);
      if (specifier[0] === ".") {
        const path = this.#resolveFile(owner, posix.join(posix.dirname(file), specifier));
        if (path !== undefined && isCertain) loads.push(path);
        continue;
      }
      const name = packageNameOf(specifier);
      if (isBuiltin(specifier) || /^[#/]|:/.test(specifier) || name === owner.name || owner.needs.has(name))
        continue;
      const [other, root] = [this.find(owner.dir, name), this.at(".")];
      // Many repositories declare everything once, at the root.
      const isRoots =
        Object.hasOwn({ ...root.manifest.dependencies, ...root.manifest.optionalDependencies }, name) ||
        this.#sourcesOf(root).includes(name);
      // Under SKIP_DEPS nothing else tells what a source dependency asks for.
      const isImplied =
        owner.app === undefined
          ? isCertain &&
            other?.from === "source" &&
            this.#around.build.declared.setting(SKIP_DEPS)?.get() === true
          : isRoots;
      if (other !== undefined && isImplied) this.#use(owner, name, other);
      else this.#strays.push({ by: owner, file, name, isCertain });
    }
  }

  /** A file that a module imports by its path comes along, wherever in the project it lies. */
  #resolveFile(owner: Package, start: string): string | undefined {
    if (this.#unscanned.has(start) || this.#loads.has(start)) return start;
    const path = ENDINGS.map((ending) => posix.normalize(start + ending)).find(
      (each) => (this.#watch.presence(each), isFile(each)),
    );
    if (path === undefined || isSecret(path)) return undefined;
    if (owner.app === undefined) {
      if (!isOutside(posix.relative(owner.dir, path))) this.#add(owner, path);
    } else if (!isOutside(path) && !/(^|\/)node_modules\//.test(path)) this.addFile(path);
    return path;
  }
}
