// The post-compile steps: setting file modes, printing diagnostics, and warning of what only the result shows.
import { chmodSync, statSync } from "node:fs";
import { posix } from "node:path";
import { filesAt, isWithin, joinPath, relativeTo } from "../../../core/kit.js";
import { allBefore } from "./order.js";
import { binsOf, type Compilation, type UnitJob } from "./tasks.js";
import type { Unit } from "./units.js";

const EXECUTABLE = 0o111;
const READABLE = 0o444;
const LOOKS_COMPILED = /\.([cm]?js|jsx|d\.[cm]?ts)(\.map)?$/;

/** The compiler writes into existing files, which would keep the mode of a bin that is one no longer. */
export function setModes(unit: Unit, written: readonly string[]): void {
  const bins = new Set(binsOf(unit));
  for (const path of written) {
    if (!path.endsWith("js")) continue;
    const { mode } = statSync(path);
    const executableForReaders = (mode & READABLE) >> 2;
    const wanted = bins.has(path) ? mode | executableForReaders : mode & ~EXECUTABLE;
    if (wanted !== mode) chmodSync(path, wanted);
  }
}

/** Prints the unit's diagnostics, unless it is a twin and the first format has printed the same. */
export function tellDiagnostics(
  { printedDiagnostics }: Compilation,
  { unit, job }: UnitJob,
  text: string,
): void {
  printedDiagnostics.set(unit, text);
  const isRepeat = unit.twinOf !== undefined && printedDiagnostics.get(unit.twinOf.unit) === text;
  if (!isRepeat) job.log(text);
}

/** tsmk's own templates write `"types": ["*"]`, of which version 5 only says that it finds no such package. */
export function hintOfOldCompiler({ config, compiler, file }: Unit): string | undefined {
  return !compiler.isAtLeast(6) && [config.options["types"]].flat().includes("*")
    ? `${file}: TypeScript ${compiler.version} does not know "*" among "types". Remove that option: it takes in all of @types by itself.`
    : undefined;
}

/** An orphan looks like the compiler's output, but has no source and no record. */
export function warnOfOrphans(
  { build, before }: Compilation,
  { unit, job }: UnitJob,
  written: ReadonlySet<string>,
): void {
  const isShared = (folder: string): boolean =>
    [...before.keys()].some((other) => {
      const { outDir } = other.config.options;
      return other !== unit && outDir !== undefined && isWithin(folder, outDir);
    });
  const orphans = (job.task.outputFolders ?? [])
    .filter((folder) => !isShared(folder))
    .flatMap(filesAt)
    .filter((path) => LOOKS_COMPILED.test(path) && !written.has(path) && !job.isBuildOutput(path))
    .sort();
  if (orphans.length === 0) return;
  const which =
    orphans.length === 1 ? `${orphans[0]} looks` : `${orphans[0]} and ${orphans.length - 1} more look`;
  // The cache would replay a warning of the job's in other checkouts, so the build gives this one.
  build.warn(
    `${which} like compiler output without a source. tsmk leaves such files alone; delete them if they are stale.`,
  );
}

export function warnIfHeldBack({ unit, job }: UnitJob): void {
  if (unit.heldBack !== undefined) job.warn(`${unit.app.name} was only type-checked: ${unit.heldBack}.`);
}

/** The folders around the declarations that the unit read from outside its application, up to the root. */
function foreignDeclarationFolders({ app }: Unit, files: readonly string[]): Set<string> {
  const foreign = files.filter(
    (file) => file.endsWith(".d.ts") && (app.dir === "." || !isWithin(app.dir, file)),
  );
  const folders = new Set(foreign.map((file) => posix.dirname(file)));
  for (const folder of folders) folders.add(posix.dirname(folder));
  return folders;
}

/** A unit that reads another's output without depending on it builds only while the other happens to have been built. */
export function warnOfUndeclaredReads(
  { build, before }: Compilation,
  { unit, job }: UnitJob,
  absoluteFiles: readonly string[],
): void {
  const files = absoluteFiles.map((path) => relativeTo(build.project.root, path));
  const foreign = foreignDeclarationFolders(unit, files);
  if (foreign.size === 0) return;
  const earlier = allBefore(before, unit);
  for (const other of before.keys()) {
    const { outDir, declarationDir = outDir } = other.config.options;
    if (other.app === unit.app || earlier.has(other) || declarationDir === undefined) continue;
    if (!foreign.has(declarationDir) || isWithin(declarationDir, other.config.dir)) continue;
    job.warn(
      `${unit.app.name} uses the output of ${other.app.name} without depending on it, so a clean build may fail. ` +
        `Add it to the dependencies in ${joinPath(unit.app.dir, "package.json")}.`,
    );
  }
}
