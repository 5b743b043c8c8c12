// Turns a top-level statement into a part: which names it defines, and which it uses.
//
// Both lists err towards too many. The one thing left out is a sealed body: the body of a function whose type is
// settled without it, as by a return type. An edit to a sealed body changes nothing that other code can see.
import type * as Ast from "typescript/ast";

export type Syntax = typeof Ast;

/** This name is defined by a statement that may change the type of any other, as an assignment or an assertion can. */
export const EVERYTHING = "\0everything";
/** This name is used by code that reaches names without spelling them, as JSX reaches its factory. */
export const ANYTHING = "\0anything";

export const exported = (name: string): string => `\0export ${name}`;
/** Without `name`, it stands for the module as a whole. */
export const imported = (specifier: string, name = "\0*"): string => `\0import ${specifier}\0${name}`;

export interface Part {
  /** It is equal for two parts that look the same from outside. */
  readonly key: string;
  readonly defines: readonly string[];
  readonly uses: ReadonlySet<string>;
}

/** The fields of the several kinds of node that are read here. */
export interface AnyNode extends Ast.Node {
  readonly name?: AnyNode;
  readonly text?: string;
  readonly type?: Ast.Node;
  readonly body?: Ast.Node;
  readonly initializer?: Ast.Node;
  readonly expression?: Ast.Node;
  readonly members?: readonly AnyNode[];
  readonly modifiers?: readonly Ast.Node[];
}

export class PartReader {
  readonly #ts: Syntax;
  readonly #text: string;
  readonly #functionKinds: readonly Ast.SyntaxKind[];
  readonly #jsxKinds: readonly Ast.SyntaxKind[];
  /** The module's variables that are not constant. An assignment inside any function changes how they are narrowed elsewhere. */
  readonly #mutable: readonly string[];
  readonly #specifiersByPlace: ReadonlyMap<number, string>;

  constructor(ts: Syntax, file: Ast.SourceFile) {
    const Kind = ts.SyntaxKind;
    this.#ts = ts;
    this.#text = file.text;
    this.#functionKinds = [
      Kind.FunctionDeclaration,
      Kind.FunctionExpression,
      Kind.ArrowFunction,
      Kind.MethodDeclaration,
      Kind.Constructor,
      Kind.GetAccessor,
      Kind.SetAccessor,
    ];
    this.#jsxKinds = [Kind.JsxElement, Kind.JsxSelfClosingElement, Kind.JsxFragment];
    this.#mutable = file.statements
      .filter(ts.isVariableStatement)
      .filter((statement) => !(statement.declarationList.flags & ts.NodeFlags.Const))
      .flatMap((statement) => this.namesDeclaredBy(statement));
    this.#specifiersByPlace = new Map(file.imports.map((node) => [node.pos, (node as AnyNode).text!]));
  }

  /** The text includes the comments before the node. */
  textOf(node: Ast.Node): string {
    return this.#text.slice(node.pos, node.end);
  }

  namesDeclaredBy(statement: AnyNode): string[] {
    if (!this.#ts.isVariableStatement(statement)) return this.#identifiersIn(statement.name);
    return statement.declarationList.declarations.flatMap(({ name }) => this.#identifiersIn(name));
  }

  /** `names` are those that the statement declares. */
  partOf(statement: Ast.Node, names: readonly string[]): Part {
    const defines = [...names];
    const uses = new Set<string>();
    const sealedBodies: Ast.Node[] = [];
    const visit = (node: AnyNode, inFunction: boolean): void => {
      if (node.kind === this.#ts.SyntaxKind.Identifier) {
        uses.add(node.text!);
        return;
      }
      const specifier = this.#specifiersByPlace.get(node.pos);
      if (specifier !== undefined) uses.add(imported(specifier));
      if (this.#jsxKinds.includes(node.kind)) uses.add(ANYTHING);
      if (!inFunction && this.#mayNarrow(node)) defines.push(EVERYTHING);
      const isFunction = this.#functionKinds.includes(node.kind);
      const sealed = isFunction ? this.#sealedBodyOf(node) : undefined;
      node.forEachChild((child) => {
        const isSealed = child.pos === sealed?.pos && child.kind === sealed.kind;
        if (isSealed) sealedBodies.push(child);
        else visit(child, inFunction || isFunction);
      });
    };
    visit(statement, false);
    defines.push(...this.#mutable.filter((name) => uses.has(name)));
    return { key: this.#textWithout(statement, sealedBodies), defines, uses };
  }

  /** The statement's text with each of these bodies emptied. They are in the order of the text. */
  #textWithout(statement: Ast.Node, bodies: readonly Ast.Node[]): string {
    let text = "";
    let copiedUpTo = statement.pos;
    for (const body of bodies) {
      text += `${this.#text.slice(copiedUpTo, body.pos)}{}`;
      copiedUpTo = body.end;
    }
    return text + this.#text.slice(copiedUpTo, statement.end);
  }

  #identifiersIn(node: AnyNode | undefined): string[] {
    if (node === undefined) return [];
    const found = node.kind === this.#ts.SyntaxKind.Identifier ? [node.text!] : [];
    node.forEachChild((child) => {
      found.push(...this.#identifiersIn(child));
    });
    return found;
  }

  /** Whether the node may be an assignment or the call of an assertion, either of which changes the types that follow. */
  #mayNarrow(node: Ast.Node): boolean {
    const Kind = this.#ts.SyntaxKind;
    if (!this.#ts.isBinaryExpression(node)) return node.kind === Kind.ExpressionStatement;
    const operator = node.operatorToken.kind;
    return (
      operator === Kind.CommaToken || (operator >= Kind.FirstAssignment && operator <= Kind.LastAssignment)
    );
  }

  #sealedBodyOf(node: AnyNode): Ast.Node | undefined {
    if (node.body === undefined) return undefined;
    const bodyText = this.textOf(node.body);
    return !this.#mayTouchMutable(bodyText) && this.#isTypedWithoutBody(node, bodyText)
      ? node.body
      : undefined;
  }

  /** A Unicode escape can spell any name. */
  #mayTouchMutable(bodyText: string): boolean {
    return this.#mutable.some((name) => bodyText.includes(name) || bodyText.includes("\\u"));
  }

  #isTypedWithoutBody(node: AnyNode, bodyText: string): boolean {
    const Kind = this.#ts.SyntaxKind;
    const parent: AnyNode = node.parent;
    if (node.kind === Kind.ArrowFunction)
      return node.type !== undefined && parent.kind === Kind.VariableDeclaration;
    if (node.kind !== Kind.FunctionDeclaration && parent.kind !== Kind.ClassDeclaration) return false;
    // A property with neither type nor initializer takes its type from the constructor.
    const isInferred = (member: AnyNode): boolean =>
      member.kind === Kind.PropertyDeclaration && !member.type && !member.initializer;
    if (node.kind === Kind.Constructor) return !parent.members!.some(isInferred);
    return node.type !== undefined || node.kind === Kind.SetAccessor || !/\b(return|yield)\b/.test(bodyText);
  }
}
