// A guide in AsciiDoc.
import { basename } from "node:path";
import { parse } from "parse5";
import type { DocWorker } from "../../shared/pages/doc-worker.js";
import { regexpFor } from "../../shared/patterns.js";
import { decoded, localPath, type Book } from "./book.js";
import { Converter } from "./converter.js";
import { isAsciidoc, type Order } from "./order.js";
import { shown, type Sources } from "./sources.js";

const ATTRIBUTES = {
  doctype: "book@",
  toc: "@",
  // Each of these would come from the network.
  webfonts: null,
  icons: null,
  "source-highlighter": null,
  // The stylesheet goes into each page, and the pictures beside them.
  linkcss: null,
  "data-uri": null,
};

export async function readAsciidoc(order: Order, sources: Sources, worker: DocWorker): Promise<Book> {
  const converter = new Converter(order, sources, worker);
  const { output, references, pictures } = await converter.convert(order.sources[0]!, "html5", ATTRIBUTES);
  const page = parse(output);
  for (const { target, document, place } of references) {
    // Asciidoctor takes a file that is not included for another book.
    const isSource = document !== undefined && (isAsciidoc(document) || localPath(target) !== document);
    if (isSource && output.includes(`href="${target}"`))
      worker.errors.add(
        `${shown(place())}: the cross-reference leads to "${document}", which is no part of the guide. Mend it, or include that file.`,
      );
  }
  return {
    page,
    placesOf(url) {
      const referring = references.filter(({ target }) => target === url);
      if (referring.length > 0) return referring.map(({ place }) => place());
      const name = basename(localPath(url) ?? decoded(url));
      return [sources.find(new RegExp(regexpFor(name)), pictures.get(name))];
    },
  };
}
