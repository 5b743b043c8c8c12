// Settings: declared once, then read from the command line, the configs and the environment.
import type { ConfigSource, Setting, SettingSpec, SettingTypes } from "../api/plugin.js";
import type { LoadedConfig } from "../api/project.js";
import { UsageError } from "../base/errors.js";
import { suggest } from "../base/suggest.js";
import { isRecord, isStringList, splitWords } from "../base/text.js";

type Type = keyof SettingTypes;

/** `skipDeps` as SKIP_DEPS. */
export const variableName = (setting: string): string => setting.replaceAll(/[A-Z]/g, "_$&").toUpperCase();

const EXPECTED: Readonly<Record<Type, string>> = {
  boolean: "true or false (1 or 0 on the command line)",
  integer: "a whole number",
  string: "a string",
  list: "a list of strings",
  names: "a list of names, true or false",
  flags: "a string, a list of flags or an object of options",
  object: "an object",
};

function fromText(type: Type, text: string): unknown {
  if (type === "integer") return /^\d+$/.test(text) ? Number(text) : text;
  if (type !== "boolean" && type !== "names") return text;
  if (/^(1|true|yes|on)$/i.test(text)) return true;
  return /^(|0|false|no|off)$/i.test(text) ? false : text;
}

function asFlags(options: Record<string, unknown>): string[] | undefined {
  const entries = Object.entries(options);
  if (entries.some(([, value]) => isRecord(value))) return undefined;
  return entries.flatMap(([key, value]) => (value === undefined ? [] : [`--${key}`, String(value)]));
}

/** Undefined if the value is not of the type. */
function convert(type: Type, value: unknown): unknown {
  if (type === "integer") return Number.isSafeInteger(value) && Number(value) >= 0 ? value : undefined;
  if (type === "object") return isRecord(value) ? value : undefined;
  if (type === "boolean" || type === "string") return typeof value === type ? value : undefined;
  if (typeof value === "string") return splitWords(value);
  if (type === "names" && typeof value === "boolean") return value ? ["*"] : [];
  if (type === "flags" && isRecord(value)) return asFlags(value);
  return isStringList(value) ? value : undefined;
}

function checked(spec: SettingSpec, value: unknown, place: string): unknown {
  const converted = convert(spec.type, value);
  if (converted !== undefined) return converted;
  const shown = typeof value === "function" ? "a function" : JSON.stringify(value)?.slice(0, 80);
  throw new UsageError(`${place} must be ${EXPECTED[spec.type]}, not ${shown}.`);
}

export class Settings {
  readonly #assignments: ReadonlyMap<string, string>;
  readonly #configs: readonly LoadedConfig[];
  readonly #dependencyConfigs: readonly LoadedConfig[] | undefined;
  readonly #handles = new Map<SettingSpec, Setting<unknown>>();

  constructor(
    assignments: ReadonlyMap<string, string>,
    configs: readonly LoadedConfig[],
    dependencyConfigs?: readonly LoadedConfig[],
  ) {
    this.#assignments = assignments;
    this.#configs = configs;
    this.#dependencyConfigs = dependencyConfigs;
  }

  /** What is set for applications does not reach the dependencies, whose own configs alone count for that. */
  forDependencyBuilds(configs: readonly LoadedConfig[]): Settings {
    return new Settings(this.#assignments, this.#configs, configs);
  }

  handle<T extends Type>(spec: SettingSpec<T>): Setting<SettingTypes[T]> {
    if (!this.#handles.has(spec)) this.#handles.set(spec, this.#newHandle(spec));
    return this.#handles.get(spec) as Setting<SettingTypes[T]>;
  }

  #newHandle<T extends Type>(spec: SettingSpec<T>): Setting<SettingTypes[T]> {
    const variable = variableName(spec.name);
    const dependencyConfigs = spec.perApp ? this.#dependencyConfigs : undefined;
    const fromVariable = (text: string | undefined, place: string): unknown =>
      text === undefined || spec.type === "object" || dependencyConfigs !== undefined
        ? undefined
        : checked(spec, fromText(spec.type, text), place);
    let configured: { value: SettingTypes[T]; source: ConfigSource }[] | undefined;
    const inConfigs = (): NonNullable<typeof configured> =>
      (configured ??= (dependencyConfigs ?? this.#configs)
        .filter(({ values }) => values[spec.name] !== undefined)
        .map(({ source, values }) => ({
          source,
          value: checked(spec, values[spec.name], `${source.file}: ${spec.name}`) as SettingTypes[T],
        })));
    let byFolder: ReadonlyMap<string | undefined, unknown> | undefined;
    return {
      inConfigs: () => [...inConfigs()],
      isSet: () =>
        this.#assignments.has(variable) || inConfigs().length > 0 || Boolean(process.env[variable]),
      get: (app) => {
        // Of two configs in one folder, the first counts.
        byFolder ??= new Map(
          inConfigs()
            .map(({ source, value }) => [source.dir, value] as const)
            .reverse(),
        );
        return (fromVariable(this.#assignments.get(variable), variable) ??
          byFolder.get(app?.dir) ??
          byFolder.get(".") ??
          fromVariable(process.env[variable] || undefined, `${variable} in the environment`) ??
          spec.default) as SettingTypes[T];
      },
    };
  }

  /** Refuses unknown config keys and values of the wrong type. `rootKeys` are checked elsewhere. */
  checkConfigs(specs: ReadonlyMap<string, SettingSpec>, rootKeys: readonly string[]): void {
    const keys = [...specs.keys(), ...rootKeys].sort();
    for (const { source, values } of this.#configs) {
      for (const [key, value] of Object.entries(values)) {
        if (!keys.includes(key)) {
          const hint = suggest(key, keys, `The keys are ${keys.join(", ")}.`);
          throw new UsageError(`${source.file}: no config key "${key}".${hint}`);
        }
        const spec = specs.get(key);
        if (source.dir !== "." && !spec?.perApp) {
          throw new UsageError(
            `${source.file}: ${key} holds for the whole project. Move it to the root's config.`,
          );
        }
        if (spec !== undefined && value !== undefined) checked(spec, value, `${source.file}: ${key}`);
      }
    }
  }

  /** Checks the NAME=value words that are settings, and returns the names of the rest. */
  checkAssignments(specs: ReadonlyMap<string, SettingSpec>): string[] {
    const assignable = [...specs.values()].filter((spec) => spec.type !== "object");
    return [...this.#assignments.keys()].filter((name) => {
      const spec = assignable.find((candidate) => variableName(candidate.name) === name);
      if (spec !== undefined) this.handle(spec).get();
      return spec === undefined;
    });
  }
}
