// The JavaScript or TypeScript between a grammar's braces, which Peggy copies without a look.
import { posix } from "node:path";
import { transform, type TransformFailure } from "esbuild";
import { SourceError } from "../../../core/kit.js";
import { literal } from "../../shared/generators/emit.js";
import { sentence } from "../../shared/generators/source-text.js";
import { findSpecifiers } from "../../shared/imports.js";
import { nodesOf, type CodeBlock, type Grammar } from "./library.js";

type Block = CodeBlock & { readonly type: string };

export const codeBlocksOf = (grammar: Grammar): Block[] =>
  nodesOf(grammar)
    .map((node) => (node.type === "function" ? { ...node, code: node.value } : node))
    .filter(
      (node): node is Block & Record<string, unknown> =>
        typeof node.code === "string" && "codeLocation" in node,
    );

/** The compiler would find a mistake too, but give its place in the generated file. */
export async function checkSyntax(source: string, blocks: readonly Block[]): Promise<void> {
  const check = async ({ type, code, codeLocation: { start } }: Block): Promise<SourceError | undefined> => {
    try {
      await transform(type === "top_level_initializer" ? `\n${code}` : `function f() {\n${code}\n}`, {
        loader: "ts",
      });
      return undefined;
    } catch (error) {
      const [first] = (error as Partial<TransformFailure>).errors ?? [];
      if (!first?.location) throw error;
      const lines = code.split("\n");
      const row = Math.max(0, Math.min(first.location.line - 2, lines.length - 1));
      // esbuild counts bytes. What it finds past the block is at the block's closing brace.
      const bytes = first.location.line - 2 > row ? undefined : first.location.column;
      const before = Buffer.from(lines[row]!).subarray(0, bytes).toString().length;
      const message = `${sentence(first.text)} Mend the code there.`;
      return new SourceError(source, start.line + row, before + (row === 0 ? start.column : 1), message);
    }
  };
  const inOrder = blocks.toSorted(
    (one, other) => one.codeLocation.start.offset - other.codeLocation.start.offset,
  );
  const fault = (await Promise.all(inOrder.map(check))).find(Boolean);
  if (fault !== undefined) throw fault;
}

/** What a relative specifier in the grammar is in the generated file. Its ending stays. */
export function movedSpecifier(specifier: string, source: string, output: string): string {
  if (!/^\.\.?\//.test(specifier)) return specifier;
  const path = posix.relative(posix.dirname(output), posix.join(posix.dirname(source), specifier));
  return path.startsWith("../") ? path : `./${path}`;
}

export function moveImports(code: string, source: string, output: string): string {
  let moved = code;
  // From the end, so that the offsets of the earlier ones stay right.
  for (const { name, start, end, keyword } of findSpecifiers(code).toReversed()) {
    if (!name.startsWith(".") || keyword === "module" || keyword === "resolve") continue;
    moved = moved.slice(0, start - 1) + literal(movedSpecifier(name, source, output)) + moved.slice(end + 1);
  }
  return moved;
}

export const isType = (text: string): Promise<boolean> =>
  transform(`type T = [${text}];\ntype U = ${text};`, { loader: "ts" }).then(
    () => true,
    () => false,
  );
