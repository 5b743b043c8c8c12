// The placeholders of a message, and how those of a translation differ from them.
import type { Entry } from "./catalog.js";
import type { PluralRule } from "./plural.js";

/** The flag " " is left out, or "100% sure" would hold one. */
const PERCENT =
  /%%|%(?:\(([^()%]+)\)|(\d{1,3})\$)?[-+#']{0,5}(?:\d{1,4}|\*)?(?:\.(?:\d{1,4}|\*)?)?(?:hh?|ll?|z)?([sdiufFeEgGxXoOcjr])/g;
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
  // Which placeholder is the count cannot be told, but a number is likely, and so is what the singular does without.
  const likely = [...needed.keys()].filter((key) => key.endsWith("d") || !inSingular.has(key));
  const mayBeCount = (key: string): boolean => likely.length === 0 || likely.includes(key);

  function excused(lacking: readonly string[], index: number): readonly string[] {
    const uses = rule.uses[index] ?? 0;
    if (plural === undefined || uses > FEW_COUNTS) return [];
    // "Nothing was changed" has no use for any of them.
    return uses === 1 && index === rule.formOfZero ? lacking : lacking.filter(mayBeCount).slice(0, 1);
  }

  return forms.flatMap((form, index) => {
    if (form === "") return [];
    const present = placeholdersOf(form, flags);
    const absent = [...needed.keys()].filter((key) => !present.has(key));
    const allowed = new Set(excused(absent, index));
    const lacking = absent.filter((key) => !allowed.has(key)).map((key) => needed.get(key));
    const added = [...present].flatMap(([key, shown]) =>
      needed.has(key) || inSingular.has(key) ? [] : shown,
    );
    const faults = [
      ...(lacking.length > 0 ? [`lacks ${lacking.join(", ")}`] : []),
      ...(added.length > 0 ? [`adds ${added.join(", ")}`] : []),
    ];
    const name = plural === undefined ? "msgstr" : `msgstr[${index}]`;
    return faults.length === 0 ? [] : `${name} ${faults.join(" and ")}`;
  });
}
