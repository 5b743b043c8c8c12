// Pieces of a generated module of translations.
import { readFileSync } from "node:fs";
import { literal } from "../generators/emit.js";
import { ownFile } from "../own-files.js";

/**
 * A template is a module that compiles as it stands, with samples in its one region. This puts `declarations` in place
 * of all up to the region's end, and what it imports after it, so that the result stands alone.
 */
export function fillTemplate(template: string, declarations: readonly string[]): string {
  const read = (file: string): string => readFileSync(ownFile(file), "utf8");
  const code = read(template).split("// #endregion")[1]!.trim();
  const imported = read("plugins/shared/templates/fallbacks.ts").replace(/^export /m, "");
  return ["", ...declarations, "", code, "", imported].join("\n");
}

export const unionOf = (texts: Iterable<string>): string =>
  [...new Set(texts)].map(literal).join(" | ") || "never";

export const listOf = (texts: Iterable<string>): string => `[${[...texts].map(literal).join(", ")}]`;

/** These locales, and any region of those that name only a language, since it falls back to that. */
export function localeType(locales: readonly string[]): string {
  const languages = locales.filter((locale) => /^[a-z]+$/i.test(locale));
  const spellings = locales.flatMap((locale) => [
    locale,
    locale.replaceAll("_", "-"),
    locale.replaceAll("-", "_"),
  ]);
  const regional = languages.length === 0 ? "" : ` | \`\${${unionOf(languages)}}\${"_" | "-"}\${string}\``;
  return unionOf(spellings) + regional;
}
