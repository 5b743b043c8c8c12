// The parts of Peggy that are used here.
import { createRequire } from "node:module";
import { SourceError, isRecord } from "../../../core/kit.js";
import { sentence } from "../../shared/generators/source-text.js";

export interface Range {
  readonly start: { readonly offset: number; readonly line: number; readonly column: number };
  readonly end: { readonly offset: number };
}

export interface CodeBlock {
  code: string;
  readonly codeLocation: Range;
}

export interface GrammarImport {
  readonly what: readonly {
    readonly type: string;
    readonly binding: string;
    /** The rule's name in the other grammar, if `binding` is not. */
    readonly rename?: string;
    readonly location: Range;
  }[];
  readonly from: { module: string; readonly location: Range };
}

export interface Grammar {
  readonly imports?: readonly GrammarImport[];
  readonly topLevelInitializer: CodeBlock | null;
  readonly initializer: CodeBlock | null;
  readonly rules: readonly { readonly name: string; readonly location: Range }[];
}

export interface Peggy {
  readonly RESERVED_WORDS: readonly string[];
  readonly parser: { parse(text: string, options: object): Grammar };
  readonly compiler: {
    readonly passes: object;
    compile(grammar: Grammar, passes: object, options: object): string;
  };
}

export const loadPeggy = (folder: string): Peggy => createRequire(`${folder}/package.json`)(folder) as Peggy;

export const faultAt = (file: string, { start }: Range, message: string): SourceError =>
  new SourceError(file, start.line, start.column, message);

/** Turns what Peggy throws into a fault in this file. */
export function calling<T>(file: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof RangeError)
      throw new SourceError(file, 1, 1, "it is nested too deeply. Split the rule.");
    if (!isRecord(error) || !isRecord(error.location)) throw error;
    throw faultAt(file, error.location as unknown as Range, sentence(String(error.message)));
  }
}

/** Every node of a syntax tree. */
export function nodesOf(grammar: Grammar): Record<string, unknown>[] {
  const nodes: Record<string, unknown>[] = [{ ...grammar }];
  for (const node of nodes) {
    for (const child of Object.values(node).flat()) if (isRecord(child) && "type" in child) nodes.push(child);
  }
  return nodes;
}
