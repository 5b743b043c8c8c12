// The typed exports that take the place of Peggy's own.
import { readFileSync } from "node:fs";
import { literal } from "../../shared/generators/emit.js";
import { ownFile } from "../../shared/own-files.js";
import type { Grammar } from "./library.js";

/** A rule's `@returns {TYPE}`. */
export interface ResultType {
  readonly rule: string;
  readonly type: string;
  readonly offset: number;
}

function typeAt(text: string, start: number): string {
  let depth = 1;
  for (let end = start; end < text.length; end++) {
    depth += Number(text[end] === "{") - Number(text[end] === "}");
    if (depth === 0) return text.slice(start, end).replaceAll(/\n\s*(\*|\/\/)/g, "\n");
  }
  return "";
}

/** From the comments between each rule and the one before it. */
export function resultTypesOf({ rules, ...head }: Grammar, text: string): ResultType[] {
  const ends = [head.topLevelInitializer, head.initializer].map(
    (block) => block?.codeLocation.end.offset ?? 0,
  );
  return rules.flatMap(({ name, location }, index) => {
    const from = rules[index - 1]?.location.end.offset ?? Math.max(...ends);
    const comments = text.slice(from, location.start.offset);
    const tag = /@returns?\s*\{/.exec(comments);
    if (tag === null) return [];
    const start = tag.index + tag[0].length;
    return [{ rule: name, type: typeAt(comments, start), offset: from + start }];
  });
}

export function declarationsOf(rules: readonly string[], types: readonly ResultType[]): string {
  const typeOf = new Map(types.map(({ rule, type }) => [rule, type]));
  return [
    "/** What each rule gives: the type in its `@returns`, or `any`, as in Peggy's own declarations. */",
    "export interface RuleResults {",
    ...rules.map((rule) => `  ${literal(rule)}: ${typeOf.get(rule) ?? "any"};`),
    "}\n",
    `type peg$FirstRule = ${literal(rules[0]!)};\n`,
    `const peg$StartRules: readonly StartRuleNames[] = [${rules.map(literal).join(", ")}];\n`,
    readFileSync(ownFile("plugins/generate/peggy/templates/types.ts.txt"), "utf8"),
  ].join("\n");
}
