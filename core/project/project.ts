// Opens a project: its root, applications, configs and plugins.
import type { Plugin } from "../api/plugin.js";
import type { App, LoadedConfig, LocalDependency, Presence, Project } from "../api/project.js";
import { UsageError } from "../base/errors.js";
import { isFile, joinPath } from "../base/paths.js";
import { homeFolder, relativeTo } from "../os/system.js";
import { presenceKey } from "../state/disk.js";
import { glob } from "../state/glob.js";
import type { MemoCache } from "../state/memo-cache.js";
import type { CommandLine } from "./command-line.js";
import { findConfigFile, loadConfig, type ConfigHost } from "./config.js";
import { addConfiguredEdges, findManifestEdges } from "./local-deps.js";
import { Registry, choosePlugins, isPlugin } from "./registry.js";
import { Selection, configuredFilter, matchFilter } from "./selection.js";
import { Settings } from "./settings.js";
import { findApps, findRoot } from "./workspace.js";
import { resolve } from "node:path";

export interface OpenProject {
  readonly project: Project;
  readonly memoCache: MemoCache;
  readonly settings: Settings;
  readonly registry: Registry;
  readonly builtIns: readonly Plugin[];
  isBuiltIn(plugin: string): boolean;
  /** The `-f` file, or "". */
  readonly configChoice: string;
  /** Loading its configs cannot have written a file. */
  readonly isInert: boolean;
  /** The names of the arguments that a plugin has asked for. */
  readonly usedArguments: ReadonlySet<string>;
  /** The same project with these modules loaded too, each a plugin or a part of a config. */
  extendedBy(files: readonly string[]): Promise<OpenProject>;
}

async function loadConfigs(
  host: ConfigHost,
  memoCache: MemoCache,
  apps: readonly App[],
  choice: string,
): Promise<LoadedConfig[]> {
  const { root } = memoCache.disk;
  const configs: LoadedConfig[] = [];
  for (const { dir } of apps) {
    const name = dir === "." && choice ? choice : findConfigFile(dir === "." ? root : `${root}/${dir}`);
    if (name !== undefined)
      configs.push(await loadConfig(host, memoCache, { root, file: joinPath(dir, name), dir }));
  }
  return configs;
}

async function loadExtension(host: ConfigHost, memoCache: MemoCache, file: string): Promise<LoadedConfig> {
  const loaded = await loadConfig(host, memoCache, { root: memoCache.disk.root, file, dir: "." });
  return isPlugin(loaded.values) ? { ...loaded, values: { plugins: [loaded.values] } } : loaded;
}

function assignmentsFrom(assignments: ReadonlyMap<string, string>, prefix: string): Map<string, string> {
  const matching = [...assignments].filter(([name]) => name.startsWith(prefix));
  return new Map(matching.map(([name, value]) => [name.slice(prefix.length), value]));
}

export interface OpenOptions {
  /** Nothing of the user's is read: help must work in a broken project too. */
  readonly isBare?: boolean;
  readonly host: ConfigHost & { openMemoCache(root: string): MemoCache };
}

export async function openProject(
  startDir: string,
  { flags, assignments, allValues, goals, scriptArgs }: CommandLine,
  builtIns: readonly Plugin[],
  { isBare: bare = false, host }: OpenOptions,
): Promise<OpenProject> {
  if (flags.file !== undefined && !bare && !isFile(resolve(startDir, flags.file))) {
    throw new UsageError(`-f ${flags.file}: no such file in ${startDir}.`);
  }
  const root = bare ? startDir : await findRoot(startDir, flags.file !== undefined);
  process.chdir(root);
  const memoCache = host.openMemoCache(root);
  const apps = bare ? [] : await findApps(memoCache);
  const choice = flags.file === undefined ? "" : relativeTo(root, resolve(startDir, flags.file));
  const own = await loadConfigs(host, memoCache, apps, choice);
  const configChoice = /^tsmk\.config\.\w+$/.test(choice) ? "" : choice;

  const edges = await findManifestEdges(memoCache, apps);
  const usedArguments = new Set<string>();
  const remember: Project["remember"] = (key, compute, given) =>
    memoCache.remember(`plugin ${key}`, compute, given);

  const assemble = async (configs: readonly LoadedConfig[]): Promise<OpenProject> => {
    const settings = new Settings(assignments, configs);
    const registry = new Registry(choosePlugins(builtIns, configs), settings, builtIns);
    let allEdges: ReadonlyMap<App, readonly LocalDependency[]> | undefined;
    const localDeps = (app: App): readonly LocalDependency[] => {
      allEdges ??= addConfiguredEdges(edges, registry.localDeps);
      return allEdges.get(app) ?? [];
    };
    // An outside plugin may give `filter` a meaning of its own.
    const isFilterTaken = goals.some(
      (goal) => registry.targets.get(goal)?.arguments?.["filter"] !== undefined,
    );
    const filters = isFilterTaken ? undefined : allValues.get("filter");
    const byDefault = configuredFilter(registry.settings.has("filter") ? [] : configs);
    const selection = new Selection(
      { apps, localDeps },
      {
        names: allValues.get("in") ?? [],
        filter: filters && (await matchFilter({ apps, remember }, filters)),
        defaultFilter: {
          terms: await matchFilter({ apps, remember }, byDefault.filters),
          origin: byDefault.origin,
        },
        startFolder: relativeTo(root, startDir),
        dependencyFolder: (name) => registry.dependencySource?.folderOf(name),
      },
    );
    const project: Project = {
      root,
      startDir,
      home: homeFolder(startDir),
      apps,
      configFiles: own.map(({ source }) => source.file),
      chosenConfig: configChoice || undefined,
      localDeps,
      selectedApp: () => selection.single(),
      selectedApps: () => selection.selected(),
      namedApps: () => selection.named(),
      argument(name) {
        usedArguments.add(name);
        return assignments.get(name);
      },
      scriptArgs,
      argumentsFrom: (prefix) => assignmentsFrom(assignments, prefix),
      loadConfig: (request, memo = project) => loadConfig(host, memo, request),
      hasOtherNode: () => Boolean(registry.runtime?.key()),
      presenceOf: (path) => memoCache.disk.observe(presenceKey(path)).digest as Presence,
      glob: (patterns, dir) => glob(memoCache, patterns, dir),
      remember,
    };
    const extendedBy = async (files: readonly string[]): Promise<OpenProject> => {
      const all = [...configs];
      for (const file of files) {
        if (!all.some(({ source }) => source.file === file))
          all.push(await loadExtension(host, memoCache, file));
      }
      return assemble(all);
    };
    const isInert = configs.every((config) => config.isInert);
    return {
      project,
      memoCache,
      settings,
      registry,
      builtIns,
      isBuiltIn: (plugin) => builtIns.some(({ name }) => name === plugin),
      configChoice,
      isInert,
      usedArguments,
      extendedBy,
    };
  };
  return assemble(own);
}
