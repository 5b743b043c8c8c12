// Manual pages, each named by its title.
import { dirname, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { foldedName, isFile, suggest } from "../../../core/kit.js";
import type { DocWorker } from "../../shared/pages/doc-worker.js";
import { Converter, type Converted } from "./converter.js";
import type { Order } from "./order.js";
import { shown, type Sources } from "./sources.js";

const TITLE = /^([^\s/\\.][^\s/\\]*?) *\( *([1-9])([a-z\d]*) *\)$/i;

async function brokenReferences(file: string, { document, references }: Converted): Promise<string[]> {
  const faults: string[] = [];
  for (const { target, document: other, place } of references) {
    const id = target.slice(1);
    const isGood =
      other === undefined
        ? id === "" || id in document.catalog.refs || (await document.resolveId(id))
        : ["", ".adoc", ".asciidoc"].some((ending) => isFile(resolve(dirname(file), other + ending)));
    if (isGood) continue;
    const fix = suggest(other ?? id, Object.keys(document.catalog.refs), "Mend it, or add the anchor.");
    faults.push(`${shown(place())}: the cross-reference "${other ?? id}" leads nowhere.${fix}`);
  }
  return faults;
}

export async function writeManual(order: Order, sources: Sources, worker: DocWorker): Promise<void> {
  const { errors, warnings } = worker;
  const { name: project, version } = order.project;
  const converter = new Converter(order, sources, worker);
  const attributes = {
    doctype: "manpage",
    mansource: `${project} ${version}`.trim() + "@",
    manmanual: `${project} manual@`,
  };
  const [authors, included] = [new Map<string, { file: string; page: string }>(), new Set<string>()];
  const results: { file: string; isPage: boolean; faults: string[]; doubts: string[] }[] = [];
  for (const file of order.sources) {
    const converted = await converter.convert(file, "manpage", attributes);
    for (const part of sources.files().slice(1)) included.add(part);
    const { doctitle = "", mantitle = "" } = converted.document.attributes;
    const title = doctitle.includes("{") ? doctitle.replace(/^.*(?=\()/, () => mantitle) : doctitle;
    const [, name, section, suffix] = TITLE.exec(title) ?? [];
    const place = shown(sources.find(/^[=#] /));
    const page = `man${section}/${name}.${section}${suffix}.gz`;
    const rival = authors.get(foldedName(page));
    for (const fault of await brokenReferences(file, converted)) errors.add(fault);
    if (name === undefined) {
      if (errors.size === 0)
        errors.add(
          `${place}: "${title}" cannot name a page. Use one word and a section from 1 to 9, as in "= ls(1)".`,
        );
    } else if (rival !== undefined) {
      const caveat = rival.page === page ? "" : ", where case does not count";
      errors.add(`${place}: ${rival.file} is ${title} too${caveat}. Change one's title.`);
    } else {
      authors.set(foldedName(page), { file, page });
      // The first line asks `man` for tbl, and the second tells groff the encoding.
      const text = converted.output.replace("\n", '\n.\\" -*- coding: UTF-8 -*-\n');
      worker.write(page, gzipSync(`${text}\n`, { level: 9 }));
    }
    results.push({ file, isPage: name !== undefined, faults: [...errors], doubts: [...warnings] });
    errors.clear();
    warnings.clear();
  }
  for (const { file, isPage, faults, doubts } of results) {
    // What is included and has no title of its own is a part of another page.
    if (!isPage && included.has(resolve(file))) continue;
    for (const fault of faults) errors.add(fault);
    for (const doubt of doubts) warnings.add(doubt);
  }
}
