// Patterns of variables, as turbo.json has them: `*` anywhere, `!` in front, and a backslash to take either as it is.
import { regexpFor } from "../patterns.js";
import { isNegated } from "./definition.js";

const WILDCARD = /(?<!\\)\*/;

const unescaped = (text: string): string => text.replace(/^\\!/, "!").replaceAll("\\*", "*");

const expressions = new Map<string, RegExp>();

function expressionFor(patterns: readonly string[]): RegExp {
  const key = patterns.join("\n");
  if (!expressions.has(key)) {
    const sources = patterns.map((pattern) =>
      pattern.split(WILDCARD).map(unescaped).map(regexpFor).join(".*"),
    );
    expressions.set(key, new RegExp(`^(?:${sources.join("|")})$`, "s"));
  }
  return expressions.get(key)!;
}

/** A test for names. A negation holds wherever it stands. */
export function variableMatcher(patterns: readonly string[]): (name: string) => boolean {
  const wanted = expressionFor(patterns.filter((pattern) => !isNegated(pattern)));
  const unwanted = expressionFor(patterns.filter(isNegated).map((pattern) => pattern.slice(1)));
  return (name) => wanted.test(name) && !unwanted.test(name);
}

/** Those of `set` that match, and those that are named outright though they are not set. */
export function variablesMatching(patterns: readonly string[], set: readonly string[]): string[] {
  const named = patterns.filter((pattern) => !isNegated(pattern) && !WILDCARD.test(pattern)).map(unescaped);
  return [...named, ...set].filter(variableMatcher(patterns));
}
