// A committed file at an output's path may be a bundle, or written by hand. Where only the conventions ask for the
// build, tsmk writes there only if it made that file, or would write the same.
import { readFileSync, rmSync } from "node:fs";
import { posix, resolve } from "node:path";
import { isFile, joinPath } from "../../../core/base/paths.js";
import { countFiles } from "../../../core/state/outputs.js";
import { trackedAmong } from "../../shared/tracked.js";
import { outputNamer, rootDirOf } from "./output-names.js";
import type { UnitJob } from "./tasks.js";
import { commandOf } from "./toolchain.js";
import { configGivenTo, writeWrapper } from "./wrapper.js";

/** A source map names folders, which differ in the trial, and a checkout may have other line ends. */
const comparable = (file: string): string =>
  isFile(file) ? readFileSync(file, "utf8").replaceAll(/\r|^\/\/# sourceMappingURL=.*/gm, "") : "";

/** Those of the files that a compilation would change, as a trial in another folder shows. */
async function changedAmong(
  { unit, job }: UnitJob,
  roots: readonly string[],
  files: readonly string[],
): Promise<string[]> {
  const trial = resolve(job.stateFolder, "trial");
  const { outDir = rootDirOf(unit, roots), declarationDir, declaration, composite } = unit.config.options;
  const [program, ...first] = await commandOf(unit.compiler);
  const args = [
    ["-p", resolve(configGivenTo(unit)), "--outDir", `${trial}/${outDir}`],
    declarationDir !== undefined && (declaration || composite)
      ? ["--declarationDir", `${trial}/${declarationDir}`]
      : [],
    ["--incremental", "--tsBuildInfoFile", `${trial}/trial.tsbuildinfo`],
  ].flat();
  job.wroteScratch(writeWrapper(unit));
  try {
    await job.exec(program, [...first, ...args], { capture: true });
    return files.filter(
      (file) => !file.endsWith(".map") && comparable(file) !== comparable(posix.join(trial, file)),
    );
  } finally {
    rmSync(trial, { recursive: true, force: true });
  }
}

/** Fails the job if it would overwrite such a file. Returns whether it may go on. */
export async function sparesTrackedFiles(unitJob: UnitJob): Promise<boolean> {
  const { unit, job } = unitJob;
  if (!unit.isAssumed || job.delta()?.added.length === 0) return true;
  const roots = job.inputs.slice(unit.config.chain.length);
  const tracked = trackedAmong(roots.flatMap(outputNamer(unit, roots)));
  const foreign = tracked.filter((path) => isFile(path) && !job.isBuildOutput(path));
  const changed = foreign.length === 0 ? [] : await changedAmong(unitJob, roots, foreign);
  if (changed.length === 0) return true;
  job.fail(
    `compiling ${unit.app.name} would overwrite ${countFiles(changed)}, which git tracks and tsmk did not make. ` +
      `Add the command that makes it to ${joinPath(unit.app.dir, "package.json")} as the "build" script; "tsc" allows this.`,
  );
  job.finish();
  return false;
}
