// The settings of the deps plugin.
import type { DependencyKind } from "../../../core/api/dependencies.js";
import type { PluginApi, Setting, SettingKey, SettingTypes } from "../../../core/api/plugin.js";
import {
  DEPENDENCY_SETTINGS,
  DEP_BUILDS,
  DEP_PLUGINS,
  FETCH_TIMEOUT,
  IGNORE_DEPS,
  OFFLINE,
  PATCHES,
  SKIP_DEPS,
  isUnderCi,
} from "../../shared/settings.js";

type Table = Setting<SettingTypes["object"]>;
type List = Setting<readonly string[]>;

export interface DepsSettings {
  readonly kinds: Readonly<Record<DependencyKind, Table>>;
  readonly skip: Setting<boolean>;
  readonly folder: Setting<string>;
  readonly ignored: List;
  readonly types: List;
  readonly frozen: Setting<boolean>;
  readonly offline: Setting<boolean>;
  readonly force: Setting<boolean>;
  readonly timeout: Setting<number>;
  readonly maxArchive: Setting<number>;
  readonly patches: Table;
  readonly noAutopatch: List;
  readonly builds: Table;
  readonly methods: Table;
  readonly plugins: List;
  readonly earlyPlugins: List;
}

export function declareSettings(api: PluginApi): DepsSettings {
  const fetching = ["deps", "fetch-deps", "update"];
  const declare = <Type extends keyof SettingTypes>(
    key: SettingKey<Type>,
    value: SettingTypes[Type],
    help: string,
    targets: readonly string[] = fetching,
  ): Setting<SettingTypes[Type]> => api.setting({ ...key, default: value, help, targets });
  const kind = (name: DependencyKind, target: string, help: string): Table =>
    api.setting({ ...DEPENDENCY_SETTINGS[name], default: {}, help, targets: [target], perApp: true });
  return {
    skip: declare(SKIP_DEPS, false, "Do not install, fetch, build or delete dependencies", [
      "deps",
      "distclean",
    ]),
    kinds: {
      deps: kind("deps", "deps", 'Source dependencies, each as "METHOD ARGUMENTS"'),
      buildDeps: kind("buildDeps", "deps", "Source dependencies that only the build needs"),
      testDeps: kind("testDeps", "test-deps", "Source dependencies of the tests"),
      docDeps: kind("docDeps", "doc-deps", "Source dependencies of the documentation"),
      relDeps: kind("relDeps", "rel-deps", "Source dependencies of the release"),
      shellDeps: kind("shellDeps", "shell-deps", "Source dependencies of the shell"),
    },
    folder: declare({ name: "depsDir", type: "string" }, "deps", "The folder for source dependencies"),
    ignored: declare(IGNORE_DEPS, [], "Source dependencies to leave out, unless the tests ask for them"),
    types: declare(
      { name: "depTypes", type: "list" },
      [],
      "Further kinds to fetch or list: test, doc, rel, shell",
      ["fetch-deps", "list-deps", "query-deps", "outdated"],
    ),
    frozen: declare(
      { name: "frozen", type: "boolean" },
      isUnderCi(),
      "Fail where a lock file would change; on by default under CI",
    ),
    offline: declare(OFFLINE, false, "Fetch from the download cache alone"),
    force: declare(
      { name: "force", type: "boolean" },
      false,
      "Replace or delete a dependency although it was edited",
      [...fetching, "distclean"],
    ),
    timeout: declare(FETCH_TIMEOUT, 60, "Seconds of silence after which a fetch fails"),
    maxArchive: declare(
      { name: "maxArchiveSize", type: "integer" },
      1024,
      "Megabytes above which an archive is refused, packed or unpacked",
    ),
    patches: declare(PATCHES, {}, "Patch files to apply after each fetch, by dependency"),
    noAutopatch: declare({ name: "noAutopatch", type: "names" }, [], "Dependencies not to build; 1 for all"),
    builds: declare(DEP_BUILDS, {}, "The command, inputs and outputs of a dependency's build"),
    methods: declare(
      { name: "fetchMethods", type: "object" },
      {},
      "Fetch methods of your own, each a command or a function",
    ),
    plugins: declare(DEP_PLUGINS, [], "Plugins to load from dependencies, as NAME or NAME/PATH"),
    earlyPlugins: declare(
      { name: "depEarlyPlugins", type: "list" },
      [],
      "Like DEP_PLUGINS, but loaded before the other dependencies are chosen",
    ),
  };
}
