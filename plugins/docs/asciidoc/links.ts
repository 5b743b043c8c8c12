// Checks what a guide refers to, and puts its pictures and downloads beside its pages.
import { readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { isFile, isOutside, isWithin, slashes, suggest } from "../../../core/kit.js";
import type { DocWorker } from "../../shared/pages/doc-worker.js";
import { attributeOf, elementsOf, setAttribute, type Element } from "../../shared/pages/html.js";
import { loadedAttributes, makeOffline } from "../../shared/pages/offline.js";
import { decoded, localPath, urlOf, type Book } from "./book.js";
import { shown } from "./sources.js";

export const idsOf = (element: Element): string[] =>
  [attributeOf(element, "id"), element.tagName === "a" && attributeOf(element, "name")].filter(
    (id) => typeof id === "string",
  );

/** Returns the names of the files that it wrote. */
export function settleLinks(book: Book, main: string, worker: DocWorker): Set<string> {
  const tell = (list: Set<string>, url: string, message: string): void => {
    for (const place of book.placesOf(url)) list.add(`${shown(place)}: ${message}`);
  };
  for (const url of makeOffline(book.page))
    tell(worker.warnings, url, `${url} is not loaded, since pages use no network. Save it beside the guide.`);

  const folder = dirname(resolve(main));
  const copies = new Set<string>();
  const copy = (element: Element, attribute: string, url: string, file: string): void => {
    const inside = slashes(relative(folder, file));
    const name = isOutside(inside)
      ? `_files/${slashes(relative(".", file)).replaceAll("../", "_/")}`
      : inside;
    if (!copies.has(name)) worker.write(name, readFileSync(file));
    copies.add(name);
    setAttribute(element, attribute, urlOf(name) + (/#.*/s.exec(url)?.[0] ?? ""));
  };
  const elements = elementsOf(book.page);
  const ids = new Set(elements.flatMap(idsOf));
  for (const element of elements) {
    for (const attribute of loadedAttributes(element)) {
      const url = attributeOf(element, attribute)!;
      const path = localPath(url);
      if (path === undefined) continue;
      // AsciiDoc leaves a `%`, `#` or `?` in a name as it is.
      const whole = resolve(folder, url.replaceAll("%20", " "));
      if (isFile(resolve(folder, path))) copy(element, attribute, url, resolve(folder, path));
      else if (isFile(whole)) copy(element, attribute, "", whole);
      else
        tell(worker.errors, url, `${resolve(folder, path)} does not exist. Mend the path, or add the file.`);
    }
    const url = (element.tagName === "a" && attributeOf(element, "href")) || "";
    const [id, path] = [url.slice(1), localPath(url)];
    if (url.startsWith("#") && id !== "" && !ids.has(id) && !ids.has(decoded(id))) {
      const fix = suggest(decoded(id), ids, "Mend it, or add the anchor.");
      tell(worker.errors, url, `the cross-reference "${decoded(id)}" leads nowhere.${fix}`);
    }
    // Any other link may lead to a page that is made elsewhere, such as ../api/index.html.
    const file = path === undefined ? "" : resolve(folder, path);
    if (isWithin(dirname(folder), file) && isFile(file)) copy(element, "href", url, file);
  }
  return copies;
}
