// A template as a tree of tags. What a tag's words mean is for the compiler to say.
import { MAX_NESTING } from "./expressions.js";
import { cited, fault, lex, wordsOf, type Source, type Token, type Word } from "./lexer.js";

/** A tag with a body, or one of the clauses that follow it, such as `else`. */
export interface Clause {
  readonly name: Word;
  readonly words: readonly Word[];
  readonly body: readonly Node[];
}

export interface Tag extends Clause {
  readonly kind: "tag";
  readonly clauses: readonly Clause[];
  readonly hasBody: boolean;
}

export type Node = (Token & { readonly kind: "text" | "variable" }) | Tag;

/** The built-in tags with a body, each with the clauses that it may have. */
const CLAUSES = new Map<string, readonly string[]>([
  ["if", ["elif", "else"]],
  ["for", ["empty"]],
  ...["ifchanged", "ifequal", "ifnotequal"].map((name) => [name, ["else"]] as const),
  ...["blocktrans", "blocktranslate"].map((name) => [name, ["plural"]] as const),
  ...["autoescape", "block", "filter", "language", "spaceless", "verbatim", "with"].map(
    (name) => [name, []] as const,
  ),
]);
const IS_CLAUSE = /^(elif|else|empty|plural)$/;

const nameOf = (token: Token): string => /^\S*/.exec(token.text)![0];

export function parse(source: Source): Node[] {
  const tokens = lex(source);
  const ends = new Set(
    tokens.filter((token) => token.kind === "tag" && token.text.startsWith("end")).map(nameOf),
  );
  let at = 0;

  /** Stops before a tag that is one of `stops`. */
  function takeBody(stops: readonly string[], open: Word | undefined, depth: number): Node[] {
    const nodes: Node[] = [];
    for (let token = tokens[at]; token !== undefined; token = tokens[at]) {
      if (token.kind === "tag" && stops.includes(nameOf(token))) return nodes;
      at++;
      if (token.kind !== "tag") nodes.push(token as Node);
      else if (nameOf(token) === "comment") skipComment(token);
      else nodes.push(takeTag(token, open, depth));
    }
    if (open !== undefined) throw fault(open, `${cited(open)} is never closed. Add {% end${open.text} %}.`);
    return nodes;
  }

  function skipComment(open: Token): void {
    while (tokens[at] !== undefined && !(tokens[at]!.kind === "tag" && tokens[at]!.text === "endcomment"))
      at++;
    if (tokens[at++] === undefined) throw fault(open, '"comment" is never closed. Add {% endcomment %}.');
  }

  function takeTag(token: Token, open: Word | undefined, depth: number): Tag {
    const [name, ...words] = wordsOf(token);
    if (name === undefined) throw fault(token, "this tag is empty. Name one, or remove it.");
    if (IS_CLAUSE.test(name.text) || name.text.startsWith("end"))
      throw fault(
        name,
        `${cited(name)} cannot stand here. ${open ? `The open tag is ${cited(open)}: close that first, or remove this.` : "No tag is open: remove it."}`,
      );
    const end = `end${name.text}`;
    // A tag of the project's has a body if the template closes it.
    if (!CLAUSES.has(name.text) && !ends.has(end))
      return { kind: "tag", name, words, body: [], clauses: [], hasBody: false };
    if (depth === MAX_NESTING)
      throw fault(name, `tags are nested more than ${MAX_NESTING} deep. Nest fewer.`);
    let allowed = CLAUSES.get(name.text) ?? [];
    const body = takeBody([...allowed, end], name, depth + 1);
    const clauses: Clause[] = [];
    for (;;) {
      const [word, ...rest] = wordsOf(tokens[at++]!) as [Word, ...Word[]];
      const mayRepeatName = word.text === "endblock" || word.text === "endverbatim";
      if (
        word.text !== "elif" &&
        rest.length > 0 &&
        !(mayRepeatName && rest.map(({ text }) => text).join() === words.map(({ text }) => text).join())
      )
        throw fault(
          rest[0]!,
          `${cited(rest[0]!)} does not belong in ${cited(word)}${mayRepeatName ? " here" : ""}. Remove it.`,
        );
      if (word.text === end) return { kind: "tag", name, words, body, clauses, hasBody: true };
      if (clauses.length === 5 * MAX_NESTING)
        throw fault(word, `these are more than ${5 * MAX_NESTING} branches. Use fewer.`);
      if (word.text !== "elif") allowed = [];
      clauses.push({ name: word, words: rest, body: takeBody([...allowed, end], name, depth + 1) });
    }
  }

  return takeBody([], undefined, 0);
}

/** Every node, each before those inside it. */
export function* walk(nodes: readonly Node[]): Generator<Node> {
  for (const node of nodes) {
    yield node;
    if (node.kind === "tag") for (const { body } of [node, ...node.clauses]) yield* walk(body);
  }
}

export const isTag = (node: Node, ...names: string[]): node is Tag =>
  node.kind === "tag" && names.includes(node.name.text);

/** The error for a tag whose words do not fit. */
export const misuse = ({ name }: Clause, form: string): Error =>
  fault(name, `this is no valid ${name.text}. Write {% ${name.text}${form && ` ${form}`} %}.`);
