// JavaScript's values, seen as Django sees Python's: null is None, an array a list, and an object or a Map a dict.
import { fieldOf, formatDate, isDate } from "./dates.js";
import { numberText } from "./decimals.js";

/** Text that is HTML already, and so is not escaped. */
export class Safe {
  readonly html: string;

  constructor(html: string) {
    this.html = html;
  }

  toString(): string {
    return this.html;
  }
}

export const safe = (html: string): Safe => new Safe(html);
export const unwrapped = (value: unknown): unknown => (value instanceof Safe ? value.html : value);
export const isText = (value: unknown): value is string | Safe =>
  typeof value === "string" || value instanceof Safe;
export const isNumeric = (value: unknown): value is number | bigint | boolean =>
  typeof value === "number" || typeof value === "bigint" || typeof value === "boolean";

const { hasOwnProperty } = Object.prototype;
const sourceOf = (value: unknown): string =>
  typeof value === "function" ? Function.prototype.toString.call(value) : "";
const builtIns = new WeakMap<object, boolean>();

function isBuiltIn(prototype: object): boolean {
  if (!builtIns.has(prototype)) {
    const maker: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
    builtIns.set(prototype, /\{\s*\[native code\]\s*\}$/.test(sourceOf(maker)));
  }
  return builtIns.get(prototype)!;
}

export function isDict(value: unknown): value is Map<unknown, unknown> | Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return value instanceof Map || prototype === null || Object.getPrototypeOf(prototype) === null;
}

export const entriesOf = (dict: object): [unknown, unknown][] =>
  dict instanceof Map ? [...dict] : Object.entries(dict);

/** What a `for` goes through. Undefined if it is no sequence. */
export function itemsOf(value: unknown): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value;
  if (isText(value)) return Array.from(String(value));
  if (typeof value !== "object" || value === null) return undefined;
  if (Symbol.iterator in value && !(value instanceof Map)) return Array.from(value as Iterable<unknown>);
  return isDict(value) ? entriesOf(value).map(([key]) => key) : undefined;
}

/** A function stands for its result, unless it needs arguments or is a class. */
export function called(value: unknown, owner?: unknown): unknown {
  if (typeof value !== "function") return value;
  const result: unknown =
    value.length > 0 || sourceOf(value).startsWith("class") ? undefined : value.call(owner);
  return typeof result === "function" ? undefined : result;
}

/** Its own, or one that a class of the program gives it. Never one of JavaScript's own classes. */
export function propertyOf(value: object, key: string): unknown {
  if (value instanceof Map && value.has(key)) return value.get(key);
  if (hasOwnProperty.call(value, key)) return (value as Record<string, unknown>)[key];
  if (key === "constructor") return undefined;
  for (
    let holder: object | null = Object.getPrototypeOf(value);
    holder !== null && !isBuiltIn(holder);
    holder = Object.getPrototypeOf(holder)
  )
    if (hasOwnProperty.call(holder, key)) return (value as Record<string, unknown>)[key];
  return undefined;
}

/** One step of `a.b`. Undefined where there is nothing. */
export function get(value: unknown, key: string): unknown {
  if (isText(value)) return /^\d+$/.test(key) ? Array.from(String(value))[Number(key)] : undefined;
  if (typeof value !== "object" || value === null) return undefined;
  const found = propertyOf(value, key);
  if (found !== undefined) return typeof found === "function" ? called(found, value) : found;
  if (isDate(value)) return fieldOf(value, key);
  if (!isDict(value)) return undefined;
  if (key === "items") return entriesOf(value);
  if (key === "keys" || key === "values")
    return entriesOf(value).map((entry) => entry[key === "keys" ? 0 : 1]);
  return value instanceof Map && /^\d+$/.test(key) ? called(value.get(Number(key))) : undefined;
}

export function isTrue(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return Boolean(value) || Number.isNaN(value);
  if (value instanceof Safe) return value.html !== "";
  if (Array.isArray(value)) return value.length > 0;
  if (value instanceof Set || value instanceof Map) return value.size > 0;
  return !isDict(value) || Object.keys(value).length > 0;
}

export function areEqual(first: unknown, second: unknown): boolean {
  const [a, b] = [unwrapped(first) ?? null, unwrapped(second) ?? null];
  if (a === b) return true;
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, index) => areEqual(item, b[index]));
  if (!isDict(a) || !isDict(b)) return typeof a !== "string" && compare(a, b) === 0;
  const [own, other] = [entriesOf(a), new Map(entriesOf(b))];
  return (
    own.length === other.size &&
    own.every(([key, value]) => other.has(key) && areEqual(value, other.get(key)))
  );
}

/** Below zero if the first comes first. NaN for things that have no order, so that every comparison is false. */
export function compare(a: unknown, b: unknown): number {
  if (isNumeric(a) && isNumeric(b)) return a < b ? -1 : a > b ? 1 : a >= b ? 0 : Number.NaN;
  if (isDate(a) && isDate(b)) return a.getTime() - b.getTime();
  if (isText(a) && isText(b)) {
    const [first, second] = [String(a), String(b)];
    let at = 0;
    while (at < first.length && first[at] === second[at]) at++;
    return (first.codePointAt(at) ?? -1) - (second.codePointAt(at) ?? -1);
  }
  if (!Array.isArray(a) || !Array.isArray(b)) return Number.NaN;
  const at = a.findIndex((item, index) => index < b.length && !areEqual(item, b[index]));
  return at < 0 ? a.length - b.length : compare(a[at], b[at]);
}

/** Undefined where the question makes no sense, for which `in` and `not in` are both false. */
export function contains(whole: unknown, part: unknown): boolean | undefined {
  if (isText(whole)) return isText(part) ? String(whole).includes(String(part)) : undefined;
  if (isDict(whole) && (Array.isArray(part) || isDict(part))) return undefined;
  return itemsOf(whole)?.some((item) => areEqual(item, part));
}

export const hex = (code: number, width: number): string => code.toString(16).padStart(width, "0");

function quoted(text: string): string {
  const mark = text.includes("'") && !text.includes('"') ? '"' : "'";
  const body = text.replace(/["'\\]|(?! )[\p{C}\p{Z}]/gu, (letter) => {
    const code = letter.codePointAt(0)!;
    if (letter === '"' || letter === "'" || letter === "\\")
      return letter === mark || letter === "\\" ? `\\${letter}` : letter;
    if ("\t\n\r".includes(letter)) return JSON.stringify(letter).slice(1, -1);
    return code < 256 ? `\\x${hex(code, 2)}` : code < 65_536 ? `\\u${hex(code, 4)}` : `\\U${hex(code, 8)}`;
  });
  return mark + body + mark;
}

/** As Python writes it. `around` holds the containers that it lies in. */
export function repr(value: unknown, around: readonly unknown[] = []): string {
  if (isText(value)) return quoted(String(value));
  if (typeof value === "number") return numberText(value);
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return "None";
  if (isDate(value)) return formatDate(value, "c").replace("T", " ");
  if (around.includes(value)) return Array.isArray(value) ? "[...]" : "{...}";
  const inner = (item: unknown): string => repr(item, [...around, value]);
  if (isDict(value))
    return `{${entriesOf(value)
      .map((entry) => entry.map(inner).join(": "))
      .join(", ")}}`;
  if (Array.isArray(value) || value instanceof Set) return `[${Array.from(value, inner).join(", ")}]`;
  return String(value);
}

export const text = (value: unknown): string =>
  typeof value === "string" ? value : value instanceof Safe ? value.html : repr(value);

/** As Python's `int` takes it; undefined where that fails. */
export function toInteger(value: unknown): number | undefined {
  const number =
    isNumeric(value) || (isText(value) && /^\s*[+-]?\d+\s*$/.test(String(value)))
      ? Number(unwrapped(value))
      : Number.NaN;
  return Number.isFinite(number) ? Math.trunc(number) + 0 : undefined;
}

export const toFloat = (value: unknown): number | undefined =>
  isNumeric(value) || (isText(value) && /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i.test(String(value)))
    ? Number(unwrapped(value))
    : undefined;

const SPECIAL = /["&'<>]/;

export function escapeHtml(plain: string): string {
  let at = plain.search(SPECIAL);
  if (at < 0) return plain;
  let [html, from] = ["", 0];
  for (; at < plain.length; at++) {
    const code = plain.charCodeAt(at);
    const entity =
      code === 34
        ? "&quot;"
        : code === 38
          ? "&amp;"
          : code === 39
            ? "&#x27;"
            : code === 60
              ? "&lt;"
              : code === 62
                ? "&gt;"
                : "";
    if (entity === "") continue;
    html += plain.slice(from, at) + entity;
    from = at + 1;
  }
  return html + plain.slice(from);
}

export const htmlOf = (value: unknown, escapes = true): string =>
  escapes && !(value instanceof Safe) ? escapeHtml(text(value)) : text(value);

export type Filter = (value: unknown, argument?: unknown, escapes?: boolean) => unknown;

/** For a filter that adds no HTML: its result is safe if its input was. */
export const alike = (input: unknown, result: unknown): unknown =>
  input instanceof Safe ? safe(text(result)) : result;

export const keepingSafety =
  (change: (plain: string, argument: unknown) => string): Filter =>
  (value, argument) =>
    alike(value, change(text(value), argument));
