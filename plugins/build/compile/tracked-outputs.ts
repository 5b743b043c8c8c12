// Keeps a compilation from overwriting committed files.
//
// A committed file at an output's path may be a bundle, or written by hand. Where only the conventions ask for the
// build, tsmk writes there only if it made that file, or would write the same.
import { readFileSync, rmSync } from "node:fs";
import { posix, resolve } from "node:path";
import { countFiles, isFile, joinPath } from "../../../core/kit.js";
import { trackedAmong } from "../../shared/tracked.js";
import { outputNamer, rootDirOf } from "./output-names.js";
import { rootsOf, type UnitJob } from "./tasks.js";
import { commandOf } from "./toolchain.js";
import { configGivenTo, writeWrapper } from "./wrapper.js";

/** The link to a source map names folders, which differ in the trial, and a checkout may have other line ends. */
const comparable = (file: string): string =>
  isFile(file) ? readFileSync(file, "utf8").replaceAll(/\r|^\/\/# sourceMappingURL=.*/gm, "") : "";

/** The files among `files` that a compilation would change, as a trial in another folder shows. */
async function changedAmong(
  { unit, job }: UnitJob,
  roots: readonly string[],
  files: readonly string[],
): Promise<string[]> {
  const trial = resolve(job.stateFolder, "trial");
  const { outDir = rootDirOf(unit, roots), declarationDir, declaration, composite } = unit.config.options;
  const [program, ...leadingArgs] = await commandOf(unit.compiler);
  const args = ["-p", resolve(configGivenTo(unit)), "--outDir", `${trial}/${outDir}`];
  if (declarationDir !== undefined && (declaration || composite))
    args.push("--declarationDir", `${trial}/${declarationDir}`);
  args.push("--incremental", "--tsBuildInfoFile", `${trial}/trial.tsbuildinfo`);
  const wrapperFiles = writeWrapper(unit);
  job.wroteScratch(wrapperFiles);
  try {
    await job.exec(program, [...leadingArgs, ...args], { capture: true });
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
  // A unit without new sources has no new outputs.
  if (!unit.isAssumed || job.delta()?.added.length === 0) return true;
  const roots = rootsOf(unitJob);
  const tracked = trackedAmong(roots.flatMap(outputNamer(unit, roots)));
  const foreign = tracked.filter((path) => isFile(path) && !job.isBuildOutput(path));
  if (foreign.length === 0) return true;
  const changed = await changedAmong(unitJob, roots, foreign);
  if (changed.length === 0) return true;
  job.fail(
    `compiling ${unit.app.name} would overwrite ${countFiles(changed)}, which git tracks and tsmk did not make. ` +
      `Add the command that makes it to ${joinPath(unit.app.dir, "package.json")} as the "build" script; "tsc" allows this.`,
  );
  job.finish();
  return false;
}
