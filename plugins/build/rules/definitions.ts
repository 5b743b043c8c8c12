// Rules as the configs state them, checked and placed in the project.
import type { Build, Rule, Setting } from "../../../core/api/index.js";
import type { Readiness } from "../../../core/api/task.js";
import { UsageError, isOutside, isRecord, isStringList, suggest } from "../../../core/kit.js";
import { placeIn } from "../../shared/needs.js";

export interface Definition {
  /** From the root. It holds a `%` if this is a pattern rule. */
  readonly name: string;
  readonly rule: Rule;
  /** The folder of its config, which its paths and its command start from. */
  readonly dir: string;
  readonly origin: string;
  /** Of its config's code. */
  readonly fingerprint: string;
}

type Field = readonly [expected: string, holds: (value: unknown) => boolean];

const FIELDS: Readonly<Record<keyof Rule, Field>> = {
  inputs: ["a list of strings", isStringList],
  outputs: ["a list of strings", isStringList],
  env: ["a list of variable names", isStringList],
  phony: ["true or false", (value) => typeof value === "boolean"],
  cache: ["true or false", (value) => typeof value === "boolean"],
  service: [
    "true, or a check such as { port: 8080 }",
    (value) => typeof value === "boolean" || isRecord(value),
  ],
  help: ["a string", (value) => typeof value === "string"],
  run: ["a shell command or a function", (value) => typeof value === "string" || typeof value === "function"],
};

export const isPattern = (text: string): boolean => text.includes("%");
export const withStem = (pattern: string, stem: string): string => pattern.replace("%", () => stem);

/** What `%` stands for if `path` fits the pattern. */
export function stemOf(pattern: string, path: string): string | undefined {
  const at = pattern.indexOf("%");
  const [prefix, suffix] = [pattern.slice(0, at), pattern.slice(at + 1)];
  const fits =
    path.length > prefix.length + suffix.length && path.startsWith(prefix) && path.endsWith(suffix);
  return fits ? path.slice(at, path.length - suffix.length) : undefined;
}

const CHECKS: Readonly<Record<keyof Readiness, Field>> = {
  port: [
    "a port, from 1 to 65535",
    (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= 65_535,
  ],
  url: [
    "a URL that starts with http:// or https://",
    (value) => typeof value === "string" && /^https?:\/\//.test(value) && URL.canParse(value),
  ],
  log: ["a string or a regular expression", (value) => typeof value === "string" || value instanceof RegExp],
  timeout: ["a number of seconds", (value) => typeof value === "number" && value > 0],
};

function checkFields(value: object, fields: Readonly<Record<string, Field>>, origin: string): void {
  const known = Object.keys(fields);
  for (const [field, given] of Object.entries(value)) {
    if (!known.includes(field))
      throw new UsageError(
        `${origin} has no field "${field}".${suggest(field, known, `The fields are ${known.join(", ")}.`)}`,
      );
    const [expected, holds] = fields[field]!;
    if (given !== undefined && !holds(given)) throw new UsageError(`${origin}.${field} must be ${expected}.`);
  }
}

function checkRule(key: string, value: unknown, origin: string): Rule {
  const refuse = (text: string): never => {
    throw new UsageError(`${origin}${text}`);
  };
  if (!isRecord(value)) return refuse(' must be an object, such as { inputs: ["a.txt"], run: "cp $< $@" }.');
  checkFields(value, FIELDS, origin);
  const rule: Rule = value["service"] ? { ...value, phony: true } : value;
  if (isRecord(rule.service)) checkFields(rule.service, CHECKS, `${origin}.service`);
  if (rule.service && (typeof rule.run !== "string" || isPattern(key)))
    refuse(" is a service, so it needs a plain name, and a shell command as its run.");
  const { inputs = [], outputs = [] } = rule;
  if ([key, ...inputs, ...outputs].some((path) => path === "" || path.includes("\0"))) {
    refuse(" holds an empty or invalid path. Name a file there.");
  }
  if (rule.run === undefined && !rule.phony)
    refuse(" has no run. Add one, or phony: true if it only groups its inputs.");
  if (rule.phony && outputs.length > 0)
    refuse(" is phony, so it cannot have outputs. Remove one of the two.");
  if (rule.phony && rule.cache) refuse(" is phony, so it has no result to cache. Remove one of the two.");
  if (key.split("%").length > 2) refuse(" has more than one % in its target. Keep one.");
  if (isPattern(key) && !outputs.every(isPattern))
    refuse(" is a pattern, so each of its outputs needs a % too.");
  return rule;
}

export function readRules(setting: Setting<Readonly<Record<string, unknown>>>, build: Build): Definition[] {
  const { root } = build.project;
  return setting.inConfigs().flatMap(({ value, source: { file, dir, fingerprint } }) =>
    Object.entries(value).map(([key, given]) => {
      const origin = `${file}: rules[${JSON.stringify(key)}]`;
      const rule = checkRule(key, given, origin);
      const name = placeIn(root, dir, key);
      const rival = build.declared.targets.get(name);
      if (rival !== undefined) {
        throw new UsageError(
          `${origin} has the name of a target of plugin "${rival.plugin}". Rename it; hooks.${name} extends that target.`,
        );
      }
      if (isOutside(name))
        throw new UsageError(`${origin} makes "${name}", which is outside the project. Make it inside.`);
      return { name, rule, dir, origin, fingerprint };
    }),
  );
}
