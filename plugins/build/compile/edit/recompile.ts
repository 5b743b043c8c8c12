// Checks and emits single files of an open program, with the result that the command line would give for them.
import { resolve } from "node:path";
import type * as Sync from "typescript/sync";
import { relativeTo } from "../../../../core/kit.js";
import { Declined, type EditDone, type EditRequest } from "./protocol.js";

type Emit = ReturnType<Sync.Program["getJavaScriptEmit"]>;

function emit(
  program: Sync.Program,
  options: Sync.CompilerOptions,
  files: readonly Sync.RootedFilePath[],
): Emit[] {
  const sources = files.filter((file) => !/\.d\.[cm]?ts$/.test(file));
  const emits: Emit[] = [];
  if (sources.length === 0) return emits;
  if (!options.noEmit && !options.emitDeclarationOnly) emits.push(program.getJavaScriptEmit(sources));
  if (options.declaration || options.composite) emits.push(program.getDeclarationEmit(sources));
  return emits;
}

function format(
  sync: typeof Sync,
  program: Sync.Program,
  diagnostics: readonly Sync.Diagnostic[],
  { startDir, colour }: EditRequest,
): string {
  const host = {
    getCurrentDirectory: () => startDir as Sync.RootedDirectoryPath,
    getCanonicalFileName: (name: string) => program.getCanonicalFileName(name),
    getNewLine: () => "\n",
  };
  const sorted = sync.sortAndDeduplicateDiagnostics([...diagnostics]);
  return colour
    ? sync.formatDiagnosticsWithColorAndContext(sorted, host)
    : sync.formatDiagnostics(sorted, host);
}

export function recompile(
  sync: typeof Sync,
  program: Sync.Program,
  affected: readonly string[],
  request: EditRequest,
): Pick<EditDone, "outputs" | "diagnostics" | "pending"> {
  const { root } = request;
  const files = affected.map((file) => resolve(root, file) as Sync.RootedFilePath);
  const options = program.getCompilerOptions();

  // Like the command line, this reports no other errors while there are syntax errors.
  let diagnostics = files.length === 0 ? [] : program.getSyntacticDiagnostics(files);
  const hasSyntaxErrors = diagnostics.length > 0;
  if (!hasSyntaxErrors) {
    if (program.getProgramDiagnostics().length > 0) throw new Declined("the program as a whole has errors");
    if (files.length > 0) diagnostics = program.getSemanticDiagnostics(files);
  }

  const emits = emit(program, options, files);
  const isWithheld = diagnostics.length > 0 && options.noEmitOnError === true;
  if (!isWithheld && emits.some((each) => each.diagnostics.length > 0))
    throw new Declined("the declarations have errors");
  const outputs: Record<string, string> = {};
  for (const { outputFiles } of emits) {
    for (const [path, { text }] of outputFiles) outputs[relativeTo(root, path)] = text;
  }

  const filesWithErrors = [...new Set(diagnostics.map(({ fileName }) => relativeTo(root, fileName ?? "")))];
  if (filesWithErrors.some((file) => !affected.includes(file)))
    throw new Declined("an error lies outside the files that were checked");
  return {
    outputs,
    diagnostics: format(sync, program, diagnostics, request),
    // A file stays pending until it has been both checked and written.
    pending: hasSyntaxErrors || isWithheld ? affected : filesWithErrors,
  };
}
