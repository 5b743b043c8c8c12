// Runs `tsc -b` once, and has it report all that it reads and writes.
import { loadProcesses, relativeTo, shellQuote } from "../../../core/kit.js";
import { BuildLog } from "./build-log.js";
import type { Compilation, UnitJob } from "./tasks.js";
import { commandOf, type Compiler } from "./toolchain.js";
import { withReferences, type Unit } from "./units.js";
import { configGivenTo } from "./wrapper.js";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";

const MANY_PACKAGES = 8;
const FEW_CORES = 4;
const MAX_CRASH_LINES = 10;
const REPORTING = ["--verbose", "--traceResolution", "--listFiles", "--listEmittedFiles"];
// A tsconfig may switch these on, and they would change the form of the report.
const SILENCED = ["explainFiles", "diagnostics", "extendedDiagnostics"].flatMap((name) => [
  `--${name}`,
  "false",
]);

/** The native compiler is a sixth faster if it collects garbage less often, which it may while memory is plentiful. */
function collectorSettings(): Record<string, string> {
  if (process.env["GOGC"] || process.env["GOMEMLIMIT"]) return {};
  return { GOGC: "400", GOMEMLIMIT: String(Math.floor(process.availableMemory() / 2)) };
}

/** With many packages on few cores, the compiler needs every core, and optimising tsmk's own code costs more than it saves. */
async function sparingTheCores<T>(packages: number, work: () => Promise<T>): Promise<T> {
  if (packages < MANY_PACKAGES || availableParallelism() > FEW_CORES) return work();
  // What exec loads comes first: V8 refuses a code cache that was made under other flags.
  await loadProcesses();
  const { setFlagsFromString } = await import("node:v8");
  setFlagsFromString("--no-opt");
  return work().finally(() => setFlagsFromString("--opt"));
}

/** The native compiler builds projects side by side unless references keep them apart. */
function needsOneBuilder({ build, before }: Compilation, units: ReadonlySet<Unit>): boolean {
  const hasHiddenNeed = (unit: Unit): boolean => {
    const needs = [...before.get(unit)!].filter((need) => units.has(need) && !unit.references.includes(need));
    return needs.some((need) => !withReferences([unit]).has(need));
  };
  return build.jobLimit === 1 || [...units].some(hasHiddenNeed);
}

/** The arguments that a user would give, without those that ask for the report. */
function buildArguments(
  compilation: Compilation,
  units: ReadonlySet<Unit>,
  compiler: Compiler,
  force: boolean,
): string[] {
  const { startDir } = compilation.build.project;
  const configs = [...units].map((unit) => relativeTo(startDir, resolve(configGivenTo(unit))));
  // A name that starts with "-" would be taken for an option, and one with "@" for a file of arguments.
  const args = ["-b", ...configs.map((config) => config.replace(/^[-@]/, "./$&"))];
  if (compiler.isAtLeast(7) && needsOneBuilder(compilation, units)) args.push("--builders", "1");
  if (force) args.push("--force");
  return args;
}

/** The native compiler ends with status 2 both for errors in the sources and when Go's runtime aborts it. */
function ranToItsEnd(log: BuildLog, status: number, stderr: string): boolean {
  if (status === 0) return true;
  const hasCrashed = status >= 128 || /^(panic|fatal error):/m.test(stderr);
  const hasDiagnostics = [log.preamble, ...log.projects.values()].some(
    ({ diagnostics }) => diagnostics.length > 0,
  );
  return hasDiagnostics && !hasCrashed;
}

/** Calls `onProject` whenever the report turns to another project. Throws if the compiler did not get to its end. */
export async function runCompiler(
  compilation: Compilation,
  jobs: readonly UnitJob[],
  force: boolean,
  onProject: (log: BuildLog) => void,
): Promise<BuildLog> {
  const { project, colour } = compilation.build;
  const units = new Set(jobs.map(({ unit }) => unit));
  const { compiler } = jobs[0]!.unit;
  const [program, ...leadingArgs] = await commandOf(compiler);
  const args = [...leadingArgs, ...buildArguments(compilation, units, compiler, force)];

  const log = new BuildLog(project.startDir);
  // An error of `onProject` is held back until the compiler has ended.
  const failures: unknown[] = [];
  const onLine = (line: string): void => {
    const previous = log.current;
    log.take(line);
    if (log.current === previous || failures.length > 0) return;
    try {
      onProject(log);
    } catch (error) {
      failures.push(error);
    }
  };
  const { status, stderr } = await sparingTheCores(jobs.length, () =>
    jobs[0]!.job.exec(program, [...args, ...REPORTING, ...SILENCED, "--pretty", String(colour)], {
      cwd: project.startDir,
      env: collectorSettings(),
      capture: true,
      display: [program, ...args].map(shellQuote).join(" "),
      onLine,
    }),
  );
  if (failures.length > 0) throw failures[0];
  if (ranToItsEnd(log, status, stderr)) return log;
  const detail = stderr.trim().split("\n").slice(0, MAX_CRASH_LINES).join("\n");
  throw new Error(
    `TypeScript ${compiler.version} ended with status ${status} before it was done.\n${detail}`.trim(),
  );
}
