// A schema file as a tree that knows its places.
import { parseTree, printParseErrorCode, type Node, type ParseError } from "jsonc-parser";
import { SourceError } from "../../../core/kit.js";
import { Unusable } from "../../shared/generators/placeholders.js";
import { blank, readSourceText } from "../../shared/generators/source-text.js";

export type { Node };

const MAX_DEPTH = 200;
const PROSE = /"(?:description|\$comment)"\s*:\s*"(?:\\.|[^"\\\n])*"/g;

export const entriesOf = (node: Node | undefined): [string, Node][] =>
  node?.type === "object"
    ? node.children!.map(({ children }) => [children![0]!.value as string, children![1]!])
    : [];

/** The last of its name, as with JSON.parse. */
export const memberOf = (node: Node | undefined, key: string): Node | undefined =>
  node?.type === "object"
    ? node.children!.findLast(({ children }) => children![0]!.value === key)?.children![1]
    : undefined;

export function stringOf(node: Node | undefined, key: string): string | undefined {
  const member = memberOf(node, key);
  return member?.type === "string" ? (member.value as string) : undefined;
}

export class Document {
  readonly file: string;
  readonly root: Node;
  readonly #text: string;

  constructor(file: string) {
    this.file = file;
    this.#text = readSourceText(file, (text) => text.replaceAll(PROSE, blank));
    this.#refuseDeepNesting();
    const errors: ParseError[] = [];
    // Editors allow comments in a schema.
    const root = parseTree(this.#text, errors, { allowTrailingComma: true });
    const [first] = errors;
    if (first !== undefined) {
      const cause = printParseErrorCode(first.error)
        .replaceAll(/(?<=.)[A-Z]/g, " $&")
        .toLowerCase();
      throw SourceError.at(file, this.#text, first.offset, `${cause}. Mend the JSON there.`);
    }
    this.root = root!;
  }

  fault({ offset }: Pick<Node, "offset">, message: string): Unusable {
    return Unusable.at(this.file, this.#text, offset, message);
  }

  #refuseDeepNesting(): void {
    let depth = 0;
    for (const { 0: token, index } of this.#text.matchAll(/"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|[[\]{}]/g)) {
      if (token === "]" || token === "}") depth--;
      else if (token[0] !== '"' && ++depth > MAX_DEPTH)
        throw this.fault(
          { offset: index },
          `it is nested more than ${MAX_DEPTH} levels deep. Move a part to $defs.`,
        );
    }
  }
}
