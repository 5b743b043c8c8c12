// Finds and parses the files that a template names: templates, and the project's own tags and filters.
import { realpathSync } from "node:fs";
import { posix } from "node:path";
import { isFile, isWithin } from "../../../core/kit.js";
import { readSourceText } from "../../shared/generators/source-text.js";
import { cited, fault, type Source, type Word } from "./lexer.js";
import { isTag, misuse, parse, walk, type Node, type Tag } from "./syntax.js";

/** Django's own, which need no loading here. */
const BUILT_IN = ["i18n", "l10n", "tz"];
const EXPORT =
  /\bexport\s+(?:(?:async\s+)?function\s+|(?:const|let|var)\s+)([\p{ID_Continue}$]+)|\bexport\s*\{([^}]*)\}/gu;

export interface Places {
  /** The templates' folder. */
  readonly folder: string;
  readonly libraryFolder: string;
  /** The libraries that need no `load`. */
  readonly builtins: readonly string[];
}

export interface Parsed {
  readonly source: Source;
  readonly nodes: readonly Node[];
  readonly blocks: ReadonlyMap<string, Tag>;
  readonly extension: Tag | undefined;
  /** The module of each tag or filter that it has loaded. */
  readonly functions: ReadonlyMap<string, string>;
}

export const readTemplate = (file: string): Source => ({ file, text: readSourceText(file) });

export class Loader {
  /** The files that were read. */
  readonly read: Set<string> = new Set();
  readonly #places: Places;
  readonly #watch: (path: string) => void;
  readonly #parsed = new Map<string, Parsed>();

  /** `watch` is told of each path before it is looked at. */
  constructor(places: Places, watch: (path: string) => void) {
    this.#places = places;
    this.#watch = watch;
  }

  /** A name counts from the templates' folder, else from the file that holds it. Its `.dtl` may be left out. */
  find(name: string, at: Word): string {
    const { folder } = this.#places;
    const here = posix.dirname(at.source.file);
    const paths = (/^\.\.?\//.test(name) ? [here] : [folder, here]).map((dir) => posix.join(dir, name));
    const outside = (): Error => fault(at, `${cited({ text: name })} is outside ${folder}. Move it there.`);
    if (name.startsWith("/") || name.includes("\0") || !isWithin(folder, paths[0]!)) throw outside();
    const found = this.#firstOf(paths.flatMap((path) => [path, `${path}.dtl`]));
    if (found === undefined)
      throw fault(at, `there is no ${cited({ text: name })} in ${folder}. Mend the name, or add the file.`);
    if (!isWithin(realpathSync(folder), realpathSync(found))) throw outside();
    return found;
  }

  text(file: string): Source {
    this.read.add(file);
    return readTemplate(file);
  }

  template(file: string): Parsed {
    if (!this.#parsed.has(file)) this.#parsed.set(file, this.#parse(this.text(file)));
    return this.#parsed.get(file)!;
  }

  #firstOf(paths: readonly string[]): string | undefined {
    return paths.find((path) => (this.#watch(path), isFile(path)));
  }

  #parse(source: Source): Parsed {
    const nodes = parse(source);
    const [blocks, functions] = [new Map<string, Tag>(), new Map<string, string>()];
    const first = nodes.find(({ kind }) => kind !== "text");
    for (const text of this.#places.builtins)
      for (const [name, file] of this.#library({ source, offset: 0, text })) functions.set(name, file);
    for (const node of walk(nodes)) {
      if (isTag(node, "extends") && node !== first)
        throw fault(node.name, "extends has to be the template's first tag. Move it to the top.");
      if (isTag(node, "load")) for (const [name, file] of this.#load(node)) functions.set(name, file);
      if (!isTag(node, "block")) continue;
      const [name, more] = node.words;
      if (name === undefined || more !== undefined) throw misuse(node, "NAME");
      if (blocks.has(name.text)) throw fault(name, `there is a block ${cited(name)} already. Rename one.`);
      blocks.set(name.text, node);
    }
    return {
      source,
      nodes,
      blocks,
      functions,
      extension: first !== undefined && isTag(first, "extends") ? first : undefined,
    };
  }

  #load({ words }: Tag): [name: string, file: string][] {
    if (words.length < 3 || words.at(-2)!.text !== "from")
      return words.flatMap((word) => this.#library(word));
    const library = words.at(-1)!;
    const all = this.#library(library);
    const lacking = words.slice(0, -2).find(({ text }) => !all.some(([name]) => name === text));
    if (lacking !== undefined && !BUILT_IN.includes(library.text))
      throw fault(lacking, `${cited(library)} does not export ${cited(lacking)}. Mend the name.`);
    return all.filter(([name]) => words.slice(0, -2).some(({ text }) => text === name));
  }

  #library(word: Word): [name: string, file: string][] {
    if (BUILT_IN.includes(word.text)) return [];
    const stem = posix.join(this.#places.libraryFolder, word.text);
    const file = /^[\p{L}\p{N}_-]+$/u.test(word.text)
      ? this.#firstOf(["ts", "mts", "tsx"].map((ending) => `${stem}.${ending}`))
      : undefined;
    if (file === undefined)
      throw fault(
        word,
        `there is no library ${cited(word)}. Add it to ${this.#places.libraryFolder} as a TypeScript module.`,
      );
    const code = this.text(file).text.replaceAll(/^\s*\/\/.*/gm, "");
    const names = Array.from(
      code.matchAll(EXPORT),
      ([, one, several]) => one ?? several!.split(",").map((item) => item.trim().split(/\s+/).at(-1)!),
    );
    return names
      .flat()
      .flatMap((name): [string, string][] =>
        /^[\p{ID_Start}_]\p{ID_Continue}*$/u.test(name) ? [[name, file]] : [],
      );
  }
}
