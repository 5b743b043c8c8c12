// One text, variable or tag as code.
import { suggest } from "../../../core/kit.js";
import { literal } from "../../shared/generators/emit.js";
import { MAX_NESTING, parseExpression } from "./expressions.js";
import { cited, fault } from "./lexer.js";
import type { Node } from "./syntax.js";
import { TAGS, ownTag } from "./tag-code.js";
import type { Piece, Place } from "./unit.js";
import { printed, valueCode } from "./value-code.js";

const MAX_DEPTH = 2 * MAX_NESTING;
const MAX_FUNCTIONS = 10_000;

export function nodeCode(place: Place, node: Node): Piece {
  if (node.kind === "text") return { output: literal(node.text) };
  if (node.kind !== "tag") {
    const expression = parseExpression(node);
    return printed(place, valueCode(place, expression, expression.filters.length === 0 ? "" : "r.orEmpty"));
  }
  const { name } = node;
  if (place.depth >= MAX_DEPTH || place.unit.functions.size > MAX_FUNCTIONS)
    throw fault(
      name,
      `tags, blocks and includes are nested more than ${MAX_DEPTH} deep, or in more than ${MAX_FUNCTIONS} ways. Nest fewer.`,
    );
  const write = TAGS.get(name.text) ?? (place.template.functions.has(name.text) ? ownTag : undefined);
  if (write === undefined)
    throw fault(
      name,
      `there is no tag ${cited(name)}.${suggest(name.text, [...TAGS.keys(), ...place.template.functions.keys()], "Load its library first.")}`,
    );
  return write({ ...place, depth: place.depth + 1 }, node);
}
