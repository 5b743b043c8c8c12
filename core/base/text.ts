// The one place where users' files become text and JSON.
import { UsageError } from "./errors.js";
import { noteRead } from "./read-observer.js";
import { stampOf } from "./stamps.js";
import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";

const MAX_BYTES = 16 * 1024 * 1024;
const MAX_JSON_DEPTH = 200;

export function encodingOf([first, second, third]: Buffer): {
  encoding: "utf8" | "utf16le" | "utf16be";
  hasMark: boolean;
} {
  if ((first === 0xfe && second === 0xff) || (first === 0 && second))
    return { encoding: "utf16be", hasMark: first !== 0 };
  if ((first === 0xff && second === 0xfe) || (first && second === 0))
    return { encoding: "utf16le", hasMark: second !== 0 };
  return { encoding: "utf8", hasMark: first === 0xef && second === 0xbb && third === 0xbf };
}

/** UTF-8, or UTF-16 in either byte order, without its byte-order mark. */
export function decodeText(bytes: Buffer): string {
  const { encoding, hasMark } = encodingOf(bytes);
  const isSwapped = encoding === "utf16be";
  // Node decodes only the little-endian order. The swap works in place, on whole pairs, so it gets a copy.
  const ordered = isSwapped ? Buffer.from(bytes.subarray(0, bytes.length & ~1)).swap16() : bytes;
  const text = ordered.toString(isSwapped ? "utf16le" : encoding);
  return hasMark ? text.slice(1) : text;
}

/** Reads a config or manifest. `place` is its name in errors. */
export function readText(file: string, place = file): string {
  noteRead("file", file);
  if ((stampOf(file)?.size ?? 0) > MAX_BYTES) {
    throw new UsageError(
      `${place} is larger than 16 MiB, the limit for a config or manifest. Is it the right file?`,
    );
  }
  // Node reads UTF-8 in one call, and bytes in four. A mark or UTF-16 shows in the first two characters.
  const text = readFileSync(file, "utf8");
  return /^[\t-~]{2}/.test(text) ? text : decodeText(readFileSync(file));
}

/** Bytes of a legacy code page do no harm in a comment or a description. `used` is what does matter. */
export function refuseUndecoded(used: string, file: string, place = file): void {
  const [, near] = /(\w*\uFFFD)/.exec(used) ?? [];
  if (near === undefined || isUtf8(readFileSync(file))) return;
  const lines = readText(file, place).split("\n");
  const line = lines.findIndex((text) => text.includes(near)) + 1;
  if (line > 0) throw new UsageError(`${place}:${line}: this is not UTF-8 text. Save the file as UTF-8.`);
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const isStringList = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === "string");

function refuseDeepNesting(text: string, place: string): void {
  if (text.split(/[[{]/, MAX_JSON_DEPTH + 1).length <= MAX_JSON_DEPTH) return;
  let depth = 0;
  for (const [token] of text.matchAll(/"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|[[\]{}]/g)) {
    if (token === "]" || token === "}") depth--;
    else if (token[0] !== '"') depth++;
    if (depth > MAX_JSON_DEPTH) {
      throw new UsageError(
        `${place} is nested more than ${MAX_JSON_DEPTH} levels deep. Is it the right file?`,
      );
    }
  }
}

/** Reads a JSON object. `relaxed` allows what a tsconfig does: comments, trailing commas, no content. */
export async function readJson(
  file: string,
  place: string,
  relaxed = false,
): Promise<Record<string, unknown>> {
  const text = readText(file, place);
  refuseDeepNesting(text, place);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    value = (await import("./json-with-places.js")).parseWithPlaces(text, place, relaxed);
  }
  if (isRecord(value)) return value;
  throw new UsageError(`${place}:1:1: expected a JSON object. Start the file with "{".`);
}

/** Words as a shell splits them: quotes group, and nothing is expanded. */
export function splitWords(text: string): string[] {
  const words = text.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replaceAll(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

export const shellQuote = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
