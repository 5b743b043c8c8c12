// The settings of the tests plugin.
import type { Build, PluginApi, Setting } from "../../../core/api/plugin.js";
import { UsageError } from "../../../core/kit.js";
import { CT_LOGS_DIR, CT_OPTS, EUNIT_OPTS, SHARD, TEST_DIR, TEST_NODE_OPTS } from "../../shared/settings.js";

type List = Setting<readonly string[]>;

export interface TestSettings {
  readonly folder: Setting<string>;
  readonly compilerOptions: List;
  readonly checksTypes: Setting<boolean>;
  readonly runner: Setting<string>;
  readonly nodeOptions: List;
  readonly needs: List;
  readonly timeout: Setting<number>;
  readonly isCached: Setting<boolean>;
  readonly shard: Setting<string>;
  readonly suites: List;
  readonly suiteOptions: List;
  readonly unitOptions: List;
  readonly logs: Setting<string>;
  readonly runs: Setting<number>;
  readonly seed: Setting<string>;
}

/** For another plugin, which has no handles of its own. */
export function settingsOf({ declared }: Build): TestSettings {
  if (declared.setting(TEST_DIR) === undefined)
    throw new UsageError('this needs the plugin "tests". Remove it from disable.');
  return declareSettings({ setting: (spec) => declared.setting(spec)! });
}

export function declareSettings(api: Pick<PluginApi, "setting">): TestSettings {
  const forKind = (kind: string): { targets: string[] } => ({ targets: ["tests", kind] });
  const all = { targets: ["tests", "ct", "eunit", "prop"] };
  const perApp = { ...all, perApp: true };
  const list = { type: "list", default: [] } as const;
  const text = { type: "string", default: "" } as const;
  return {
    folder: api.setting({
      ...perApp,
      ...text,
      ...TEST_DIR,
      default: "test",
      help: "The folder of an application's tests",
    }),
    compilerOptions: api.setting({
      ...perApp,
      name: "testTscOpts",
      type: "flags",
      default: [],
      help: "Extra compiler options for the tests",
    }),
    checksTypes: api.setting({
      ...perApp,
      name: "testTypecheck",
      type: "boolean",
      default: true,
      help: "Type-check the tests that no script runs",
    }),
    runner: api.setting({
      ...perApp,
      ...text,
      name: "testRunner",
      default: "auto",
      help: "node, vitest, jest or mocha, for a file that imports none of them",
    }),
    nodeOptions: api.setting({
      ...perApp,
      ...list,
      ...TEST_NODE_OPTS,
      help: "Options for the Node that runs the tests",
    }),
    needs: api.setting({
      ...perApp,
      ...list,
      name: "testNeeds",
      help: "Services, rules and targets that the tests wait for",
    }),
    timeout: api.setting({
      ...perApp,
      name: "testTimeout",
      type: "integer",
      default: 60,
      help: "Seconds after which a test counts as hung; 0 for never",
    }),
    isCached: api.setting({
      ...perApp,
      name: "testCache",
      type: "boolean",
      default: true,
      help: "Trace the tests, and skip a file that passed until something that it read changes",
    }),
    shard: api.setting({
      ...all,
      ...text,
      ...SHARD,
      help: "Run one part of the test files or scripts, as in 2/5",
    }),
    logs: api.setting({
      ...all,
      ...text,
      ...CT_LOGS_DIR,
      default: "logs",
      help: "The folder for junit.xml and index.html",
    }),
    suites: api.setting({
      ...forKind("ct"),
      ...list,
      name: "ctSuites",
      help: "The suites to run, if not all",
    }),
    suiteOptions: api.setting({
      ...forKind("ct"),
      ...list,
      ...CT_OPTS,
      help: "Options for the runner of the suites",
      perApp: true,
    }),
    unitOptions: api.setting({
      ...forKind("eunit"),
      ...list,
      ...EUNIT_OPTS,
      help: "Options for the runner of the unit tests",
      perApp: true,
    }),
    runs: api.setting({
      ...forKind("prop"),
      name: "runs",
      type: "integer",
      default: 100,
      help: "Random inputs for each property",
    }),
    seed: api.setting({
      ...forKind("prop"),
      ...text,
      name: "seed",
      help: "The seed of those inputs; a new one for each run by default",
    }),
  };
}
