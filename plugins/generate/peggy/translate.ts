// A grammar as one TypeScript module. Peggy runs in this process.
import { posix } from "node:path";
import { SourceError, suggest } from "../../../core/kit.js";
import { literal, specifierOf } from "../../shared/generators/emit.js";
import { outcomeOf, type Order, type Outcome, type Translation } from "../../shared/generators/generation.js";
import { Unusable } from "../../shared/generators/placeholders.js";
import { blank, readSourceText } from "../../shared/generators/source-text.js";
import { checkSyntax, codeBlocksOf, isType, moveImports, movedSpecifier } from "./code.js";
import { declarationsOf, resultTypesOf } from "./declarations.js";
import {
  calling,
  faultAt,
  loadPeggy,
  nodesOf,
  type Grammar,
  type GrammarImport,
  type Peggy,
  type Range,
} from "./library.js";

export interface Options {
  outputOf(source: string): string;
  /** A fault fails the build only where the parser is wanted. */
  readonly isLenient: boolean;
}

interface Context extends Options {
  readonly peggy: Peggy;
  readonly sources: readonly string[];
}

const PEGGYS_EXPORTS = /\nexport \{[^{}]*\};?\s*$/;

const withoutCommentLines = (text: string): string =>
  text.replaceAll(/^[ \t]*(\/\/.*|\/\*[^]*?\*\/)/gm, blank);

function parse({ parser, RESERVED_WORDS }: Peggy, source: string): { text: string; grammar: Grammar } {
  const text = readSourceText(source, withoutCommentLines);
  const options = { grammarSource: source, reservedWords: RESERVED_WORDS };
  return { text, grammar: calling(source, () => parser.parse(text, options)) };
}

/** The rules that a grammar takes from one import, each with the place that names it. */
function rulesTaken(grammar: Grammar, { what }: GrammarImport): (readonly [string, Range])[] {
  return what.flatMap(({ type, binding, rename, location }) => {
    if (type === "import_binding_default") return [];
    if (type !== "import_binding_all") return [[rename ?? binding, location] as const];
    return nodesOf(grammar)
      .filter(
        (node) => node.type === "library_ref" && node.library === binding && typeof node.name === "string",
      )
      .map((node) => [String(node.name), node.location as Range] as const);
  });
}

/** Points an import of another grammar at that one's parser. Peggy would find a missing rule only at run time. */
function link(
  grammar: Grammar,
  imported: GrammarImport,
  { source, output, job }: Order,
  context: Context,
): void {
  const { from } = imported;
  const other = posix.join(posix.dirname(source), from.module).replace(/\.[cm]?js$/, ".peggy");
  const isRelative = from.module.startsWith(".");
  if (isRelative) job.watch.presence(other);
  if (!isRelative || !context.sources.includes(other)) {
    if (from.module.endsWith(".peggy"))
      throw faultAt(source, from.location, `${literal(from.module)} is no grammar in src/. Mend the path.`);
    from.module = movedSpecifier(from.module, source, output);
    return;
  }
  job.watch.file(other);
  const names = parse(context.peggy, other).grammar.rules.map(({ name }) => name);
  for (const [name, place] of rulesTaken(grammar, imported)) {
    if (!names.includes(name))
      throw faultAt(
        source,
        place,
        `${other} has no rule "${name}".${suggest(name, names, "Define it there.")}`,
      );
  }
  from.module = specifierOf(output, context.outputOf(other));
}

async function generate(order: Order, context: Context): Promise<string> {
  const [{ source, output }, { compiler }] = [order, context.peggy];
  const { text, grammar } = parse(context.peggy, source);
  const blocks = codeBlocksOf(grammar);
  await checkSyntax(source, blocks);
  const types = resultTypesOf(grammar, text);
  for (const { type, offset } of types) {
    if (!(await isType(type)))
      throw SourceError.at(
        source,
        text,
        offset,
        "this is no TypeScript type. Write it as in @returns {number}.",
      );
  }
  for (const block of blocks) block.code = moveImports(block.code, source, output);
  for (const imported of grammar.imports ?? []) link(grammar, imported, order, context);
  const rules = grammar.rules.map(({ name }) => name);
  // Any rule can start, so that a parser does not depend on which grammars import it.
  const options = { output: "source", format: "es", allowedStartRules: [...rules] };
  const code = calling(source, () => compiler.compile(grammar, compiler.passes, options));
  // Neither Peggy's code nor a grammar's actions have types. The exports do.
  return `// @ts-nocheck\n${code.replace(PEGGYS_EXPORTS, "")}\n${declarationsOf(rules, types)}`;
}

export async function translate(
  orders: readonly Order[],
  { sources, tools }: Translation,
  options: Options,
): Promise<Outcome[]> {
  const context = { ...options, sources, peggy: loadPeggy(tools[0]!) };
  const outcomes: Outcome[] = [];
  for (const order of orders) {
    const outcome = await outcomeOf(() => generate(order, context));
    outcomes.push(
      outcome instanceof SourceError && options.isLenient ? Unusable.saying(outcome.message) : outcome,
    );
  }
  return outcomes;
}
