// Compiles units from a clean start, all in one run of `tsc -b`.
import { posix, resolve } from "node:path";
import { isOutside, relativeTo } from "../../../core/base/paths.js";
import { removeUntracked } from "../../shared/tracked.js";
import { IMPORT_ATTRIBUTES_ERROR, diagnosticIn, type BuildLog, type ProjectLog } from "./build-log.js";
import { reportInputs } from "./discovery.js";
import { saveBaseline } from "./edit/baseline.js";
import { companionsOf, copiesOf, refuseTwinsFolder, writeCompanions } from "./library/companions.js";
import { isRewritten } from "./library/extras.js";
import { buildInfoOf, outputNamer } from "./output-names.js";
import {
  hintOfOldCompiler,
  setModes,
  tellDiagnostics,
  warnIfHeldBack,
  warnOfOrphans,
  warnOfUndeclaredReads,
} from "./post-compile.js";
import { runCompiler } from "./run-compiler.js";
import type { Compilation, UnitJob } from "./tasks.js";
import { withReferences } from "./units.js";
import { configGivenTo, writeWrapper } from "./wrapper.js";

type Rewriting = typeof import("./library/runs.js");

/** Removes what is obsolete before the compiler can resolve an import to it. Returns the asset of each copy. */
function prepare({ readingOwnOutput, assets }: Compilation, unitJob: UnitJob): Map<string, string> {
  const { unit, job } = unitJob;
  const roots = job.inputs.slice(unit.config.chain.length);
  const buildInfo = buildInfoOf(unit);
  unit.beforeCompiling?.();
  if (readingOwnOutput.has(unit)) job.claim([]);
  // The compiler's own state trusts timestamps, and knows nothing of what others wrote.
  removeUntracked([buildInfo]);
  const copies = copiesOf(unit, roots, assets.get(unit) ?? []);
  const outputs = [...roots.flatMap(outputNamer(unit, roots)), ...companionsOf(unit, copies)];
  refuseTwinsFolder(unit, outputs);
  job.claim([...outputs, buildInfo].filter((path) => !isOutside(path)));
  writeCompanions(unitJob, copies);
  job.wrote(companionsOf(unit, copies));
  return copies;
}

/** CommonJS has no import attributes, and the compiler drops them all the same. */
function excuseImportAttributes(diagnostics: string[]): void {
  let isExcused = false;
  const kept = diagnostics.filter((line) => {
    const code = diagnosticIn(line)?.code;
    if (code !== undefined) isExcused = code === IMPORT_ATTRIBUTES_ERROR;
    return !isExcused;
  });
  diagnostics.splice(0, diagnostics.length, ...kept);
}

function conclude(
  compilation: Compilation,
  unitJob: UnitJob,
  own: ProjectLog,
  log: BuildLog,
  companions: readonly string[],
): void {
  const { unit, job } = unitJob;
  const { root } = compilation.build.project;
  const emitted = own.emitted.map((path) => relativeTo(root, path));
  const isBuildInfo = (path: string): boolean => path === buildInfoOf(unit) || path.endsWith(".tsbuildinfo");
  const written = emitted.filter((path) => !isBuildInfo(path));
  if (unit.twinOf?.format === "cjs") excuseImportAttributes(own.diagnostics);
  if (own.diagnostics.length > 0) tellDiagnostics(compilation, unitJob, `${own.diagnostics.join("\n")}\n`);
  // What lies outside the project is not tsmk's to delete.
  const inside = (paths: string[]): string[] => paths.filter((path) => !isOutside(path));
  const scratch = inside([...emitted.filter(isBuildInfo), buildInfoOf(unit), ...writeWrapper(unit)]);
  const { composite, incremental, tsBuildInfoFile } = unit.config.options;
  // Plain `tsc` would not have written it, so no .gitignore expects it.
  if (!composite && !incremental && tsBuildInfoFile === undefined)
    removeUntracked(inside(emitted.filter(isBuildInfo)));
  job.wrote(inside(written));
  job.wroteScratch(scratch);
  // Errors can withhold single declarations, whose old text would mislead the next package.
  if (own.diagnostics.length > 0 && written.length > 0)
    job.claim([...inside(written), ...companions, ...scratch]);
  if (own.diagnostics.length > 0 || !own.wasBuilt) {
    const given = configGivenTo(unit);
    const isWrappers =
      unit.isWrapped && own.diagnostics.some((line) => line.includes(given.replace(/^.*(?=\.tsmk\/)/, "")));
    job.fail(
      isWrappers
        ? `${given} is written by tsmk. Mend ${unit.purpose === undefined ? "TSC_OPTS, TSC_EXCLUDE" : "TEST_TSC_OPTS"} or ${unit.config.chain[0] ?? unit.file}.`
        : hintOfOldCompiler(unit),
    );
  } else {
    setModes(unit, written);
    if (job.isFirstRun) warnOfOrphans(compilation, unitJob, new Set([...written, ...companions]));
    if (unit.purpose === undefined)
      warnOfUndeclaredReads(
        compilation,
        unitJob,
        own.files.map((path) => relativeTo(root, path)),
      );
  }
  warnIfHeldBack(unitJob);
  const projects = [...log.projects.values()];
  reportInputs(
    root,
    unitJob,
    own,
    projects.slice(0, Math.max(0, projects.indexOf(own))).map(({ trace }) => trace),
  );
}

async function compileInOneRun(
  compilation: Compilation,
  jobs: readonly UnitJob[],
  rewriting: Rewriting | undefined,
  mustForce = false,
): Promise<void> {
  const units = jobs.map(({ unit }) => unit);
  const involved = withReferences(units);
  const copies = new Map(jobs.map((unitJob) => [unitJob, prepare(compilation, unitJob)]));
  for (const unit of involved) writeWrapper(unit);
  // --force also rebuilds the referenced projects that are fresh; a missing .tsbuildinfo does the same for one.
  const force = mustForce || involved.size === units.length || !units[0]!.compiler.isAtLeast(5, 6);

  const remaining = [...jobs];
  const texts = new Map<string, Buffer>();
  const concludeWhatIsDone = (log: BuildLog, isOver: boolean): void => {
    // The compiler may still be reading what has to be rewritten.
    if (rewriting !== undefined && !isOver) return;
    const respellings = rewriting?.rewriteRun(compilation, jobs, log);
    for (let next = remaining[0]; next !== undefined; next = remaining[0]) {
      const own =
        log.projects.get(resolve(configGivenTo(next.unit))) ?? (isOver ? log.preamble : log.current);
      const missedItsState = own.status.endsWith(`${posix.basename(buildInfoOf(next.unit))}' does not exist`);
      if ((own === log.current && !isOver) || !(force || missedItsState || own === log.preamble)) return;
      if (own !== log.preamble) own.diagnostics.unshift(...log.preamble.diagnostics.splice(0));
      conclude(compilation, next, own, log, companionsOf(next.unit, copies.get(next)!));
      saveBaseline(compilation, next, own, texts, respellings);
      next.job.finish();
      remaining.shift();
    }
  };
  // Each project is recorded while the compiler works on the next.
  concludeWhatIsDone(
    await runCompiler(compilation, jobs, force, (log) => concludeWhatIsDone(log, false)),
    true,
  );
  // The compiler found state of its own that tsmk did not expect, so its result is not that of a clean build.
  if (remaining.length > 0) await compileInOneRun(compilation, remaining, rewriting, true);
}

export async function compileInFull(compilation: Compilation, jobs: readonly UnitJob[]): Promise<void> {
  const isPlain = ![...withReferences(jobs.map(({ unit }) => unit))].some(isRewritten);
  const rewriting = isPlain ? undefined : await import("./library/runs.js");
  for (const run of rewriting?.splitIntoRuns(compilation, jobs) ?? [jobs])
    await compileInOneRun(compilation, run, rewriting);
}
