// Cuts a catalog into well-formed entries. gettext-parser knows no places, passes over misplaced lines and drops the
// backslash of most of C's escapes, so it is handed only what has been through here.
import { SourceError } from "../../../core/kit.js";
import { decodeStrictly, type Decoded } from "../../shared/locales/charset.js";

export interface RawEntry {
  /** The entry alone, with its flags, and only such escapes as gettext-parser reads. */
  text: string;
  /** Of its first keyword. */
  readonly line: number;
  readonly column: number;
  /** The strings of its first msgstr, without their quotes, each with its offset. */
  readonly strings: [content: string, offset: number][];
}

const CONTROLS: Readonly<Record<string, string>> = { a: "\x07", b: "\b", f: "\f", v: "\v" };
const ESCAPE = /((?:\\(?:[0-7]{1,3}|x[\da-fA-F]{1,2}))+)|\\(\r\n|[^])/g;

/** The keywords that may follow one; `msgctxt` and `msgid` among them start the next entry. */
function followersOf(keyword: string | undefined): readonly string[] {
  if (keyword === "msgctxt") return ["msgid"];
  if (keyword === "msgid") return ["msgstr", "msgid_plural"];
  if (keyword === "msgid_plural") return ["msgstr[0]"];
  const next = keyword?.endsWith("]") ? [`msgstr[${Number(keyword.slice(7, -1)) + 1}]`] : [];
  return [...next, "msgid", "msgctxt"];
}

const mayEndEntry = (keyword: string | undefined): boolean => keyword?.startsWith("msgstr") ?? true;

export function splitEntries(file: string, { text, encoding }: Decoded): RawEntry[] {
  const fault = (offset: number, message: string): SourceError => SourceError.at(file, text, offset, message);

  function closingQuote(start: number): number {
    for (let at = start + 1; at < text.length && text[at] !== "\n" && text[at] !== "\r"; at++) {
      if (text[at] === '"') return at;
      if (text[at] === "\\") at += text.startsWith("\r\n", at + 1) ? 2 : 1;
    }
    throw fault(start, "this string is not closed on its line. End it with a quote.");
  }

  const withPlainEscapes = (content: string, offset: number): string =>
    content.replaceAll(ESCAPE, (whole: string, codes: string | undefined, mark: string, at: number) => {
      if (codes !== undefined) {
        const numbers = codes.split("\\").slice(1);
        const bytes = numbers.map((code) =>
          code[0] === "x" ? parseInt(code.slice(1), 16) : parseInt(code, 8),
        );
        const decoded = decodeStrictly(Uint8Array.from(bytes), encoding);
        if (decoded !== undefined) return decoded.replaceAll(/["\\]/g, "\\$&");
        throw fault(offset + at, `these escapes are not ${encoding} text. Write the characters themselves.`);
      }
      if (/[\r\n]/.test(mark)) return "";
      if (/[ntr"'?\\]/.test(mark)) return whole;
      if (CONTROLS[mark] !== undefined) return CONTROLS[mark];
      throw fault(offset + at, `${whole} is no escape. Write \\\\ for a backslash.`);
    });

  const entries: RawEntry[] = [];
  const token = /\s+|#[^\r\n]*|"|msgstr[ \t]*\[[ \t]*\d+[ \t]*\]|[^\s"#]+/y;
  let [line, lineStart, flags] = [1, 0, ""];
  let keyword: string | undefined;
  let needsString = false;
  let takesString = false;

  function unexpected(offset: number, found: string): SourceError {
    const expected = needsString
      ? `a string in double quotes after ${keyword}`
      : followersOf(keyword).join(" or ");
    const isInText = takesString && !needsString && text[offset - 1] === '"' && offset < text.length;
    const fix = isInText ? 'Write \\" for a quote inside a string.' : "Complete the entry, or remove this.";
    return fault(offset, `expected ${expected}, but found ${found}. ${fix}`);
  }

  for (let at = 0; at < text.length;) {
    token.lastIndex = at;
    let word = token.exec(text)![0];
    if (word === '"') {
      if (!takesString) throw unexpected(at, "a string");
      word = text.slice(at, closingQuote(at) + 1);
      const [entry, content] = [entries.at(-1)!, word.slice(1, -1)];
      entry.text += ` "${withPlainEscapes(content, at + 1)}"`;
      if (keyword === "msgstr") entry.strings.push([content, at + 1]);
      needsString = false;
    } else if (word[0] === "#") {
      if (needsString || !mayEndEntry(keyword)) throw unexpected(at, "a comment");
      // The flags before an obsolete entry are its own, and not those of the next live one.
      flags = word[1] === "~" ? "" : word[1] === "," ? `${flags}${word}\n` : flags;
      [keyword, takesString] = [undefined, false];
    } else if (/\S/.test(word)) {
      const found = word.replaceAll(/[ \t]/g, "");
      if (needsString || !followersOf(keyword).includes(found))
        throw unexpected(at, JSON.stringify(word.slice(0, 40)));
      if (mayEndEntry(keyword) && !found.startsWith("msgstr")) {
        entries.push({ text: flags, line, column: at - lineStart + 1, strings: [] });
        flags = "";
      }
      entries.at(-1)!.text += `\n${found}`;
      [keyword, needsString, takesString] = [found, true, true];
    }
    for (const end of word.matchAll(/\r\n?|\n/g))
      [line, lineStart] = [line + 1, at + end.index + end[0].length];
    at += word.length;
  }
  if (needsString || !mayEndEntry(keyword)) throw unexpected(text.length, "the end of the file");
  return entries;
}

/** Where in the file a character of an entry's msgstr stands. */
export function offsetInFile({ strings }: RawEntry, index: number): number {
  let left = index;
  for (const [content, offset] of strings)
    for (const character of content.matchAll(/\\?[^]/g)) if (left-- === 0) return offset + character.index;
  const [content, offset] = strings.at(-1)!;
  return offset + content.length;
}
