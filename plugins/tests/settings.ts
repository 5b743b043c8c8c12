// The settings of the tests plugin.
import type { Build, PluginApi, Setting, SettingTypes } from "../../core/api/plugin.js";

type List = Setting<readonly string[]>;

export interface TestSettings {
  readonly folder: Setting<string>;
  readonly compilerOptions: List;
  readonly runner: Setting<string>;
  readonly nodeOptions: List;
  readonly needs: List;
  readonly timeout: Setting<number>;
  readonly shard: Setting<string>;
  readonly suites: List;
  readonly suiteOptions: List;
  readonly unitOptions: List;
  readonly logs: Setting<string>;
  readonly runs: Setting<number>;
  readonly seed: Setting<string>;
}

/** For another plugin, which has no handles of its own. */
export function settingsOf({ declared, usageError }: Build): TestSettings {
  const find = ({ name }: { name: string }): unknown => declared.setting(name);
  if (declared.setting("testDir") === undefined)
    throw usageError('this needs the plugin "tests". Remove it from disable.');
  return declareSettings({ setting: find } as Pick<PluginApi, "setting">);
}

export function declareSettings(api: Pick<PluginApi, "setting">): TestSettings {
  const declare = <Type extends keyof SettingTypes>(
    name: string,
    type: Type,
    value: SettingTypes[Type],
    help: string,
    only?: string,
    perApp = false,
  ): Setting<SettingTypes[Type]> =>
    api.setting({
      name,
      type,
      default: value,
      help,
      perApp,
      targets: ["tests", ...(only === undefined ? ["ct", "eunit", "prop"] : [only])],
    });
  return {
    folder: declare("testDir", "string", "test", "The folder of an application's tests", undefined, true),
    compilerOptions: declare(
      "testTscOpts",
      "flags",
      [],
      "Extra compiler options for the tests",
      undefined,
      true,
    ),
    runner: declare(
      "testRunner",
      "string",
      "auto",
      "node, vitest or jest, for a file that imports none of them",
      undefined,
      true,
    ),
    nodeOptions: declare(
      "testNodeOpts",
      "list",
      [],
      "Options for the Node that runs the tests",
      undefined,
      true,
    ),
    needs: declare(
      "testNeeds",
      "list",
      [],
      "Services, rules and targets that the tests wait for",
      undefined,
      true,
    ),
    timeout: declare(
      "testTimeout",
      "integer",
      60,
      "Seconds after which a test counts as hung; 0 for never",
      undefined,
      true,
    ),
    shard: declare("shard", "string", "", "Run one part of the files, as in 2/5"),
    logs: declare("ctLogsDir", "string", "logs", "The folder for junit.xml and index.html"),
    suites: declare("ctSuites", "list", [], "The suites to run, if not all", "ct"),
    suiteOptions: declare("ctOpts", "list", [], "Options for the runner of the suites", "ct", true),
    unitOptions: declare("eunitOpts", "list", [], "Options for the runner of the unit tests", "eunit", true),
    runs: declare("runs", "integer", 100, "Random inputs for each property", "prop"),
    seed: declare(
      "seed",
      "string",
      "",
      "The seed of those inputs; a new one for each run by default",
      "prop",
    ),
  };
}
