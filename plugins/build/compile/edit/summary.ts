// Summarises a module as other code can see it: its imports and exports, and one part for each top-level statement.
// `impact.ts` compares the summaries from before and after an edit.
import type * as Ast from "typescript/ast";
import { EVERYTHING, PartReader, exported, imported, type AnyNode, type Part, type Syntax } from "./parts.js";

export interface ModuleRequest {
  readonly specifier: string;
  /** It is equal for two requests that resolve in the same way. */
  readonly form: string;
  /** It stands in an import or export declaration, which names what it takes. */
  readonly isStatement: boolean;
}

export interface Summary {
  /** It is no module, or it adds to the global scope or to another module. */
  readonly isGlobal: boolean;
  /** The text of its directives and re-exports. A change to one of those can reach files that do not import this one. */
  readonly frame: string;
  /** There is one for each entry of the source file's `imports`. */
  readonly requests: readonly ModuleRequest[];
  /** The specifiers of its `export *`. */
  readonly stars: readonly string[];
  readonly parts: readonly Part[];
}

/** Matches triple-slash directives and JSX pragmas. */
const DIRECTIVE = /\/\/\/\s*<.*|@jsx.*/g;

/** A default import can stand for the whole module. */
const importedName = (specifier: string, name: string): string =>
  name === "default" ? imported(specifier) : imported(specifier, name);

class Summariser {
  readonly #ts: Syntax;
  readonly #file: Ast.SourceFile;
  readonly #reader: PartReader;
  readonly #declarationKinds: readonly Ast.SyntaxKind[];
  readonly #parts: Part[] = [];
  readonly #stars: string[] = [];
  readonly #frame: string[] = [];

  constructor(ts: Syntax, file: Ast.SourceFile) {
    const Kind = ts.SyntaxKind;
    this.#ts = ts;
    this.#file = file;
    this.#reader = new PartReader(ts, file);
    this.#declarationKinds = [
      Kind.VariableStatement,
      Kind.FunctionDeclaration,
      Kind.ClassDeclaration,
      Kind.InterfaceDeclaration,
      Kind.TypeAliasDeclaration,
      Kind.EnumDeclaration,
      Kind.ModuleDeclaration,
      Kind.ImportEqualsDeclaration,
    ];
  }

  summarise(): Summary {
    const file = this.#file;
    const references = [
      file.referencedFiles,
      file.typeReferenceDirectives,
      file.libReferenceDirectives,
    ].flat();
    const directives = file.text.match(DIRECTIVE) ?? [];
    this.#frame.push(String(references.length), ...directives);
    for (const statement of file.statements) this.#addStatement(statement);
    return {
      isGlobal: this.#isGlobal(),
      frame: this.#frame.join("\n"),
      requests: file.imports.map((node) => this.#requestOf(node)),
      stars: this.#stars,
      parts: this.#parts,
    };
  }

  #isGlobal(): boolean {
    const { externalModuleIndicator, moduleAugmentations, statements } = this.#file;
    if (!externalModuleIndicator || moduleAugmentations.length > 0) return true;
    return statements.some(({ kind }) => kind === this.#ts.SyntaxKind.NamespaceExportDeclaration);
  }

  #addStatement(statement: AnyNode): void {
    const ts = this.#ts;
    if (ts.isImportDeclaration(statement)) this.#addImport(statement);
    else if (ts.isExportDeclaration(statement)) this.#addExport(statement);
    else if (ts.isExportAssignment(statement)) this.#addExportAssignment(statement);
    else if (this.#declarationKinds.includes(statement.kind)) this.#addDeclaration(statement);
    else if (statement.kind !== ts.SyntaxKind.EmptyStatement) this.#addPart(statement, [EVERYTHING]);
  }

  #addPart(statement: Ast.Node, names: readonly string[]): void {
    this.#parts.push(this.#reader.partOf(statement, names));
  }

  /** Adds a part that only gives another name to something. */
  #addAlias(key: string, defined: string, used: string): void {
    this.#parts.push({ key, defines: [defined], uses: new Set([used]) });
  }

  #addToFrame(statement: Ast.Node): void {
    this.#frame.push(this.#reader.textOf(statement).trim());
  }

  #addImport({ importClause: clause, moduleSpecifier, attributes }: Ast.ImportDeclaration): void {
    if (clause === undefined) return;
    const specifier = (moduleSpecifier as AnyNode).text ?? "";
    const origin = `${clause.phaseModifier} ${specifier} ${attributes ? this.#reader.textOf(attributes) : ""}`;
    const { name, namedBindings: bindings } = clause;
    if (name !== undefined)
      this.#addAlias(`default ${name.text} ${origin}`, name.text, importedName(specifier, "default"));
    if (bindings === undefined) return;
    if (this.#ts.isNamespaceImport(bindings)) {
      this.#addAlias(`* ${bindings.name.text} ${origin}`, bindings.name.text, imported(specifier));
      return;
    }
    for (const element of bindings.elements) {
      const original = element.propertyName ?? element.name;
      const key = `${this.#reader.textOf(element).trim()} ${origin}`;
      this.#addAlias(key, element.name.text, importedName(specifier, original.text));
    }
  }

  #addExport(statement: Ast.ExportDeclaration): void {
    const clause = statement.exportClause;
    const specifier = (statement.moduleSpecifier as AnyNode | undefined)?.text;
    this.#addToFrame(statement);
    if (clause === undefined) {
      this.#stars.push(specifier ?? "");
    } else if (this.#ts.isNamespaceExport(clause)) {
      this.#addAlias(this.#reader.textOf(statement), exported(clause.name.text), imported(specifier ?? ""));
    } else {
      for (const element of clause.elements) {
        const original = element.propertyName ?? element.name;
        const key = `export ${this.#reader.textOf(element).trim()} ${specifier}`;
        const used = specifier === undefined ? original.text : importedName(specifier, original.text);
        this.#addAlias(key, exported(element.name.text), used);
      }
    }
  }

  #addExportAssignment(statement: Ast.ExportAssignment): void {
    const isReexport = /^\s*[\w$.]+$/.test(this.#reader.textOf(statement.expression));
    if (statement.isExportEquals || isReexport) this.#addToFrame(statement);
    this.#addPart(statement, [statement.isExportEquals ? EVERYTHING : exported("default")]);
  }

  #addDeclaration(statement: AnyNode): void {
    const Kind = this.#ts.SyntaxKind;
    const modifiers = statement.modifiers?.map(({ kind }) => kind) ?? [];
    const names = this.#reader.namesDeclaredBy(statement);
    const defined = [...names];
    // In a declaration file, what is not marked may be exported all the same.
    if (modifiers.includes(Kind.ExportKeyword) || this.#file.isDeclarationFile) {
      defined.push(...names.map(exported));
      if (statement.kind === Kind.ImportEqualsDeclaration) this.#addToFrame(statement);
    }
    if (modifiers.includes(Kind.DefaultKeyword)) defined.push(exported("default"));
    this.#addPart(statement, defined);
  }

  /** `literal` is the string that names the module. */
  #requestOf(literal: AnyNode): ModuleRequest {
    const ts = this.#ts;
    const { parent } = literal;
    const user = parent.kind === ts.SyntaxKind.LiteralType ? parent.parent : parent;
    const isStatement = ts.isImportDeclaration(user) || ts.isExportDeclaration(user);
    const text = this.#reader.textOf(user);
    const mode = text.includes("resolution-mode") ? text : "";
    return { specifier: literal.text!, form: `${isStatement ? "" : user.kind} ${mode}`, isStatement };
  }
}

export const summarise = (ts: Syntax, file: Ast.SourceFile): Summary => new Summariser(ts, file).summarise();
