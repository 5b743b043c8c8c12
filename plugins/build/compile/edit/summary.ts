// A module as others can see it: which names each top-level statement defines, and which it uses.
//
// Both lists err towards too many. The one thing left out is a sealed body: that of a function whose
// type is settled without it.
import type * as Ast from "typescript/ast";

export type Syntax = typeof Ast;

/** Defined by a statement that may change the type of any other, as an assignment or an assertion can. */
export const EVERYTHING = "\0everything";
/** Used by code that reaches names without spelling them, as JSX reaches its factory. */
export const ANYTHING = "\0anything";

export const exported = (name: string): string => `\0export ${name}`;
/** Without `name`, the module as a whole. */
export const imported = (specifier: string, name = "\0*"): string => `\0import ${specifier}\0${name}`;

export interface Part {
  /** Equal for two parts that look the same from outside. */
  readonly key: string;
  readonly defines: readonly string[];
  readonly uses: ReadonlySet<string>;
}

export interface ModuleRequest {
  readonly specifier: string;
  /** Equal for two requests that resolve in the same way. */
  readonly form: string;
  /** It stands in an import or export declaration, which names what it takes. */
  readonly isStatement: boolean;
}

export interface Summary {
  /** It is no module, or it adds to the global scope or to another module. */
  readonly isGlobal: boolean;
  /** Directives and re-exports: changing one can reach files that do not import this one. */
  readonly frame: string;
  /** One for each entry of the source file's `imports`. */
  readonly requests: readonly ModuleRequest[];
  /** The specifiers of its `export *`. */
  readonly stars: readonly string[];
  readonly parts: readonly Part[];
}

/** The fields of the several kinds of node that are read here. */
interface Loose extends Ast.Node {
  readonly name?: Loose;
  readonly text?: string;
  readonly type?: Ast.Node;
  readonly body?: Ast.Node;
  readonly initializer?: Ast.Node;
  readonly expression?: Ast.Node;
  readonly members?: readonly Loose[];
  readonly modifiers?: readonly Ast.Node[];
}

export function summarise(ts: Syntax, file: Ast.SourceFile): Summary {
  const Kind = ts.SyntaxKind;
  const textOf = (node: Ast.Node): string => file.text.slice(node.pos, node.end);
  const has = (node: Loose, modifier: Ast.SyntaxKind): boolean =>
    node.modifiers?.some(({ kind }) => kind === modifier) === true;
  const FUNCTIONS = [
    Kind.FunctionDeclaration,
    Kind.FunctionExpression,
    Kind.ArrowFunction,
    Kind.MethodDeclaration,
    Kind.Constructor,
    Kind.GetAccessor,
    Kind.SetAccessor,
  ];
  const JSX = [Kind.JsxElement, Kind.JsxSelfClosingElement, Kind.JsxFragment];
  const DECLARATIONS = [
    Kind.FunctionDeclaration,
    Kind.ClassDeclaration,
    Kind.InterfaceDeclaration,
    Kind.TypeAliasDeclaration,
    Kind.EnumDeclaration,
    Kind.ModuleDeclaration,
    Kind.ImportEqualsDeclaration,
  ];

  function identifiersIn(node: Loose | undefined): string[] {
    if (node === undefined) return [];
    const found = node.kind === Kind.Identifier ? [node.text!] : [];
    node.forEachChild((child) => void found.push(...identifiersIn(child)));
    return found;
  }

  const variablesOf = (statement: Ast.VariableStatement): string[] =>
    statement.declarationList.declarations.flatMap((declaration) => identifiersIn(declaration.name));
  // An assignment inside any function changes how these are narrowed elsewhere.
  const mutable = file.statements
    .filter(ts.isVariableStatement)
    .filter((statement) => !(statement.declarationList.flags & ts.NodeFlags.Const))
    .flatMap(variablesOf);

  function isSealed(node: Loose): boolean {
    const parent: Loose = node.parent;
    const body = textOf(node.body!);
    if (mutable.some((name) => body.includes(name)) || (mutable.length > 0 && body.includes("\\u")))
      return false;
    if (node.kind === Kind.ArrowFunction)
      return node.type !== undefined && parent.kind === Kind.VariableDeclaration;
    if (node.kind !== Kind.FunctionDeclaration && parent.kind !== Kind.ClassDeclaration) return false;
    // A property with neither type nor initializer takes its type from the constructor.
    const isInferred = (member: Loose): boolean =>
      member.kind === Kind.PropertyDeclaration && !member.type && !member.initializer;
    if (node.kind === Kind.Constructor) return !parent.members!.some(isInferred);
    return node.type !== undefined || node.kind === Kind.SetAccessor || !/\b(return|yield)\b/.test(body);
  }

  const specifiersByPlace = new Map(file.imports.map((node) => [node.pos, (node as Loose).text!]));

  function partOf(statement: Ast.Node, names: readonly string[]): Part {
    const [defines, uses] = [[...names], new Set<string>()];
    let [key, copied] = ["", statement.pos];
    const visit = (node: Loose, inFunction: boolean): void => {
      const { kind } = node;
      if (kind === Kind.Identifier) return void uses.add(node.text!);
      if (specifiersByPlace.has(node.pos)) uses.add(imported(specifiersByPlace.get(node.pos)!));
      if (JSX.includes(kind)) uses.add(ANYTHING);
      const operator = ts.isBinaryExpression(node) ? node.operatorToken.kind : Kind.Unknown;
      const assigns = operator >= Kind.FirstAssignment && operator <= Kind.LastAssignment;
      if (!inFunction && (assigns || operator === Kind.CommaToken || kind === Kind.ExpressionStatement))
        defines.push(EVERYTHING);
      const isFunction = FUNCTIONS.includes(kind);
      const sealed = isFunction && node.body !== undefined && isSealed(node) ? node.body : undefined;
      node.forEachChild((child) => {
        if (child.pos !== sealed?.pos || child.kind !== sealed.kind)
          return visit(child, inFunction || isFunction);
        key += `${file.text.slice(copied, child.pos)}{}`;
        copied = child.end;
      });
    };
    visit(statement, false);
    return {
      key: key + file.text.slice(copied, statement.end),
      defines: [...defines, ...mutable.filter((name) => uses.has(name))],
      uses,
    };
  }

  const [parts, stars]: [Part[], string[]] = [[], []];
  const references = [file.referencedFiles, file.typeReferenceDirectives, file.libReferenceDirectives];
  const frame = [String(references.flat().length), ...(file.text.match(/\/\/\/\s*<.*|@jsx.*/g) ?? [])];
  let isGlobal = !file.externalModuleIndicator || file.moduleAugmentations.length > 0;
  const link = (key: string, defined: string, used: string): void =>
    void parts.push({ key, defines: [defined], uses: new Set([used]) });

  for (const statement of file.statements as readonly Loose[]) {
    if (ts.isImportDeclaration(statement)) {
      const { importClause: clause, moduleSpecifier, attributes } = statement;
      const specifier = (moduleSpecifier as Loose).text ?? "";
      const how = `${clause?.phaseModifier} ${specifier} ${attributes ? textOf(attributes) : ""}`;
      const bindings = clause?.namedBindings;
      // A default import can stand for the whole module.
      if (clause?.name) link(`default ${clause.name.text} ${how}`, clause.name.text, imported(specifier));
      if (bindings && ts.isNamespaceImport(bindings))
        link(`* ${bindings.name.text} ${how}`, bindings.name.text, imported(specifier));
      for (const element of bindings && ts.isNamedImports(bindings) ? bindings.elements : []) {
        const { text } = element.propertyName ?? element.name;
        link(
          `${textOf(element).trim()} ${how}`,
          element.name.text,
          imported(specifier, text === "default" ? undefined : text),
        );
      }
    } else if (ts.isExportDeclaration(statement)) {
      const { exportClause: clause, moduleSpecifier } = statement;
      const specifier = (moduleSpecifier as Loose | undefined)?.text;
      frame.push(textOf(statement).trim());
      if (clause === undefined) stars.push(specifier ?? "");
      else if (ts.isNamespaceExport(clause))
        link(textOf(statement), exported(clause.name.text), imported(specifier ?? ""));
      else {
        for (const element of clause.elements) {
          const { text } = element.propertyName ?? element.name;
          const used =
            specifier === undefined ? text : imported(specifier, text === "default" ? undefined : text);
          link(`export ${textOf(element).trim()} ${specifier}`, exported(element.name.text), used);
        }
      }
    } else if (ts.isExportAssignment(statement)) {
      if (statement.isExportEquals || /^\s*[\w$.]+$/.test(textOf(statement.expression)))
        frame.push(textOf(statement).trim());
      parts.push(partOf(statement, [statement.isExportEquals ? EVERYTHING : exported("default")]));
    } else if (ts.isVariableStatement(statement) || DECLARATIONS.includes(statement.kind)) {
      const names = ts.isVariableStatement(statement)
        ? variablesOf(statement)
        : identifiersIn(statement.name);
      // In a declaration file, what is not marked may be exported all the same.
      const isExported = has(statement, Kind.ExportKeyword) || file.isDeclarationFile;
      if (isExported && statement.kind === Kind.ImportEqualsDeclaration) frame.push(textOf(statement).trim());
      const exports = [
        ...(isExported ? names : []),
        ...(has(statement, Kind.DefaultKeyword) ? ["default"] : []),
      ];
      parts.push(partOf(statement, [...names, ...exports.map(exported)]));
    } else if (statement.kind !== Kind.EmptyStatement) {
      isGlobal ||= statement.kind === Kind.NamespaceExportDeclaration;
      parts.push(partOf(statement, [EVERYTHING]));
    }
  }

  const requests = file.imports.map((node): ModuleRequest => {
    const user = node.parent.kind === Kind.LiteralType ? node.parent.parent : node.parent;
    const isStatement = ts.isImportDeclaration(user) || ts.isExportDeclaration(user);
    const mode = textOf(user).includes("resolution-mode") ? textOf(user) : "";
    return { specifier: (node as Loose).text!, form: `${isStatement ? "" : user.kind} ${mode}`, isStatement };
  });
  return { isGlobal, frame: frame.join("\n"), requests, stars, parts };
}
