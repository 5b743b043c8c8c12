import { fallbacksOf } from "../../../shared/templates/fallbacks.js";

// #region What the XML holds
export type Id = string;
export type Lang = "en";
export const ids: readonly Id[] = [];
export const langs: readonly Lang[] = ["en"];
export const defaultLang: Lang = "en";
const dynamicIds: ReadonlySet<string> = new Set();
const staticTexts: readonly (readonly string[])[] = [];
// #endregion

// What is used of Node is declared here and fetched late, so that this module needs no types for it, is the same as an
// ES module and as CommonJS, and gives its static texts in a browser too.
interface Builtins {
  "node:fs": { existsSync(file: string): boolean; readFileSync(file: string): Uint8Array };
  "node:path": {
    dirname(path: string): string;
    isAbsolute(path: string): boolean;
    join(...parts: string[]): string;
  };
  "node:url": { fileURLToPath(url: string): string };
  "node:util": {
    TextDecoder: new (label: string, options: { fatal: true }) => { decode(bytes: Uint8Array): string };
  };
}
declare const process:
  | { getBuiltinModule?<Name extends keyof Builtins>(name: Name): Builtins[Name] }
  | undefined;
declare const __dirname: string | undefined;

/** By language, then by name. */
type Table = Map<string, Map<string, string>>;

const DYNAMIC_FILE = "priv/ei18n.json";
const defaultKey = fallbacksOf(defaultLang)[0] ?? "";
const compiled: Table = new Map();
for (const [lang = "", id = "", text = ""] of staticTexts) textsIn(compiled, lang).set(id, text);
let loaded: Table | undefined;

function textsIn(table: Table, lang: string): Map<string, string> {
  const texts = table.get(lang) ?? new Map<string, string>();
  table.set(lang, texts);
  return texts;
}

function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  const found = typeof process === "undefined" ? undefined : process.getBuiltinModule?.(name);
  if (found === undefined)
    throw new Error('Dynamic texts need Node 20.16 or later. Elsewhere, use type="static".');
  return found;
}

function ownFolder(): string {
  const path = builtin("node:path");
  // `node -e` has a global of this name, which is relative.
  if (typeof __dirname === "string" && path.isAbsolute(__dirname)) return __dirname;
  // CommonJS cannot so much as mention an ES module's way to its own URL, so the stack is asked.
  const engine = Error as unknown as { prepareStackTrace: unknown; stackTraceLimit: unknown };
  const { prepareStackTrace, stackTraceLimit } = engine;
  try {
    engine.stackTraceLimit = 1;
    engine.prepareStackTrace = (_: unknown, [frame]: { getFileName(): string }[]) => frame?.getFileName();
    const file = new Error().stack ?? "";
    return path.dirname(file.startsWith("file:") ? builtin("node:url").fileURLToPath(file) : file);
  } finally {
    Object.assign(engine, { prepareStackTrace, stackTraceLimit });
  }
}

/** How far the compiled module lies below its application differs between a build, the tests and a bundle. */
function findDynamicFile(): string {
  const [fs, path, start] = [builtin("node:fs"), builtin("node:path"), ownFolder()];
  for (let folder = start; ; folder = path.dirname(folder)) {
    const file = path.join(folder, DYNAMIC_FILE);
    if (fs.existsSync(file)) return file;
    if (path.dirname(folder) === folder)
      throw new Error(`There is no ${DYNAMIC_FILE} in ${start} or above it. Ship priv/ with the code.`);
  }
}

function membersOf(value: unknown, what: string): [string, unknown][] {
  if (typeof value !== "object" || value === null || Array.isArray(value))
    throw new Error(`${what} is not an object`);
  return Object.keys(value).map((key) => [key, (value as Record<string, unknown>)[key]]);
}

function readTable(file: string): Table {
  const decoder = new (builtin("node:util").TextDecoder)("utf-8", { fatal: true });
  const content: unknown = JSON.parse(decoder.decode(builtin("node:fs").readFileSync(file)));
  const table: Table = new Map();
  for (const [lang, texts] of membersOf(content, "its content")) {
    const known = textsIn(table, fallbacksOf(lang)[0] ?? "");
    for (const [id, text] of membersOf(texts, JSON.stringify(lang))) {
      if (typeof text !== "string") throw new Error(`${JSON.stringify(id)} of "${lang}" is not a string`);
      known.set(id, text);
    }
  }
  dynamicIds.forEach((id) => {
    if (!table.get(defaultKey)?.has(id) && !compiled.get(defaultKey)?.has(id))
      throw new Error(`"${defaultLang}" lacks ${JSON.stringify(id)}`);
  });
  return table;
}

/** Reads the dynamic texts again, from priv/ei18n.json or another such file. If it throws, the old ones stay. */
export function reload(file: string = findDynamicFile()): void {
  try {
    loaded = readTable(file);
  } catch (error) {
    throw new Error(`Cannot load the texts in ${file}: ${(error as Error).message}`);
  }
}

function dynamicText(id: string, lang: string): string | undefined {
  if (!dynamicIds.has(id)) return undefined;
  if (loaded === undefined) reload();
  return loaded?.get(lang)?.get(id);
}

/** The text in that language, else in the one that it is a variety of, else in the default one. */
export function get(id: Id, lang: Lang = defaultLang): string {
  for (const key of fallbacksOf(lang).concat(defaultKey)) {
    const text = compiled.get(key)?.get(id) ?? dynamicText(id, key);
    if (text !== undefined) return text;
  }
  throw new RangeError(`There is no text named ${JSON.stringify(id)}.`);
}

/** The nearest of `langs` to any text, such as a request's language; else `defaultLang`. */
export function toLang(wanted: string): Lang {
  for (const key of fallbacksOf(wanted)) {
    const found = langs.find((lang) => fallbacksOf(lang)[0] === key);
    if (found !== undefined) return found;
  }
  return defaultLang;
}
