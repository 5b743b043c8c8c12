// The module names in a script or a declaration file.
import tokenize, { type JSXToken, type Token } from "js-tokens";

/** `start` and `end` lie inside the quotes. */
export interface Specifier {
  readonly start: number;
  readonly end: number;
  readonly name: string;
}

const SKIPPED = /^(WhiteSpace|LineTerminatorSequence|.*Comment)$/;
/** Matched against the tokens before a string, joined by spaces. */
const BEFORE_NAME =
  /(?<!\. )\b(from|import|declare module|(import|require|require \. resolve|import \. meta \. resolve) \()$/;
const LONGEST_LEAD = 7;

function nameIn(literal: string): string {
  const text = literal.slice(1, -1);
  return text.replaceAll(/\\(?:u\{(\w+)\}|u(\w{4})|x(\w\w)|(.))/g, (_, ...groups: (string | undefined)[]) => {
    const digits = groups[0] ?? groups[1] ?? groups[2];
    return digits === undefined ? groups[3]! : String.fromCodePoint(Number.parseInt(digits, 16));
  });
}

export function findSpecifiers(text: string, jsx: boolean): Specifier[] {
  const found: Specifier[] = [];
  const before: string[] = [];
  const tokens: Iterable<Token | JSXToken> = jsx ? tokenize(text, { jsx }) : tokenize(text);
  let at = 0;
  for (const { type, value } of tokens) {
    const start = at;
    at += value.length;
    if (SKIPPED.test(type)) continue;
    const isText = type === "StringLiteral" || type === "NoSubstitutionTemplate";
    // Only a call takes a template: from`x` is a tag.
    if (isText && BEFORE_NAME.test(before.join(" ")) && (type === "StringLiteral" || before.at(-1) === "("))
      found.push({ start: start + 1, end: at - 1, name: nameIn(value) });
    // In `require("a" + b)` the string is a mere part of the name.
    else if (
      value === "+" &&
      before.at(-1) === '""' &&
      found.at(-1)?.end === text.slice(0, start).trimEnd().length - 1
    )
      found.pop();
    before.push(isText ? '""' : value.replaceAll("$", "_"));
    if (before.length > LONGEST_LEAD) before.shift();
  }
  return found;
}
