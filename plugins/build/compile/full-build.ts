// Compiles units from a clean start, as many as possible in one run of `tsc -b`, and records what each read and wrote.
import { posix, resolve } from "node:path";
import { isOutside, relativeTo } from "../../../core/kit.js";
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
import { rootsOf, type Compilation, type UnitJob } from "./tasks.js";
import { withReferences, type Unit } from "./units.js";
import { configGivenTo, writeWrapper } from "./wrapper.js";

type Rewriting = typeof import("./library/runs.js");

/** What lies outside the project is not tsmk's to claim or delete. */
const insideProject = (paths: readonly string[]): string[] => paths.filter((path) => !isOutside(path));

/**
 * Claims the unit's outputs, which removes the obsolete ones before the compiler can resolve an import to them.
 * Writes the companions, the files that tsmk puts beside the compiler's, and returns them.
 */
function prepare({ readingOwnOutput, assets }: Compilation, unitJob: UnitJob): string[] {
  const { unit, job } = unitJob;
  const roots = rootsOf(unitJob);
  const buildInfo = buildInfoOf(unit);
  unit.beforeCompiling?.();
  // An empty claim removes all earlier outputs.
  if (readingOwnOutput.has(unit)) job.claim([]);
  // The compiler's own state trusts timestamps, and knows nothing of what others wrote.
  removeUntracked([buildInfo]);
  const copies = copiesOf(unit, roots, assets.get(unit) ?? []);
  const companions = companionsOf(unit, copies);
  const outputs = [...roots.flatMap(outputNamer(unit, roots)), ...companions];
  refuseTwinsFolder(unit, outputs);
  job.claim(insideProject([...outputs, buildInfo]));
  writeCompanions(unitJob, copies);
  job.wrote(companions);
  return companions;
}

/** CommonJS has no import attributes, but the compiler drops them all the same, so the output is right. */
function withoutImportAttributeErrors(diagnostics: readonly string[]): string[] {
  let isExcused = false;
  return diagnostics.filter((line) => {
    // A line without a code belongs to the diagnostic before it.
    const code = diagnosticIn(line)?.code;
    if (code !== undefined) isExcused = code === IMPORT_ATTRIBUTES_ERROR;
    return !isExcused;
  });
}

/** Tells the engine what the compiler wrote. Returns those files, without the compiler's own state. */
function reportOutputs(
  root: string,
  { unit, job }: UnitJob,
  own: ProjectLog,
  companions: readonly string[],
): string[] {
  const buildInfo = buildInfoOf(unit);
  const isBuildInfo = (path: string): boolean => path === buildInfo || path.endsWith(".tsbuildinfo");
  const emitted = own.emitted.map((path) => relativeTo(root, path));
  const emittedState = insideProject(emitted.filter(isBuildInfo));
  const written = emitted.filter((path) => !isBuildInfo(path));
  const wrapperFiles = writeWrapper(unit);
  const scratch = insideProject([...emittedState, buildInfo, ...wrapperFiles]);

  // If plain `tsc` would not have written its state, no .gitignore expects that file.
  const { composite, incremental, tsBuildInfoFile } = unit.config.options;
  if (!composite && !incremental && tsBuildInfoFile === undefined) removeUntracked(emittedState);

  const outputs = insideProject(written);
  job.wrote(outputs);
  job.wroteScratch(scratch);
  // Errors can withhold single declarations, whose old text would mislead the next package. A new claim removes them.
  if (own.diagnostics.length > 0 && written.length > 0) job.claim([...outputs, ...companions, ...scratch]);
  return written;
}

/** What to add to the compiler's diagnostics, where they alone would mislead. */
function hintAfterFailure(unit: Unit, diagnostics: readonly string[]): string | undefined {
  const given = configGivenTo(unit);
  // Diagnostics name files from the folder where tsmk was started, so only the end of the path is known.
  const endOfPath = given.replace(/^.*(?=\.tsmk\/)/, "");
  const blamesWrapper = unit.isWrapped && diagnostics.some((line) => line.includes(endOfPath));
  if (!blamesWrapper) return hintOfOldCompiler(unit);
  const settings = unit.purpose === undefined ? "TSC_OPTS, TSC_EXCLUDE" : "TEST_TSC_OPTS";
  return `${given} is written by tsmk. Mend ${settings} or ${unit.config.chain[0] ?? unit.file}.`;
}

/** Turns the compiler's report on one unit into the job's result. */
function conclude(
  compilation: Compilation,
  unitJob: UnitJob,
  own: ProjectLog,
  log: BuildLog,
  companions: readonly string[],
): void {
  const { unit, job } = unitJob;
  const { root } = compilation.build.project;
  if (unit.twinOf?.format === "cjs") own.diagnostics = withoutImportAttributeErrors(own.diagnostics);
  const hasErrors = own.diagnostics.length > 0;
  if (hasErrors) tellDiagnostics(compilation, unitJob, `${own.diagnostics.join("\n")}\n`);

  const written = reportOutputs(root, unitJob, own, companions);
  if (hasErrors || !own.wasBuilt) {
    job.fail(hintAfterFailure(unit, own.diagnostics));
  } else {
    setModes(unit, written);
    if (job.isFirstRun) warnOfOrphans(compilation, unitJob, new Set([...written, ...companions]));
    if (unit.purpose === undefined) warnOfUndeclaredReads(compilation, unitJob, own.files);
  }
  warnIfHeldBack(unitJob);

  const projects = [...log.projects.values()];
  const earlier = projects.slice(0, Math.max(0, projects.indexOf(own)));
  reportInputs(
    root,
    unitJob,
    own,
    earlier.map(({ resolutions }) => resolutions),
  );
}

/** The part of the log that is about the unit, once the compiler has finished with that unit. */
function finishedLogOf(unit: Unit, log: BuildLog, hasEnded: boolean): ProjectLog | undefined {
  const own = log.projects.get(resolve(configGivenTo(unit)));
  // If the compiler never got to the unit, the reason stands in the preamble.
  if (hasEnded) return own ?? log.preamble;
  return own === log.current ? undefined : own;
}

/** Whether the compiler says that it found no state of its own, and so compiled the unit from a clean start. */
const foundNoState = (unit: Unit, own: ProjectLog): boolean =>
  own.status.endsWith(`${posix.basename(buildInfoOf(unit))}' does not exist`);

async function compileInOneRun(
  compilation: Compilation,
  jobs: readonly UnitJob[],
  rewriting: Rewriting | undefined,
  mustForce = false,
): Promise<void> {
  const units = jobs.map(({ unit }) => unit);
  const involved = withReferences(units);
  const companions = new Map<UnitJob, string[]>();
  for (const unitJob of jobs) companions.set(unitJob, prepare(compilation, unitJob));
  for (const unit of involved) writeWrapper(unit);
  // --force would also rebuild the referenced projects that are fresh. A missing .tsbuildinfo forces one project alone.
  const force = mustForce || involved.size === units.length || !units[0]!.compiler.isAtLeast(5, 6);

  const remaining = [...jobs];
  const sharedTexts = new Map<string, Buffer>();
  const concludeFinished = (log: BuildLog, hasEnded: boolean): void => {
    // The compiler may still be reading what has to be rewritten.
    if (rewriting !== undefined && !hasEnded) return;
    const respellings = rewriting?.rewriteRun(compilation, jobs, log);
    while (remaining.length > 0) {
      const next = remaining[0]!;
      const own = finishedLogOf(next.unit, log, hasEnded);
      if (own === undefined) return;
      if (own !== log.preamble) {
        if (!force && !foundNoState(next.unit, own)) return;
        // What was printed before any project goes to the first unit.
        own.diagnostics.unshift(...log.preamble.diagnostics);
        log.preamble.diagnostics = [];
      }
      conclude(compilation, next, own, log, companions.get(next)!);
      saveBaseline(compilation, next, own, sharedTexts, respellings);
      next.job.finish();
      remaining.shift();
    }
  };

  // Each project is recorded while the compiler works on the next.
  const log = await runCompiler(compilation, jobs, force, (soFar) => concludeFinished(soFar, false));
  concludeFinished(log, true);
  // The compiler found state of its own that tsmk did not expect, so its result is not that of a clean build.
  if (remaining.length > 0) await compileInOneRun(compilation, remaining, rewriting, true);
}

export async function compileInFull(compilation: Compilation, jobs: readonly UnitJob[]): Promise<void> {
  const involved = withReferences(jobs.map(({ unit }) => unit));
  if (![...involved].some(isRewritten)) return compileInOneRun(compilation, jobs, undefined);
  const rewriting = await import("./library/runs.js");
  for (const run of rewriting.splitIntoRuns(compilation, jobs))
    await compileInOneRun(compilation, run, rewriting);
}
