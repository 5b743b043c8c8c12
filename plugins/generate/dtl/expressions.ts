// Values with their filters, and the conditions of `if`.
import { cited, endOfString, fault, partOf, type Word } from "./lexer.js";

/** Of tags within tags, and of the steps, filters or operators of one expression. */
export const MAX_NESTING = 100;

export type Operand =
  | { readonly kind: "string"; readonly value: string; readonly isTranslated: boolean; readonly word: Word }
  | { readonly kind: "constant"; readonly code: string }
  | { readonly kind: "variable"; readonly path: readonly [string, ...string[]] };

export interface FilterCall {
  readonly name: Word;
  readonly argument: Operand | undefined;
}

export interface Expression {
  readonly operand: Operand;
  readonly filters: readonly FilterCall[];
}

export type Condition =
  | Expression
  | { readonly operator: string; readonly left: Condition; readonly right?: Condition };

const NAME = /^[\p{L}\p{N}_]+/u;
const NUMBER = /^[+-]?(\d+(\.\d+)?|\.\d+)(e[+-]?\d+)?(?![\p{L}\p{N}_.])/iu;
const CONSTANTS = new Map(Object.entries({ True: "true", False: "false", None: "null" }));

/** Returns it with what follows it. */
function takeOperand(word: Word): [Operand, Word] {
  const { text } = word;
  const isTranslated = /^_\(["']/.test(text);
  const start = isTranslated ? 2 : 0;
  if (text[start] === '"' || text[start] === "'") {
    const end = endOfString(text, start);
    if (end < 0 || (isTranslated && text[end] !== ")"))
      throw fault(word, `this string has no end. Close it with ${text[start]}${isTranslated ? ")" : ""}.`);
    const value = text
      .slice(start + 1, end - 1)
      .replaceAll(`\\${text[start]}`, text[start]!)
      .replaceAll("\\\\", "\\");
    return [{ kind: "string", value, isTranslated, word }, partOf(word, end + start / 2)];
  }
  const [number] = NUMBER.exec(text) ?? [];
  if (number !== undefined)
    return [{ kind: "constant", code: String(Number(number)) }, partOf(word, number.length)];
  const [name] = /^[\p{L}\p{N}_.]+/u.exec(text) ?? [];
  if (name === undefined)
    throw fault(
      word,
      `a variable, a number or a string in quotes is needed here${text && `, not ${cited(word)}`}.`,
    );
  const path = name.split(".") as [string, ...string[]];
  if (path.some((step) => step.startsWith("_") || step === "prototype"))
    throw fault(
      word,
      `${cited({ text: name })} is out of a template's reach, as is any name that starts with "_". Pass the value under another name.`,
    );
  if (path.length > MAX_NESTING)
    throw fault(word, `this path has more than ${MAX_NESTING} steps. Shorten it.`);
  return [
    CONSTANTS.has(name) ? { kind: "constant", code: CONSTANTS.get(name)! } : { kind: "variable", path },
    partOf(word, name.length),
  ];
}

/** `isFirstBare` is for the `filter` tag, whose first filter has no bar before it. */
export function parseFilters(word: Word, isFirstBare = false): FilterCall[] {
  const filters: FilterCall[] = [];
  for (let rest = word; rest.text !== "" || (isFirstBare && filters.length === 0);) {
    const bar = isFirstBare && filters.length === 0 ? "" : /^\s*\|\s*/.exec(rest.text)?.[0];
    const [text] = (bar !== undefined && NAME.exec(rest.text.slice(bar.length))) || [];
    if (text === undefined)
      throw fault(
        rest,
        `${cited(rest)} cannot stand here. A value is followed only by filters, as in name|default:"x".`,
      );
    if (filters.length === MAX_NESTING)
      throw fault(rest, `these are more than ${MAX_NESTING} filters. Use fewer.`);
    const end = bar!.length + text.length;
    const name = partOf(rest, bar!.length, end);
    let argument: Operand | undefined;
    rest = partOf(rest, end);
    if (rest.text.startsWith(":")) [argument, rest] = takeOperand(partOf(rest, 1));
    filters.push({ name, argument });
  }
  return filters;
}

export function parseExpression(word: Word): Expression {
  const [operand, rest] = takeOperand(word);
  return { operand, filters: parseFilters(rest) };
}

/** A name for a tag to set. */
export function parseName(word: Word): string {
  if (NAME.exec(word.text)?.[0] === word.text) return word.text;
  throw fault(word, `${cited(word)} is no name. Write letters, digits and "_".`);
}

const NOT = 3;
const STRENGTHS = new Map<string, number>([
  ["or", 1],
  ["and", 2],
  ...["in", "not in"].map((operator) => [operator, 4] as const),
  ...["is", "is not", "==", "!=", "<", "<=", ">", ">="].map((operator) => [operator, 5] as const),
]);

export function parseCondition(tag: Word, given: readonly Word[]): Condition {
  if (given.length > 2 * MAX_NESTING)
    throw fault(tag, `this condition has more than ${2 * MAX_NESTING} words. Split it.`);
  const words: Word[] = [];
  for (const word of given) {
    const pair = `${words.at(-1)?.text} ${word.text}`;
    if (STRENGTHS.has(pair)) words.push({ ...words.pop()!, text: pair });
    else words.push(word);
  }
  const take = (weakest: number): Condition => {
    const word = words.shift();
    if (word === undefined) throw fault(given.at(-1) ?? tag, "the condition ends too soon. Add a value.");
    if (STRENGTHS.has(word.text)) throw fault(word, `${cited(word)} needs a value before it. Add one.`);
    let left: Condition = word.text === "not" ? { operator: "not", left: take(NOT) } : parseExpression(word);
    while ((STRENGTHS.get(words[0]?.text ?? "") ?? 0) > weakest) {
      const operator = words.shift()!.text;
      left = { operator, left, right: take(STRENGTHS.get(operator)!) };
    }
    return left;
  };
  const condition = take(0);
  if (words[0] !== undefined)
    throw fault(
      words[0],
      `${cited(words[0])} is no operator. They are ${[...STRENGTHS.keys(), "not"].join(", ")}.`,
    );
  return condition;
}
