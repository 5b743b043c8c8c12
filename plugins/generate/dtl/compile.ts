// Templates, and the blocks and includes that join them, as functions.
//
// Inheritance is settled here, so a compiled template needs no other. Each name has one slot, which a scope saves and
// puts back: that gives Django's stack of contexts without a search.
import { joined, returning, scoped } from "./code.js";
import { MAX_NESTING, parseExpression } from "./expressions.js";
import { fault, type Word } from "./lexer.js";
import type { Parsed } from "./loader.js";
import { misuse, type Node, type Tag } from "./syntax.js";
import { noteRead, type Compiled, type Lineage, type Piece, type Place, type Unit } from "./unit.js";

/** The file that a string or a constant names; undefined for anything else. */
export function fileNamedBy(unit: Unit, word: Word): string | undefined {
  const { operand, filters } = parseExpression(word);
  const name =
    operand.kind === "string"
      ? operand.value
      : operand.kind === "variable" && operand.path.length === 1
        ? unit.constants[operand.path[0]]
        : undefined;
  return typeof name === "string" && filters.length === 0 ? unit.loader.find(name, word) : undefined;
}

function lineageOf(unit: Unit, file: string): Lineage {
  const lineage = [unit.loader.template(file)];
  for (let tag = lineage[0]!.extension; tag !== undefined; tag = lineage.at(-1)!.extension) {
    const [word, more] = tag.words;
    if (word === undefined || more !== undefined) throw misuse(tag, '"FILE"');
    const parent = fileNamedBy(unit, word);
    if (parent === undefined)
      throw fault(
        word,
        "what a template extends has to be known when it is compiled. Name it in quotes, or by one of dtlConstants.",
      );
    const files = lineage.map(({ source }) => source.file);
    if (files.includes(parent))
      throw fault(
        word,
        `these extend each other: ${[...files.slice(files.indexOf(parent)), parent].join(" -> ")}. Remove one "extends".`,
      );
    if (lineage.length === MAX_NESTING)
      throw fault(word, `more than ${MAX_NESTING} templates extend one another. Use fewer.`);
    lineage.push(unit.loader.template(parent));
  }
  for (const template of lineage) unit.templates.add(template);
  return lineage;
}

export const bodyCode = (place: Place, nodes: readonly Node[]): string =>
  joined(nodes.map((node) => place.unit.writeNode(place, node)));

type Setting = Omit<Place, "scope" | "free">;

function functionFor(setting: Setting, nodes: readonly Node[], what: unknown): Compiled {
  const { unit, lineage, escapes, blocks } = setting;
  const key = JSON.stringify([lineage[0]!.source.file, escapes, blocks, what]);
  const known = unit.functions.get(key);
  if (known !== undefined) return known;
  // Entered before it is written, since it may include itself.
  const compiled: Compiled = { name: `body${unit.functions.size}`, free: new Set(), code: "" };
  unit.functions.set(key, compiled);
  const scope = { parent: undefined, names: new Set<string>(), cycles: new Set<string>() };
  compiled.code = returning(
    scoped({ ...setting, scope, free: compiled.free }, [], (place) => bodyCode(place, nodes)),
  );
  return compiled;
}

export function templateFunction(unit: Unit, file: string, escapes: boolean, depth: number): Compiled {
  const lineage = lineageOf(unit, file);
  // Of a template that extends another, only its blocks count, and the text before that tag.
  const nodes = lineage.flatMap(({ nodes: own, extension }) =>
    extension === undefined ? own : own.slice(0, own.indexOf(extension)),
  );
  return functionFor(
    { unit, lineage, template: lineage.at(-1)!, escapes, blocks: [], depth },
    nodes,
    "template",
  );
}

/** Takes over what the function reads, as if it stood here. */
export function noteCall(place: Place, { free }: Compiled): void {
  place.unit.loopReads++;
  for (const name of free) noteRead(place, name);
}

/** The youngest definition of the block that is not being rendered already. */
function blockCall(place: Place, name: string, otherwise?: Parsed): string {
  const level = place.blocks.filter((open) => open === name).length;
  const template = place.lineage.filter(({ blocks }) => blocks.has(name))[level] ?? otherwise;
  if (template === undefined) return '""';
  const compiled = functionFor(
    { ...place, template, blocks: [...place.blocks, name], depth: place.depth + 1 },
    template.blocks.get(name)!.body,
    template.source.file,
  );
  noteCall(place, compiled);
  return `${compiled.name}(v, s)`;
}

export const blockCode = (place: Place, { words }: Tag): Piece => ({
  output: blockCall(place, words[0]!.text, place.template),
});
export const superOf = (place: Place): string => blockCall(place, place.blocks.at(-1)!);
