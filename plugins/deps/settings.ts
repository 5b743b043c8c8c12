// The settings of the deps plugin.
import type { DependencyKind } from "../../core/api/dependencies.js";
import type { PluginApi, Setting, SettingTypes } from "../../core/api/plugin.js";
import { isUnderCi } from "../../core/settings.js";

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
    name: string,
    type: Type,
    value: SettingTypes[Type],
    help: string,
    targets: readonly string[] = fetching,
  ): Setting<SettingTypes[Type]> => api.setting({ name, type, default: value, help, targets });
  const kind = (name: DependencyKind, target: string, help: string): Table =>
    api.setting({ name, type: "object", default: {}, help, targets: [target], perApp: true });
  return {
    skip: declare("skipDeps", "boolean", false, "Do not install, fetch, build or delete dependencies", [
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
    folder: declare("depsDir", "string", "deps", "The folder for source dependencies"),
    ignored: declare(
      "ignoreDeps",
      "list",
      [],
      "Source dependencies to leave out, unless the tests ask for them",
    ),
    types: declare("depTypes", "list", [], "Further kinds to fetch or list: test, doc, rel, shell", [
      "fetch-deps",
      "list-deps",
      "query-deps",
      "outdated",
    ]),
    frozen: declare(
      "frozen",
      "boolean",
      isUnderCi(),
      "Fail where a lock file would change; on by default under CI",
    ),
    offline: declare("offline", "boolean", false, "Fetch from the download cache alone"),
    force: declare("force", "boolean", false, "Replace or delete a dependency although it was edited", [
      ...fetching,
      "distclean",
    ]),
    timeout: declare("fetchTimeout", "integer", 60, "Seconds of silence after which a fetch fails"),
    maxArchive: declare(
      "maxArchiveSize",
      "integer",
      1024,
      "Megabytes above which an archive is refused, packed or unpacked",
    ),
    patches: declare("patches", "object", {}, "Patch files to apply after each fetch, by dependency"),
    noAutopatch: declare("noAutopatch", "names", [], "Dependencies not to build; 1 for all"),
    builds: declare("depBuilds", "object", {}, "The command, inputs and outputs of a dependency's build"),
    methods: declare("fetchMethods", "object", {}, "Fetch methods of your own, each a command or a function"),
    plugins: declare("depPlugins", "list", [], "Plugins to load from dependencies, as NAME or NAME/PATH"),
    earlyPlugins: declare(
      "depEarlyPlugins",
      "list",
      [],
      "Like DEP_PLUGINS, but loaded before the other dependencies are chosen",
    ),
  };
}
