// The shape of tsmk.config.ts.
import type { Tools } from "./command.js";
import type { BuildCommand, FetchRequest } from "./dependencies.js";
import type { Plugin } from "./plugin.js";
import type { Readiness } from "./task.js";

/** What a rule's function is given. Paths are relative to the working folder, the project's root. */
export interface RuleContext extends Tools {
  /** The rule's name: its first output, unless the rule is phony. */
  readonly target: string;
  readonly outputs: readonly string[];
  /** The files among the rule's inputs, with globs and folders expanded. */
  readonly inputs: readonly string[];
  /** What `%` matched in a pattern rule, else the empty string. */
  readonly stem: string;
}

export interface Rule {
  /** Files, folders, globs, other rules and targets. `!glob` leaves matches out. */
  readonly inputs?: readonly string[];
  /** Further files that the same run makes. */
  readonly outputs?: readonly string[];
  /** Environment variables that the result depends on. */
  readonly env?: readonly string[];
  /** The name is not a file, and the rule runs whenever it is asked for. */
  readonly phony?: boolean;
  /** Keep its result in the build cache. Where it is not traced, `inputs` and `env` must then name all that it depends on. */
  readonly cache?: boolean;
  /** Its command runs on until tsmk ends. What needs it waits for this check; with `true`, for none. */
  readonly service?: boolean | Readiness;
  /** One line for `tsmk help`. */
  readonly help?: string;
  /** A shell command, in which `$@`, `$<`, `$^` and `$*` are quoted for you, or a function. */
  readonly run?: string | ((context: RuleContext) => unknown);
}

/** What a package.json script's task is told. Paths and globs count from the package, or after `//` from the root. */
export interface ScriptConfig {
  /** Scripts that come first: `NAME`, `^NAME` in the packages that it needs, or `PACKAGE#NAME`. By default, the builds of those. */
  readonly dependsOn?: readonly string[];
  /** Scripts that run beside it. */
  readonly with?: readonly string[];
  /** Files that count besides those that it is seen to read. `!glob` leaves matches out of these. */
  readonly inputs?: readonly string[];
  /** Files to keep in the cache. */
  readonly outputs?: readonly string[];
  /** Variables that count. A `*` matches anything, and `!` in front leaves matches out. */
  readonly env?: readonly string[];
  /** Variables that it gets in strict mode, though they are not said to count. */
  readonly passThroughEnv?: readonly string[];
  /** In strict mode it gets only the variables that are named, and those of the system. */
  readonly envMode?: "strict" | "loose";
  /** With false it runs every time. With true it is cached even if it reaches outside the project. */
  readonly cache?: boolean;
  /** It runs on until tsmk ends. */
  readonly persistent?: boolean;
  /** It gets the terminal. */
  readonly interactive?: boolean;
  /** It is persistent, and a watch restarts it after an edit. */
  readonly interruptible?: boolean;
}

/** A list, or words in one string, split as a shell would. */
type Words = string | readonly string[];
type Specs = Readonly<Record<string, string>>;

/** The default export of tsmk.config.ts. A plugin adds its own settings by augmenting this interface. */
export interface Config {
  /** How to make files, by target. A `%` in the target makes a pattern rule. */
  readonly rules?: Readonly<Record<string, Rule>>;
  /** Rules and targets to make after a target's own work, like Make's `target:: extra`. */
  readonly hooks?: Readonly<Record<string, readonly string[]>>;
  /** Outside plugins. One with the name of a built-in replaces it. */
  readonly plugins?: readonly Plugin[];
  /** Built-in plugins to switch off. */
  readonly disable?: readonly string[];
  /** The applications to work on, where neither `in=` nor `filter=` says. */
  readonly filter?: Words;
  /** The jobs to do by tsmk's conventions, whatever the scripts say; true for all. */
  readonly conventions?: boolean | readonly ("build" | "test" | "lint" | "typecheck")[];
  /** Source dependencies to fetch into deps/, each as `"METHOD ARGUMENTS"`. */
  readonly deps?: Specs;
  /** Like `deps`, but needed only to build. */
  readonly buildDeps?: Specs;
  /** Fetched only for `test-deps`. */
  readonly testDeps?: Specs;
  /** Fetched only for `docs`. */
  readonly docDeps?: Specs;
  /** Fetched only for `rel`. */
  readonly relDeps?: Specs;
  /** Fetched only for `shell-deps`. */
  readonly shellDeps?: Specs;
  /** Source dependencies to leave out, whoever asks for them, unless as a test dependency. */
  readonly ignoreDeps?: readonly string[];
  /** The folder for source dependencies. */
  readonly depsDir?: string;
  /** Further kinds for `fetch-deps` and the queries. */
  readonly depTypes?: readonly ("test" | "doc" | "rel" | "shell")[];
  /** Patch files to apply after each fetch, by dependency. */
  readonly patches?: Readonly<Record<string, string | readonly string[]>>;
  /** Dependencies not to build; true for all. */
  readonly noAutopatch?: boolean | readonly string[];
  /** How to build a dependency: a shell command, its details, or false for not at all. */
  readonly depBuilds?: Readonly<Record<string, string | false | BuildCommand>>;
  /** How to build an application: a shell command, its details, or false for the compiler and not its script. */
  readonly builds?: Readonly<Record<string, string | false | BuildCommand>>;
  /** What to know of package.json scripts, by `NAME`, `PACKAGE#NAME`, `//#NAME` for the root's, or `*` for all. */
  readonly scripts?: Readonly<Record<string, ScriptConfig>>;
  /** Fetch methods by name. In a command, `$@` is the folder to fill, `$^` the arguments and `$*` the name. */
  readonly fetchMethods?: Readonly<Record<string, string | ((request: FetchRequest) => unknown)>>;
  /** Plugins of dependencies, each as `"NAME"` for its plugins.ts or as `"NAME/PATH"`. */
  readonly depPlugins?: readonly string[];
  /** Like `depPlugins`, but loaded before the other dependencies are chosen, so that they can add some. */
  readonly depEarlyPlugins?: readonly string[];
  /** Further package indexes, by path or URL. An earlier one wins. */
  readonly packageIndexes?: readonly string[];
  /** Fail where a lock file would change. On under CI. */
  readonly frozen?: boolean;
  /** Fetch from the download cache alone. */
  readonly offline?: boolean;
  /** Replace or remove dependencies that were edited. */
  readonly force?: boolean;
  /** The seconds of silence after which a fetch fails. */
  readonly fetchTimeout?: number;
  /** The megabytes above which an archive is refused, packed or unpacked. */
  readonly maxArchiveSize?: number;
  /** Applications of this repository that this one needs, beyond those in its package.json. */
  readonly localDeps?: readonly string[];
  /** Do not install or fetch dependencies. */
  readonly skipDeps?: boolean;
  /** Extra compiler options, as flags or as in `compilerOptions`. */
  readonly tscOpts?:
    | string
    | readonly string[]
    | Readonly<Record<string, string | number | boolean | readonly string[]>>;
  /** Globs or module names to leave out of the compilation. */
  readonly tscExclude?: string | readonly string[];
  /** Globs of files to copy to the output folder. */
  readonly assets?: Words;
  /** Turn the aliases of a tsconfig's `paths` into relative imports. */
  readonly rewritePaths?: boolean;
  /** Module formats to build. The one that is not the tsconfig's own goes to `dist/esm` or `dist/cjs`. */
  readonly formats?: readonly ("esm" | "cjs")[];
  /** The folder of an application's tests. */
  readonly testDir?: string;
  /** Extra compiler options for the tests. */
  readonly testTscOpts?: Config["tscOpts"];
  /** Type-check the tests that no script runs. On by default. */
  readonly testTypecheck?: boolean;
  /** The runner of a test file that imports none. */
  readonly testRunner?: "auto" | "node" | "vitest" | "jest" | "mocha";
  /** Options for the Node that runs the tests. */
  readonly testNodeOpts?: Words;
  /** Services, rules and targets that the tests wait for. */
  readonly testNeeds?: Words;
  /** The seconds after which a test counts as hung; 0 for never. */
  readonly testTimeout?: number;
  /** Trace the tests, and skip a file that passed until something that it read changes. */
  readonly testCache?: boolean;
  /** Run one part of the test files or scripts, as in "2/5". */
  readonly shard?: string;
  /** The folder for junit.xml and index.html. */
  readonly ctLogsDir?: string;
  /** The suites that `ct` runs, if not all. */
  readonly ctSuites?: Words;
  /** Options for the runner of the suites. */
  readonly ctOpts?: Words;
  /** Options for the runner of the unit tests. */
  readonly eunitOpts?: Words;
  /** Random inputs for each property. */
  readonly runs?: number;
  /** The seed of those inputs. */
  readonly seed?: string;
  /** Measure which code the tests run. */
  readonly cover?: boolean;
  /** Globs or module names to leave out of the coverage. */
  readonly coverExclude?: Words;
  /** Source dependencies to measure too; true for all. */
  readonly coverDeps?: boolean | readonly string[];
  /** The percentage of lines below which coverage fails. */
  readonly coverThreshold?: number;
  /** What `xref` looks for. */
  readonly xrefChecks?: readonly (
    | "unresolved"
    | "undeclared"
    | "exports"
    | "files"
    | "cycles"
    | "dependencies"
  )[];
  /** What `xref` passes over: a glob, a name, or `"GLOB:NAME"`. */
  readonly xrefIgnore?: Words;
  /** Options for the linter. */
  readonly lintOpts?: Words;
  /** Options for the shell's Node, or for its own REPL. */
  readonly shellOpts?: Words;
  /** A command to run in place of Node's REPL. */
  readonly shellRepl?: Words;
  /** The version or range of the Node for rules, scripts, tests and the shell. */
  readonly nodeVersion?: string;
  /** The versions of Node that `ci` runs the tests on. */
  readonly ciNode?: Words;
  /** The file that defines the releases. */
  readonly releaseConfig?: string;
  /** The folder for releases. */
  readonly relOutputDir?: string;
  /** Link a release to the checkout, and copy nothing. */
  readonly devMode?: boolean;
  /** Also write each release as one self-extracting file. */
  readonly sfx?: boolean;
  /** The escript's name, if not the package's. */
  readonly escriptName?: string;
  /** The escript's path, if not its name. */
  readonly escriptFile?: string;
  /** The escript's main module, if not the one that package.json names. */
  readonly escriptMain?: string;
  /** The escript's first line, without `#!`. */
  readonly escriptShebang?: string;
  /** Options for the escript's Node. */
  readonly escriptNodeArgs?: Words;
  /** Files, folders and globs to embed in the escript, beside priv/. */
  readonly escriptFiles?: Words;
  /** Packages to leave out of the escript, which then have to be installed beside it. */
  readonly escriptExternal?: Words;
  /** Options for TypeDoc. */
  readonly edocOpts?: Words | Readonly<Record<string, string | number | boolean>>;
  /** What makes the guide's PDF: "auto", "none", or the name or path of an asciidoctor-pdf or a Chromium. */
  readonly guidePdf?: string;
  /** The folder that `install-docs` puts man1, man3 and so on in. */
  readonly manInstallPath?: string;
  /** The sections that `install-docs` installs, if not all. */
  readonly manSections?: Words;
  /** A staging folder, which is put before `manInstallPath`. */
  readonly destdir?: string;
  /** The codes of publint's rules that `pack` passes over; true for all. */
  readonly publintIgnore?: boolean | readonly string[];
  /** The dist-tag to publish under, if not the one that the version implies. */
  readonly publishTag?: string;
  /** Keep a daemon and its compiler running between builds. On, except under CI. */
  readonly resident?: boolean;
  /** The memory, in megabytes, above which the resident compiler exits. */
  readonly residentMemory?: number;
  /** The seconds without a build after which the daemon exits. */
  readonly residentIdle?: number;
  /** The memory, in megabytes, for the daemons of all projects together. */
  readonly residentTotalMemory?: number;
  /** The folder for generated sources. */
  readonly genDir?: string;
  /** The folder of Django templates. */
  readonly dtlPath?: string;
  /** Put a template's folders in its module's name. */
  readonly dtlFullPath?: boolean;
  /** What starts the name of a template's module. */
  readonly dtlPrefix?: string;
  /** What ends it. */
  readonly dtlSuffix?: string;
  /** The folder of the modules that templates load. */
  readonly dtlLibraries?: string;
  /** Those of them that need no `load` tag. */
  readonly dtlBuiltins?: Words;
  /** JSON values for the variables that a template is not given. */
  readonly dtlDefaults?: Readonly<Record<string, unknown>>;
  /** JSON values that are fixed when templates are compiled. */
  readonly dtlConstants?: Readonly<Record<string, unknown>>;
  /** The default gettext domain, if not `messages` or else the first by name. */
  readonly gettextDomain?: string;
  /** The locale that the source texts are written in. */
  readonly gettextSourceLocale?: string;
  /** Globs for the modules that hold messages. */
  readonly gettextSources?: Words;
  /** The folder of C and C++ sources. */
  readonly cSrcDir?: string;
  /** What they are built to, if not priv/NAME. An addon gets the ending `.node`. */
  readonly cSrcOutput?: string;
  /** A Node-API addon, or a program. */
  readonly cSrcType?: "shared" | "executable";
  /** The C compiler. */
  readonly cc?: Words;
  /** The C++ compiler. */
  readonly cxx?: Words;
  /** Extra options for the C compiler. */
  readonly cflags?: Words;
  /** Extra options for the C++ compiler. */
  readonly cxxflags?: Words;
  /** Extra options for the linker. */
  readonly ldflags?: Words;
  /** Libraries to link with. */
  readonly ldlibs?: Words;
  /** Restore results from the build cache, and store them there. */
  readonly cache?: boolean;
  /** Trace what scripts, rules and tests read and write. Off, their inputs are guessed. */
  readonly fileTrace?: boolean;
  /** The megabytes above which the local cache drops what was used longest ago. */
  readonly cacheSize?: number;
  /** The URL of a cache server. Its token comes from `$REMOTE_CACHE_TOKEN`. */
  readonly remoteCache?: string;
  /** Store results on that server too. */
  readonly remoteCacheWrite?: boolean;
  /** What that server speaks. */
  readonly remoteCacheApi?: "auto" | "turbo" | "http";
  /** The team's slug or id, for the Turborepo API. */
  readonly remoteCacheTeam?: string;
  /** The seconds that a slow cache server may cost a run. */
  readonly remoteCacheTimeout?: number;
  /** Work only on what the changes since this git ref reach. */
  readonly since?: string;
  /** The module that `dev` runs, if not the one that package.json names. */
  readonly devMain?: string;
  /** Arguments for it. */
  readonly devArgs?: Words;
  /** Options for its Node. */
  readonly devNodeOpts?: Words;
  /** Services, rules and targets that it waits for. */
  readonly devNeeds?: Words;
  /** Spaces per indentation level in generated files; 0 for tabs. */
  readonly sp?: number;
  /** The project's own templates for `new`: the path of a folder, by the template's name. */
  readonly newTemplates?: Readonly<Record<string, string>>;
  /** 1 shows commands. */
  readonly v?: number;
}
