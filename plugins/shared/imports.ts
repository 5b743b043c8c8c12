// Finds the imports in JavaScript and TypeScript. It answers three questions, each in the cheapest way that is right:
//
// - `findSpecifiers`: where exactly do the module names stand? It reads tokens, so comments and strings do not count.
// - `findMentions`: what might the text load? It searches the whole text, errs towards more, and is many times faster.
// - `scanModule`: what does Node load for this compiled module, and what does the module export?
//
// This file loads libraries, so a run with nothing to do must not import it.
import tokenize, { type JSXToken, type Token } from "js-tokens";

export interface Specifier {
  /** With its escapes decoded. */
  readonly name: string;
  /** `start` and `end` are offsets just inside the quotes. */
  readonly start: number;
  readonly end: number;
  /** The word before it: `from`, `import`, `require`, `resolve`, or the `module` of `declare module`. */
  readonly keyword: string;
  /** The string is only the start of the name, as in `require("./locales/" + name)`. */
  readonly isPrefix: boolean;
}

const TRIVIA = /^(WhiteSpace|LineTerminatorSequence|.*Comment)$/;
/** Matches the tokens before a module name, joined by spaces. A method such as `a.require(` does not count. */
const LEAD_IN =
  /(?<!\. )\b(from|import|declare module|(import|require|require \. resolve|import \. meta \. resolve) \()$/;
/** The tokens of the longest lead-in, and one more for a dot before it. */
const LEAD_IN_TOKENS = 7;
const ESCAPE = /\\(?:u\{(\w+)\}|u(\w{4})|x(\w\w)|(.))/g;

function decodeEscapes(text: string): string {
  return text.replaceAll(ESCAPE, (_, ...groups: (string | undefined)[]) => {
    const [braced, fourDigits, twoDigits, character] = groups;
    const digits = braced ?? fourDigits ?? twoDigits;
    if (digits === undefined) return character!;
    const codePoint = Number.parseInt(digits, 16);
    // A malformed escape is for the compiler to report.
    return codePoint <= 0x10ffff ? String.fromCodePoint(codePoint) : digits;
  });
}

/** The keyword that makes the next string a module name, if the preceding tokens end in one. */
function keywordAfter(preceding: readonly string[], isTemplate: boolean): string | undefined {
  if (!LEAD_IN.test(preceding.join(" "))) return undefined;
  if (preceding.at(-1) === "(") return preceding.at(-2);
  // Only a call takes a template. In from`x`, the word is a tag.
  return isTemplate ? undefined : preceding.at(-1);
}

/** The module names in a script, a TypeScript source or a declaration file, in the order of the text. */
export function findSpecifiers(text: string, jsx = false): Specifier[] {
  const found: Specifier[] = [];
  const preceding: string[] = [];
  const tokens: Iterable<Token | JSXToken> = jsx ? tokenize(text, { jsx }) : tokenize(text);
  let offset = 0;
  let followsSpecifier = false;
  for (const { type, value } of tokens) {
    const start = offset;
    offset += value.length;
    if (TRIVIA.test(type)) continue;
    if (followsSpecifier && value === "+") found.push({ ...found.pop()!, isPrefix: true });

    const isTemplate = type === "NoSubstitutionTemplate";
    const isString = isTemplate || type === "StringLiteral";
    const keyword = isString ? keywordAfter(preceding, isTemplate) : undefined;
    followsSpecifier = keyword !== undefined;
    if (keyword !== undefined) {
      const name = decodeEscapes(value.slice(1, -1));
      found.push({ name, start: start + 1, end: offset - 1, keyword, isPrefix: false });
    }
    // A regular expression sees a word boundary after the "$" of `$require`, but none after "_".
    preceding.push(isString ? '""' : value.replaceAll("$", "_"));
    if (preceding.length > LEAD_IN_TOKENS) preceding.shift();
  }
  return found;
}

export interface Mention {
  /** As it is written. */
  readonly name: string;
  readonly keyword: string;
  /** The offset of the keyword. */
  readonly start: number;
  /** The string is the only argument of a call. */
  readonly isWholeCall: boolean;
}

/** It only looks ahead at the string, so that a false match cannot swallow a true one that starts inside it. */
const AFTER_KEYWORD = /(?=\s*(\()?\s*(?:\/\*.*?\*\/\s*)?["'`]([^"'`\n]+)["'`](\s*\))?)/;

/**
 * Every string that follows one of the keywords, also in comments and in other strings. It needs no grammar, so it
 * serves for Vue and Svelte files too.
 */
export function findMentions(text: string, keywords: readonly string[]): Mention[] {
  const pattern = new RegExp(`\\b(?:${keywords.join("|")})${AFTER_KEYWORD.source}`, "g");
  const found: Mention[] = [];
  for (const match of text.matchAll(pattern)) {
    const [keyword, opening, name = "", closing] = match;
    if (name.includes("${")) continue;
    const isWholeCall = opening !== undefined && closing !== undefined;
    found.push({ name, keyword, start: match.index, isWholeCall });
  }
  return found;
}

export interface ModuleScan {
  /** These are loaded before the module runs, so it fails without them. */
  readonly certain: Set<string>;
  /** These are loaded later, if at all. */
  readonly possible: Set<string>;
  readonly exports: Set<string>;
}

const COMMENT_AT_LINE_START = /^\s*\/\*[^]*?\*\/|^\s*\/\/.*/gm;
/** Matches where a `require` stands in the first statement of an unindented line, as the compiler writes an import. */
const AT_TOP_LEVEL = /(?<=^(?:(?:const|let|var) [\w${},: ]+ = )?(?:[\w$.]+\()?)/my;
const COMMONJS_EXPORT =
  /\bexports\.(\w+)\s*=|\bdefineProperty\(exports,\s*["'](\w+)["']|\bmodule\.exports\s*=\s*\{([^}]*)/g;

/** Adds what the `import` and `export` syntax shows. Returns whether the text is an ES module. */
async function addModuleSyntax(text: string, scan: ModuleScan): Promise<boolean> {
  const { init, parse } = await import("es-module-lexer");
  await init();
  try {
    const [imports, exports, , hasModuleSyntax] = parse(text);
    for (const entry of imports) {
      if (entry.type === "dynamic") {
        if (entry.specifier !== undefined && !entry.glob) scan.possible.add(entry.specifier);
      } else if (entry.type !== "import-meta" && !entry.typeOnly) {
        scan.certain.add(entry.specifier);
      }
    }
    for (const entry of exports) if (entry.type !== "reexport-all") scan.exports.add(entry.name);
    return hasModuleSyntax;
  } catch {
    // Node will say what is wrong with the module, if it is ever loaded.
    return false;
  }
}

function addRequires(code: string, isEsModule: boolean, scan: ModuleScan): void {
  // A line inside a template literal may look like code, so nothing is certain after the first one.
  const firstTemplate = code.includes("`") ? code.indexOf("`") : code.length;
  for (const { name, start, isWholeCall } of findMentions(code, ["require"])) {
    if (!isWholeCall) continue;
    AT_TOP_LEVEL.lastIndex = start;
    const isCertain = !isEsModule && start < firstTemplate && AT_TOP_LEVEL.test(code);
    if (isCertain) scan.certain.add(name);
    else scan.possible.add(name);
  }
}

function addCommonJsExports(code: string, scan: ModuleScan): void {
  for (const [, ...names] of code.matchAll(COMMONJS_EXPORT))
    for (const name of names.join(" ").split(/\W+/)) if (name !== "") scan.exports.add(name);
}

/** For a module as Node will run it, in either format. The exports of CommonJS err towards too many. */
export async function scanModule(text: string): Promise<ModuleScan> {
  const scan: ModuleScan = { certain: new Set(), possible: new Set(), exports: new Set() };
  const isEsModule = await addModuleSyntax(text, scan);
  if (isEsModule && !text.includes("require(")) return scan;
  const code = text.replaceAll(COMMENT_AT_LINE_START, "");
  addRequires(code, isEsModule, scan);
  if (!isEsModule) addCommonJsExports(code, scan);
  return scan;
}
