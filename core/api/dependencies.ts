// Source dependencies: how they are fetched and built.
import type { Tools } from "./command.js";
import type { Build, ConfigSource } from "./plugin.js";
import type { App } from "./project.js";

/** What makes a fetch repeatable, such as `{ commit }`. It is kept in tsmk.lock, so it holds no secret. */
export type Pin = Readonly<Record<string, string>>;

/** A dependency as it was declared. */
export interface Source {
  readonly name: string;
  /** The words after the method's name. */
  readonly args: readonly string[];
  /** Absolute: the folder that relative paths start from. */
  readonly base: string;
}

export interface SourceQuery extends Source, Tools {
  readonly build: Build;
  /** From the lock file: fetch exactly this. People edit that file, so check it before use. */
  readonly pin: Pin | undefined;
  /** `OFFLINE=1`, and the download cache does not hold it. */
  readonly offline: boolean;
  /** Give up after this long without a sign of life. */
  readonly idleSeconds: number;
  /** Refuse an archive that is larger, packed or unpacked. */
  readonly maxBytes: number;
}

export interface FetchRequest extends SourceQuery {
  /** Absolute: an empty folder to fill. It becomes deps/NAME once every fetch has succeeded. */
  readonly destination: string;
}

export interface FetchResult {
  /** With one, the result is cached, and fetched again only when the spec or the pin changes. */
  readonly pin?: Pin;
  /** The package lies in this folder of what was fetched. */
  readonly subfolder?: string;
  /** It comes as its author published it, so it is built only if its main entry point is missing. */
  readonly isPublished?: boolean;
}

/** For `tsmk outdated`. */
export interface Versions {
  readonly current: string;
  /** What `tsmk update` would take. */
  readonly wanted: string;
  /** A release that is newer than the spec allows. */
  readonly latest?: string;
}

export interface FetchMethod {
  readonly name: string;
  /** Its arguments, such as "URL [REF]". Their number is checked against this. */
  readonly usage?: string;
  /** Fills the destination. It may return a `FetchResult`. */
  fetch?(request: FetchRequest): unknown;
  /** In place of `fetch`: another spec that this one stands for. The lock file keeps the answer. */
  expand?(query: SourceQuery): string | Promise<string>;
  /** Throws if the arguments cannot be used. It is called before anything is fetched. */
  check?(source: Source): void;
  /** In place of `fetch`: an absolute folder on this machine, which is copied again when it changes. */
  copies?(source: Source): string;
  /** An absolute folder that is used where it is. `fetch`, if there is one, is called while it is empty. */
  links?(source: Source, place: string): string;
  versions?(query: SourceQuery): Promise<Versions | undefined>;
}

/** @internal */
export type DependencyKind = "deps" | "buildDeps" | "testDeps" | "docDeps" | "relDeps" | "shellDeps";

/** @internal One declaration of a dependency. */
export interface DependencyRequest {
  readonly name: string;
  /** Without credentials. */
  readonly spec: string;
  readonly kind: DependencyKind;
  /** The name of the application or dependency that made it. */
  readonly by: string;
  readonly isDirect: boolean;
}

/** @internal A source dependency that was chosen. */
export interface Dependency {
  readonly name: string;
  /** The spec that won, without credentials. */
  readonly source: string;
  /** What that spec stands for, if it is `index` or the like. */
  readonly resolved?: string;
  readonly pin?: Pin;
  /** Such as deps/NAME. */
  readonly dir: string;
  /** Undefined while it is not fetched. */
  readonly version?: string;
  readonly isPatched: boolean;
  /** It has no usable entry point until it is built. */
  readonly needsBuild: boolean;
  /** The source dependencies that it asks for, in its own order. */
  readonly needs: readonly string[];
  /** The first is the one that won. */
  readonly requests: readonly DependencyRequest[];
}

/** @internal What the plugin that fetches dependencies offers the engine and the other plugins. */
export interface DependencySource {
  /** The folder of fetched dependencies, if there is one. */
  folder(build: Build): string | undefined;
  /** The folder of the dependency with this name, for `in=`. */
  folderOf(name: string): string | undefined;
  /** Fetches those of these kinds, and lists them with all that are declared, in the order of choice. */
  list(build: Build, kinds: readonly DependencyKind[]): Promise<readonly Dependency[]>;
  /** The direct ones, as far as they are known without fetching any. */
  declared(build: Build): Promise<readonly Dependency[]>;
  /** Whether the config names plugins of dependencies. */
  hasPlugins(): boolean;
  /** The modules of the early plugins or of the others; undefined if one is absent and may not be fetched. */
  plugins(build: Build, early: boolean, mayFetch: boolean): Promise<readonly string[] | undefined>;
}

/** A package's own build, as a tracked task. Paths and globs count from the package's folder. */
export interface BuildCommand {
  /** A shell command, in place of the `build` script. */
  readonly run?: string;
  /** In place of all the package's files. `!glob` leaves matches out. */
  readonly inputs?: readonly string[];
  /** Files, folders and globs that hold nothing but its results. */
  readonly outputs?: readonly string[];
  /** Environment variables that the result depends on. A `*` at the end matches any ending. */
  readonly env?: readonly string[];
  /** Keep its result in the build cache. On by default for a fetched dependency. */
  readonly cache?: boolean;
}

/** @internal A plain call of the compiler. */
export interface CompilerCall {
  /** Such as tsc or tsgo. */
  readonly program: string;
  /** From the package's folder. */
  readonly configs: readonly string[];
  readonly flags: readonly string[];
  /** `-b`: it builds what they reference too. */
  readonly buildsReferences: boolean;
}

/** @internal How a package is built: not at all, by tsmk's compiler, by a tsmk of its own, or by commands. */
export type BuildMethod =
  | { readonly by: "nothing" }
  | {
      readonly by: "compiler";
      /** Without one, the conventions choose the config. */
      readonly call?: CompilerCall;
      /** Nothing of the project's asks for this build, so it is the most careful with the project's files. */
      readonly isAssumed?: boolean;
      /** Why it is only checked, and what would have it built. */
      readonly heldBack?: string;
    }
  | ({
      readonly by: "tsmk" | "commands";
      readonly label: string;
      /** Shell commands, each with the name of the script that it comes from, if any. */
      readonly steps: readonly (readonly [script: string, command: string])[];
      /** The scripts that these steps are, for the package manager to run. */
      readonly scripts?: readonly string[];
      /** Words from the command line, for the last of those scripts. */
      readonly args?: readonly string[];
      /** The name of the script, if this is not the package's build. */
      readonly otherScript?: string;
      /** The folders of the other packages that it may build too. */
      readonly covers?: readonly string[];
    } & Omit<BuildCommand, "run">);

/** @internal A package that is built in this run, though it is not one of the project's applications. */
export interface DependencyBuild extends App {
  readonly buildMethod: BuildMethod;
  /** The folders of all the packages that it needs, directly or not. */
  readonly upstream: readonly string[];
  /** The root of the repository that it came with. */
  readonly top: string;
  /** Files that tell which npm packages it was given. */
  readonly installed: readonly string[];
  /** Its folder is the user's own, and not a fetched copy. */
  readonly isLinked: boolean;
  /** Where its records are kept, so that they last as long as its files. */
  readonly stateFolder: string;
  readonly config?: { readonly source: ConfigSource; readonly values: Readonly<Record<string, unknown>> };
}
