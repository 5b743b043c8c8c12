// The package's public surface. It holds types only, and none that needs Node's own.
// What these files mark as internal serves the built-in plugins alone, and is left out of the types that ship.
export type { CacheStore } from "./cache.js";
export type { ExecOptions, Tools } from "./command.js";
export type { Config, Rule, RuleContext, ScriptConfig } from "./config.js";
export type {
  BuildCommand,
  FetchMethod,
  FetchRequest,
  FetchResult,
  Pin,
  SourceQuery,
} from "./dependencies.js";
export type {
  Build,
  Hook,
  Plugin,
  PluginApi,
  Setting,
  SettingKey,
  SettingSpec,
  Target,
  Template,
} from "./plugin.js";
export type { App, Manifest, Project, Watcher } from "./project.js";
export type { ReleaseConfig } from "./release.js";
export type { Batch, Job, Task, TaskSet } from "./task.js";
