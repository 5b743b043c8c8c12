// Saves the baseline of a full compilation: the program's files, their texts and its imports. A later edit is compared
// with the baseline to find what has to be checked again.
import { randomUUID } from "node:crypto";
import { basename, join, resolve } from "node:path";
import { isOutside, relativeTo, writeState } from "../../../../core/kit.js";
import { diagnosticIn, type ProjectLog } from "../build-log.js";
import { isBundledLib } from "../discovery.js";
import { copiesOf } from "../library/companions.js";
import type { Respellings } from "../library/rewrite.js";
import { declarationNamer, isDeclaration } from "../output-names.js";
import type { Compilation, UnitJob } from "../tasks.js";
import type { Unit } from "../units.js";
import type { Baseline } from "./protocol.js";
import { saveTexts, textsFileOf } from "./texts.js";

/** What a task's record keeps for the next edit. */
export interface Memo {
  readonly baselineId: string;
  /** The digest of the overlay. There is none until the first edit. */
  readonly overlayId?: string;
  /** The files that have errors. */
  readonly pending: readonly string[];
  readonly fileCount: number;
  /** The assets that the compiler reads or emits too. */
  readonly compiledAssets?: readonly string[];
  /** The errors as they were printed, to print again while nothing changes. */
  readonly errors: { readonly style: string; readonly text: string };
}

const MAX_REMEMBERED_ERRORS = 1_000_000;

/** What the form of a diagnostic depends on. */
export const styleOf = ({ build }: Compilation): string => `${build.colour} ${build.project.startDir}`;

export function rememberErrors(compilation: Compilation, text: string): Memo["errors"] {
  return text === "" || text.length > MAX_REMEMBERED_ERRORS
    ? { style: "", text: "" }
    : { style: styleOf(compilation), text };
}

/** Without a resident, opening the program pays only for this many files or more. */
const MIN_FILES_FOR_ONE_SHOT = 200;

/** Only the checker reports these errors, so one of them proves that it ran. */
const CHECKER_CODES = new Set([
  2304, 2305, 2307, 2322, 2339, 2345, 2353, 2551, 2552, 2554, 2724, 2741, 2769, 6133, 7006,
]);

export const baselineFileOf = ({ job }: UnitJob): string => join(job.stateFolder, "baseline");

export const isEditable = (path: string): boolean =>
  /\.([cm]?ts|tsx)$/.test(path) && !isOutside(path) && !path.includes("node_modules/");

export function isWorthEditing(
  { build }: Compilation,
  { compiler, config }: Unit,
  fileCount: number,
): boolean {
  const { noCheck, outFile, noResolve } = config.options;
  const isPlain = !noCheck && !noResolve && outFile === undefined;
  if (!compiler.isAtLeast(7, 1) || !isPlain) return false;
  const hasResident = build.declared.daemonLimits() !== undefined;
  return hasResident || fileCount >= MIN_FILES_FOR_ONE_SHOT;
}

/** The files with errors. Returns undefined if the errors kept the compiler from checking or emitting the rest. */
function pendingAfter({ build }: Compilation, unit: Unit, log: ProjectLog): string[] | undefined {
  const found = log.diagnostics.map(diagnosticIn).filter((diagnostic) => diagnostic !== undefined);
  if (found.length === 0) return [];
  if (unit.config.options["noEmitOnError"] || !found.some(({ code }) => CHECKER_CODES.has(code)))
    return undefined;
  const { root, startDir } = build.project;
  const files = found.map(({ file = "" }) => relativeTo(root, resolve(startDir, file)));
  return files.every(isEditable) ? [...new Set(files)] : undefined;
}

/** The assets that the compiler reads or emits too. Returns undefined if one of them rules out small edits. */
function compiledAssetsOf(
  compilation: Compilation,
  unit: Unit,
  log: ProjectLog,
  files: readonly string[],
): string[] | undefined {
  if (unit.assets === undefined) return [];
  const { root } = compilation.build.project;
  const read = new Set([...files, ...unit.config.chain]);
  const emitted = new Set(log.emitted);
  const compiled: string[] = [];
  for (const [copy, asset] of copiesOf(unit, [], compilation.assets.get(unit) ?? [])) {
    const isOverwritten = emitted.has(`${root}/${copy}`);
    // An edit would put its copy in the place of the compiler's own declaration.
    if (isOverwritten && isEditable(asset)) return undefined;
    if (isOverwritten || read.has(asset) || basename(asset) === "package.json") compiled.push(asset);
  }
  return compiled;
}

/** Returns a look-up of a file's index in the program. A source of a referenced project is found by its declaration. */
function fileIndexer(
  root: string,
  unit: Unit,
  absoluteFiles: readonly string[],
): (file: string) => number | undefined {
  const indexes = new Map<string, number | undefined>(absoluteFiles.map((file, index) => [file, index]));
  const declarationsOf = declarationNamer(unit);
  return (file) => {
    if (indexes.has(file)) return indexes.get(file);
    const candidates = declarationsOf(relativeTo(root, file)).map((path) => indexes.get(`${root}/${path}`));
    const index = candidates.find((candidate) => candidate !== undefined);
    indexes.set(file, index);
    return index;
  };
}

/** The imports of editable files. Returns undefined if one cannot be placed, since that would be a hole in the graph. */
function importGraph(
  root: string,
  log: ProjectLog,
  files: readonly string[],
  indexOf: (file: string) => number | undefined,
  respellings: Respellings | undefined,
): Baseline["imports"] | undefined {
  const imports: (number | string)[] = [];
  for (const [importer, specifier, resolved] of log.resolutions.imports) {
    const from = indexOf(importer);
    const to = indexOf(resolved);
    const target = to === undefined ? relativeTo(root, resolved) : files[to]!;
    if (!isEditable(target)) continue;
    if (from === undefined || to === undefined) return undefined;
    const spelling = respellings?.get(files[from]!)?.get(specifier) ?? specifier;
    imports.push(from, spelling, to);
  }
  return imports;
}

/**
 * Saves nothing if a small edit could not build on this compilation. `sharedTexts` holds the texts that were read for
 * other units of the same compiler run.
 */
export function saveBaseline(
  compilation: Compilation,
  unitJob: UnitJob,
  log: ProjectLog,
  sharedTexts: Map<string, Buffer>,
  respellings?: Respellings,
): void {
  const { unit, job } = unitJob;
  const { root } = compilation.build.project;
  const absoluteFiles = log.files.filter((file) => !isBundledLib(file, unit));
  if (!log.wasBuilt || !isWorthEditing(compilation, unit, absoluteFiles.length)) return;
  const pending = pendingAfter(compilation, unit, log);
  if (pending === undefined) return;
  const files = absoluteFiles.map((file) => relativeTo(root, file));
  const compiledAssets = compiledAssetsOf(compilation, unit, log, files);
  if (compiledAssets === undefined) return;
  const imports = importGraph(root, log, files, fileIndexer(root, unit, absoluteFiles), respellings);
  if (imports === undefined) return;

  const baselineFile = baselineFileOf(unitJob);
  const texts = saveTexts(textsFileOf(baselineFile), files.filter(isEditable), sharedTexts, isDeclaration);
  const baseline: Baseline = { id: randomUUID(), files, texts, imports };
  writeState(baselineFile, baseline);
  const errors = rememberErrors(compilation, log.diagnostics.map((line) => `${line}\n`).join(""));
  const memo: Memo = { baselineId: baseline.id, pending, fileCount: files.length, compiledAssets, errors };
  job.leaveMemo(memo);
}
