// A guide in Markdown: book.md with what it includes, or else with the files beside it.
import { readFileSync } from "node:fs";
import { basename, dirname, relative, resolve } from "node:path";
import markdownIt, { type Token } from "markdown-it";
import { parse } from "parse5";
import { isFile, slashes } from "../../../core/kit.js";
import type { DocWorker } from "../../shared/pages/doc-worker.js";
import { regexpFor } from "../../shared/patterns.js";
import { decoded, localPath, urlOf, type Book } from "./book.js";
import { isMarkdown, type Order } from "./order.js";
import { shown, type Place, type Sources } from "./sources.js";

const MAX_DEPTH = 64;
const INCLUDE = /^(\\?)include::(.+)\[(.*)\]\s*$/;
const FRONT_MATTER = /^---\n\w+:.*\n(?:.*\n)*?---\n/;
/** The ids of the page's frame. */
const TAKEN = ["header", "content", "toc", "toctitle", "footnotes"];

interface Line extends Place {
  readonly text: string;
}

interface Heading {
  /** Of its first token. */
  readonly index: number;
  readonly level: number;
  readonly text: string;
  readonly file: string;
  /** What its own file calls it, as on GitHub. */
  readonly localId: string;
  readonly id: string;
}

const markdown = markdownIt({ html: true, linkify: true });
const escape = markdown.utils.escapeHtml;

function unique(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let count = 1; taken.has(name); count++) name = `${wanted}-${count}`;
  taken.add(name);
  return name;
}

class MarkdownBook {
  readonly #lines: Line[] = [];
  readonly #places = new Map<string, Place[]>();
  readonly #order: Order;
  readonly #sources: Sources;
  readonly #worker: DocWorker;
  readonly #main: string;

  constructor(order: Order, sources: Sources, worker: DocWorker) {
    this.#order = order;
    this.#sources = sources;
    this.#worker = worker;
    this.#main = resolve(order.sources[0]!);
  }

  read(): Book {
    const [book, ...beside] = this.#order.sources as [string, ...string[]];
    const style = readFileSync(`${this.#order.templates}/markdown.css`).toString();
    this.#expand(this.#main, this.#sources.open(book), []);
    if (this.#sources.files().filter(isMarkdown).length === 1)
      for (const file of beside) this.#expand(resolve(file), this.#sources.read(file), []);
    const tokens = markdown.parse(this.#lines.map(({ text }) => text).join("\n"), {});
    const headings = this.#nameHeadings(tokens);
    let line = 0;
    for (const token of tokens) {
      // A table's cells have no line of their own.
      line = token.map?.[0] ?? line;
      for (const child of token.children ?? []) this.#relink(child, this.#lines[line]!, headings);
    }
    return {
      page: parse(this.#render(tokens, headings, style)),
      placesOf: (url) =>
        this.#places.get(url) ?? [this.#sources.find(new RegExp(regexpFor(basename(decoded(url)))))],
    };
  }

  #expand(file: string, content: string, trail: readonly string[]): void {
    const text = isMarkdown(file)
      ? content.replace(FRONT_MATTER, (all) => all.replaceAll(/[^\n]/g, ""))
      : content;
    for (const [index, line] of text.replace(/\n$/, "").split("\n").entries()) {
      const place = { file, line: index + 1 };
      const [, escaped, target, options] = (isMarkdown(file) && INCLUDE.exec(line)) || [];
      if (target === undefined || escaped) {
        this.#lines.push({ ...place, text: escaped ? line.slice(1) : line });
        continue;
      }
      const included = resolve(dirname(file), target);
      const fail = (cause: string): unknown => this.#worker.errors.add(`${shown(place)}: ${cause}`);
      if (options !== "") fail("an include in Markdown takes no options. Leave its brackets empty.");
      else if (!isFile(included)) fail(`include file not found: ${included}. Mend the path.`);
      else if ([...trail, file].includes(included)) fail(`${included} includes itself. Remove one include.`);
      else if (trail.length >= MAX_DEPTH)
        fail(`includes are nested more than ${MAX_DEPTH} deep. Flatten them.`);
      else this.#expand(included, this.#sources.read(included), [...trail, file]);
    }
    // The next file's first line must not continue this one's last block.
    if (isMarkdown(file)) this.#lines.push({ file, line: 1, text: "" });
  }

  #nameHeadings(tokens: readonly Token[]): Heading[] {
    const [taken, takenInFile] = [new Set(TAKEN), new Map<string, Set<string>>()];
    return tokens.flatMap((token, index) => {
      if (token.type !== "heading_open") return [];
      const words = tokens[index + 1]!.children!.filter(
        ({ type }) => type === "text" || type === "code_inline",
      );
      const text = words.map(({ content }) => content).join("");
      const slug =
        text
          .toLowerCase()
          .replaceAll(/[^\p{L}\p{M}\p{N}_ -]/gu, "")
          .replaceAll(" ", "-") || "section";
      const { file } = this.#lines[token.map![0]]!;
      if (!takenInFile.has(file)) takenInFile.set(file, new Set());
      const [id, localId] = [unique(slug, taken), unique(slug, takenInFile.get(file)!)];
      token.attrSet("id", id);
      // One inside a list or a quotation starts no chapter.
      const level = token.level === 0 ? Number(token.tag[1]) : Infinity;
      return { index, level, text, file, id, localId };
    });
  }

  /** An address counts from its own file, and the page's from the book's. */
  #relink(token: Token, block: Place, headings: readonly Heading[]): void {
    const name = token.type === "image" ? "src" : token.type === "link_open" ? "href" : undefined;
    if (name === undefined) return;
    const given = String(token.attrGet(name));
    const place = this.#sources.find(new RegExp(`${regexpFor(decoded(given))}|${regexpFor(given)}`), block);
    const [path, fragment] = [localPath(given), decoded(/#(.*)/s.exec(given)?.[1] ?? "")];
    const file = path === undefined ? block.file : resolve(dirname(block.file), path);
    let url = given;
    if (
      given.startsWith("#") ||
      (path !== undefined && isMarkdown(file) && this.#sources.files().includes(file))
    ) {
      const heading = headings.find((each) => each.file === file && [each.localId, ""].includes(fragment));
      const isForeign =
        path !== undefined && heading === undefined && headings.some(({ id }) => id === fragment);
      if (isForeign)
        this.#worker.errors.add(`${shown(place)}: ${file} has no heading "${fragment}". Mend the link.`);
      url = `#${heading?.id ?? fragment}`;
    } else if (path !== undefined && !given.startsWith("/")) {
      if (isMarkdown(file) && !isFile(file))
        this.#worker.errors.add(`${shown(place)}: the link leads to ${file}, which does not exist. Mend it.`);
      url = urlOf(slashes(relative(dirname(this.#main), file))) + (/[?#].*/s.exec(given)?.[0] ?? "");
    }
    token.attrSet(name, url);
    this.#places.set(url, [...(this.#places.get(url) ?? []), place]);
  }

  #render(tokens: readonly Token[], headings: readonly Heading[], style: string): string {
    const [first] = headings;
    const title = first?.level === 1 && first.file === this.#main ? first : undefined;
    const rest = headings.filter((heading) => heading !== title && heading.level !== Infinity);
    // A file's first heading starts a chapter, whichever level the other files chose.
    const tops = new Map<string, number>();
    for (const { file, level } of rest) tops.set(file, Math.min(level, tops.get(file) ?? level));
    const highest = Math.max(
      2,
      rest.reduce((least, { level }) => Math.min(least, level), 6),
    );
    const chapters = rest.filter(({ file, level }) => level === tops.get(file) && level <= highest);
    const render = (from: number, to?: number): string =>
      markdown.renderer.render(tokens.slice(from, to), markdown.options, {});
    const link = ({ id, text }: Heading): string => `<a href="#${escape(id)}">${escape(text)}</a>`;
    const entries = chapters.map((chapter, at) => {
      const end = chapters[at + 1]?.index ?? Infinity;
      const inner = rest.filter(
        ({ index, level }) => index > chapter.index && index < end && level === chapter.level + 1,
      );
      const list = inner.map((heading) => `<li>${link(heading)}</li>`).join("");
      return `<li>${link(chapter)}${list && `<ul>${list}</ul>`}</li>`;
    });
    const name = escape(title?.text ?? this.#order.project.name);
    const opening = render(0, title?.index ?? 0) + render(title ? title.index + 3 : 0, chapters[0]?.index);
    const parts: Readonly<Record<string, string>> = {
      name,
      style,
      heading: title === undefined ? `<h1>${name}</h1>` : render(title.index, title.index + 3),
      entries: entries.join("\n"),
      opening,
      chapters: chapters
        .map(({ index }, at) => `<div class="sect1">\n${render(index, chapters[at + 1]?.index)}</div>`)
        .join("\n"),
    };
    const frame = readFileSync(`${this.#order.templates}/markdown.html.txt`).toString();
    return frame.replaceAll(/\{\{(\w+)\}\}/g, (_, key: string) => parts[key]!);
  }
}

export const readMarkdown = (order: Order, sources: Sources, worker: DocWorker): Book =>
  new MarkdownBook(order, sources, worker).read();
