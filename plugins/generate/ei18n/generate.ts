// Joins an application's files of translations, and writes ei18n.ts and the dynamic texts.
import { writeFileSync } from "node:fs";
import { posix } from "node:path";
import { suggest } from "../../../core/kit.js";
import { banner, literal } from "../../shared/generators/emit.js";
import { fillTemplate, listOf, localeType, unionOf } from "../../shared/locales/module-text.js";
import { fallbacksOf } from "../../shared/templates/fallbacks.js";
import { readDocument, type Document, type Text } from "./document.js";

interface Language {
  /** As it is first spelled. */
  readonly iso: string;
  readonly texts: Map<string, Text>;
}

const keyOf = (lang: string): string => fallbacksOf(lang)[0]!;

/** The default language comes first. */
function languagesOf(documents: readonly Document[]): [Language, ...Language[]] {
  const first = documents[0]!;
  const languages = new Map<string, Language>();
  for (const { defaultLang, langs, texts, place } of documents) {
    if (keyOf(defaultLang) !== keyOf(first.defaultLang))
      throw place(
        `the default language is "${defaultLang}" here, and "${first.defaultLang}" in ${first.file}. Make them the same.`,
      );
    for (const iso of langs)
      if (!languages.has(keyOf(iso))) languages.set(keyOf(iso), { iso, texts: new Map() });
    for (const text of texts) {
      const known = languages.get(keyOf(text.lang))!.texts;
      const earlier = known.get(text.name)?.place("").message.replace(/: $/, "");
      if (earlier !== undefined)
        throw text.place(
          `"${text.lang}" has a text named ${literal(text.name)} already, at ${earlier}. Rename or remove one.`,
        );
      known.set(text.name, text);
    }
  }
  const base = languages.get(keyOf(first.defaultLang));
  if (base === undefined)
    throw first.place(
      `the default language has no texts. Add <lang iso="${first.defaultLang}">, or change default-lang.`,
    );
  const others = [...languages.values()].filter((language) => language !== base);
  for (const { name, isUnnamed, place } of others.flatMap(({ texts }) => [...texts.values()])) {
    if (base.texts.has(name)) continue;
    const fix = isUnnamed
      ? " Give this text the name of the one that it translates."
      : suggest(name, base.texts.keys(), "Add it there, or remove it here.");
    throw place(`the default language "${base.iso}" has no text named ${literal(name)}.${fix}`);
  }
  return [base, ...others];
}

export function generate(files: readonly string[], module: string, data: string): void {
  const languages = languagesOf(files.map(readDocument));
  const [base] = languages;
  const textsOf = ({ texts }: Language, isStatic: boolean): Text[] =>
    [...texts.values()].filter((text) => text.isStatic === isStatic);
  const isos = languages.map(({ iso }) => iso);
  const dynamicIds = new Set(languages.flatMap((each) => textsOf(each, false).map(({ name }) => name)));
  const declarations = [
    `export type Id = ${unionOf(base.texts.keys())};`,
    `export type Lang = ${localeType(isos)};`,
    "",
    // To check a list against the union of its members takes the compiler time by the square of their number.
    `const names: readonly string[] = ${listOf(base.texts.keys())};`,
    "export const ids: readonly Id[] = names as readonly Id[];",
    `export const langs: readonly Lang[] = ${listOf(isos)};`,
    `export const defaultLang: Lang = ${literal(base.iso)};`,
    `const dynamicIds: ReadonlySet<string> = new Set<string>(${listOf(dynamicIds)});`,
    "const staticTexts: readonly (readonly string[])[] = [",
    ...languages.flatMap((each) =>
      textsOf(each, true).map(({ name, value }) => `  ${listOf([keyOf(each.iso), name, value])},`),
    ),
    "];",
  ];
  const dynamic = languages.map((each) => [
    each.iso,
    Object.fromEntries(textsOf(each, false).map(({ name, value }) => [name, value])),
  ]);
  const code = fillTemplate("plugins/generate/ei18n/templates/ei18n.ts", declarations);
  writeFileSync(module, banner(module, posix.dirname(files[0]!)) + code);
  writeFileSync(data, `${JSON.stringify(Object.fromEntries(dynamic), undefined, 2)}\n`);
}
