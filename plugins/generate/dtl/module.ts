// A template's whole module, and the files beside it that all of them use.
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import type { Job } from "../../../core/api/index.js";
import { banner, literal, specifierOf } from "../../shared/generators/emit.js";
import { listOf } from "../../shared/locales/module-text.js";
import { templateFunction } from "./compile.js";
import { Loader, type Places } from "./loader.js";
import { messagesIn } from "./messages.js";
import { nodeCode } from "./node-code.js";
import { Unit, type Values } from "./unit.js";

export interface Plan extends Places {
  /** The folder of the code that templates call. */
  readonly runtime: string;
  /** The module of the application's catalogs, if it has any. */
  readonly catalogs: string | undefined;
  readonly defaults: Values;
  readonly constants: Values;
}

export function moduleText(
  source: string,
  output: string,
  plan: Plan,
  watch: (path: string) => void,
): string {
  const loader = new Loader(plan, watch);
  const unit = new Unit(loader, plan.constants, nodeCode);
  const main = templateFunction(unit, source, true, 0);
  const from = (file: string): string => `from ${literal(specifierOf(output, file))};`;
  const translates = unit.uses.has("translations") && plan.catalogs !== undefined;
  const variables = [...main.free]
    .filter((name) => name !== "forloop" && !Object.hasOwn(plan.constants, name))
    .sort();
  const messages = [...unit.templates]
    .flatMap(({ nodes }) => messagesIn(nodes))
    .flatMap(({ id, plural }) => [id, ...(plural === undefined ? [] : [plural])]);
  // As text, in which "__proto__" is a key like any other.
  const valuesOf = (kind: "defaults" | "constants"): string[] => {
    const used = Object.entries(plan[kind]).filter(([name]) => unit.names.has(name));
    return used.length === 0
      ? []
      : [`  ${kind}: JSON.parse(${literal(JSON.stringify(Object.fromEntries(used)))}),`];
  };
  const functions = [...unit.functions.values()].map(
    ({ name, code }) =>
      `function ${name}(v: r.Slots, s: r.State): string ${code.replace("{\n", "{\n  void [v, s];\n")}\n`,
  );
  return [
    `${banner(output, source)}import * as r ${from(`${plan.runtime}/tags.ts`)}`,
    ...(unit.uses.has("filters") ? [`import * as f ${from(`${plan.runtime}/filters.ts`)}`] : []),
    ...(translates ? [`import { translate } ${from(plan.catalogs!)}`] : []),
    ...[...unit.libraries].map(([file, number]) => `import * as library${number} ${from(file)}`),
    "",
    "export interface Variables {",
    ...variables.map((name) => `  readonly ${literal(name)}?: unknown;`),
    ...(unit.uses.has("modules") || variables.length === 0 ? ["  readonly [name: string]: unknown;"] : []),
    "}",
    "",
    `export const variables: readonly string[] = ${listOf(variables)};`,
    `export const translatableStrings: readonly string[] = ${listOf(new Set(messages))};`,
    `export const dependencies: readonly string[] = ${listOf(
      [...loader.read]
        .filter((file) => file !== source)
        .map((file) => posix.relative(plan.folder, file))
        .sort(),
    )};`,
    "",
    "export function render(given: Variables = {}, options: r.RenderOptions = {}): string {",
    "  return r.render(template, given, options);",
    "}",
    "",
    ...[...unit.literals].map(([text, number]) => `const text${number} = r.safe(${literal(text)});`),
    "const template: r.Template = {",
    `  body: ${main.name},`,
    `  names: ${listOf(unit.names.keys())},`,
    ...(translates ? ["  translate,"] : []),
    ...valuesOf("defaults"),
    ...valuesOf("constants"),
    "};",
    "",
    ...functions,
  ].join("\n");
}

export const writeTemplate = (job: Job, source: string, output: string, plan: Plan): void =>
  writeFileSync(output, moduleText(source, output, plan, job.watch.file));

export function writeRuntime(from: string, to: string): void {
  for (const name of readdirSync(from))
    writeFileSync(
      `${to}/${name}`,
      `// Copied here by tsmk. Edits to this file are lost.\n/* eslint-disable */\n${readFileSync(`${from}/${name}`, "utf8")}`,
    );
}
