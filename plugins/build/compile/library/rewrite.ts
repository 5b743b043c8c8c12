// Changes the imports in what the compiler emitted, and moves the columns of its source maps along.
import { readFileSync, writeFileSync } from "node:fs";
import { decode, encode } from "@jridgewell/sourcemap-codec";
import { Aliases, type Program } from "./aliases.js";
import { findSpecifiers } from "./specifiers.js";

/** For each file that changed, the new name of each module. */
export type Respellings = Map<string, Map<string, string>>;

export interface Outputs {
  /** Undefined for a file that the compiler did not emit. */
  read(path: string): string | undefined;
  write(path: string, text: string): void;
}

/** What stood from `column` on in the line now stands `by` columns further. */
interface Shift {
  readonly line: number;
  readonly column: number;
  readonly by: number;
}

const CODE = /\.([cm]?js|jsx|d\.[cm]?ts)$/;
const INLINE_MAP = /(?<=\n\/\/# sourceMappingURL=data:application\/json;base64,)[\w+/=]+(?=\s*$)/;

function shifted(mapText: string, shifts: readonly Shift[]): string {
  const map = JSON.parse(mapText) as { mappings: string };
  const lines = decode(map.mappings);
  // From the right, so that each shift still meets the columns that it was measured in.
  for (const { line, column, by } of shifts.toReversed())
    for (const segment of lines[line] ?? []) if (segment[0] >= column) segment[0] += by;
  return JSON.stringify({ ...map, mappings: encode(lines) });
}

function rewriteFile(aliases: Aliases, path: string, outputs: Outputs): Map<string, string> {
  const text = outputs.read(path)!;
  const [names, shifts] = [new Map<string, string>(), [] as Shift[]];
  if (!aliases.mayOccurIn(text)) return names;
  let [result, copied, line, lineStart] = ["", 0, 0, text.startsWith("\uFEFF") ? 1 : 0];
  for (const { start, end, name } of findSpecifiers(text, path.endsWith(".jsx"))) {
    const respelled = aliases.respell(path, name) ?? name;
    if (respelled === name) continue;
    const [passed, quote] = [text.slice(copied, start), text[end]!];
    for (const { index, 0: ending } of passed.matchAll(/\r\n?|[\n\u2028\u2029]/g))
      [line, lineStart] = [line + 1, copied + index + ending.length];
    const escaped = respelled.replaceAll(/[\\"'`]|\$\{/g, (mark) =>
      mark === "\\" || mark === quote || (mark === "${" && quote === "`") ? `\\${mark}` : mark,
    );
    shifts.push({ line, column: end - lineStart, by: escaped.length - (end - start) });
    names.set(name, respelled);
    [result, copied] = [result + passed + escaped, end];
  }
  if (shifts.length === 0) return names;
  const rest = text
    .slice(copied)
    .replace(INLINE_MAP, (map) =>
      Buffer.from(shifted(Buffer.from(map, "base64").toString(), shifts)).toString("base64"),
    );
  outputs.write(path, result + rest);
  const map = outputs.read(`${path}.map`);
  if (map !== undefined) outputs.write(`${path}.map`, shifted(map, shifts));
  return names;
}

export function rewriteImports(program: Program, paths: readonly string[], outputs: Outputs): Respellings {
  const aliases = new Aliases(program);
  return new Map(
    paths.filter((path) => CODE.test(path)).map((path) => [path, rewriteFile(aliases, path, outputs)]),
  );
}

export function onDisk(emitted: readonly string[]): Outputs {
  const known = new Set(emitted);
  return { read: (path) => (known.has(path) ? readFileSync(path, "utf8") : undefined), write: writeFileSync };
}
