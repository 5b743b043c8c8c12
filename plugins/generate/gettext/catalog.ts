// One .po or .pot file: its live entries and its plural rule.
import { SourceError } from "../../../core/kit.js";
import { readDeclared } from "../../shared/locales/charset.js";
import { load } from "./libraries.js";
import { DEFAULT_RULE, parsePluralForms, type PluralRule } from "./plural.js";
import { offsetInFile, splitEntries, type RawEntry } from "./po-syntax.js";

export interface Entry {
  readonly id: string;
  readonly context?: string;
  readonly plural?: string;
  /** An empty one is untranslated. */
  readonly forms: readonly string[];
  readonly flags: readonly string[];
  readonly line: number;
  readonly column: number;
}

export interface Catalog {
  readonly file: string;
  /** By `keyOf`. */
  readonly entries: ReadonlyMap<string, Entry>;
  readonly rule: PluralRule;
}

/** As gettext joins them. An empty context is none. */
export const keyOf = ({ id, context }: Pick<Entry, "id" | "context">): string =>
  context ? `${context}\x04${id}` : id;

export const isTranslated = ({ flags, forms }: Entry): boolean =>
  !flags.includes("fuzzy") && forms.some((form) => form !== "");

/** For a message of one line, however long the text. */
export const quoted = (text: string): string =>
  JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);

/** In the header alone: a message may speak of a charset too. Its strings may be broken anywhere. */
function findCharset(text: string): [string, number] | undefined {
  const start = /^[ \t]*msgid\s*""\s*msgstr\b/m.exec(text);
  if (start === null) return undefined;
  const rest = text.slice(start.index + start[0].length);
  const header = rest.slice(0, /[\r\n][ \t]*(?:#|msg)|$/.exec(rest)!.index);
  const [, name] = /\bcharset *= *([\w.:-]+)/i.exec(header.replaceAll(/"\s*"/g, "")) ?? [];
  if (name === undefined) return undefined;
  return [name, start.index + start[0].length + Math.max(0, header.search(/charset/i))];
}

function ruleIn(file: string, text: string, header: string, raw: RawEntry): PluralRule | undefined {
  const found = /^([ \t]*Plural-Forms[ \t]*:[ \t]*)(.*)/im.exec(header);
  // The second is what xgettext leaves for the translator to fill in.
  if (found === null || /^\s*$|^nplurals=INTEGER\b/.test(found[2]!)) return undefined;
  const start = found.index + found[1]!.length;
  return parsePluralForms(found[2]!, (offset, message) =>
    SourceError.at(file, text, offsetInFile(raw, start + offset), message),
  );
}

export async function readCatalog(file: string): Promise<Catalog> {
  const { po } = await load("gettext-parser");
  const decoded = readDeclared(file, "the header's Content-Type", findCharset);
  const entries = new Map<string, Entry>();
  let rule: PluralRule | undefined;
  for (const raw of splitEntries(file, decoded)) {
    const block = Object.values(Object.values(po.parse(raw.text).translations)[0]!)[0]!;
    const { msgid: id, msgctxt: context, msgid_plural: plural, msgstr: forms } = block;
    const flags = block.comments?.flag?.match(/[^\s,]+/g) ?? [];
    const { line, column } = raw;
    const key = keyOf({ id, context });
    const first = entries.get(key);
    if (first !== undefined) {
      const what = key === "" ? "the header" : quoted(id);
      throw new SourceError(
        file,
        line,
        column,
        `${what} is defined on line ${first.line} already. Remove one of the two.`,
      );
    }
    entries.set(key, { id, context, plural, forms, flags, line, column });
    // A fuzzy header counts, as it does for msgfmt.
    if (key === "" && plural === undefined) rule = ruleIn(file, decoded.text, forms[0]!, raw);
  }
  entries.delete("");
  if (rule !== undefined) return { file, entries, rule };
  const odd = [...entries.values()].find((entry) => entry.forms.length > 2 && isTranslated(entry));
  if (odd !== undefined) {
    const cause = `${quoted(odd.id)} has ${odd.forms.length} forms, but no rule chooses among them`;
    throw new SourceError(file, odd.line, odd.column, `${cause}. Add Plural-Forms to the header.`);
  }
  return { file, entries, rule: parsePluralForms(DEFAULT_RULE, (_, message) => new Error(message)) };
}
