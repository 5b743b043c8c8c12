// The placeholders of a message, and how those of a translation differ from them.
import type { Entry } from "./catalog.js";
import type { PluralRule } from "./plural.js";

/** The flag " " is left out, or "100% sure" would hold one. */
const PERCENT =
  /%%|%(?:\(([^()%]+)\)|(\d{1,3})\$)?[-+#']{0,5}(?:\d{1,4}|\*)?(?:\.(?:\d{1,4}|\*))?(?:hh?|ll?|z)?([sdiufFeEgGxXoOcjr])/g;
const BRACES = /\{ *([\p{L}\p{N}_$][\p{L}\p{N}_$.]*) *(?:[:!][^{}]*)?\}/gu;
/** As for msgfmt: a form for no more counts than this may say "one" or "a pair" in place of the number. */
const FEW_COUNTS = 5;

/** By what each stands for: how to show it. */
function placeholdersOf(text: string, flags: readonly string[]): Map<string, string> {
  const found = new Map<string, string>();
  const isOff = (pattern: RegExp): boolean => flags.some((flag) => pattern.test(flag));
  if (!isOff(/^no-(c|python|javascript)-format$/)) {
    let next = 1;
    for (const [whole, name, position, letter] of text.matchAll(PERCENT)) {
      if (letter === undefined) continue;
      const argument = name === undefined ? Number(position ?? next++) : `(${name})`;
      const shown = name === undefined && position === undefined ? `${whole} (argument ${argument})` : whole;
      found.set(`%${argument}${letter.replace(/[iu]/, "d")}`, shown);
    }
  }
  if (!isOff(/^no-\w+-brace-format$/))
    for (const [whole, name] of text.matchAll(BRACES)) found.set(`{${name}}`, whole);
  return found;
}

/** For each translated form that differs, a phrase such as `msgstr lacks {name}`. */
export function mismatchesOf({ id, plural, forms, flags }: Entry, rule: PluralRule): string[] {
  const needed = placeholdersOf(plural ?? id, flags);
  const inSingular = placeholdersOf(id, flags);
  return forms.flatMap((form, index) => {
    if (form === "") return [];
    const present = placeholdersOf(form, flags);
    const isForFew = plural !== undefined && (rule.uses[index] ?? 0) <= FEW_COUNTS;
    const lacking = [...needed].filter(([key]) => !present.has(key));
    // Which placeholder is the count cannot be told, but there is only one, and it is a number if any is.
    const numbers = lacking.filter(([key]) => key.endsWith("d") || !inSingular.has(key));
    const hasNumber = [...needed.keys()].some((key) => key.endsWith("d") || !inSingular.has(key));
    const count = isForFew ? (hasNumber ? numbers : lacking)[0] : undefined;
    const phrase = (verb: string, list: readonly (readonly [string, string])[]): string[] =>
      list.length === 0 ? [] : [`${verb} ${list.map(([, shown]) => shown).join(", ")}`];
    const faults = [
      ...phrase(
        "lacks",
        lacking.filter((each) => each !== count),
      ),
      ...phrase(
        "adds",
        [...present].filter(([key]) => !needed.has(key) && !inSingular.has(key)),
      ),
    ];
    return faults.length === 0
      ? []
      : `${plural === undefined ? "msgstr" : `msgstr[${index}]`} ${faults.join(" and ")}`;
  });
}
