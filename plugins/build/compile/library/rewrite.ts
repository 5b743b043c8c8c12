// Changes the imports in what the compiler emitted, and moves the columns of its source maps along.
import { readFileSync, writeFileSync } from "node:fs";
import { decode, encode } from "@jridgewell/sourcemap-codec";
import { Aliases, type Program } from "./aliases.js";
import { findSpecifiers } from "./specifiers.js";

/** For each file that changed, the new name of each module. */
export type Respellings = Map<string, Map<string, string>>;

export interface Outputs {
  /** Returns undefined for a file that the compiler did not emit. */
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
const LINE_END = /\r\n?|[\n\u2028\u2029]/g;
const INLINE_MAP = /(?<=\n\/\/# sourceMappingURL=data:application\/json;base64,)[\w+/=]+(?=\s*$)/;

function shiftMap(mapText: string, shifts: readonly Shift[]): string {
  const map = JSON.parse(mapText) as { mappings: string };
  const lines = decode(map.mappings);
  // The shifts are applied from the right, so that each still meets the columns that it was measured in.
  for (const { line, column, by } of shifts.toReversed()) {
    for (const segment of lines[line] ?? []) if (segment[0] >= column) segment[0] += by;
  }
  return JSON.stringify({ ...map, mappings: encode(lines) });
}

function shiftInlineMap(text: string, shifts: readonly Shift[]): string {
  return text.replace(INLINE_MAP, (encoded) => {
    const map = Buffer.from(encoded, "base64").toString();
    return Buffer.from(shiftMap(map, shifts)).toString("base64");
  });
}

/** Escapes a name so that it can stand between these quotes. */
function escapeFor(quote: string, name: string): string {
  const escaped = name.replaceAll("\\", "\\\\").replaceAll(quote, `\\${quote}`);
  return quote === "`" ? escaped.replaceAll("${", "\\${") : escaped;
}

/** Returns the new name of each module that it renamed. */
function rewriteFile(aliases: Aliases, path: string, outputs: Outputs): Map<string, string> {
  const text = outputs.read(path)!;
  const names = new Map<string, string>();
  if (!aliases.mayOccurIn(text)) return names;

  const shifts: Shift[] = [];
  let rewritten = "";
  let copiedUpTo = 0;
  let line = 0;
  // A source map's columns do not count a byte-order mark.
  let lineStart = text.startsWith("\uFEFF") ? 1 : 0;
  for (const { start, end, name } of findSpecifiers(text, path.endsWith(".jsx"))) {
    const respelled = aliases.respell(path, name) ?? name;
    if (respelled === name) continue;
    const unchanged = text.slice(copiedUpTo, start);
    for (const lineEnd of unchanged.matchAll(LINE_END)) {
      line++;
      lineStart = copiedUpTo + lineEnd.index + lineEnd[0].length;
    }
    const replacement = escapeFor(text[end]!, respelled);
    shifts.push({ line, column: end - lineStart, by: replacement.length - (end - start) });
    names.set(name, respelled);
    rewritten += unchanged + replacement;
    copiedUpTo = end;
  }
  if (shifts.length === 0) return names;

  outputs.write(path, rewritten + shiftInlineMap(text.slice(copiedUpTo), shifts));
  const map = outputs.read(`${path}.map`);
  if (map !== undefined) outputs.write(`${path}.map`, shiftMap(map, shifts));
  return names;
}

export function rewriteImports(program: Program, paths: readonly string[], outputs: Outputs): Respellings {
  const aliases = new Aliases(program);
  const respellings: Respellings = new Map();
  for (const path of paths) {
    if (CODE.test(path)) respellings.set(path, rewriteFile(aliases, path, outputs));
  }
  return respellings;
}

export function onDisk(emitted: readonly string[]): Outputs {
  const known = new Set(emitted);
  return { read: (path) => (known.has(path) ? readFileSync(path, "utf8") : undefined), write: writeFileSync };
}
