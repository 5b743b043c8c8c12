// One unit's program, open in the compiler and kept in step with the edits to it.
import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type * as Sync from "typescript/sync";
import { relativeTo } from "../../../../core/base/paths.js";
import { decodeText } from "../../../../core/base/text.js";
import { readState } from "../../../../core/state/state-file.js";
import { Trace } from "../resolution-log.js";
import { affectedFiles, type ModuleGraph } from "./impact.js";
import {
  Declined,
  type Baseline,
  type Edge,
  type EditDone,
  type EditRequest,
  type Lookups,
} from "./protocol.js";
import { summarise, type Summary, type Syntax } from "./summary.js";
import { readSavedText, textsFileOf } from "./texts.js";

export interface Toolkit {
  readonly api: Sync.API;
  readonly sync: typeof Sync;
  readonly syntax: Syntax;
}

/** The command line is twice as fast at bulk, and the analysis is wasted once it gives up. */
const reachLimit = (fileCount: number): number => Math.max(50, Math.floor(fileCount / 8));

const isLib = (file: string): boolean => /\/lib(\.[\w.]+)?\.d\.ts$/.test(file);

export class View {
  readonly baselineId: string;
  readonly #tools: Toolkit;
  readonly #root: string;
  readonly #baseline: Baseline;
  readonly #importers = new Map<string, [string, string][]>();
  readonly #summaries = new Map<string, { readonly text: string; readonly summary: Summary }>();
  /** The edited files, as the open program has them. */
  readonly #loaded = new Map<string, string>();
  #open: { snapshot: Sync.Snapshot; program: Sync.Program } | undefined;
  #libs: readonly string[] | undefined;

  constructor(tools: Toolkit, request: EditRequest) {
    const baseline = readState<Baseline>(request.baselineFile);
    if (baseline?.id !== request.baselineId)
      throw new Declined("the record of the last full compilation is damaged");
    this.baselineId = baseline.id;
    this.#tools = tools;
    this.#root = request.root;
    this.#baseline = baseline;
    const { files, imports } = baseline;
    for (let at = 0; at < imports.length; at += 3) {
      const target = files[imports[at + 2] as number]!;
      if (!this.#importers.has(target)) this.#importers.set(target, []);
      this.#importers.get(target)!.push([files[imports[at] as number]!, imports[at + 1] as string]);
    }
  }

  close(): void {
    this.#open?.snapshot.dispose();
  }

  handle(request: EditRequest): EditDone {
    const { changed, overlay } = request;
    const limit = reachLimit(this.#baseline.files.length);
    if (changed.length + request.pending.length > limit)
      throw new Declined(`more than ${limit} files need checking`);
    const textBefore = (file: string): string => {
      const place = this.#baseline.texts[file];
      const text = overlay.texts[file] ?? (place && readSavedText(textsFileOf(request.baselineFile), place));
      if (text === undefined)
        throw new Declined(`the edit reaches ${file}, which is no TypeScript source of the project`);
      return text;
    };
    const edits = new Map(changed.map((file) => [file, this.#summarise(file, textBefore(file))]));
    const texts = { ...overlay.texts };
    for (const file of changed) texts[file] = decodeText(readFileSync(this.#absolute(file)));
    const summaryOf = (file: string): Summary => this.#summarise(file, texts[file] ?? textBefore(file));
    const graph: ModuleGraph = {
      summaryOf,
      importersOf: (file) => [
        ...(this.#importers.get(file) ?? []),
        ...overlay.imports.filter((edge) => edge[2] === file).map((edge) => [edge[0], edge[1]] as const),
      ],
    };
    // A new import stands in a changed file, whose parts that use it are tainted already.
    const affected = [...new Set([...affectedFiles(graph, edits, limit), ...request.pending])];

    const program = this.#programWith(request, texts);
    const lookups: Lookups = { files: [], presences: [], absentFiles: [], absentFolders: [], links: [] };
    const imports = [...overlay.imports];
    for (const [file, before] of edits)
      imports.push(...this.#resolveNewImports(file, before, summaryOf(file), lookups));
    this.#checkLibs(changed.map((file) => texts[file]!));
    return { ...this.#compile(program, affected, request), affected, overlay: { texts, imports }, lookups };
  }

  #absolute(file: string): Sync.RootedFilePath {
    return resolve(this.#root, file) as Sync.RootedFilePath;
  }

  #summarise(file: string, text: string): Summary {
    const known = this.#summaries.get(file);
    if (known?.text === text) return known.summary;
    const parsed = this.#tools.api.createSourceFile(this.#absolute(file), text);
    const summary = summarise(this.#tools.syntax, parsed.sourceFile);
    parsed.dispose();
    this.#summaries.set(file, { text, summary });
    return summary;
  }

  #programWith(request: EditRequest, texts: Readonly<Record<string, string>>): Sync.Program {
    const { api } = this.#tools;
    const stale = Object.keys(texts).filter((file) => this.#loaded.get(file) !== texts[file]);
    for (const file of stale) this.#loaded.set(file, texts[file]!);
    if (this.#open === undefined) {
      const { fileNames, options, projectReferences } = api.parseConfigFile(this.#absolute(request.config));
      // Like the command line, read a referenced project's declarations and not its sources.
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
    const lacksAsync =
      !has("asyncgenerator") && texts.some((text) => /\b(async|await|yield)\b|\*\s*[\w[(]/.test(text));
    if (
      !has("iterable") ||
      lacksAsync ||
      (!has("disposable") && texts.some((text) => /\busing\s+[\w$]+\s*(=|:|of\b)/.test(text)))
    ) {
      throw new Declined("its lib setting may lack a type that the edit needs");
    }
  }

  #resolveNewImports(file: string, before: Summary, after: Summary, lookups: Lookups): Edge[] {
    const keys = ({ requests }: Summary): string[] =>
      requests.map(({ specifier, form }) => `${form}\0${specifier}`);
    const [was, is] = [keys(before), keys(after)];
    if (was.join() === is.join()) return [];
    this.#checkFileOrder();
    const { program } = this.#open!;
    const resolver = this.#tools.api.createModuleResolver({
      ...program.getCompilerOptions(),
      traceResolution: true,
    });
    const [trace, path] = [new Trace(), this.#absolute(file)];
    const edges = after.requests.flatMap(({ specifier }, index): Edge[] => {
      if (was.includes(is[index]!)) return [];
      const usage = program.getSourceFile(path)!.imports.filter((node) => node.pos >= 0)[index];
      const mode = program.getModeForUsageLocation(
        path,
        usage as Parameters<Sync.Program["getModeForUsageLocation"]>[1],
      );
      const result = resolver.resolveModuleName(
        specifier,
        dirname(path),
        (mode || undefined) as Parameters<typeof resolver.resolveModuleName>[2],
      );
      for (const line of result.trace ?? []) trace.take(line);
      // Through a reference the program holds another file than the resolver finds.
      const target = result.resolvedModule && relativeTo(this.#root, result.resolvedModule.resolvedFileName);
      if (target !== undefined && !this.#baseline.files.includes(target))
        throw new Declined(`${file} now imports ${target}`);
      return target === undefined ? [] : [[file, specifier, target]];
    });
    resolver.dispose();
    lookups.files.push(...trace.read);
    lookups.presences.push(...trace.present);
    lookups.absentFiles.push(...trace.absentFiles);
    lookups.absentFolders.push(...trace.absentFolders);
    lookups.links.push(...trace.links);
    return edges;
  }

  #compile(
    program: Sync.Program,
    affected: readonly string[],
    request: EditRequest,
  ): Pick<EditDone, "outputs" | "diagnostics" | "pending"> {
    const { sync } = this.#tools;
    const files = affected.map((file) => this.#absolute(file));
    const sources = files.filter((file) => !/\.d\.[cm]?ts$/.test(file));
    const options = program.getCompilerOptions();
    // Like the command line, report syntax errors alone.
    const syntactic = files.length === 0 ? [] : program.getSyntacticDiagnostics(files);
    if (syntactic.length === 0 && program.getProgramDiagnostics().length > 0)
      throw new Declined("the program as a whole has errors");
    const found =
      syntactic.length > 0 || files.length === 0 ? syntactic : program.getSemanticDiagnostics(files);
    const emits =
      sources.length === 0
        ? []
        : [
            ...(options.noEmit || options.emitDeclarationOnly ? [] : [program.getJavaScriptEmit(sources)]),
            ...(options.declaration || options.composite ? [program.getDeclarationEmit(sources)] : []),
          ];
    const isWithheld = found.length > 0 && options.noEmitOnError === true;
    if (!isWithheld && emits.some((emit) => emit.diagnostics.length > 0))
      throw new Declined("the declarations have errors");
    const outputs = emits.flatMap((emit) =>
      [...emit.outputFiles].map(([path, { text }]) => [relativeTo(this.#root, path), text] as const),
    );

    const host = {
      getCurrentDirectory: () => request.startDir as Sync.RootedDirectoryPath,
      getCanonicalFileName: (name: string) => program.getCanonicalFileName(name),
      getNewLine: () => "\n",
    };
    const format = request.colour ? sync.formatDiagnosticsWithColorAndContext : sync.formatDiagnostics;
    const sorted = sync.sortAndDeduplicateDiagnostics([...found]);
    const erring = new Set(found.map(({ fileName }) => relativeTo(this.#root, fileName ?? "")));
    if ([...erring].some((file) => !affected.includes(file)))
      throw new Declined("an error lies outside the files that were checked");
    return {
      outputs: Object.fromEntries(outputs),
      diagnostics: format(sorted, host),
      pending: syntactic.length > 0 || isWithheld ? affected : [...erring],
    };
  }
}
