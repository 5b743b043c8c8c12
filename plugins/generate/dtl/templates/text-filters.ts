// The filters of plain text.
import { Safe, alike, hex, keepingSafety, safe, text, toInteger, type Filter } from "./values.js";

/** Padding past this is taken for a mistake, and left out. */
const MAX_WIDTH = 1_000_000;
const TAB = 8;
const KEYPAD = "22233344455566677778889999";

const lengthOf = (plain: string): number => Array.from(plain).length;
const wordsOf = (plain: string): string[] => plain.split(/\s+/).filter(Boolean);

const padding = (shareOnLeft: (room: number, width: number) => number): Filter =>
  keepingSafety((plain, argument) => {
    const width = toInteger(argument) ?? 0;
    const room = width > MAX_WIDTH ? 0 : Math.max(0, width - lengthOf(plain));
    const left = shareOnLeft(room, width);
    return " ".repeat(left) + plain + " ".repeat(room - left);
  });

export function percentEncode(plain: string, spared: string): string {
  return plain.replace(/[^\w.~-]/gu, (letter) => {
    if (letter < "\u0080")
      return spared.includes(letter) ? letter : `%${hex(letter.charCodeAt(0), 2).toUpperCase()}`;
    return encodeURIComponent(/\p{Cs}/u.test(letter) ? "\uFFFD" : letter);
  });
}

const capitalised = (plain: string): string => plain.replace(/^./u, (letter) => letter.toUpperCase());

export const addslashes: Filter = keepingSafety((plain) => plain.replace(/["'\\]/g, "\\$&"));
export const capfirst: Filter = keepingSafety(capitalised);
export const center: Filter = padding((room, width) => (room >> 1) + (room & width & 1));
export const ljust: Filter = padding(() => 0);
export const rjust: Filter = padding((room) => room);
export const lower: Filter = keepingSafety((plain) => plain.toLowerCase());
/** Not safe, since `&AMP;` is no longer what `&amp;` was. */
export const upper: Filter = (value) => text(value).toUpperCase();
export const make_list: Filter = (value) => Array.from(text(value));
export const wordcount: Filter = (value) => wordsOf(text(value)).length;
export const iriencode: Filter = keepingSafety((plain) => percentEncode(plain, "/#%[]=:;$&()+,!?*@'"));
export const urlencode: Filter = (value, spared) => percentEncode(text(value), text(spared ?? "/"));
export const phone2numeric: Filter = keepingSafety((plain) =>
  plain.toLowerCase().replace(/[a-z]/g, (letter) => KEYPAD[letter.charCodeAt(0) - 97]!),
);

export const cut: Filter = (value, argument) => {
  const rest = text(value).split(text(argument)).join("");
  return value instanceof Safe && text(argument) !== ";" ? safe(rest) : rest;
};

export const escapejs: Filter = (value) =>
  safe(
    text(value).replace(
      /["&'<=>\\`;\u2028\u2029-]|[^ -\uFFFF]/g,
      (letter) => `\\u${hex(letter.charCodeAt(0), 4).toUpperCase()}`,
    ),
  );

export const slugify: Filter = keepingSafety((plain) =>
  plain
    .normalize("NFKD")
    .replace(/[^\w \t-\r-]/g, "")
    .toLowerCase()
    .replace(/[\s-]+/g, "-")
    .replace(/^[_-]+|(?<![_-])[_-]+$/g, ""),
);

export const title: Filter = keepingSafety((plain) =>
  plain
    .replace(
      /(\p{Cased})(\p{Cased}*)/gu,
      (_, first: string, rest: string) =>
        first.toUpperCase().replace(/(?<=.).+/u, (more) => more.toLowerCase()) + rest.toLowerCase(),
    )
    .replace(/[a-z]'[A-Z]|\d[A-Z]/g, (pair) => pair.toLowerCase()),
);

export const truncatechars: Filter = keepingSafety((plain, argument) => {
  const limit = toInteger(argument);
  if (limit === undefined) return plain;
  const whole = plain.normalize();
  // An accent counts with its letter.
  const letters = whole.match(/\P{Mn}\p{Mn}*|\p{Mn}+/gu) ?? [];
  return letters.length > Math.max(0, limit)
    ? `${letters.slice(0, Math.max(0, limit - 1)).join("")}…`
    : whole;
});

export const truncatewords: Filter = (value, argument) => {
  const [limit, words] = [toInteger(argument), wordsOf(text(value))];
  if (limit === undefined) return alike(value, text(value));
  const kept = words.slice(0, limit).join(" ");
  return alike(value, words.length > limit && !kept.endsWith(" …") ? `${kept} …` : kept);
};

function wrapLine(line: string, width: number): string {
  const spaced = line
    .split("\t")
    .reduce((start, part) => start + " ".repeat(TAB - (lengthOf(start) % TAB)) + part);
  const rows: string[] = [];
  let [row, used] = ["", 0];
  for (const [, gap = "", word = ""] of spaced.matchAll(/(^ *| +)([^ ]+| *$)/g)) {
    const size = lengthOf(word);
    if (size === 0) break;
    const fits = used + gap.length + size <= width;
    if (!fits && row !== "") rows.push(row);
    [row, used] = fits ? [row + gap + word, used + gap.length + size] : [word, size];
  }
  return [...rows, row].join("\n");
}

export const wordwrap: Filter = keepingSafety((plain, argument) => {
  const width = toInteger(argument) ?? 0;
  return width < 1
    ? plain
    : plain
        .split(/\r\n|[\n-\r]/)
        .map((line) => wrapLine(line, width))
        .join("\n");
});
