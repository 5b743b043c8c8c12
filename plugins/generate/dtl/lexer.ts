// A template's text, cut into tags, variables and what lies between them.
import { SourceError } from "../../../core/kit.js";

export interface Source {
  /** From the project's root. */
  readonly file: string;
  readonly text: string;
}

/** A piece of a source, by which a fault is placed. */
export interface Word {
  readonly source: Source;
  readonly offset: number;
  readonly text: string;
}

export interface Token extends Word {
  readonly kind: "text" | "variable" | "tag";
}

export const fault = ({ source, offset }: Word, message: string): SourceError =>
  SourceError.at(source.file, source.text, offset, message);

export const lineOf = ({ source, offset }: Word): number => source.text.slice(0, offset).split("\n").length;

/** For a message. */
export const cited = ({ text }: Pick<Word, "text">): string =>
  JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

const CLOSERS = new Map([
  ["{", "}}"],
  ["%", "%}"],
  ["#", "#}"],
]);

/** As in Django, a tag that does not end on its line is text. */
export function lex(source: Source): Token[] {
  const { text } = source;
  const tokens: Token[] = [];
  // Remembered, so that many openers without a closer cost one search.
  const next = new Map<string, number>();
  const find = (mark: string, from: number): number => {
    if ((next.get(mark) ?? -1) < from)
      next.set(mark, text.includes(mark, from) ? text.indexOf(mark, from) : Infinity);
    return next.get(mark)!;
  };
  let textStart = 0;
  let verbatimEnd: string | undefined;
  const addText = (end: number): void => {
    if (end > textStart)
      tokens.push({ kind: "text", source, offset: textStart, text: text.slice(textStart, end) });
  };
  for (let at = text.indexOf("{"); at >= 0; at = text.indexOf("{", at + 1)) {
    const closer = CLOSERS.get(text[at + 1] ?? "");
    const end = closer === undefined ? Infinity : find(closer, at + 2);
    if (end >= find("\n", at)) continue;
    const inner = text.slice(at + 2, end);
    const content = inner.trim();
    if (verbatimEnd === undefined || (closer === "%}" && content === verbatimEnd)) {
      addText(at);
      textStart = end + 2;
      const offset = at + 2 + inner.length - inner.trimStart().length;
      if (closer !== "#}")
        tokens.push({ kind: closer === "%}" ? "tag" : "variable", source, offset, text: content });
      verbatimEnd = closer === "%}" && /^verbatim( |$)/.test(content) ? `end${content}` : undefined;
    }
    at = end + 1;
  }
  addText(text.length);
  return tokens;
}

/** Where the string that starts here ends, or -1. */
export function endOfString(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at += text[at] === "\\" ? 2 : 1)
    if (text[at] === text[start]) return at + 1;
  return -1;
}

export const partOf = (word: Word, start: number, end?: number): Word => ({
  source: word.source,
  offset: word.offset + start,
  text: word.text.slice(start, end),
});

/** Split at spaces, but for those in quotes. */
export function wordsOf(tag: Word): Word[] {
  const { text } = tag;
  const words: Word[] = [];
  for (let [start, at] = [0, 0]; at <= text.length; at++) {
    if (text[at] === '"' || text[at] === "'") {
      const end = endOfString(text, at);
      if (end < 0)
        throw fault(
          partOf(tag, at),
          `this string has no end. Close it with ${text[at]} before the tag ends.`,
        );
      at = end - 1;
    } else if (at === text.length || /\s/.test(text[at]!)) {
      if (at > start) words.push(partOf(tag, start, at));
      start = at + 1;
    }
  }
  return words;
}
