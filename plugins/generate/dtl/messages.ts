// What `trans` and `blocktrans` say, and so what a template has to translate.
import { takeBindings, type Binding } from "./arguments.js";
import { parseExpression, parseName, type Expression } from "./expressions.js";
import { cited, fault, lineOf, type Word } from "./lexer.js";
import { isTag, misuse, walk, type Node, type Tag } from "./syntax.js";

export interface Trans {
  readonly message: Expression;
  readonly context: Expression | undefined;
  readonly target: string | undefined;
  readonly isNoop: boolean;
}

export function parseTrans(tag: Tag): Trans {
  const [first, ...words] = tag.words;
  const refuse = (): never => {
    throw misuse(tag, '"TEXT" [context "CONTEXT"] [noop] [as NAME]');
  };
  let trans: Trans = {
    message: parseExpression(first ?? refuse()),
    context: undefined,
    target: undefined,
    isNoop: false,
  };
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word.text === "noop") trans = { ...trans, isNoop: true };
    else if (word.text === "context")
      trans = { ...trans, context: parseExpression(words.shift() ?? refuse()) };
    else if (word.text === "as") trans = { ...trans, target: parseName(words.shift() ?? refuse()) };
    else refuse();
  }
  return trans;
}

export interface BlockTrans {
  /** As the catalog has them. */
  readonly id: string;
  readonly plural: string | undefined;
  readonly placeholders: readonly string[];
  readonly bindings: readonly Binding[];
  readonly count: Binding | undefined;
  readonly context: Expression | undefined;
  readonly target: string | undefined;
}

const doubled = (text: string): string => text.replaceAll("%", "%%");

export function parseBlockTrans(tag: Tag): BlockTrans {
  const words = [...tag.words];
  const refuse = (): never => {
    throw misuse(tag, '[with NAME=VALUE] [count NAME=VALUE] [context "CONTEXT"] [trimmed] [asvar NAME]');
  };
  const bindings: Binding[] = [];
  let [count, context, target, isTrimmed]: [Binding?, Expression?, string?, boolean?] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const taken = word.text === "with" || word.text === "count" ? takeBindings(words) : [];
    if (word.text === "with" && taken.length > 0) bindings.push(...taken);
    else if (word.text === "count" && taken.length === 1) count = taken[0];
    else if (word.text === "context") context = parseExpression(words.shift() ?? refuse());
    else if (word.text === "asvar") target = parseName(words.shift() ?? refuse());
    else if (word.text === "trimmed") isTrimmed = true;
    else refuse();
  }
  const [clause] = tag.clauses;
  if ((clause === undefined) !== (count === undefined))
    throw fault(tag.name, "count and {% plural %} go together. Add the other, or remove this one.");
  const placeholders = new Set<string>();
  const idOf = (body: readonly Node[]): string => {
    const parts = body.map((node) => {
      if (node.kind === "tag")
        throw fault(
          node.name,
          `${cited(node.name)} cannot stand in ${tag.name.text}. Move it out, and pass its value by with.`,
        );
      if (node.kind === "text") return doubled(node.text);
      if (!/^[\p{L}\p{N}_]+$/u.test(node.text))
        throw fault(
          node,
          `only a plain name can stand in ${tag.name.text}. Bind this one first: with NAME=${node.text.slice(0, 60)}.`,
        );
      placeholders.add(node.text);
      return `%(${node.text})s`;
    });
    const id = parts.join("");
    return isTrimmed
      ? id
          .split("\n")
          .map((line) => line.trim())
          .filter(Boolean)
          .join(" ")
      : id;
  };
  const [id, plural] = [idOf(tag.body), clause && idOf(clause.body)];
  return { id, plural, placeholders: [...placeholders], bindings, count, context, target };
}

export interface TemplateMessage {
  readonly id: string;
  readonly plural?: string;
  readonly context?: string;
  readonly file: string;
  readonly line: number;
}

const constantOf = (expression: Expression | undefined): string | undefined =>
  expression?.operand.kind === "string" ? expression.operand.value : undefined;

/** Those of one file, in order. */
export function messagesIn(nodes: readonly Node[]): TemplateMessage[] {
  const messages: TemplateMessage[] = [];
  const add = (at: Word, id: string | undefined, context?: Expression, plural?: string): void => {
    if (id)
      messages.push({ id, plural, context: constantOf(context), file: at.source.file, line: lineOf(at) });
  };
  for (const node of walk(nodes)) {
    const words =
      node.kind === "tag"
        ? [node, ...node.clauses].flatMap((clause) => clause.words)
        : node.kind === "variable"
          ? [node]
          : [];
    for (const word of words)
      for (const [, , text] of word.text.matchAll(/(?:^|[:=])_\((["'])((?:(?!\1)[^\\]|\\.)*)\1\)/g))
        add(word, doubled(text!.replaceAll(/\\(["'\\])/g, "$1")));
    if (isTag(node, "trans", "translate")) {
      const { message, context } = parseTrans(node);
      add(node.name, doubled(constantOf(message) ?? ""), context);
    }
    if (isTag(node, "blocktrans", "blocktranslate")) {
      const { id, context, plural } = parseBlockTrans(node);
      add(node.name, id, context, plural);
    }
  }
  return messages;
}
