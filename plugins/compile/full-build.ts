// Compiles units from a clean start, all in one run of `tsc -b`.
import { posix, resolve } from "node:path";
import { removeFile } from "../../core/outputs.js";
import { isOutside, relativeTo } from "../../core/paths.js";
import { setModes, warnOfOrphans, warnOfUndeclaredReads } from "./aftercare.js";
import type { BuildLog, ProjectLog } from "./build-log.js";
import { reportInputs } from "./discovery.js";
import { saveBaseline } from "./edit/baseline.js";
import { buildInfoOf, outputNamer } from "./output-names.js";
import { runCompiler } from "./run-compiler.js";
import type { Compilation, UnitJob } from "./tasks.js";
import { withReferences } from "./units.js";
import { configGivenTo, writeWrapper } from "./wrapper.js";

/** Removes what is obsolete before the compiler can resolve an import to it. */
function prepare({ readingOwnOutput }: Compilation, { unit, job }: UnitJob): void {
  const roots = job.inputs.slice(unit.config.chain.length);
  const buildInfo = buildInfoOf(unit);
  unit.beforeCompiling?.();
  if (readingOwnOutput.has(unit)) job.claim([]);
  // The compiler's own state trusts timestamps, and knows nothing of what others wrote.
  removeFile(buildInfo);
  job.claim([...roots.flatMap(outputNamer(unit, roots)), buildInfo].filter((path) => !isOutside(path)));
}

function conclude(compilation: Compilation, unitJob: UnitJob, own: ProjectLog, log: BuildLog): void {
  const { unit, job } = unitJob;
  const { root } = compilation.build.project;
  const emitted = own.emitted.map((path) => relativeTo(root, path));
  const isBuildInfo = (path: string): boolean => path === buildInfoOf(unit) || path.endsWith(".tsbuildinfo");
  const written = emitted.filter((path) => !isBuildInfo(path));
  if (own.diagnostics.length > 0) job.log(`${own.diagnostics.join("\n")}\n`);
  // What lies outside the project is not tsmk's to delete.
  const inside = (paths: string[]): string[] => paths.filter((path) => !isOutside(path));
  const scratch = inside([...emitted.filter(isBuildInfo), buildInfoOf(unit), ...writeWrapper(unit)]);
  job.wrote(inside(written));
  job.wroteScratch(scratch);
  // Errors can withhold single declarations, whose old text would mislead the next package.
  if (own.diagnostics.length > 0 && written.length > 0) job.claim([...inside(written), ...scratch]);
  if (own.diagnostics.length > 0 || !own.wasBuilt) {
    const given = configGivenTo(unit);
    const isWrappers =
      unit.isWrapped && own.diagnostics.some((line) => line.includes(given.replace(/^.*(?=\.tsmk\/)/, "")));
    job.fail(
      isWrappers
        ? `${given} is written by tsmk. Mend ${unit.purpose === undefined ? "TSC_OPTS, TSC_EXCLUDE" : "TEST_TSC_OPTS"} or ${unit.config.chain[0] ?? unit.file}.`
        : undefined,
    );
  } else {
    setModes(unit, written);
    if (job.isFirstRun) warnOfOrphans(compilation, unitJob, new Set(written));
    if (unit.purpose === undefined)
      warnOfUndeclaredReads(
        compilation,
        unitJob,
        own.files.map((path) => relativeTo(root, path)),
      );
  }
  const projects = [...log.projects.values()];
  reportInputs(
    root,
    unitJob,
    own,
    projects.slice(0, Math.max(0, projects.indexOf(own))).map(({ trace }) => trace),
  );
}

export async function compileInFull(
  compilation: Compilation,
  jobs: readonly UnitJob[],
  mustForce = false,
): Promise<void> {
  const units = jobs.map(({ unit }) => unit);
  const involved = withReferences(units);
  for (const unitJob of jobs) prepare(compilation, unitJob);
  for (const unit of involved) writeWrapper(unit);
  // --force also rebuilds the referenced projects that are fresh; a missing .tsbuildinfo does the same for one.
  const force = mustForce || involved.size === units.length || !units[0]!.compiler.isAtLeast(5, 6);

  const remaining = [...jobs];
  const texts = new Map<string, Buffer>();
  const concludeWhatIsDone = (log: BuildLog, isOver: boolean): void => {
    for (let next = remaining[0]; next !== undefined; next = remaining[0]) {
      const own =
        log.projects.get(resolve(configGivenTo(next.unit))) ?? (isOver ? log.preamble : log.current);
      const missedItsState = own.status.endsWith(`${posix.basename(buildInfoOf(next.unit))}' does not exist`);
      if ((own === log.current && !isOver) || !(force || missedItsState || own === log.preamble)) return;
      if (own !== log.preamble) own.diagnostics.unshift(...log.preamble.diagnostics.splice(0));
      conclude(compilation, next, own, log);
      saveBaseline(compilation, next, own, texts);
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
  if (remaining.length > 0) await compileInFull(compilation, remaining, true);
}
