// The tasks for each application's guide and manual.
import { realpathSync } from "node:fs";
import { posix } from "node:path";
import type { App, Build, Setting, Task } from "../../../core/api/index.js";
import { UsageError, isFile, isFolder, isWithin, joinPath, listFolder } from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";
import { buildPages, programFile } from "../../shared/pages/run.js";
import { provideTool, versionOf } from "../../shared/tools/provide.js";
import { MANUAL_SECTIONS, isMarkdown, type Order } from "./order.js";
import { pdfTask } from "./pdf.js";

const PROGRAM = "asciidoc.cjs";
const TOOL = "@asciidoctor/core";
const BOOKS = ["book.asciidoc", "book.adoc", "book.md"];

const byName = new Intl.Collator("en", { numeric: true }).compare;

/** With those that rules will make. A name that starts with `_` is only there to be included. */
function sourcesIn(folder: string, ending: RegExp, outputs: readonly string[]): string[] {
  const present = isFolder(folder) ? listFolder(folder).map(({ name }) => `${folder}/${name}`) : [];
  const named = (path: string): boolean => ending.test(path) && !/^[._]/.test(posix.basename(path));
  const coming = outputs.filter((output) => posix.dirname(output) === folder);
  return [...new Set([...present.filter(named).filter(isFile), ...coming.filter(named)])].sort(byName);
}

function taskOf(
  build: Build,
  app: App,
  destination: string,
  { kind, sources, outputFolders }: Pick<Order, "kind" | "sources" | "outputFolders">,
): Task {
  const usesTool = !isMarkdown(sources[0]!);
  const project = { name: app.name, version: app.manifest.version ?? "" };
  return {
    name: `${kind}:${app.dir}`,
    label: kind === "guide" ? "GUIDE" : "MAN",
    subject: kind === "guide" ? destination : posix.dirname(sources[0]!),
    origin: `asciidoc-${kind}`,
    app: app.dir,
    inputs: sources,
    findInputs: () => [programFile(PROGRAM)],
    uses: (output) => isWithin(joinPath(app.dir, "doc/src"), output),
    outputFolders,
    env: ["SOURCE_DATE_EPOCH"],
    signature: { "the package's name and version": project },
    findSignature: async () => ({
      "the version of Asciidoctor": usesTool && (await versionOf(TOOL, app.dir)),
    }),
    async run(job) {
      // As Node will spell it, where a link leads to TSMK_HOME.
      const asciidoctor = usesTool ? realpathSync(await provideTool(build, TOOL, app.dir)) : undefined;
      const templates = ownFile("plugins/docs/asciidoc/templates");
      const order: Order = { kind, sources, outputFolders, project, asciidoctor, templates };
      await buildPages(job, PROGRAM, order, destination);
    },
  };
}

/** The project's Asciidoctor has to be installed, and a source may include a generated file. */
async function prepared(build: Build, tasks: Task[]): Promise<Task[]> {
  if (tasks.length > 0) await build.make(["generate", "doc-deps"]);
  return tasks;
}

export function guideTasks(build: Build, outputs: readonly string[], pdf: Setting<string>): Promise<Task[]> {
  const tasks = build.project.apps.flatMap((app) => {
    const folder = joinPath(app.dir, "doc/src/guide");
    const all = sourcesIn(folder, /\.(asciidoc|adoc|md)$/, outputs);
    const [book, rival] = all.filter((file) => BOOKS.includes(posix.basename(file)));
    if (rival !== undefined) throw new UsageError(`${book} and ${rival} are both the guide. Keep one.`);
    if (book === undefined) {
      if (all.length > 0)
        build.warn(`${folder} has no book.asciidoc or book.md, so no guide is made. Add one.`);
      return [];
    }
    const chapters = isMarkdown(book) ? all.filter((file) => file !== book && isMarkdown(file)) : [];
    const html = joinPath(app.dir, "doc/html");
    const pages = taskOf(build, app, html, {
      kind: "guide",
      sources: [book, ...chapters],
      outputFolders: [html],
    });
    const file = joinPath(app.dir, "doc/guide.pdf");
    // A rule for the PDF takes the place of this one.
    const printing = outputs.includes(file)
      ? undefined
      : pdfTask(build, { app, book, pages, file }, pdf.get(app));
    return printing === undefined ? [pages] : [pages, printing];
  });
  return prepared(build, tasks);
}

export function manualTasks(build: Build, outputs: readonly string[]): Promise<Task[]> {
  const tasks = build.project.apps.flatMap((app) => {
    const doc = joinPath(app.dir, "doc");
    const sources = sourcesIn(`${doc}/src/manual`, /\.(asciidoc|adoc)$/, outputs);
    const outputFolders = MANUAL_SECTIONS.map((section) => `${doc}/man${section}`);
    return sources.length === 0 ? [] : taskOf(build, app, doc, { kind: "manual", sources, outputFolders });
  });
  return prepared(build, tasks);
}
