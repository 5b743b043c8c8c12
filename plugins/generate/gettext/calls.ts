// Finds the calls of gettext and its kin in modules. tsmk's own compiler parses them, and nothing has to compile.
import type * as Ast from "typescript/ast";
import { SourceError, decodeText } from "../../../core/kit.js";
import { readSource } from "../../shared/generators/emit.js";
import { isDomainName } from "./layout.js";
import { load } from "./libraries.js";
import type { Message } from "./message.js";

type Syntax = typeof Ast;
type Part = "domain" | "context" | "id" | "plural";

/** What each function takes after the locale. */
const PARAMETERS: ReadonlyMap<string, readonly Part[]> = new Map([
  ["gettext", ["id"]],
  ["ngettext", ["id", "plural"]],
  ["pgettext", ["context", "id"]],
  ["npgettext", ["context", "id", "plural"]],
  ["dgettext", ["domain", "id"]],
  ["dngettext", ["domain", "id", "plural"]],
  ["dpgettext", ["domain", "context", "id"]],
  ["dnpgettext", ["domain", "context", "id", "plural"]],
  ["translate", ["id", "context", "plural"]],
]);

/** The texts that an expression can be, as far as literals tell them. */
function textsOf(ts: Syntax, node: Ast.Node): string[] {
  if (ts.isStringLiteral(node) || ts.isNoSubstitutionTemplateLiteral(node)) return [node.text];
  if (ts.isParenthesizedExpression(node) || ts.isAsExpression(node) || ts.isSatisfiesExpression(node))
    return textsOf(ts, node.expression);
  if (ts.isConditionalExpression(node))
    return [node.whenTrue, node.whenFalse].flatMap((arm) => textsOf(ts, arm));
  if (!ts.isBinaryExpression(node) || node.operatorToken.kind !== ts.SyntaxKind.PlusToken) return [];
  const [left, right] = [textsOf(ts, node.left), textsOf(ts, node.right)];
  return left.length === 1 && right.length === 1 ? [left[0]! + right[0]!] : [];
}

/** By what the module calls them. `translate` is too common a name to count unless it comes from i18n.ts. */
function namesIn(ts: Syntax, source: Ast.SourceFile): Map<string, string> {
  const names = new Map([...PARAMETERS.keys()].map((name) => [name, name]));
  names.delete("translate");
  for (const statement of source.statements) {
    if (!ts.isImportDeclaration(statement)) continue;
    const bindings = statement.importClause?.namedBindings;
    if (bindings === undefined) continue;
    const isGenerated = /\bi18n(\.[jt]s)?$/.test(textsOf(ts, statement.moduleSpecifier)[0] ?? "");
    if (ts.isNamespaceImport(bindings)) {
      if (isGenerated) names.set(`${bindings.name.text}.translate`, "translate");
      continue;
    }
    for (const { name, propertyName = name } of bindings.elements)
      if (isGenerated || propertyName.text !== "translate") names.set(name.text, propertyName.text);
  }
  return names;
}

/** What follows "TRANSLATORS:" in the comments between two tokens. */
function noteIn(trivia: string): string | undefined {
  const start = trivia.search(/\btranslators:/i);
  if (start === -1) return undefined;
  const lines = trivia.slice(start).split(/\r\n?|\n/);
  return lines
    .map((line) =>
      line
        .trim()
        .replace(/\*\/$/, "")
        .replace(/^(\/\/+|\/?\*+)/, "")
        .trim(),
    )
    .filter((line) => line !== "")
    .join("\n");
}

function messagesIn(ts: Syntax, source: Ast.SourceFile, file: string, defaultDomain: string): Message[] {
  const names = namesIn(ts, source);
  const startOf = (node: Ast.Node): number => ts.skipTrivia(source.text, node.pos);

  function functionOf(callee: Ast.Node): string | undefined {
    if (ts.isIdentifier(callee)) return names.get(callee.text);
    if (!ts.isPropertyAccessExpression(callee)) return undefined;
    const { expression, name } = callee;
    if (name.text !== "translate") return name.text;
    return ts.isIdentifier(expression) ? names.get(`${expression.text}.translate`) : undefined;
  }

  /** The nearest before the id, the call or what holds it, up to its statement. */
  function commentOn(id: Ast.Node): string | undefined {
    for (let node = id; !ts.isSourceFile(node) && !ts.isBlock(node); node = node.parent) {
      const note = noteIn(source.text.slice(node.pos, startOf(node)));
      if (note !== undefined) return note;
    }
    return undefined;
  }

  function messagesOf(call: Ast.CallExpression): Message[] {
    const name = functionOf(call.expression) ?? "";
    const parts = PARAMETERS.get(name);
    const argumentFor = (part: Part): Ast.Node | undefined =>
      parts?.includes(part) ? call.arguments[1 + parts.indexOf(part)] : undefined;
    const id = argumentFor("id");
    if (id === undefined) return [];
    const given: Partial<Record<Part, string>> = name === "translate" ? {} : { domain: defaultDomain };
    for (const part of ["domain", "context", "plural"] as const) {
      const node = argumentFor(part);
      if (node === undefined || (ts.isIdentifier(node) && node.text === "undefined")) continue;
      const [text, other] = textsOf(ts, node);
      if (text === undefined || other !== undefined) return [];
      if (part === "domain" && !isDomainName(text)) {
        const message = `${JSON.stringify(text)} is no domain. Give a catalog's name, without folder or .po.`;
        throw SourceError.at(file, source.text, startOf(node), message);
      }
      given[part] = text;
    }
    const line = source.getLineAndCharacterOfPosition(startOf(id)).line + 1;
    return textsOf(ts, id).map((text) => ({ ...given, id: text, comment: commentOn(id), file, line }));
  }

  const messages: Message[] = [];
  // Without recursion: a long chain of operators is a deep tree.
  for (const pending: Ast.Node[] = [source]; pending.length > 0;) {
    const node = pending.pop()!;
    if (ts.isCallExpression(node)) messages.push(...messagesOf(node));
    const children: Ast.Node[] = [];
    node.forEachChild((child) => void children.push(child));
    for (const child of children.reverse()) pending.push(child);
  }
  return messages.sort((a, b) => a.line - b.line);
}

export async function findCalls(files: readonly string[], defaultDomain: string): Promise<Message[]> {
  const modules = files
    .map((file) => ({ file, text: decodeText(readSource(file)) }))
    .filter(({ text }) => /gettext|\btranslate\b/.test(text));
  if (modules.length === 0) return [];
  const [{ API }, ts] = await Promise.all([load("typescript/sync"), load("typescript/ast")]);
  const api = new API({ cwd: process.cwd() });
  try {
    return modules.flatMap(({ file, text }) => {
      const parsed = api.createSourceFile(file, text);
      const messages = messagesIn(ts, parsed.sourceFile, file, defaultDomain);
      parsed.dispose();
      return messages;
    });
  } finally {
    api.close();
  }
}
