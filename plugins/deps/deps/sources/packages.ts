// The packages in a checkout: the one that was asked for, and those of its repository that it needs.
import { posix, resolve } from "node:path";
import type { BuildMethod } from "../../../../core/api/dependencies.js";
import type { App, LoadedConfig, Manifest } from "../../../../core/api/project.js";
import {
  MissingPackage,
  PNPM_WORKSPACE,
  UsageError,
  appsOfWorkspace,
  findConfigFile,
  isFile,
  isFolder,
  isOutside,
  isRecord,
  isStringList,
  readJson,
  readManifest,
  splitWords,
} from "../../../../core/kit.js";
import { NOTHING, withOverride } from "../../../shared/builds/choice.js";
import { moduleEntries } from "../../../shared/builds/entries.js";
import { ignoredInRepository } from "../../../shared/builds/footprint.js";
import { joinWords } from "../../../shared/join-words.js";
import { chooseBuildMethod, hasSources } from "./build-method.js";
import { isLinked, type Checkout } from "./checkout.js";
import {
  KINDS,
  readBuilds,
  readMethods,
  readPatches,
  requestsIn,
  type Request,
  type Wishes,
} from "./requests.js";
import type { Pass } from "./resolution.js";
import { recordsOf } from "./snapshot.js";

export interface Package {
  /** From the checkout's root. */
  readonly path: string;
  readonly name: string;
  readonly manifest: Manifest;
  readonly config?: LoadedConfig;
  readonly buildMethod: BuildMethod;
  /** The user asked that it be left as it is. */
  readonly isOptedOut: boolean;
  /** It needs its development dependencies. */
  readonly isBuilt: boolean;
  /** The paths of the packages of its repository that it needs. */
  readonly siblings: readonly string[];
}

export interface Contents {
  /** The one that was asked for comes first. */
  readonly packages: readonly Package[];
  /** The paths of all the repository's packages, by name. */
  readonly members: ReadonlyMap<string, string>;
  readonly requests: readonly Request[];
}

export const listOf = (value: unknown): string[] =>
  typeof value === "string" ? splitWords(value) : isStringList(value) ? value : [];

export class Inspector {
  readonly #pass: Pass;
  readonly #request: Request;
  readonly #checkout: Checkout;
  readonly #mainPath: string;
  /** Installs a package's npm dependencies, for a config that imports some. */
  readonly #prepare: (found: Pick<Package, "path" | "manifest">) => Promise<void>;

  constructor(
    pass: Pass,
    request: Request,
    checkout: Checkout,
    prepare: (found: Pick<Package, "path" | "manifest">) => Promise<void>,
  ) {
    this.#pass = pass;
    this.#request = request;
    this.#checkout = checkout;
    this.#mainPath = checkout.state?.subfolder ?? ".";
    this.#prepare = prepare;
  }

  /** `isTaken` tells the names that the project supplies itself, in place of a sibling. */
  async inspect(isTaken: (name: string) => boolean): Promise<Contents> {
    try {
      const members = await this.#members();
      const main = await this.#package(this.#mainPath, members, isTaken, undefined);
      const packages = new Map([[main.path, main]]);
      for (const { siblings } of packages.values()) {
        for (const path of siblings)
          if (!packages.has(path)) packages.set(path, await this.#package(path, members, isTaken, main));
      }
      // A monorepo keeps its compiler and its shared settings at its root.
      if (!packages.has(".") && [...packages.values()].some(({ isBuilt }) => isBuilt)) {
        const manifest = await this.#manifest(".");
        packages.set(".", {
          path: ".",
          name: `the repository of ${main.name}`,
          manifest,
          buildMethod: NOTHING,
          isOptedOut: true,
          isBuilt: true,
          siblings: [],
        });
      }
      const requests = [...packages.values()]
        .flatMap((found) => this.#requestsOf(found))
        .filter(({ name }) => !members.has(name) || isTaken(name));
      return { packages: [...packages.values()], members, requests };
    } catch (error) {
      const { tree, home } = this.#checkout;
      throw error instanceof UsageError
        ? new UsageError(error.message.replaceAll(`${tree}/`, `${home}/`))
        : error;
    }
  }

  #at(...parts: string[]): string {
    return posix.join(this.#checkout.tree, ...parts);
  }

  #manifest(path: string): Promise<Manifest> {
    this.#pass.watch.file(this.#at(path, "package.json"));
    return readManifest(this.#pass.build.project.root, this.#at(path));
  }

  async #members(): Promise<Map<string, string>> {
    const { watch } = this.#pass;
    if (this.#checkout.state?.isPublished) return new Map();
    const { workspaces } = await this.#manifest(".");
    watch.folder(this.#at());
    if (workspaces === undefined && !isFile(this.#at(PNPM_WORKSPACE)) && !isFolder(this.#at("apps")))
      return new Map();
    watch.file(this.#at(PNPM_WORKSPACE));
    watch.folder(this.#at("apps"));
    let apps: App[];
    try {
      apps = await appsOfWorkspace(resolve(this.#checkout.tree));
    } catch (error) {
      throw error instanceof UsageError
        ? new UsageError(`in ${this.#checkout.home}: ${error.message}`)
        : error;
    }
    for (const { dir } of apps.slice(1)) watch.folder(this.#at(posix.dirname(dir)));
    return new Map(apps.slice(1).map(({ name, dir }) => [name, dir]));
  }

  async #config(path: string, manifest: Manifest): Promise<LoadedConfig | undefined> {
    const { watch, build } = this.#pass;
    const name = findConfigFile(this.#at(path), watch);
    if (name === undefined) return undefined;
    const request = {
      root: build.project.root,
      file: this.#at(path, name),
      dir: this.#at(path),
      key: `of ${this.#request.name} ${path}`,
      isForeign: true,
    };
    const config = await build.project.loadConfig(request, watch).catch(async (error: unknown) => {
      if (!(error instanceof MissingPackage)) throw error;
      await this.#prepare({ path, manifest });
      return build.project.loadConfig(request, watch);
    });
    for (const variable of config.variables ?? []) watch.variable(variable);
    return config;
  }

  /** In the user's own folder, only what git would keep counts as having come with it. */
  #cameWith(path: string): (file: string) => boolean {
    const { watch, store } = this.#pass;
    const { state } = this.#checkout;
    if (!isLinked(this.#checkout)) return (file) => Object.hasOwn(state!.files, posix.join(path, file));
    const dir = this.#at(path);
    const ignored = dir.includes("node_modules/") ? [] : ignoredInRepository(dir, watch);
    const records = recordsOf(store.recordsOf(this.#request.name), path);
    watch.presence(records);
    const isWorkedIn =
      isFolder(records) ||
      (hasSources(dir, watch) && !isFile(`${dir}/.gitignore`) && !dir.includes("node_modules/"));
    return (file) => {
      const isResult =
        ignored.includes(file.split("/")[0]!) || (isWorkedIn && /\.([cm]?js|d\.[cm]?ts)$/.test(file));
      if (!isResult) watch.presence(`${dir}/${file}`);
      return !isResult && isFile(`${dir}/${file}`);
    };
  }

  async #package(
    path: string,
    members: ReadonlyMap<string, string>,
    isTaken: (name: string) => boolean,
    main: Package | undefined,
  ): Promise<Package> {
    const {
      watch,
      request: { wishes },
    } = this.#pass;
    const manifest = await this.#manifest(path);
    const name = main === undefined ? this.#request.name : [...members].find(([, dir]) => dir === path)![0];
    const config = await this.#config(path, manifest);
    const mayJoin = !isOutside(this.#checkout.home);
    const usual = chooseBuildMethod(
      {
        dir: this.#at(path),
        manifest,
        config: config?.values,
        came: this.#cameWith(path),
        isPublished: this.#checkout.state?.isPublished === true,
        isBareRoot: path === "." && members.size > 0 && moduleEntries(manifest).length === 0,
        mayJoin,
        mayJoinWithRules: mayJoin && members.size === 0,
      },
      watch,
    );
    const override = new Map(Object.entries({ ...this.#request.wishes?.builds, ...wishes.builds })).get(name);
    const unbuilt = [...wishes.noAutopatch, ...(this.#request.wishes?.noAutopatch ?? [])];
    const isOptedOut =
      override === false ||
      (override === undefined &&
        (unbuilt.includes(name) || unbuilt.includes("*") || main?.isOptedOut === true));
    const own = isOptedOut
      ? NOTHING
      : override
        ? withOverride(usual, manifest, override, `depBuilds[${JSON.stringify(name)}]`)
        : usual;
    // The commands of a repository's root build its packages too.
    const isCovered = main?.path === "." && "steps" in main.buildMethod;
    const isBuilt = own.by !== "nothing" || this.#pass.request.tested === name;

    const { dependencies, optionalDependencies, peerDependencies, devDependencies } = manifest;
    const named = [
      ...Object.keys({
        ...dependencies,
        ...optionalDependencies,
        ...peerDependencies,
        ...(isBuilt && devDependencies),
      }),
      ...listOf(config?.values["localDeps"]),
    ];
    const referenced = own.by === "compiler" && members.size > 0 ? await this.#references(path) : [];
    const isNeeded = ([member, dir]: [string, string]): boolean =>
      dir !== path &&
      !isTaken(member) &&
      ((path === "." && isBuilt) || named.includes(member) || referenced.includes(dir));
    const siblings = [...members].filter(isNeeded).map(([, dir]) => dir);
    return {
      path,
      name,
      manifest,
      config,
      buildMethod: isCovered ? NOTHING : own,
      isOptedOut: isOptedOut || isCovered,
      isBuilt,
      siblings,
    };
  }

  async #references(path: string): Promise<string[]> {
    const file = ["tsconfig.build.json", "tsconfig.json"].map((name) => this.#at(path, name)).find(isFile);
    if (file === undefined) return [];
    this.#pass.watch.file(file);
    const paths = [(await readJson(file, file, true))["references"]]
      .flat()
      .map((entry) => (isRecord(entry) ? entry["path"] : undefined));
    return paths
      .filter((each) => typeof each === "string")
      .map((each) => posix.join(path, each).replace(/\/([^/]*\.json)?$/, ""));
  }

  #requestsOf({ path, config, isBuilt }: Package): Request[] {
    if (config === undefined) return [];
    const { values, source } = config;
    const table = (key: string): Record<string, unknown> => {
      const value = values[key] ?? {};
      if (isRecord(value)) return value;
      throw new UsageError(`${source.file}: ${key} must be an object.`);
    };
    const placed = (key: string): [{ value: Record<string, unknown>; source: typeof source }] => [
      { value: table(key), source },
    ];
    const wishes: Wishes = {
      patches: readPatches(this.#pass.build.project.root, placed("patches")),
      builds: readBuilds(placed("depBuilds")),
      noAutopatch: listOf(values["noAutopatch"]),
      methods: readMethods(placed("fetchMethods")),
    };
    const { tree, home, copiedFrom } = this.#checkout;
    const rest = {
      by: this.#request.name,
      isDirect: false,
      base: posix.join(copiedFrom ?? tree, path),
      finalBase: posix.join(copiedFrom ?? home, path),
      wishes,
    };
    return KINDS.slice(0, this.#pass.request.tested === this.#request.name ? 3 : isBuilt ? 2 : 1)
      .flatMap((kind) =>
        requestsIn(
          table(kind),
          kind,
          source.file.replace(tree, () => home),
          rest,
        ),
      )
      .filter(({ name }) => !listOf(values["ignoreDeps"]).includes(name))
      .map((request) => this.#besideOrigin(request, path));
  }

  /** As with a submodule, a path that leaves a fetched repository counts from where that came from. */
  #besideOrigin(request: Request, path: string): Request {
    const [method = "", first = "", ...rest] = splitWords(request.spec);
    const { copiedFrom, state } = this.#checkout;
    if (
      !first.startsWith("../") ||
      !isOutside(posix.join(path, first)) ||
      copiedFrom !== undefined ||
      isLinked(this.#checkout)
    )
      return request;
    const [, origin = ""] = splitWords(state?.resolved ?? this.#request.spec);
    const [, host, folder = origin] = /^([^/]*:(?:\/\/[^/]*)?)(.*)$/s.exec(origin) ?? [];
    if (host !== undefined)
      return { ...request, spec: joinWords([method, host + posix.join(folder, path, first), ...rest]) };
    const base = resolve(this.#request.finalBase ?? this.#request.base, folder, path);
    return { ...request, base, finalBase: base };
  }
}
