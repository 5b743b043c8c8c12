// Runs of the compiler that leave nothing behind: a check from scratch, and a list of imports.
import { rmSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import { STATE_FOLDER, filesAt, relativeTo } from "../../../core/base/paths.js";
import { removeFile } from "../../../core/state/outputs.js";
import { buildInfoOf } from "./output-names.js";
import { Trace, type Import } from "./resolution-log.js";
import { commandOf } from "./toolchain.js";
import type { Unit } from "./units.js";
import { configGivenTo, writeWrapper } from "./wrapper.js";

/** No task owns that of a derived unit, so `clean` would leave it. */
function removeWrapper(unit: Unit): void {
  if (unit.purpose === undefined) return;
  const folder = dirname(configGivenTo(unit));
  removeFile(configGivenTo(unit));
  if (folder !== STATE_FOLDER && filesAt(folder).join() === `${folder}/.gitignore`)
    rmSync(folder, { recursive: true });
}

/** Each diagnostic once, with the lines that belong to it. */
export async function checkUnits(
  { project }: Build,
  { exec }: Tools,
  units: readonly Unit[],
): Promise<string[]> {
  const diagnostics = new Set<string>();
  // `tsc -b --force` would write the referenced projects anew, so a unit that has some gets a run of its own.
  const compilers = new Set(units.map((unit) => unit.compiler));
  const runs = [
    ...[...compilers].map((compiler) =>
      units.filter((unit) => unit.compiler === compiler && unit.references.length === 0),
    ),
    ...units.filter((unit) => unit.references.length > 0).map((unit) => [unit]),
  ];
  for (const own of runs.filter((run) => run.length > 0)) {
    const { compiler, references } = own[0]!;
    for (const unit of own) writeWrapper(unit);
    const [program, ...first] = await commandOf(compiler);
    const configs = own.map((unit) => resolve(configGivenTo(unit)));
    const mode = references.length === 0 ? ["-b", ...configs, "--force"] : ["-p", ...configs];
    for (const unit of own) removeFile(buildInfoOf(unit));
    const { status, stdout, stderr } = await exec(program, [...first, ...mode, "--pretty", "false"], {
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

/** Those that resolve, with paths from the root. */
export async function importsOf({ project, exec }: Build, unit: Unit): Promise<Import[]> {
  const trace = new Trace();
  const [program, ...first] = await commandOf(unit.compiler);
  writeWrapper(unit);
  await exec(
    program,
    [...first, "-p", resolve(configGivenTo(unit)), "--listFilesOnly", "--traceResolution"],
    { capture: true, onLine: (line) => trace.take(line) },
  ).finally(() => removeWrapper(unit));
  return trace.imports.map(([importer, specifier, resolved]) => [
    relativeTo(project.root, importer),
    specifier,
    relativeTo(project.root, resolved),
  ]);
}
