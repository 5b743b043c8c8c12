// Asciidoctor.js: one document converted, with its complaints as tsmk's errors and warnings.
import { createRequire } from "node:module";
import { basename, dirname, extname, resolve } from "node:path";
import { sentence } from "../../shared/generators/source-text.js";
import type { DocWorker } from "../../shared/pages/doc-worker.js";
import { regexpFor } from "../../shared/patterns.js";
import { isAsciidoc, type Order } from "./order.js";
import { shown, type Place, type Sources } from "./sources.js";

interface Cursor {
  readonly file?: string;
  readonly lineno: number;
}

interface SyntaxNode {
  readonly context: string;
  readonly type?: string;
  target?: string;
  readonly attributes: Record<string, string | undefined>;
  readonly sourceLocation?: Cursor;
  getParent(): SyntaxNode | undefined;
}

export interface Document extends SyntaxNode {
  readonly converter: { convert(node: SyntaxNode, ...rest: unknown[]): Promise<string> };
  readonly catalog: { readonly refs: Readonly<Record<string, unknown>> };
  resolveId(text: string): Promise<string | undefined>;
  parse(): Promise<unknown>;
  convert(): Promise<string>;
}

interface Logger {
  readonly messages: { severity: string; text: string; sourceLocation: Cursor | null }[];
  add(...args: unknown[]): unknown;
}

interface Asciidoctor {
  readonly MemoryLogger: new () => Logger;
  readonly LoggerManager: { logger: Logger };
  load(text: string, options: object): Promise<Document>;
}

export interface Reference {
  /** As in the page's `href`. */
  readonly target: string;
  /** The other document that it leads to, without its ending. */
  readonly document: string | undefined;
  place(): Place;
}

export interface Converted {
  readonly document: Document;
  readonly output: string;
  readonly references: readonly Reference[];
  /** Where the block of each picture starts, by the picture's name. */
  readonly pictures: ReadonlyMap<string, Place | undefined>;
}

/** Asciidoctor only warns of some of these, and leaves a hole in the text. */
const FAULTS: readonly (readonly [RegExp, string])[] = [
  [/^include file not found/, "Mend the path, or add opts=optional."],
  [/^include file not readable/, "Name a file that can be read."],
  [/^tags? .* not found in include/, "Mend the tag, or mark the lines with it."],
  [/^include dropped because resolved target is blank/, "Set the attribute."],
  [/^(SVG|stylesheet) does not exist/, "Mend the path, or add the file."],
  [/^cannot include contents of URI/, "Save it in the project, and include that file."],
  [/^invalid footnote reference/, "Give the footnote a text where it is first used."],
  [/^maximum include depth/, "Does a file include itself?"],
  [/^non-conforming manpage title/, 'Start the page with "= name(section)", as in "= ls(1)".'],
  [/^(non-conforming name section|name section)/, 'Put "== Name" first, and under it "name - what it does".'],
];

const placeAt = (cursor: Cursor | null | undefined): Place | undefined =>
  cursor?.file ? { file: cursor.file, line: Math.max(1, cursor.lineno) } : undefined;

function blockPlace(node: SyntaxNode | undefined): Place | undefined {
  return node ? (placeAt(node.sourceLocation) ?? blockPlace(node.getParent())) : undefined;
}

export class Converter {
  readonly #library: Asciidoctor;
  readonly #project: Order["project"];
  readonly #sources: Sources;
  readonly #worker: DocWorker;

  constructor({ asciidoctor, project }: Order, sources: Sources, worker: DocWorker) {
    const require = createRequire(`${asciidoctor}/package.json`);
    this.#library = require(asciidoctor!) as Asciidoctor;
    this.#project = project;
    this.#sources = sources;
    this.#worker = worker;
  }

  /** An attribute that ends in `@` is one that the document may change. */
  async convert(file: string, backend: "html5" | "manpage", attributes: object): Promise<Converted> {
    const text = this.#sources.open(file);
    const docfile = resolve(file);
    this.#library.LoggerManager.logger = this.#loggerFor(file);
    try {
      const document = await this.#library.load(text, {
        backend,
        // Any other mode keeps a guide from including the project's sources.
        safe: "unsafe",
        standalone: true,
        sourcemap: true,
        parse: false,
        base_dir: dirname(docfile),
        attributes: {
          docfile,
          docdir: dirname(docfile),
          docname: basename(file, extname(file)),
          docfilesuffix: extname(file),
          reproducible: "",
          "project-name": `${this.#project.name}@`,
          "project-version": `${this.#project.version}@`,
          ...attributes,
        },
      });
      const found = this.#observe(document, file);
      await document.parse();
      return { document, output: await document.convert(), ...found };
    } catch (error) {
      const cause = error instanceof RangeError ? "it is nested too deeply" : (error as Error).message;
      return this.#worker.abort(`${file}:1: Asciidoctor cannot convert it: ${sentence(cause)}`);
    }
  }

  #observe({ converter }: Document, file: string): Pick<Converted, "references" | "pictures"> {
    const [references, pictures] = [[] as Reference[], new Map<string, Place | undefined>()];
    const convert = converter.convert.bind(converter);
    converter.convert = (node, ...rest) => {
      if (node.context === "image" || node.type === "image")
        pictures.set(basename(node.target ?? node.attributes["target"] ?? ""), blockPlace(node));
      if (node.type === "xref" && node.context === "anchor") {
        this.#leadInside(node, dirname(file));
        const { path, fragment, refid } = node.attributes;
        const document = path === undefined ? undefined : refid!.split("#")[0];
        const written = new RegExp(
          `(<<|xref:)([^\\s>[]*#)?${regexpFor(document ?? fragment ?? "")}(?![\\w-])`,
        );
        const near = blockPlace(node);
        references.push({ target: node.target!, document, place: () => this.#sources.find(written, near) });
      }
      return convert(node, ...rest);
    };
    return { references, pictures };
  }

  /** Asciidoctor finds an included file only by its path from the main one, and in an `xref:` only if it ends in .adoc. */
  #leadInside(reference: SyntaxNode, folder: string): void {
    const { path, fragment, refid } = reference.attributes;
    if (path === undefined) return;
    const named = refid!.split("#")[0]!;
    const folders = [folder, dirname(blockPlace(reference)?.file ?? `${folder}/.`)];
    const spellings = folders.flatMap((from) =>
      ["", ".adoc", ".asciidoc"].map((ending) => resolve(from, named + ending)),
    );
    if (!this.#sources.files().some((file) => isAsciidoc(file) && spellings.includes(file))) return;
    delete reference.attributes["path"];
    reference.attributes["refid"] = fragment;
    reference.target = `#${fragment ?? ""}`;
  }

  #loggerFor(file: string): Logger {
    const logger = new this.#library.MemoryLogger();
    const add = logger.add.bind(logger);
    logger.add = (...args) => {
      add(...args);
      const { severity, text: whole, sourceLocation } = logger.messages.pop()!;
      const text = whole.replace(`${resolve(file)}: `, "");
      if (severity === "DEBUG" || severity === "INFO") return true;
      const named = /: (.+)$/.exec(text)?.[1];
      // Tags are looked for once the reader has left the directive's line.
      const past = /\btags? .* include file/.test(text) ? 1 : 0;
      const place =
        placeAt(sourceLocation && { file: sourceLocation.file, lineno: sourceLocation.lineno - past }) ??
        (named ? this.#sources.find(new RegExp(regexpFor(basename(named)))) : { file, line: 1 });
      const fix = FAULTS.find(([pattern]) => pattern.test(text))?.[1];
      const message = `${shown(place)}: ${sentence(text)}${fix === undefined ? "" : ` ${fix}`}`;
      // A file that includes itself twice would never end.
      if (text.startsWith("maximum include depth")) this.#worker.abort(message);
      const { errors, warnings } = this.#worker;
      return (severity === "WARN" && fix === undefined ? warnings : errors).add(message);
    };
    return logger;
  }
}
