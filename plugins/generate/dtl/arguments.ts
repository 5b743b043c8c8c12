// The forms of words that several tags share.
import { parseExpression, parseName, type Expression } from "./expressions.js";
import { partOf, type Word } from "./lexer.js";

export type Binding = readonly [name: string, value: Expression];

export function parseKeyword(word: Word): Binding | undefined {
  const [start, name] = /^([\p{L}\p{N}_]+)=/u.exec(word.text) ?? [];
  return name === undefined ? undefined : [name, parseExpression(partOf(word, start!.length))];
}

/** Takes `a=b c=d`, or the older `b as a and d as c`, off the front of the words. */
export function takeBindings(words: Word[]): Binding[] {
  const bindings: Binding[] = [];
  const isOlder = words[1]?.text === "as";
  while (words[0] !== undefined) {
    const binding: Binding | undefined = !isOlder
      ? parseKeyword(words[0])
      : words[1]?.text === "as" && words[2]
        ? [parseName(words[2]), parseExpression(words[0])]
        : undefined;
    if (binding === undefined) break;
    bindings.push(binding);
    words.splice(0, isOlder ? 3 : 1);
    if (isOlder && (words[0] as Word | undefined)?.text !== "and") break;
    if (isOlder) words.shift();
  }
  return bindings;
}

/** The words without a last `as NAME`, and that name. */
export function splitTarget(words: readonly Word[]): [words: Word[], target: string | undefined] {
  return words.at(-2)?.text === "as"
    ? [words.slice(0, -2), parseName(words.at(-1)!)]
    : [[...words], undefined];
}
