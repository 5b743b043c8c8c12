// Writes i18n.ts: the types of an application's messages, its translations, and the functions that find them.
import { writeFileSync } from "node:fs";
import type { App } from "../../../core/api/index.js";
import { banner, literal } from "../../shared/generators/emit.js";
import { localesOf } from "../../shared/locales/catalog-files.js";
import { fillTemplate, listOf, localeType, unionOf } from "../../shared/locales/module-text.js";
import { fallbacksOf } from "../../shared/templates/fallbacks.js";
import { isTranslated, keyOf, readCatalog, type Catalog, type Entry } from "./catalog.js";
import { layOut, type Placed } from "./layout.js";
import { needsBigInt, pluralFunction } from "./plural-code.js";

interface Choices {
  readonly domain: string;
  readonly sourceLocale: string;
}

/** The members of an object type: one for each key that entries have, typed by those entries. */
function membersBy(
  entries: readonly Entry[],
  keyIn: (entry: Entry) => string | undefined,
  typeOf: (group: Entry[]) => string,
): string {
  const groups = new Map<string, Entry[]>();
  for (const entry of entries) {
    const key = keyIn(entry);
    if (key !== undefined) (groups.get(key) ?? groups.set(key, []).get(key)!).push(entry);
  }
  return `{${[...groups].map(([key, group]) => ` ${literal(key)}: ${typeOf(group)};`).join("")} }`;
}

function textsType(entries: readonly Entry[]): string[] {
  const plurals = membersBy(
    entries,
    ({ id, plural }) => (plural === undefined ? undefined : id),
    (group) => unionOf(group.map(({ plural }) => plural!)),
  );
  return [`ids: ${unionOf(entries.map(({ id }) => id))};`, `plurals: ${plurals};`];
}

function domainType(domain: string, entries: readonly Entry[]): string[] {
  const contexts = membersBy(
    entries,
    ({ context }) => context,
    (group) => `{ ${textsType(group).join(" ")} }`,
  );
  const members = [
    ...textsType(entries.filter(({ context }) => context === undefined)),
    `contexts: ${contexts};`,
  ];
  return [`  ${literal(domain)}: {`, ...members.map((member) => `    ${member}`), "  };"];
}

const catalogValue = ({ locale, domain, rule, entries }: Placed & Catalog): string[] => [
  "  {",
  `    locale: ${literal(fallbacksOf(locale!)[0]!)},`,
  `    domain: ${literal(domain)},`,
  `    rule: ${pluralFunction(rule.expression)},`,
  `    forms: ${rule.uses.length},`,
  "    entries: [",
  ...[...entries.values()]
    .filter(isTranslated)
    .map((entry) => `      ${listOf([keyOf(entry), ...entry.forms])},`),
  "    ],",
  "  },",
];

export async function generate(
  app: App,
  paths: readonly string[],
  output: string,
  choices: Choices,
): Promise<void> {
  const { files, defaultDomain } = layOut(app, paths, choices.domain);
  const all: (Placed & Catalog)[] = [];
  for (const placed of files) all.push({ ...placed, ...(await readCatalog(placed.file)) });
  const catalogs = all.filter(({ locale }) => locale !== undefined);
  const domains = [...new Set([defaultDomain, ...all.map(({ domain }) => domain).sort()])];
  const locales = [...new Set([choices.sourceLocale, ...catalogs.map(({ locale }) => locale!)])];
  const entriesOf = (domain: string): Entry[] =>
    all.filter((each) => each.domain === domain).flatMap(({ entries }) => [...entries.values()]);
  const declarations = [
    `export type Locale = ${localeType(locales)};`,
    `type DefaultDomain = ${literal(defaultDomain)};`,
    "interface Domains {",
    ...domains.flatMap((domain) => domainType(domain, entriesOf(domain))),
    "}",
    "",
    `export const sourceLocale: Locale = ${literal(choices.sourceLocale)};`,
    `export const locales: readonly Locale[] = ${listOf(locales)};`,
    "/** The default domain comes first. */",
    `export const domains: readonly Domain[] = ${listOf(domains)};`,
    "const catalogs: readonly Catalog[] = [",
    ...catalogs.flatMap(catalogValue),
    "];",
  ];
  const hasBigInt = catalogs.some(({ rule }) => needsBigInt(rule.expression));
  const head = banner(output, localesOf(app)) + (hasBigInt ? '/// <reference lib="es2020.bigint" />\n' : "");
  writeFileSync(output, head + fillTemplate("plugins/generate/gettext/templates/i18n.ts", declarations));
}
