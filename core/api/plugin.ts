// What a plugin declares, and what it can do in a run.
import type { CacheStore } from "./cache.js";
import type { Tools } from "./command.js";
import type { DaemonLimits } from "./daemon.js";
import type { DependencyBuild, DependencySource, FetchMethod } from "./dependencies.js";
import type { App, Project } from "./project.js";
import type { Narrowing, Task, TaskSet } from "./task.js";

export interface Plugin {
  readonly name: string;
  /** Called on every run: declare here, and load heavy code only when there is work. */
  setup(api: PluginApi): void;
}

export interface PluginApi {
  /** Declares a config key and, unless it is an object, its NAME=value form. */
  setting<Type extends keyof SettingTypes>(spec: SettingSpec<Type>): Setting<SettingTypes[Type]>;
  target(target: Target): void;
  tasks(set: TaskSet): void;
  /** Extends a target, after its own work and before the config's hooks. */
  hook(target: string, hook: Hook, options?: Pick<Target, "handlesDryRun">): void;
  template(template: Template): void;
  fetchMethod(method: FetchMethod): void;
  /** Adds a place for the build cache, after those of earlier plugins. `open` is called when a task first asks. */
  cacheStore(open: (build: Build) => Promise<CacheStore | undefined>): void;
  /** @internal Narrows another plugin's task set, as the set's own `narrow` does. */
  narrow(set: string, narrowing: Narrowing): void;
  /** @internal For the one plugin that knows version control. The engine deletes none of the paths that `among` returns. */
  protectFiles(among: (paths: readonly string[]) => readonly string[]): void;
  /** @internal For the one plugin that knows what tools leave lying about. A watch passes over such paths. */
  litter(isLitter: (path: string) => boolean): void;
  /** @internal For the one plugin that chooses the Node that programs run on. */
  runtime(runtime: Runtime): void;
  /** @internal For the one plugin that holds the daemon's settings. `limits` gives undefined if it is off. */
  daemon(limits: () => DaemonLimits | undefined): void;
  /** @internal For the one plugin that fetches dependencies. */
  dependencySource(source: DependencySource): void;
}

/** @internal */
export interface Runtime {
  /** Part of the signature of every task that has a `command`. Empty for tsmk's own Node. */
  key(): string;
  /** Absolute: the binary. Its folder comes first on the PATH of every program. */
  find(build: Build): Promise<string>;
}

export interface SettingTypes {
  boolean: boolean;
  integer: number;
  string: string;
  /** An array, or words in one string, split as a shell would. */
  list: readonly string[];
  /** A list, or a switch: on is `["*"]`. */
  names: readonly string[];
  /** A list, or an object that stands for `--key value` pairs. */
  flags: readonly string[];
  object: Readonly<Record<string, unknown>>;
}

/** Stands for a setting, and carries the type of its value. */
export interface SettingKey<Type extends keyof SettingTypes = keyof SettingTypes> {
  /** In camel case: `skipDeps` is SKIP_DEPS on the command line and in the environment. */
  readonly name: string;
  readonly type: Type;
}

export interface SettingSpec<Type extends keyof SettingTypes = keyof SettingTypes> extends SettingKey<Type> {
  readonly default: SettingTypes[Type];
  readonly help: string;
  /** The targets whose help lists it. */
  readonly targets?: readonly string[];
  /** An application's own config may set it too. */
  readonly perApp?: boolean;
  /** Given on the command line, it is put in the environment too, where rules and other tools expect it. */
  readonly exported?: boolean;
}

/** A config file that was loaded. */
export interface ConfigSource {
  readonly file: string;
  /** The folder that its paths are relative to. */
  readonly dir: string;
  /** Changes with its code and that of whatever it imports. */
  readonly fingerprint: string;
}

/** It can be read once every plugin is set up. */
export interface Setting<Value> {
  /** The first of: command line, the application's config, the root's config, environment, default. */
  get(app?: App): Value;
  /** Whether anything but the default gives its value. */
  isSet(): boolean;
  /** The value in each config that sets it. */
  inConfigs(): readonly { readonly value: Value; readonly source: ConfigSource }[];
}

/** A name for the command line. It makes, each in turn, its needs, its task sets, `run` and its hooks. */
export interface Target {
  /** One that ends in `NAME`, such as `ct-NAME`, stands for any name there that nothing else has. */
  readonly name: string;
  readonly help: string;
  readonly needs?: readonly string[];
  /** Its lower-case arguments, each with a line of help. `NAME` in one stands for any name. */
  readonly arguments?: Readonly<Record<string, string>>;
  /** Later targets on the same command line start from a fresh look at the project. */
  readonly changesProject?: boolean;
  /** It works without the dependencies, so none is fetched for its plugins. */
  readonly standalone?: boolean;
  /** A rule or a later plugin's target of the same name takes its place. */
  readonly yields?: boolean;
  /** @internal No task runs beside its own, not even one that does not need it. */
  readonly isBarrier?: boolean;
  /** @internal What other tools call it, for a hint. */
  readonly knownAs?: readonly string[];
  /** @internal Naming it puts the whole command line under `--watch`. */
  readonly watches?: boolean;
  /** `run` looks at `build.dryRun` itself. Otherwise `-n` and `-q` only say that it would run. */
  readonly handlesDryRun?: boolean;
  /** @internal Throws for bad usage, before anything on the command line runs. */
  check?(project: Project): void;
  /** @internal Its `in=` names an application that is yet to be made. */
  readonly namesNewApp?: boolean;
  /** For completion: what `NAME` can be. */
  instances?(build: Build): readonly string[] | Promise<readonly string[]>;
  /** `instance` is what stood for `NAME`. */
  run?(build: Build, instance?: string): unknown;
}

/** The name of a target or task to make, or a function to call, except under `-n` and `-q`. */
export type Hook = string | ((build: Build) => unknown);

export interface Template {
  readonly name: string;
  readonly help: string;
  /** Version ranges by name. `new` adds those that the application lacks to its package.json. */
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
  /** A later plugin's template of the same name takes its place. */
  readonly yields?: boolean;
  /** Contents by path inside the application. Indent with tabs: they become the project's indentation. */
  files(
    name: string,
    app?: App,
  ): Readonly<Record<string, string>> | Promise<Readonly<Record<string, string>>>;
}

/** A declaration, with the plugin that made it. */
export type Declared<T> = T & { readonly plugin: string };

/** What the plugins have declared. */
export interface Declarations {
  readonly targets: ReadonlyMap<string, Declared<Target>>;
  readonly settings: ReadonlyMap<string, Declared<SettingSpec>>;
  /** @internal */
  readonly templates: ReadonlyMap<string, Declared<Template>>;
  /** @internal */
  readonly fetchMethods: ReadonlyMap<string, Declared<FetchMethod>>;
  /** @internal By the target that they extend. */
  readonly hooks: ReadonlyMap<string, readonly unknown[]>;
  /** @internal */
  readonly dependencySource: DependencySource | undefined;
  /** @internal Undefined if the daemon is off. */
  daemonLimits(): DaemonLimits | undefined;
  /** Another plugin's setting, if that plugin is on and declares it with this type. */
  setting<Type extends keyof SettingTypes>(key: SettingKey<Type>): Setting<SettingTypes[Type]> | undefined;
  /** The same by name alone, which leaves the value's type unknown. */
  setting(name: string): Setting<unknown> | undefined;
}

export interface ActOptions {
  /** What `--explain` says. */
  readonly reason?: string;
  /** Other work runs beside it, so its output waits for its end. */
  readonly parallel?: boolean;
}

/** @internal */
export interface PlannedTask extends Pick<Task, "name" | "label" | "app"> {
  readonly subject: string;
  /** The names of those that come directly before it. */
  readonly needs: readonly string[];
  readonly isStale: boolean;
  /** How long it last took to do in full. */
  readonly milliseconds?: number;
}

/** How this run was asked for. */
export interface RunOptions {
  /** The targets on the command line. */
  readonly goals: readonly string[];
  /** `-j`. */
  readonly jobLimit: number;
  /** `-k`. */
  readonly keepGoing: boolean;
  /** `V=1`. */
  readonly verbose: boolean;
  /** Whether output may hold colour. */
  readonly colour: boolean;
  /** Under `-n` or `-q`: change nothing. */
  readonly dryRun: boolean;
  /** Under `--watch`: a place for what a plugin keeps from one round to the next, by keys of its own. */
  readonly kept: Map<string, unknown> | undefined;
}

/** Making targets and tasks, and asking about them. Calls for tasks may overlap; calls that make a target must not. */
export interface BuildGoals {
  /** Makes targets or tasks, in parallel where it can; throws if one fails. */
  make(goals: readonly string[]): Promise<void>;
  /**
   * @internal Makes what a target needs, starts its tasks and returns them without waiting. `make` has to follow.
   * A target with hooks or an outside plugin's tasks is made in full, since those may change any of its results.
   * The result is then undefined.
   */
  start(target: string): Promise<readonly Task[] | undefined>;
  /** @internal Like `start`, but it only lists the tasks, for every application. */
  list(target: string): Promise<readonly Task[] | undefined>;
  /** @internal Runs phony tasks that no set lists, each after its needs; throws if one fails. */
  runTasks(tasks: readonly Task[]): Promise<void>;
  /** @internal Builds these applications now, whichever are selected, as if the dependencies were in place. */
  makeApps(apps: readonly App[]): Promise<void>;
  /** @internal Makes `app` for packages that are not the project's, in this run, with these plugins alone. */
  buildDependencies(builds: readonly DependencyBuild[], builtIns: readonly string[]): Promise<void>;
  /** @internal The tasks that are listed so far. */
  listedTasks(): readonly Task[];
  /** @internal The names that task sets offer to help and completion, each with its line of help. */
  describeTasks(): ReadonlyMap<string, string>;
  /** @internal The target that will write to this path, if its tasks cannot be listed before it is made. */
  targetMaking(path: string): Promise<string | undefined>;
  /** @internal The tasks that these goals lead to, as a dry run finds them. */
  preview(goals: readonly string[]): Promise<PlannedTask[]>;
}

/** Changing files outside a task. */
export interface BuildWrites {
  /** An untracked step: prints its line and, unless this is a dry run, does the work. It leaves no record. */
  act(label: string, subject: string, work: (tools: Tools) => unknown, options?: ActOptions): Promise<void>;
  /** Waits for other runs in this project, and keeps them out until a test or a phony rule starts. */
  lock(): Promise<void>;
  /** @internal Keeps other runs out for just as long as `work` takes, though tests may start and end meanwhile. */
  withLock<T>(work: () => T | Promise<T>): Promise<T>;
  /** @internal Call it before using the network, which a warm build leaves to the client. It may throw. */
  requireNetwork(): void;
  /** @internal Lets other runs work in this project, until the lock is needed again. */
  unlock(): void;
  /** @internal Deletes the recorded outputs of the selected applications, or of all; with `everything`, kept ones and state too. */
  clean(everything: boolean): Promise<void>;
}

/** Telling the user. */
export interface BuildOutput {
  /** A target's answer: the text is printed, and `--json` gives the value as `result`. */
  result(value: unknown, text: string): void;
  warn(text: string): void;
  /** Tells of one of several failures. End the target afterwards, by throwing the kit's `ReportedFailure`. */
  error(text: string): void;
  /** An error to throw for bad usage or configuration: exit status 2. */
  usageError(message: string): Error;
}

/** What a target, a hook or a task set can do. */
export interface Build extends RunOptions, BuildGoals, BuildWrites, BuildOutput, Tools {
  readonly project: Project;
  readonly declared: Declarations;
  /** The folder of fetched dependencies, if there is one. It holds none of the project's own sources. */
  depsFolder(): string | undefined;
  /** Absolute: the Node that the project's code is to run on. */
  node(): Promise<string>;
}
