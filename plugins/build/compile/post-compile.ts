// What follows a compilation: file modes, and warnings about what only a look at the result shows.
import { chmodSync, statSync } from "node:fs";
import { posix } from "node:path";
import { filesAt, isWithin, joinPath } from "../../../core/base/paths.js";
import { binsOf, type Compilation, type UnitJob } from "./tasks.js";
import type { Unit } from "./units.js";

const EXECUTABLE = 0o111;
const LOOKS_COMPILED = /\.([cm]?js|jsx|d\.[cm]?ts)(\.map)?$/;

/** The compiler writes into existing files, which would keep the mode of a bin that is one no longer. */
export function setModes(unit: Unit, written: readonly string[]): void {
  const bins = new Set(binsOf(unit));
  for (const path of written) {
    if (!path.endsWith("js")) continue;
    const { mode } = statSync(path);
    const wanted = bins.has(path) ? mode | ((mode & 0o444) >> 2) : mode & ~EXECUTABLE;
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

/** tsmk's own templates write this, and version 5 only says that it finds no such package. */
export function hintOfOldCompiler({ config, compiler, file }: Unit): string | undefined {
  return !compiler.isAtLeast(6) && [config.options["types"]].flat().includes("*")
    ? `${file}: TypeScript ${compiler.version} does not know "*" among "types". Remove that option: it takes in all of @types by itself.`
    : undefined;
}

export function warnOfOrphans(
  { build, before }: Compilation,
  { unit, job }: UnitJob,
  written: ReadonlySet<string>,
): void {
  const shares = (folder: string): boolean =>
    [...before.keys()].some(({ config: { options } }) => {
      return (
        options !== unit.config.options && options.outDir !== undefined && isWithin(folder, options.outDir)
      );
    });
  const orphans = (job.task.outputFolders ?? [])
    .filter((folder) => !shares(folder))
    .flatMap(filesAt)
    .filter((path) => LOOKS_COMPILED.test(path) && !written.has(path) && !job.isBuildOutput(path))
    .sort();
  if (orphans.length === 0) return;
  const which =
    orphans.length === 1 ? `${orphans[0]} looks` : `${orphans[0]} and ${orphans.length - 1} more look`;
  // Not the job's own warning, which the cache would replay in other checkouts.
  build.warn(
    `${which} like compiler output without a source. tsmk leaves such files alone; delete them if they are stale.`,
  );
}

export function warnIfHeldBack({ unit, job }: UnitJob): void {
  if (unit.heldBack !== undefined) job.warn(`${unit.app.name} was only type-checked: ${unit.heldBack}.`);
}

/** Such a build works only while the other package happens to have been built. */
export function warnOfUndeclaredReads(
  { before }: Compilation,
  { unit, job }: UnitJob,
  files: readonly string[],
): void {
  const earlier = new Set([unit]);
  for (const each of earlier) for (const other of before.get(each) ?? []) earlier.add(other);
  /** The folders around the declarations that it read from elsewhere. */
  const foreign = new Set(
    files
      .filter((file) => file.endsWith(".d.ts") && (!isWithin(unit.app.dir, file) || unit.app.dir === "."))
      .map((file) => posix.dirname(file)),
  );
  for (const folder of foreign) foreign.add(posix.dirname(folder));
  for (const other of foreign.size === 0 ? [] : before.keys()) {
    const { outDir, declarationDir = outDir } = other.config.options;
    if (other.app === unit.app || earlier.has(other) || declarationDir === undefined) continue;
    if (!foreign.has(declarationDir) || isWithin(declarationDir, other.config.dir)) continue;
    job.warn(
      `${unit.app.name} uses the output of ${other.app.name} without depending on it, so a clean build may fail. ` +
        `Add it to the dependencies in ${joinPath(unit.app.dir, "package.json")}.`,
    );
  }
}
