// The project and its applications, as plugins see them.
import type { BuildMethod } from "./dependencies.js";
import type { ConfigSource } from "./plugin.js";

/** The parts of a package.json that tsmk reads. */
export interface Manifest {
  readonly name?: string;
  readonly version?: string;
  readonly bin?: string | Readonly<Record<string, string>>;
  readonly packageManager?: string;
  readonly workspaces?: readonly string[] | { readonly packages?: readonly string[] };
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
  readonly peerDependencies?: Readonly<Record<string, string>>;
  readonly optionalDependencies?: Readonly<Record<string, string>>;
  readonly [field: string]: unknown;
}

/** The project's root, a workspace package or a folder under apps/. */
export interface App {
  /** The name in its package.json, else its folder's. */
  readonly name: string;
  /** Relative to the root, which is itself ".". */
  readonly dir: string;
  readonly manifest: Manifest;
  /** Whether the package manager knows it: the root and the workspace packages. */
  readonly managed: boolean;
  /** @internal How it is built, where that is settled already. */
  readonly buildMethod?: BuildMethod;
}

export interface LocalDependency {
  readonly app: App;
  /** The name that it is imported by. */
  readonly name: string;
  /** Where it is declared. */
  readonly field:
    | "dependencies"
    | "optionalDependencies"
    | "devDependencies"
    | "peerDependencies"
    | "localDeps";
}

/** What a remembered computation reads. Name each thing before reading it. */
export interface Watcher {
  /** The file's content, or its absence. Returns a digest of that. */
  file(path: string): string;
  /** Whether the path is a file, a folder or absent. */
  presence(path: string): void;
  /** The names in the folder. */
  folder(path: string): void;
  /** Where the path leads, through symbolic links. */
  link(path: string): void;
  /** An environment variable. */
  variable(name: string): void;
  /** @internal The result holds for this call alone, as after changing files. */
  forget(): void;
  /** A part that is remembered by itself too. */
  remember: Project["remember"];
}

/** @internal */
export interface ConfigRequest {
  readonly root: string;
  readonly file: string;
  /** The folder that its paths are relative to. */
  readonly dir: string;
  /** What its bundle is remembered as, if not its path. */
  readonly key?: string;
  /** It is another project's, and expects to run in its own folder. */
  readonly isForeign?: boolean;
}

/** @internal */
export interface LoadedConfig {
  readonly source: ConfigSource;
  readonly values: Readonly<Record<string, unknown>>;
  /** The environment variables that its code names. */
  readonly variables?: readonly string[];
  /** Its code has no way to a file. */
  readonly isInert?: boolean;
}

/** @internal */
export type Presence = "file" | "folder" | "absent";

/** Paths in the plugin API are relative to `root` and use forward slashes. */
export interface Project {
  /** Absolute. It is also the process's working folder. */
  readonly root: string;
  /** Absolute: where tsmk was started, after `-C`. */
  readonly startDir: string;
  /** Absolute: `$TSMK_HOME`. */
  readonly home: string;
  /** The root first, then the others by folder. */
  readonly apps: readonly App[];
  /** The config files that were loaded. */
  readonly configFiles: readonly string[];
  /** The one that `-f` names in place of the usual one. */
  readonly chosenConfig: string | undefined;
  /** The applications that this one declares, in its package.json or `localDeps`. */
  localDeps(app: App): readonly LocalDependency[];
  /** The application chosen by `in=`, `filter=` or the folder that tsmk was started in. It throws if several are. */
  selectedApp(): App | undefined;
  /** All that are chosen so, or else by the config's `filter`. Undefined if the run is not narrowed. */
  selectedApps(): readonly App[] | undefined;
  /** @internal Like `selectedApps`, without the config's `filter`. */
  namedApps(): readonly App[] | undefined;
  /** A lower-case argument from the command line, such as `t`. */
  argument(name: string): string | undefined;
  /** @internal The words after `--`, for the scripts that are asked for. */
  readonly scriptArgs: readonly string[];
  /** @internal The NAME=value words of the command line whose names start so, without that start. */
  argumentsFrom(prefix: string): ReadonlyMap<string, string>;
  /** @internal Loads a config file. Its bundle is remembered by `memo`, or else by the project. */
  loadConfig(request: ConfigRequest, memo?: Pick<Watcher, "remember">): Promise<LoadedConfig>;
  /** @internal Whether programs run on a Node that the project names, in place of tsmk's own. */
  hasOtherNode(): boolean;
  /** @internal What is at a path. Tasks that do not need each other share one look at it. */
  presenceOf(path: string): Presence;
  /** The files below `dir` that match, sorted. Cached until a folder that was read changes. */
  glob(patterns: readonly string[], dir: string): Promise<string[]>;
  /** Caches a JSON value between runs, until something that it watched changes, or `given`, a JSON value. */
  remember<T>(key: string, compute: (watch: Watcher) => T | Promise<T>, given?: unknown): Promise<T>;
}
