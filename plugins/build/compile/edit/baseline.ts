// What a full compilation leaves behind, so that a later edit can be held against it.
import { randomUUID } from "node:crypto";
import { basename, join, resolve } from "node:path";
import { isOutside, relativeTo } from "../../../../core/base/paths.js";
import { writeState } from "../../../../core/state/state-file.js";
import { diagnosticIn, type ProjectLog } from "../build-log.js";
import { isBundledLib } from "../discovery.js";
import { copiesOf } from "../library/companions.js";
import type { Respellings } from "../library/rewrite.js";
import { declarationNamer, isDeclaration } from "../output-names.js";
import type { Compilation, UnitJob } from "../tasks.js";
import type { Unit } from "../units.js";
import type { Baseline } from "./protocol.js";
import { saveTexts, textsFileOf } from "./texts.js";

export interface Memo {
  readonly baselineId: string;
  /** Names the overlay file; absent until the first edit. */
  readonly overlayId?: string;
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

/** Errors that only the checker reports, and so proof that it ran. */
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
  return (
    compiler.isAtLeast(7, 1) &&
    isPlain &&
    (build.declared.daemonLimits() !== undefined || fileCount >= MIN_FILES_FOR_ONE_SHOT)
  );
}

/** The files with errors, unless the errors kept the compiler from checking or emitting the rest. */
function pendingAfter({ build }: Compilation, unit: Unit, log: ProjectLog): string[] | undefined {
  const found = log.diagnostics.map(diagnosticIn).filter((diagnostic) => diagnostic !== undefined);
  if (found.length === 0) return [];
  if (unit.config.options["noEmitOnError"] || !found.some(({ code }) => CHECKER_CODES.has(code)))
    return undefined;
  const { root, startDir } = build.project;
  const files = found.map(({ file = "" }) => relativeTo(root, resolve(startDir, file)));
  return files.every(isEditable) ? [...new Set(files)] : undefined;
}

/** `known` holds the texts that were read for other units of the same compiler run. */
export function saveBaseline(
  compilation: Compilation,
  unitJob: UnitJob,
  log: ProjectLog,
  known: Map<string, Buffer>,
  respellings?: Respellings,
): void {
  const { unit, job } = unitJob;
  const { root } = compilation.build.project;
  const printed = log.files.filter((file) => !isBundledLib(file, unit));
  const pending = pendingAfter(compilation, unit, log);
  if (!log.wasBuilt || pending === undefined || !isWorthEditing(compilation, unit, printed.length)) return;

  const files = printed.map((file) => relativeTo(root, file));
  const read = new Set(unit.assets && [...files, ...unit.config.chain]);
  const emitted = new Set(unit.assets && log.emitted);
  const compiledAssets: string[] = [];
  for (const [copy, asset] of copiesOf(unit, [], compilation.assets.get(unit) ?? [])) {
    const isOverwritten = emitted.has(`${root}/${copy}`);
    // An edit would put its copy in the place of the compiler's own declaration.
    if (isOverwritten && isEditable(asset)) return;
    if (isOverwritten || read.has(asset) || basename(asset) === "package.json") compiledAssets.push(asset);
  }
  const indexes = new Map<string, number | undefined>(printed.map((file, index) => [file, index]));
  const declarationsOf = declarationNamer(unit);
  const indexOf = (file: string): number | undefined => {
    if (!indexes.has(file)) {
      const found = declarationsOf(relativeTo(root, file)).map((path) => indexes.get(`${root}/${path}`));
      indexes.set(
        file,
        found.find((index) => index !== undefined),
      );
    }
    return indexes.get(file);
  };
  const imports: (number | string)[] = [];
  for (const [importer, specifier, resolved] of log.trace.imports) {
    const [from, to] = [indexOf(importer), indexOf(resolved)];
    if (!isEditable(to === undefined ? relativeTo(root, resolved) : files[to]!)) continue;
    // An import that cannot be placed would be a hole in the graph.
    if (from === undefined || to === undefined) return;
    imports.push(from, respellings?.get(files[from]!)?.get(specifier) ?? specifier, to);
  }
  const texts = saveTexts(
    textsFileOf(baselineFileOf(unitJob)),
    files.filter(isEditable),
    known,
    isDeclaration,
  );
  const baseline: Baseline = { id: randomUUID(), files, texts, imports };
  writeState(baselineFileOf(unitJob), baseline);
  const errors = rememberErrors(compilation, log.diagnostics.map((line) => `${line}\n`).join(""));
  job.leaveMemo({
    baselineId: baseline.id,
    pending,
    fileCount: files.length,
    compiledAssets,
    errors,
  } satisfies Memo);
}
