// The process that converts a guide or a manual. It stands apart so that every file that it reads is seen.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { DocWorker, readOrder } from "../../shared/pages/doc-worker.js";
import { readAsciidoc } from "./asciidoc-book.js";
import { paginate } from "./chapters.js";
import { settleLinks } from "./links.js";
import { writeManual } from "./manual.js";
import { readMarkdown } from "./markdown-book.js";
import { isMarkdown, type Order } from "./order.js";
import { Sources } from "./sources.js";

const order = readOrder() as Order;
const sources = new Sources((error) => worker.abort(error));
const worker: DocWorker = new DocWorker({
  ignored: order.asciidoctor === undefined ? [] : [order.asciidoctor],
  hidden: order.outputFolders.map((folder) => resolve(folder)),
  readText: (file) => sources.read(file),
});

async function writeGuide(main: string): Promise<void> {
  const book = await (isMarkdown(main) ? readMarkdown : readAsciidoc)(order, sources, worker);
  // What a broken include lacks would show as many broken references.
  if ([...worker.errors].some((error) => error.includes(": include file not"))) return;
  const copies = settleLinks(book, main, worker);
  const style = readFileSync(`${order.templates}/guide.css`).toString();
  for (const [file, text] of paginate(book.page, style, copies)) worker.write(file, text);
}

worker.run(async () => {
  const [main] = order.sources as [string];
  try {
    await (order.kind === "manual" ? writeManual(order, sources, worker) : writeGuide(main));
  } catch (error) {
    throw error instanceof RangeError ? new Error(`${main}:1: it is nested too deeply. Flatten it.`) : error;
  }
});
