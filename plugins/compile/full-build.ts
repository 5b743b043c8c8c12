// Compiles units from a clean start, all in one run of `tsc -b`.
import { posix, resolve } from "node:path";
import { removeFile } from "../../core/outputs.js";
import { isOutside, relativeTo } from "../../core/paths.js";
import { shellQuote } from "../../core/text.js";
import { setModes, warnOfOrphans, warnOfUndeclaredReads } from "./aftercare.js";
import { BuildLog, type ProjectLog } from "./build-log.js";
import { reportInputs } from "./discovery.js";
import { saveBaseline } from "./edit/baseline.js";
import { buildInfoOf, outputNamer } from "./output-names.js";
import type { Compilation, UnitJob } from "./tasks.js";
import { commandOf } from "./toolchain.js";
import { withReferences } from "./units.js";
import { configGivenTo, writeWrapper } from "./wrapper.js";

const REPORTING = ["--verbose", "--traceResolution", "--listFiles", "--listEmittedFiles"];
// A tsconfig may switch these on, and they would change the form of the report.
const SILENCED = ["explainFiles", "diagnostics", "extendedDiagnostics"].flatMap((name) => [
  `--${name}`,
  "false",
]);

/** Removes what is obsolete before the compiler can resolve an import to it. */
function prepare({ readingOwnOutput }: Compilation, { unit, job }: UnitJob): void {
  const roots = job.inputs.slice(unit.config.chain.length);
  const buildInfo = buildInfoOf(unit);
  if (readingOwnOutput.has(unit)) job.claim([]);
  // The compiler's own state trusts timestamps, and knows nothing of what others wrote.
  removeFile(buildInfo);
  job.claim([...roots.flatMap(outputNamer(unit, roots)), buildInfo].filter((path) => !isOutside(path)));
}

async function runCompiler(
  compilation: Compilation,
  jobs: readonly UnitJob[],
  force: boolean,
): Promise<BuildLog> {
  const { build, before } = compilation;
  const {
    unit: { compiler },
    job,
  } = jobs[0]!;
  const units = new Set(jobs.map(({ unit }) => unit));
  // The compiler runs projects side by side unless references keep them apart.
  const isOrderUnknown = [...units].some((unit) => {
    const referenced = withReferences([unit]);
    return [...before.get(unit)!].some((need) => units.has(need) && !referenced.has(need));
  });
  const [program, ...first] = await commandOf(compiler);
  const configs = [...units].map((unit) =>
    relativeTo(build.project.startDir, resolve(configGivenTo(unit))).replace(/^[-@]/, "./$&"),
  );
  const builders =
    compiler.isAtLeast(7) && (isOrderUnknown || build.jobLimit === 1) ? ["--builders", "1"] : [];
  const args = ["-b", ...configs, ...builders, ...(force ? ["--force"] : [])];
  const log = new BuildLog(build.project.startDir);
  const { status, stderr } = await job.exec(
    program,
    [...first, ...args, ...REPORTING, ...SILENCED, "--pretty", String(build.colour)],
    {
      cwd: build.project.startDir,
      capture: true,
      onLine: (line) => log.take(line),
      display: [program, ...first, ...args].map(shellQuote).join(" "),
    },
  );
  const hasDiagnostics = [log.preamble, ...log.projects.values()].some(
    ({ diagnostics }) => diagnostics.length > 0,
  );
  if (status === 0 || (hasDiagnostics && status < 128 && !/^(panic|fatal error):/m.test(stderr))) return log;
  job.log(stderr.split("\n").slice(0, 20).join("\n"));
  throw new Error(`TypeScript ${compiler.version} ended with status ${status} before it was done.`);
}

function conclude(compilation: Compilation, unitJob: UnitJob, own: ProjectLog, log: BuildLog): void {
  const { unit, job } = unitJob;
  const { root } = compilation.build.project;
  const emitted = own.emitted.map((path) => relativeTo(root, path));
  const isBuildInfo = (path: string): boolean => path === buildInfoOf(unit) || path.endsWith(".tsbuildinfo");
  const written = emitted.filter((path) => !isBuildInfo(path));
  if (own.diagnostics.length > 0) job.log(`${own.diagnostics.join("\n")}\n`);
  // What lies outside the project is not tsmk's to delete.
  job.wrote(written.filter((path) => !isOutside(path)));
  job.wroteScratch(
    [...emitted.filter(isBuildInfo), buildInfoOf(unit), ...writeWrapper(unit)].filter(
      (path) => !isOutside(path),
    ),
  );
  if (own.diagnostics.length > 0 || !own.wasBuilt) {
    const given = configGivenTo(unit);
    const isWrappers =
      unit.isWrapped && own.diagnostics.some((line) => line.includes(given.replace(/^.*(?=\.tsmk\/)/, "")));
    job.fail(
      isWrappers ? `${given} is written by tsmk. Mend TSC_OPTS, TSC_EXCLUDE or ${unit.file}.` : undefined,
    );
  } else {
    setModes(unit, written);
    if (job.isFirstRun) warnOfOrphans(compilation, unitJob, new Set(written));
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
  saveBaseline(compilation, unitJob, own);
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
  const log = await runCompiler(compilation, jobs, force);

  const doubtful: UnitJob[] = [];
  for (const unitJob of jobs) {
    const own = log.projects.get(resolve(configGivenTo(unitJob.unit))) ?? log.preamble;
    const startedClean =
      force ||
      !own.status ||
      own.status.endsWith(`${posix.basename(buildInfoOf(unitJob.unit))}' does not exist`);
    if (!startedClean || doubtful.length > 0) {
      doubtful.push(unitJob);
      continue;
    }
    if (own !== log.preamble) own.diagnostics.unshift(...log.preamble.diagnostics.splice(0));
    conclude(compilation, unitJob, own, log);
    unitJob.job.finish();
  }
  if (doubtful.length > 0) await compileInFull(compilation, doubtful, true);
}
