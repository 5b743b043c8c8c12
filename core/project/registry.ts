// Sets the plugins up, and holds what they declare.
import type { DaemonLimits } from "../api/daemon.js";
import type { DependencySource, FetchMethod } from "../api/dependencies.js";
import type {
  Build,
  Declarations,
  Declared,
  Hook,
  Plugin,
  PluginApi,
  Runtime,
  Setting,
  SettingKey,
  SettingSpec,
  SettingTypes,
  Target,
  Template,
} from "../api/plugin.js";
import type { LoadedConfig } from "../api/project.js";
import type { Narrowing, TaskSet } from "../api/task.js";
import { UsageError, describeError } from "../base/errors.js";
import { suggest } from "../base/suggest.js";
import { isRecord, isStringList } from "../base/text.js";
import type { Settings } from "./settings.js";
import { posix } from "node:path";

export interface PlacedHook {
  readonly hook: Hook;
  /** Where it was declared, for errors. */
  readonly origin: string;
  readonly plugin?: string;
  readonly handlesDryRun?: boolean;
}

/** One function, or names that are made together. */
interface HookStep extends Omit<PlacedHook, "hook"> {
  readonly hook: Exclude<Hook, string> | string[];
}

export const isPlugin = (value: unknown): value is Plugin =>
  isRecord(value) && typeof value["name"] === "string" && typeof value["setup"] === "function";

export class Registry implements Declarations {
  readonly targets = new Map<string, Declared<Target>>();
  readonly settings = new Map<string, Declared<SettingSpec>>();
  readonly templates = new Map<string, Declared<Template>>();
  readonly fetchMethods = new Map<string, Declared<FetchMethod>>();
  readonly sets = new Map<string, Declared<TaskSet>>();
  readonly hooks = new Map<string, PlacedHook[]>();
  /** By the name of the task set. */
  readonly narrowings = new Map<string, Narrowing[]>();
  readonly cacheStores: Parameters<PluginApi["cacheStore"]>[0][] = [];
  readonly verbosity: Setting<number>;
  readonly localDeps: Setting<readonly string[]>;
  dependencySource: DependencySource | undefined;
  runtime: Runtime | undefined;
  protectedAmong: (paths: readonly string[]) => readonly string[] = () => [];
  daemonLimits: () => DaemonLimits | undefined = () => undefined;
  isLitter: (path: string) => boolean = () => false;
  readonly #values: Settings;

  constructor(plugins: readonly Plugin[], values: Settings, builtIns: readonly Plugin[] = []) {
    this.#values = values;
    const core = this.#apiFor("core");
    this.verbosity = core.setting({ name: "v", type: "integer", default: 0, help: "1 shows commands" });
    this.localDeps = core.setting({
      name: "localDeps",
      type: "list",
      default: [],
      help: "Applications of this repository to build first, beyond those in package.json",
      targets: ["app"],
      perApp: true,
    });
    const hooks = core.setting({
      name: "hooks",
      type: "object",
      default: {},
      help: "Rules and targets to make after a target's own work",
      perApp: true,
    });

    for (const plugin of plugins) {
      try {
        plugin.setup(this.#apiFor(plugin.name));
      } catch (error) {
        throw new UsageError(`plugin "${plugin.name}": ${describeError(error)}`);
      }
    }

    this.#dropOrphanHooks(builtIns.filter((plugin) => plugins.includes(plugin)));
    for (const set of this.sets.values()) for (const name of set.takesNames?.() ?? []) this.#makeWayFor(name);
    this.#addConfiguredHooks(hooks);
  }

  /** The hooks of built-in plugins go with the target that they extend, if its plugin is switched off. */
  #dropOrphanHooks(builtIns: readonly Plugin[]): void {
    for (const [target, all] of this.hooks) {
      if (this.targets.has(target)) continue;
      const kept = all.filter((hook) => !builtIns.some(({ name }) => name === hook.plugin));
      if (kept.length > 0) this.hooks.set(target, kept);
      else this.hooks.delete(target);
    }
  }

  #addConfiguredHooks(hooks: Setting<SettingTypes["object"]>): void {
    for (const { value, source } of hooks.inConfigs()) {
      const placed = (name: string): string => (this.targets.has(name) ? name : posix.join(source.dir, name));
      for (const [target, goals] of Object.entries(value)) {
        const origin = `${source.file}: hooks.${target}`;
        if (!isStringList(goals)) throw new UsageError(`${origin} must be a list of rules or targets.`);
        for (const goal of goals) this.#addHook(placed(target), { hook: placed(goal), origin });
      }
    }
  }

  /** A target's hooks in order. Without `withNames`, only the functions. */
  hookStepsOf(target: string, withNames: boolean): HookStep[] {
    const steps: HookStep[] = [];
    for (const { hook, ...place } of this.hooks.get(target) ?? []) {
      const last = steps.at(-1);
      if (typeof hook !== "string") steps.push({ ...place, hook });
      else if (!withNames) continue;
      else if (last?.origin === place.origin && Array.isArray(last.hook)) last.hook.push(hook);
      else steps.push({ ...place, hook: [hook] });
    }
    return steps;
  }

  /** The target such as `ct-NAME` that stands for this name, and what stands for `NAME`. */
  patternFor(name: string): { target: Declared<Target>; instance: string } | undefined {
    for (const target of this.targets.values()) {
      const [, start] = /^(.+)NAME$/.exec(target.name) ?? [];
      if (start !== undefined && name.startsWith(start) && name !== start)
        return { target, instance: name.slice(start.length) };
    }
    return undefined;
  }

  /** Makes a target of this name from such a one. Returns whether there is one. */
  instantiate(name: string): boolean {
    const { target, instance } = this.patternFor(name) ?? {};
    if (target === undefined) return false;
    const run = (build: Build): unknown => target.run?.(build, instance);
    this.targets.set(name, Object.assign(Object.create(target) as Declared<Target>, { name, run }));
    return true;
  }

  setting<Type extends keyof SettingTypes>(key: SettingKey<Type>): Setting<SettingTypes[Type]> | undefined;
  setting(name: string): Setting<unknown> | undefined;
  setting(key: SettingKey | string): Setting<unknown> | undefined {
    const spec = this.settings.get(typeof key === "string" ? key : key.name);
    if (spec === undefined || (typeof key !== "string" && key.type !== spec.type)) return undefined;
    return this.#values.handle(spec);
  }

  #makeWayFor(name: string): void {
    const target = this.targets.get(name);
    if (target?.yields !== true) return;
    this.targets.delete(name);
    for (const set of this.sets.values())
      if (set.target === name && set.plugin === target.plugin) this.sets.delete(set.name);
  }

  #addHook(target: string, hook: PlacedHook): void {
    this.hooks.set(target, [...(this.hooks.get(target) ?? []), hook]);
  }

  #apiFor(plugin: string): PluginApi {
    const add = <T extends { name: string }>(
      table: Map<string, Declared<T>>,
      kind: string,
      item: T,
    ): void => {
      const rival = table.get(item.name)?.plugin;
      if (rival !== undefined) {
        throw new Error(
          `the ${kind} "${item.name}" belongs to plugin "${rival}". Rename it, or disable that plugin.`,
        );
      }
      // The declaration stays the prototype, so that one written as a class keeps its methods.
      table.set(item.name, Object.assign(Object.create(item) as T, { plugin }));
    };
    return {
      setting: <Type extends keyof SettingTypes>(spec: SettingSpec<Type>) => {
        add<SettingSpec>(this.settings, "setting", spec);
        return this.#values.handle(spec);
      },
      target: (target) => {
        this.#makeWayFor(target.name);
        add(this.targets, "target", target);
      },
      template: (template) => {
        if (this.templates.get(template.name)?.yields) this.templates.delete(template.name);
        add(this.templates, "template", template);
      },
      fetchMethod: (method) => add(this.fetchMethods, "fetch method", method),
      cacheStore: (open) => {
        this.cacheStores.push(open);
      },
      narrow: (set, narrowing) => {
        this.narrowings.set(set, [...(this.narrowings.get(set) ?? []), narrowing]);
      },
      protectFiles: (among) => {
        this.protectedAmong = among;
      },
      litter: (isLitter) => {
        this.isLitter = isLitter;
      },
      daemon: (limits) => {
        this.daemonLimits = limits;
      },
      runtime: (runtime) => {
        this.runtime = runtime;
      },
      dependencySource: (source) => {
        this.dependencySource = source;
      },
      hook: (target, hook, options) =>
        this.#addHook(target, {
          ...options,
          hook,
          plugin,
          origin: `plugin "${plugin}": its hook on ${target}`,
        }),
      tasks: (set) => {
        if (!/^[\w-]+$/.test(set.name))
          throw new Error(`name the task set "${set.name}" with letters, digits and "-".`);
        add(this.sets, "task set", set);
      },
    };
  }
}

/** The built-ins that are on, each in its place or replaced there, then the outside ones. */
export function choosePlugins(builtIns: readonly Plugin[], configs: readonly LoadedConfig[]): Plugin[] {
  const chosen = new Map(builtIns.map((plugin) => [plugin.name, plugin]));
  const names = [...chosen.keys()];
  const outside = new Set<string>();
  for (const { source, values } of configs) {
    if (source.dir !== ".") continue;
    const { file } = source;
    const { plugins = [], disable = [] } = values;
    if (!Array.isArray(plugins) || !plugins.every(isPlugin)) {
      throw new UsageError(
        `${file}: plugins must be a list of objects, each with a name and a setup function.`,
      );
    }
    if (!isStringList(disable)) throw new UsageError(`${file}: disable must be a list of plugin names.`);
    for (const name of disable) {
      if (!names.includes(name)) {
        const hint = suggest(name, names, `They are ${names.join(", ")}.`);
        throw new UsageError(`${file}: disable names "${name}", which is no built-in plugin.${hint}`);
      }
      chosen.delete(name);
    }
    for (const plugin of plugins) {
      if (outside.has(plugin.name)) {
        throw new UsageError(`${file}: two plugins are called "${plugin.name}". Remove or rename one.`);
      }
      outside.add(plugin.name);
      chosen.set(plugin.name, plugin);
    }
  }
  return [...chosen.values()];
}
