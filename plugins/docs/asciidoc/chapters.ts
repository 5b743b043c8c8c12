// Writes a guide as one page, and as a page for each chapter.
import { serialize } from "parse5";
import { foldedName } from "../../../core/kit.js";
import {
  attributeOf,
  elementsOf,
  hasClass,
  isElement,
  makeElement,
  setAttribute,
  textOf,
  type Child,
  type Element,
  type Parent,
} from "../../shared/pages/html.js";
import { decoded, urlOf } from "./book.js";
import { idsOf } from "./links.js";
import { WHOLE_PAGE } from "./order.js";

const FRONT_PAGE = "contents.html";
const MAX_NAME = 60;

interface Chapter {
  readonly file: string;
  readonly title: string;
  readonly nodes: Child[];
}

const below = (nodes: readonly Child[]): Element[] =>
  nodes.filter(isElement).flatMap((node) => [node, ...elementsOf(node)]);

/** The first is what stands before the first chapter. `taken` holds folded file names. */
function chaptersOf(content: Element, title: string, taken: Set<string>): Chapter[] {
  const chapters: Chapter[] = [{ file: FRONT_PAGE, title, nodes: [] }];
  for (const node of content.childNodes) {
    const starts = isElement(node) && (hasClass(node, "sect1") || hasClass(node, "sect0"));
    const heading = starts ? below([node]).find(({ tagName }) => /^h\d$/.test(tagName)) : undefined;
    if (heading !== undefined) {
      const words = (attributeOf(heading, "id") ?? textOf(heading))
        .normalize()
        .replaceAll(/[^\p{L}\p{M}\p{N}_-]+/gu, "-");
      const stem =
        Array.from(words.replace(/^[_-]+/, ""))
          .slice(0, MAX_NAME)
          .join("") || "chapter";
      let file = `${stem}.html`;
      for (let count = 2; taken.has(foldedName(file)); count++) file = `${stem}-${count}.html`;
      taken.add(foldedName(file));
      chapters.push({ file, title: textOf(heading), nodes: [] });
    }
    chapters.at(-1)!.nodes.push(node);
  }
  return chapters;
}

const navigation = (...parts: (Element | undefined)[]): Element =>
  makeElement("nav", { class: "chapters" }, ...parts.map((part) => part ?? makeElement("span", {})));

const linkTo = (chapter: Chapter | undefined, rel: string): Element | undefined =>
  chapter && makeElement("a", { href: urlOf(chapter.file), rel }, chapter.title);

/** Returns each page's text by its file name. `page` is used up. */
export function paginate(page: Parent, style: string, otherFiles: Iterable<string>): Map<string, string> {
  const all = elementsOf(page);
  const [head, body, titleElement] = ["head", "body", "title"].map((tag) =>
    all.find(({ tagName }) => tagName === tag)!,
  ) as [Element, Element, Element];
  const frame = body.childNodes;
  const [header, content, footnotes] = ["header", "content", "footnotes"].map((id) =>
    frame.filter(isElement).find((element) => attributeOf(element, "id") === id),
  );
  const title = textOf(titleElement);
  const taken = new Set([WHOLE_PAGE, FRONT_PAGE, ...otherFiles].map(foldedName));
  const chapters = chaptersOf(content!, title, taken);

  head.childNodes.push(makeElement("style", {}, style));
  body.childNodes = [
    navigation(undefined, makeElement("a", { href: FRONT_PAGE }, "Read by chapter")),
    ...frame,
  ];
  const pages = new Map([[WHOLE_PAGE, serialize(page)]]);

  const homes = new Map<string, string>();
  for (const { file, nodes } of chapters)
    for (const id of below(nodes).flatMap(idsOf)) if (!homes.has(id)) homes.set(id, file);
  const targets = new Map(all.map((element) => [element, attributeOf(element, "href") ?? ""]));
  const notes = footnotes?.childNodes ?? [];
  for (const [at, chapter] of chapters.entries()) {
    const cited = new Set(below(chapter.nodes).map((element) => targets.get(element)));
    const isCited = (note: Child): boolean => isElement(note) && cited.has(`#${attributeOf(note, "id")}`);
    content!.childNodes = chapter.nodes;
    if (footnotes) footnotes.childNodes = notes.filter((note) => isCited(note) || note.nodeName === "hr");
    // A table of contents at the side stays in view; one above the text would push each chapter down.
    const hasHeader = at === 0 || hasClass(body, "toc2");
    const shown = frame.filter((node) =>
      node === header ? hasHeader : node !== footnotes || notes.some(isCited),
    );
    const elements = below(shown);
    const own = new Set(elements.flatMap(idsOf));
    for (const element of elements.filter(({ tagName }) => tagName === "a")) {
      const target = targets.get(element)!;
      if (!target.startsWith("#")) continue;
      const id = homes.has(target.slice(1)) ? target.slice(1) : decoded(target.slice(1));
      setAttribute(element, "href", own.has(id) ? target : urlOf(homes.get(id) ?? FRONT_PAGE) + target);
    }
    const bar = (): Element =>
      navigation(
        at > 1 ? linkTo(chapters[at - 1], "prev") : undefined,
        at === 0
          ? makeElement("a", { href: WHOLE_PAGE }, "Read as one page")
          : linkTo(chapters[0], "contents"),
        linkTo(chapters[at + 1], "next"),
      );
    const end = shown.findLastIndex((node) => node === content || node === footnotes) + 1;
    body.childNodes = [bar(), ...shown.slice(0, end), bar(), ...shown.slice(end)];
    titleElement.childNodes = makeElement(
      "title",
      {},
      at === 0 ? title : `${chapter.title} - ${title}`,
    ).childNodes;
    pages.set(chapter.file, serialize(page));
  }
  return pages;
}
