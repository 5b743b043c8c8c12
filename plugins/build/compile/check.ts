// Runs of the compiler that leave nothing behind: a type check from scratch, and a list of a unit's imports.
import { rmSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import { STATE_FOLDER, filesAt, relativeTo, removeFile } from "../../../core/kit.js";
import { buildInfoOf } from "./output-names.js";
import { ResolutionLog, type Import } from "./resolution-log.js";
import { commandOf } from "./toolchain.js";
import type { Unit } from "./units.js";
import { configGivenTo, writeWrapper } from "./wrapper.js";

/** No task owns the wrapper of a derived unit, so `clean` would leave it. */
function removeWrapper(unit: Unit): void {
  if (unit.purpose === undefined) return;
  const folder = dirname(configGivenTo(unit));
  removeFile(configGivenTo(unit));
  if (folder === STATE_FOLDER) return;
  const isEmpty = filesAt(folder).join() === `${folder}/.gitignore`;
  if (isEmpty) rmSync(folder, { recursive: true });
}

/** Units of one compiler share a run. `tsc -b --force` would write referenced projects anew, so a unit that has any runs alone. */
function groupIntoRuns(units: readonly Unit[]): Unit[][] {
  const independent = units.filter((unit) => unit.references.length === 0);
  const referring = units.filter((unit) => unit.references.length > 0);
  const compilers = new Set(units.map((unit) => unit.compiler));
  const shared = [...compilers].map((compiler) => independent.filter((unit) => unit.compiler === compiler));
  return [...shared.filter((run) => run.length > 0), ...referring.map((unit) => [unit])];
}

/** Returns each diagnostic once, with the lines that belong to it. */
export async function checkUnits(
  { project }: Build,
  { exec }: Tools,
  units: readonly Unit[],
): Promise<string[]> {
  const diagnostics = new Set<string>();
  for (const own of groupIntoRuns(units)) {
    const { compiler, references } = own[0]!;
    for (const unit of own) writeWrapper(unit);
    const [program, ...leadingArgs] = await commandOf(compiler);
    const configs = own.map((unit) => resolve(configGivenTo(unit)));
    const mode = references.length === 0 ? ["-b", ...configs, "--force"] : ["-p", ...configs];
    for (const unit of own) removeFile(buildInfoOf(unit));
    const { status, stdout, stderr } = await exec(program, [...leadingArgs, ...mode, "--pretty", "false"], {
      cwd: project.startDir,
      capture: true,
    }).finally(() => own.forEach(removeWrapper));
    if (status !== 0 && !stdout.includes("error TS"))
      throw new Error(`TypeScript ${compiler.version} ended with status ${status}.\n${stderr}`.trim());
    for (const diagnostic of stdout.split(/\n(?=\S)/))
      if (diagnostic.includes("error TS")) diagnostics.add(diagnostic.trimEnd());
  }
  return [...diagnostics];
}

/** The unit's imports that resolve, with paths from the root. */
export async function importsOf({ project, exec }: Build, unit: Unit): Promise<Import[]> {
  const resolutions = new ResolutionLog();
  const [program, ...leadingArgs] = await commandOf(unit.compiler);
  writeWrapper(unit);
  await exec(
    program,
    [...leadingArgs, "-p", resolve(configGivenTo(unit)), "--listFilesOnly", "--traceResolution"],
    { capture: true, onLine: (line) => resolutions.take(line) },
  ).finally(() => removeWrapper(unit));
  return resolutions.imports.map(([importer, specifier, resolved]) => [
    relativeTo(project.root, importer),
    specifier,
    relativeTo(project.root, resolved),
  ]);
}
