// Reads and checks the turbo.json files of a repository, of version 1 or 2. The result is plain data, for the memo cache.
import type { App, Watcher } from "../../../core/api/project.js";
import { ScriptReader, leavesOf } from "../scripts/reader.js";
import { scriptNamesOf } from "../scripts/steps.js";
import { readConfigFile } from "./config-file.js";
import type { Fields, UnfollowedKey } from "./fields.js";
import {
  TURBO_FILES,
  type EnvMode,
  type TurboConfig,
  type TurboFile,
  type TurboTask,
} from "./turbo-config.js";

const ENV_MODES: readonly EnvMode[] = ["strict", "loose"];

const HARMLESS_GLOBAL_KEYS = [
  "agentGuidance",
  "boundaries",
  "cacheDir",
  "cacheMaxAge",
  "cacheMaxSize",
  "concurrency",
  "daemon",
  "dangerouslyDisablePackageManagerCheck",
  "experimentalObservability",
  "experimentalSpaces",
  "experimentalUI",
  "noUpdateNotifier",
  "remoteCache",
  "setup",
  "tags",
  "ui",
];
const HARMLESS_TASK_KEYS = ["outputLogs", "outputMode", "tags"];
const HARMLESS_FLAGS = [
  "affectedUsingTaskInputs",
  "errorsOnlyShowHash",
  "experimentalObservability",
  "experimentalSetup",
  "filterUsingTasks",
  "githubActionsRemoteBaseRefFallback",
  "hashFilePermissions",
  "longerSignatureKey",
  "pruneIncludesGlobalFiles",
  "watchUsingTaskInputs",
];

/** Version 1 also names variables among tasks and files, as `$NAME`. */
const isVariable = (entry: string): boolean => /^\$[^$]+$/.test(entry);

const variablesAmong = (entries: readonly string[] = []): string[] =>
  entries.filter(isVariable).map((entry) => entry.slice(1));

/** Undefined if both are, so that the list is still inherited. */
const joined = (first: string[] | undefined, second: readonly string[] = []): string[] | undefined =>
  second.length === 0 ? first : [...(first ?? []), ...second];

/** The globs of an entry that is an object. tsmk looks at every input only once all that comes first is done. */
function globsOf(entry: Fields, unfollowed: UnfollowedKey[]): string[] {
  const globs = entry.list("globs") ?? [];
  // Those count from another task's package, and the trace shows which of them are read.
  const isOfDependencies = entry.text("mode") === "dependencyOutputs";
  entry.accept("from", "withDefaults");
  unfollowed.push(...entry.unfollowed());
  return isOfDependencies ? [] : globs;
}

function readTask(fields: Fields, unfollowed: UnfollowedKey[]): TurboTask {
  const dependsOn = fields.list("dependsOn");
  const inputs = fields
    .mixedList("inputs")
    ?.flatMap((entry) => (typeof entry === "string" ? entry : globsOf(entry, unfollowed)));
  const task: TurboTask = {
    dependsOn: dependsOn?.filter((entry) => !isVariable(entry)),
    with: fields.list("with"),
    inputs,
    dotEnv: fields.list("dotEnv"),
    outputs: fields.list("outputs"),
    env: joined(fields.list("env"), variablesAmong(dependsOn)),
    passThroughEnv: fields.list("passThroughEnv"),
    cache: fields.flag("cache"),
    persistent: fields.flag("persistent"),
    interactive: fields.flag("interactive"),
    interruptible: fields.flag("interruptible"),
    extends: fields.flag("extends"),
    isBare: fields.keys.every((key) => key === "extends"),
  };
  fields.accept("description");
  unfollowed.push(...fields.unfollowed(HARMLESS_TASK_KEYS));
  return task;
}

const isVersion1 = ({ keys }: Fields): boolean => keys.includes("pipeline") && !keys.includes("tasks");

function readFile(fields: Fields, unfollowed: UnfollowedKey[]): TurboFile {
  const table = fields.object(isVersion1(fields) ? "pipeline" : "tasks");
  const names = table.keys.filter((name) => name !== "//");
  fields.accept("$schema");
  return {
    file: fields.file,
    extends: fields.list("extends") ?? [],
    tasks: names.map((name) => [name, readTask(table.object(name), unfollowed)]),
  };
}

type Globals = Pick<TurboConfig, "globalInputs" | "globalEnv" | "globalPassThroughEnv" | "envMode">;

function readGlobals(root: Fields, unfollowed: UnfollowedKey[]): Globals {
  const dependencies = root.list("globalDependencies") ?? [];
  const global = root.object("global");
  const globals: Globals = {
    globalInputs: [
      ...dependencies.filter((entry) => !isVariable(entry)),
      ...(root.list("globalDotEnv") ?? []),
      ...(global.list("inputs") ?? []),
    ],
    globalEnv: [
      ...(root.list("globalEnv") ?? []),
      ...variablesAmong(dependencies),
      ...(global.list("env") ?? []),
    ],
    globalPassThroughEnv: joined(root.list("globalPassThroughEnv"), global.list("passThroughEnv")),
    envMode: root.choice("envMode", ENV_MODES) ?? global.choice("envMode", ENV_MODES),
  };
  unfollowed.push(...global.unfollowed(HARMLESS_GLOBAL_KEYS));
  return globals;
}

/** For each task that a script of the root hands to Turborepo, the mode that the call asks for. */
function callsOf(root: App, watch: Watcher): TurboConfig["calls"] {
  const reader = new ScriptReader({ apps: [root] }, watch);
  const calls = new Map<string, EnvMode | "default">();
  // A task's own script has the last word. The build's may run it under another name.
  for (const script of ["build", ...scriptNamesOf(root.manifest)]) {
    for (const { text } of leavesOf(reader.read(root, script))) {
      const words = /(?:^|[\s/])turbo(?:@\S+)?\s+(.*)/s.exec(text)?.[1]?.split(/\s+/) ?? [];
      const asked = /(?:--env-mode[= ]|TURBO_ENV_MODE=)["']?(\w+)/.exec(text)?.[1];
      const tasks =
        script === "build"
          ? words.filter((word) => /^\w/.test(word))
          : words.filter((word) => word === script);
      for (const task of tasks) calls.set(task, ENV_MODES.find((mode) => mode === asked) ?? "default");
    }
  }
  return [...calls];
}

/** `top` is the repository's root, and `members` the folders of its packages. Null without a turbo.json at the top. */
export async function readTurbo(
  top: string,
  members: readonly string[],
  root: App | undefined,
  watch: Watcher,
): Promise<TurboConfig | null> {
  const rootFields = await readConfigFile(top, TURBO_FILES, watch);
  if (rootFields === undefined) return null;
  const unfollowed: UnfollowedKey[] = [];
  const files: [string, TurboFile][] = [[top, readFile(rootFields, unfollowed)]];
  const globals = readGlobals(rootFields, unfollowed);
  const flags = rootFields.object("futureFlags");
  const startsOnlyAtScripts = flags.flag("strictTaskEntrypointSelection") === true;
  // These only switch on what is read here in any case.
  flags.accept("globalConfiguration", "turboExtends", "turboExtendsKeyword", "nonRootExtends");
  unfollowed.unshift(...rootFields.unfollowed(HARMLESS_GLOBAL_KEYS), ...flags.unfollowed(HARMLESS_FLAGS));

  for (const dir of members) {
    const fields = await readConfigFile(dir, TURBO_FILES, watch);
    if (fields === undefined) continue;
    files.push([dir, readFile(fields, unfollowed)]);
    unfollowed.push(...fields.unfollowed(["tags", "boundaries"]));
  }
  const calls = root === undefined ? [] : callsOf(root, watch);
  return {
    ...globals,
    top,
    files,
    isVersion1: isVersion1(rootFields),
    startsOnlyAtScripts,
    calls,
    unfollowed,
  };
}
