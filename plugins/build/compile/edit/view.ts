// A view is one unit's program, open in the compiler and kept in step with the edits to it.
import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type * as Sync from "typescript/sync";
import { decodeText, readState, relativeTo } from "../../../../core/kit.js";
import { ResolutionLog } from "../resolution-log.js";
import { affectedFiles, type ModuleGraph } from "./impact.js";
import type { Syntax } from "./parts.js";
import {
  Declined,
  type Baseline,
  type Edge,
  type EditDone,
  type EditRequest,
  type Lookups,
} from "./protocol.js";
import { recompile } from "./recompile.js";
import { summarise, type Summary } from "./summary.js";
import { readSavedText, textsFileOf } from "./texts.js";

export interface Toolkit {
  readonly api: Sync.API;
  readonly sync: typeof Sync;
  readonly syntax: Syntax;
}

/** How many files an edit may reach. The command line is twice as fast at bulk, and the analysis is wasted once it gives up. */
const reachLimit = (fileCount: number): number => Math.max(50, Math.floor(fileCount / 8));

const isLib = (file: string): boolean => /\/lib(\.[\w.]+)?\.d\.ts$/.test(file);

const MAY_BE_ASYNC = /\b(async|await|yield)\b|\*\s*[\w[(]/;
const MAY_DISPOSE = /\busing\s+[\w$]+\s*(=|:|of\b)/;

type Importers = Map<string, [importer: string, specifier: string][]>;
type Resolver = ReturnType<Sync.API["createModuleResolver"]>;
type ResolutionMode = Parameters<Resolver["resolveModuleName"]>[2];
type ImportLiteral = Parameters<Sync.Program["getModeForUsageLocation"]>[1];

function importersIn({ files, imports }: Baseline): Importers {
  const importers: Importers = new Map();
  for (let at = 0; at < imports.length; at += 3) {
    const importer = files[imports[at] as number]!;
    const specifier = imports[at + 1] as string;
    const target = files[imports[at + 2] as number]!;
    if (!importers.has(target)) importers.set(target, []);
    importers.get(target)!.push([importer, specifier]);
  }
  return importers;
}

const lookupsIn = (log: ResolutionLog): Lookups => ({
  files: [...log.read],
  presences: [...log.present],
  absentFiles: [...log.absentFiles],
  absentFolders: [...log.absentFolders],
  links: [...log.links],
});

const requestKeysOf = ({ requests }: Summary): string[] =>
  requests.map(({ specifier, form }) => `${form}\0${specifier}`);

export class View {
  readonly baselineId: string;
  readonly #toolkit: Toolkit;
  readonly #root: string;
  readonly #baseline: Baseline;
  /** For each file, the imports that lead to it in the baseline. */
  readonly #importers: Importers;
  readonly #summaries = new Map<string, { readonly text: string; readonly summary: Summary }>();
  /** The edited files, as the open program has them. */
  readonly #loaded = new Map<string, string>();
  #open: { snapshot: Sync.Snapshot; program: Sync.Program } | undefined;
  #libs: readonly string[] | undefined;

  constructor(toolkit: Toolkit, request: EditRequest) {
    const baseline = readState<Baseline>(request.baselineFile);
    if (baseline?.id !== request.baselineId)
      throw new Declined("the record of the last full compilation is damaged");
    this.baselineId = baseline.id;
    this.#toolkit = toolkit;
    this.#root = request.root;
    this.#baseline = baseline;
    this.#importers = importersIn(baseline);
  }

  close(): void {
    this.#open?.snapshot.dispose();
  }

  handle(request: EditRequest): EditDone {
    const { changed, overlay } = request;
    const limit = reachLimit(this.#baseline.files.length);
    if (changed.length + request.pending.length > limit)
      throw new Declined(`more than ${limit} files need checking`);

    const oldSummaries = new Map(
      changed.map((file) => [file, this.#summarise(file, this.#oldTextOf(file, request))]),
    );
    const texts = { ...overlay.texts };
    for (const file of changed) texts[file] = decodeText(readFileSync(this.#absolute(file)));
    const graph: ModuleGraph = {
      summaryOf: (file) => this.#summarise(file, texts[file] ?? this.#oldTextOf(file, request)),
      importersOf: (file) => this.#importersOf(file, overlay.imports),
    };
    // The graph needs no import that this edit adds. Such an import stands in a changed file, where its users are tainted already.
    const reached = affectedFiles(graph, oldSummaries, limit);
    const affected = [...new Set([...reached, ...request.pending])];

    const program = this.#programWith(request, texts);
    const resolutions = new ResolutionLog();
    const imports = [...overlay.imports];
    for (const [file, before] of oldSummaries) {
      const added = this.#resolveNewImports(file, before, graph.summaryOf(file), resolutions);
      imports.push(...added);
    }
    this.#checkLibs(changed.map((file) => texts[file]!));
    const result = recompile(this.#toolkit.sync, program, affected, request);
    return { ...result, affected, overlay: { texts, imports }, lookups: lookupsIn(resolutions) };
  }

  /** The file's text before this edit. */
  #oldTextOf(file: string, { overlay, baselineFile }: EditRequest): string {
    const edited = overlay.texts[file];
    if (edited !== undefined) return edited;
    const place = this.#baseline.texts[file];
    if (place === undefined)
      throw new Declined(`the edit reaches ${file}, which is no TypeScript source of the project`);
    return readSavedText(textsFileOf(baselineFile), place);
  }

  #importersOf(file: string, addedImports: readonly Edge[]): [importer: string, specifier: string][] {
    const importers = [...(this.#importers.get(file) ?? [])];
    for (const [importer, specifier, resolved] of addedImports) {
      if (resolved === file) importers.push([importer, specifier]);
    }
    return importers;
  }

  #absolute(file: string): Sync.RootedFilePath {
    return resolve(this.#root, file) as Sync.RootedFilePath;
  }

  #summarise(file: string, text: string): Summary {
    const known = this.#summaries.get(file);
    if (known?.text === text) return known.summary;
    const parsed = this.#toolkit.api.createSourceFile(this.#absolute(file), text);
    const summary = summarise(this.#toolkit.syntax, parsed.sourceFile);
    parsed.dispose();
    this.#summaries.set(file, { text, summary });
    return summary;
  }

  /** Opens the program, or tells the open one which files have changed. */
  #programWith(request: EditRequest, texts: Readonly<Record<string, string>>): Sync.Program {
    const { api } = this.#toolkit;
    const stale = Object.keys(texts).filter((file) => this.#loaded.get(file) !== texts[file]);
    for (const file of stale) this.#loaded.set(file, texts[file]!);
    if (this.#open === undefined) {
      const { fileNames, options, projectReferences } = api.parseConfigFile(this.#absolute(request.config));
      // Like the command line, this reads a referenced project's declarations and not its sources.
      const compilerOptions = { ...options, disableSourceOfProjectReferenceRedirect: true };
      const snapshot = api.createSnapshot({
        createPrograms: [{ rootFiles: fileNames, compilerOptions, options: { projectReferences } }],
      });
      this.#open = { snapshot, program: snapshot.operation.createdPrograms![0]! };
      this.#checkFileOrder();
    } else if (stale.length > 0) {
      const { snapshot: old, program } = this.#open;
      const snapshot = old.update({
        fileNotifications: { changed: stale.map((file) => this.#absolute(file)) },
        ensurePrograms: true,
      });
      this.#open = { snapshot, program: snapshot.getProgram(program.id)! };
      old.dispose();
    }
    return this.#open.program;
  }

  /** The order of the files decides how globals merge and how unions are printed. */
  #checkFileOrder(): void {
    const known = new Set(this.#baseline.files);
    const names = this.#open!.program.getSourceFileNames().map((name) => relativeTo(this.#root, name));
    const files = names.filter((file) => known.has(file) || !isLib(file));
    this.#libs = names.filter(isLib);
    if (files.join("\0") !== this.#baseline.files.join("\0"))
      throw new Declined("the program's files or their order changed");
  }

  /** A missing global type is an error of the whole program, which checking single files does not report. */
  #checkLibs(texts: readonly string[]): void {
    const has = (name: string): boolean => this.#libs!.some((lib) => lib.endsWith(`.${name}.d.ts`));
    const lacksAsync = !has("asyncgenerator") && texts.some((text) => MAY_BE_ASYNC.test(text));
    const lacksDisposal = !has("disposable") && texts.some((text) => MAY_DISPOSE.test(text));
    if (!has("iterable") || lacksAsync || lacksDisposal)
      throw new Declined("its lib setting may lack a type that the edit needs");
  }

  /** Resolves the imports that the edit added to a file. What that looks at goes into `resolutions`. */
  #resolveNewImports(file: string, before: Summary, after: Summary, resolutions: ResolutionLog): Edge[] {
    const oldKeys = requestKeysOf(before);
    const newKeys = requestKeysOf(after);
    if (oldKeys.join() === newKeys.join()) return [];
    this.#checkFileOrder();

    const { program } = this.#open!;
    const resolver = this.#toolkit.api.createModuleResolver({
      ...program.getCompilerOptions(),
      traceResolution: true,
    });
    const path = this.#absolute(file);
    const edges: Edge[] = [];
    for (const [index, { specifier }] of after.requests.entries()) {
      if (oldKeys.includes(newKeys[index]!)) continue;
      const { resolvedModule, trace } = resolver.resolveModuleName(
        specifier,
        dirname(path),
        this.#modeOf(path, index),
      );
      for (const line of trace ?? []) resolutions.take(line);
      if (!resolvedModule) continue;
      const target = relativeTo(this.#root, resolvedModule.resolvedFileName);
      // Through a reference, the program holds another file than the one that the resolver finds.
      if (!this.#baseline.files.includes(target)) throw new Declined(`${file} now imports ${target}`);
      edges.push([file, specifier, target]);
    }
    resolver.dispose();
    return edges;
  }

  /** Whether the file's import with this index is resolved as `import` or as `require`. */
  #modeOf(path: Sync.RootedFilePath, index: number): ResolutionMode {
    const { program } = this.#open!;
    // The imports that the compiler adds by itself have no place in the text.
    const written = program.getSourceFile(path)!.imports.filter((node) => node.pos >= 0);
    const mode = program.getModeForUsageLocation(path, written[index] as ImportLiteral);
    return (mode || undefined) as ResolutionMode;
  }
}
