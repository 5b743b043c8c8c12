// Has TypeDoc read each application, and write one site for them all.
import { readFileSync, writeFileSync } from "node:fs";
import { posix, resolve } from "node:path";
import { parse, serialize } from "parse5";
import { filesAt, isFile, isWithin } from "../../../core/kit.js";
import type { DocWorker } from "../../shared/pages/doc-worker.js";
import { makeOffline } from "../../shared/pages/offline.js";
import { globFor } from "../../shared/patterns.js";
import type { Application, EntryPoint, Libraries, Reflections } from "./library.js";
import { compilerOptionsFor, readersFor } from "./options.js";
import type { Order, Subject } from "./order.js";

const literalGlob = (path: string): string => globFor(resolve(path));

/** Each entry's path without its ending and without the folder that all share. */
function moduleNames(entries: readonly string[]): string[] {
  let shared = posix.dirname(entries[0]!);
  while (shared !== "." && !entries.every((file) => isWithin(shared, file))) shared = posix.dirname(shared);
  return entries.map((file) => posix.relative(shared, file).replace(/(\/index)?\.\w+$/, ""));
}

/** TypeDoc puts a file's name into Markdown as it is, where a space or a parenthesis breaks the link. */
function encodeFileNames({ files }: Reflections): void {
  const nameOf = files.getName.bind(files);
  files.getName = (id) =>
    nameOf(id)?.replaceAll(/[ ()#?%"]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

export class Site {
  readonly #libraries: Libraries;
  readonly #order: Order;
  readonly #worker: DocWorker;

  constructor(libraries: Libraries, order: Order, worker: DocWorker) {
    this.#libraries = libraries;
    this.#order = order;
    this.#worker = worker;
  }

  async build(): Promise<void> {
    const { site, subjects } = this.#order;
    const alone = subjects.length === 1 && subjects[0]!.dir === site.dir ? subjects[0] : undefined;
    const app = await this.#start(alone ?? site, {});
    const project = app && (await (alone ? this.#convert(app, alone) : this.#merge(app)));
    if (app === undefined || project === undefined) return;
    app.validate(project);
    if (this.#worker.errors.size === 0) await this.#write(app, project);
    const isStrict =
      app.options.getValue("treatWarningsAsErrors") ||
      (app.options.getValue("treatValidationWarningsAsErrors") && app.logger.validationWarningCount > 0);
    if (isStrict && this.#worker.warnings.size > 0)
      this.#worker.errors.add("edoc: TypeDoc's options make these warnings errors. Mend them.");
  }

  async #start(owner: Order["site"], inherited: object): Promise<Application | undefined> {
    const readers = readersFor(this.#libraries, owner, inherited);
    const { Application } = this.#libraries.typedoc;
    const app = await Application.bootstrapWithPlugins({}, readers);
    return this.#worker.errors.size === 0 ? app : undefined;
  }

  #convert(app: Application, subject: Subject): Promise<Reflections | undefined> {
    const { options } = app;
    const files = subject.files.map((file) => resolve(file));
    options.setCompilerOptions(files, compilerOptionsFor(this.#libraries.ts, subject), undefined);
    // Without a name in its own package.json, it would take the root's.
    if (!options.isSet("name")) options.setValue("name", subject.name);
    if (!options.isSet("readme") && !isFile(`${subject.dir}/package.json`) && subject.dir !== ".")
      options.setValue("readme", "none");
    if (options.isSet("entryPoints")) return app.convert();
    // TypeDoc walks the folders once for each entry point that it is given.
    options.setValue("entryPointStrategy", "resolve");
    options.setValue("entryPoints", [literalGlob(subject.entries[0]!)]);
    const program = app.getEntryPoints()?.[0]?.program;
    if (program === undefined) return Promise.resolve(undefined);
    const names = moduleNames(subject.entries);
    app.getEntryPoints = (): EntryPoint[] =>
      subject.entries.flatMap((file, index) => {
        const sourceFile = program.getSourceFile(resolve(file));
        return sourceFile === undefined ? [] : { displayName: names[index]!, program, sourceFile };
      });
    options.setValue("entryPoints", subject.entries.map(literalGlob));
    return app.convert();
  }

  async #merge(root: Application): Promise<Reflections | undefined> {
    const { options } = root;
    const { site, subjects } = this.#order;
    const inherited = {
      plugin: options.getValue("plugin"),
      ...(options.getValue("packageOptions") as object),
    };
    const listsPackages = options.getValue("entryPointStrategy") === "packages";
    const parts: string[] = [];
    for (const subject of subjects.filter(({ dir }) => !listsPackages || dir !== site.dir)) {
      const app = await this.#start(subject, inherited);
      // A name on the command line is the site's.
      if (subject.dir === site.dir || subject.flags.includes("--name"))
        app?.options.setValue("name", subject.name);
      if (subject.dir === site.dir) app?.options.setValue("readme", "none");
      const project = app && (await this.#convert(app, subject));
      if (app === undefined || project === undefined) return undefined;
      parts.push(`${this.#worker.folder}/${parts.length}.json`);
      await app.generateJson(project, parts.at(-1)!);
    }
    if (!options.isSet("name")) options.setValue("name", site.name);
    options.setValue("entryPointStrategy", "merge");
    options.setValue("entryPoints", parts.map(literalGlob));
    options.setValue("alwaysCreateEntryPointModule", true);
    return root.convert();
  }

  async #write(app: Application, project: Reflections): Promise<void> {
    const { draft, warnings } = this.#worker;
    const destination = resolve(this.#order.destination);
    const isChosen = ["out", "html", "json", "outputs"].some((name) => app.options.isSet(name));
    const asked = isChosen ? app.outputs.getOutputSpecs() : [];
    app.options.setValue("out", destination);
    if (app.outputs.getOutputSpecs()[0]!.name === "html") encodeFileNames(project);
    // The first is of the kind that a plugin may have made the default.
    const main = asked.find(({ path }) => path === destination) ?? app.outputs.getOutputSpecs()[0]!;
    for (const output of [main, ...asked.filter(({ path }) => path !== destination)]) {
      if (isWithin(destination, output.path))
        await app.outputs.writeOutput(
          { ...output, path: draft + output.path.slice(destination.length) },
          project,
        );
      else
        warnings.add(
          `edoc: ${output.path} is not written, since all goes to ${destination}. Name a path in there, or none.`,
        );
    }
    for (const file of filesAt(draft).filter((path) => path.endsWith(".html"))) {
      const page = parse(readFileSync(file, "utf8"));
      makeOffline(page);
      writeFileSync(file, serialize(page));
    }
  }
}
