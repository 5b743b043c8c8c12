// What the tasks that compile units have in common: the state that their jobs share, and the files that they may write.
import { posix } from "node:path";
import type { Build, Job } from "../../../core/api/index.js";
import { isWithin } from "../../../core/kit.js";
import { outputFoldersOf, outputNamer } from "./output-names.js";
import type { Unit } from "./units.js";

/** The state that the jobs of one build share. */
export interface Compilation {
  readonly build: Build;
  /** For each unit, the units that come directly before it. */
  readonly before: ReadonlyMap<Unit, ReadonlySet<Unit>>;
  /** The units whose `include` takes in their own output. That output has to be removed before they are compiled. */
  readonly readingOwnOutput: Set<Unit>;
  /** The files to copy, as they were listed for each unit's dirty check. */
  readonly assets: Map<Unit, readonly string[]>;
  /** The diagnostics that each unit has printed, so that its twin does not repeat them. */
  readonly printedDiagnostics: Map<Unit, string>;
}

export interface UnitJob {
  readonly unit: Unit;
  readonly job: Job;
}

/** With more stale units than this, one run of `tsc -b` is faster than a small edit to each. */
export const MAX_EDITED_UNITS = 8;

/** Whether the file's name has an ending that the compiler emits. */
export const mayBeOutput = (path: string): boolean => /\.([cm]?js|jsx|json|d\.[cm]?ts|map)$/.test(path);

/** The files that the `bin` field of the unit's package names. */
export function binsOf({ app }: Unit): string[] {
  const { bin = {} } = app.manifest;
  const paths = typeof bin === "string" ? [bin] : Object.values(bin);
  return paths.map((path) => posix.join(app.dir, path));
}

/** The root files of the unit. The job's inputs list them after the configs. */
export const rootsOf = ({ unit, job }: UnitJob): string[] => job.inputs.slice(unit.config.chain.length);

/** Whether the compiler may write to this path. */
export function mayWrite(unit: Unit, path: string): boolean {
  const folders = outputFoldersOf(unit, unit.roots.bases);
  if (folders.length > 0) return folders.some((folder) => isWithin(folder, path));
  if (!mayBeOutput(path)) return false;
  const roots = unit.roots.list();
  return roots.flatMap(outputNamer(unit, roots)).includes(path);
}
