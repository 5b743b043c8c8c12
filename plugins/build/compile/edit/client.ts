// The small-edit path as a build sees it: ask for the result, check it, and write it.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { digestOf, isFile, readState, writeState } from "../../../../core/kit.js";
import { removeUntracked } from "../../../shared/tracked.js";
import { IMPORT_ATTRIBUTES_ERROR } from "../build-log.js";
import { copiesOf, copyAsset } from "../library/companions.js";
import { isRewritten } from "../library/extras.js";
import { buildInfoOf, outputNamer } from "../output-names.js";
import { tellDiagnostics } from "../post-compile.js";
import { askCompiler } from "../resident/connection.js";
import type { Compilation, UnitJob } from "../tasks.js";
import { withReferences } from "../units.js";
import { configGivenTo, writeWrapper } from "../wrapper.js";
import {
  baselineFileOf,
  isEditable,
  isWorthEditing,
  rememberErrors,
  styleOf,
  type Memo,
} from "./baseline.js";
import type { EditDone, EditRequest, Overlay } from "./protocol.js";

const idOf = (overlay: Overlay): string => digestOf(JSON.stringify(overlay));

/** Returns why the result cannot be used, if it cannot. */
async function writeOutputs(
  { build }: Compilation,
  { unit, job }: UnitJob,
  result: EditDone,
): Promise<string | undefined> {
  if (unit.twinOf !== undefined && result.diagnostics.includes(`TS${IMPORT_ATTRIBUTES_ERROR}`))
    return "an import has attributes";
  const withheld = unit.config.options["noEmitOnError"] && result.diagnostics !== "";
  const paths = withheld ? [] : result.affected.flatMap(outputNamer(unit, []));
  const odd = paths.find((path) => result.outputs[path] === undefined || !isFile(path));
  if (odd !== undefined) return `${odd} is not an output of both compilations`;
  const texts = new Map(paths.map((path) => [path, result.outputs[path]!]));
  if (isRewritten(unit)) {
    const { rewriteImports } = await import("../library/rewrite.js");
    rewriteImports({ root: build.project.root, unit, roots: [], looked: job.watch.presence }, paths, {
      read: (path) => texts.get(path),
      write: (path, text) => texts.set(path, text),
    });
  }
  // It describes the outputs as they were, and `tsc -b` would trust it.
  removeUntracked([buildInfoOf(unit)]);
  for (const [path, text] of texts) {
    const bytes = Buffer.from(text);
    if (!bytes.equals(readFileSync(path))) writeFileSync(path, bytes);
  }
  job.wrote(paths);
  return undefined;
}

function conclude(
  compilation: Compilation,
  unitJob: UnitJob,
  memo: Memo,
  assets: readonly string[],
  diagnostics: string,
): true {
  const { unit, job } = unitJob;
  for (const [copy, asset] of copiesOf(unit, [], assets)) {
    copyAsset(unitJob, asset, copy);
    job.wrote([copy]);
  }
  job.keepLastRun();
  job.leaveMemo(memo);
  if (diagnostics !== "") {
    tellDiagnostics(compilation, unitJob, diagnostics);
    job.fail();
  }
  return true;
}

function decline({ job }: UnitJob, reason: string): false {
  job.note(`compiling in full, since ${reason}`);
  return false;
}

/** Returns false if the unit needs a full compilation. */
export async function tryEdit(compilation: Compilation, unitJob: UnitJob): Promise<boolean> {
  const { unit, job } = unitJob;
  const { project, colour } = compilation.build;
  const delta = job.delta();
  const memo = delta?.memo as Memo | undefined;
  if (delta === undefined || memo === undefined || delta.added.length > 0) return false;
  const listed = new Set(compilation.assets.get(unit));
  const assets = delta.changed.filter((path) => listed.has(path));
  const changed = delta.changed.filter((path) => !listed.has(path) || memo.compiledAssets?.includes(path));
  if (!changed.every(isEditable)) return false;
  if (!isWorthEditing(compilation, unit, memo.fileCount) || compilation.readingOwnOutput.has(unit))
    return false;
  const canRetellErrors =
    memo.errors.style === styleOf(compilation) || (assets.length > 0 && memo.pending.length === 0);
  if (changed.length === 0 && canRetellErrors) {
    job.note("small edit: checked 0 files, since none changed");
    return conclude(compilation, unitJob, memo, assets, memo.errors.text);
  }
  const overlayFile = join(job.stateFolder, "overlay");
  const overlay = memo.overlayId === undefined ? { texts: {}, imports: [] } : readState<Overlay>(overlayFile);
  if (overlay === undefined || (memo.overlayId !== undefined && idOf(overlay) !== memo.overlayId))
    return false;

  for (const involved of withReferences([unit])) writeWrapper(involved);
  const request: EditRequest = {
    root: project.root,
    startDir: project.startDir,
    compiler: unit.compiler.folder,
    config: configGivenTo(unit),
    baselineFile: baselineFileOf(unitJob),
    baselineId: memo.baselineId,
    overlay,
    changed,
    pending: memo.pending,
    colour,
  };
  const result = await askCompiler(compilation, unitJob, request, memo.fileCount);
  if ("declined" in result) return decline(unitJob, result.declined);
  const refusal = await writeOutputs(compilation, unitJob, result);
  if (refusal !== undefined) return decline(unitJob, refusal);
  job.note(`small edit: checked ${result.affected.length} of ${memo.fileCount} files`);
  job.discovered(result.lookups);
  writeState(overlayFile, result.overlay);
  const errors = rememberErrors(compilation, result.diagnostics);
  return conclude(
    compilation,
    unitJob,
    { ...memo, overlayId: idOf(result.overlay), pending: result.pending, errors },
    assets,
    result.diagnostics,
  );
}
