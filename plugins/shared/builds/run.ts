// Runs a package's commands, and decides which of the files that they leave are the task's.
import { chmodSync } from "node:fs";
import { posix } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { App, Job, Project } from "../../../core/api/index.js";
import {
  countFiles,
  isOutside,
  joinPath,
  readState,
  removeFile,
  statIfPresent,
  writeState,
} from "../../../core/kit.js";
import { runCommand } from "../commands/command.js";
import { execute } from "../commands/execute.js";
import type { Place, PlacedFile } from "../commands/observer.js";
import type { Outcome, Ownership } from "../commands/outcome.js";
import { withoutHidden } from "../pipeline/script-terms.js";
import { runScript, runSteps } from "../scripts/run.js";
import { removeUntracked } from "../tracked.js";
import { listTree } from "../tree.js";
import { isDependency, type Commanded, type Surroundings } from "./commanded.js";
import { binsOf } from "./entries.js";
import { nestedCommand } from "./nested.js";

const isBuildInfo = (path: string): boolean => path.endsWith(".tsbuildinfo");

const isLog = (path: string): boolean => path.endsWith(".log");

/** From a path that counts from the root to one that counts from the package's folder. */
const inPackage = ({ dir }: App, file: string): string => (dir === "." ? file : file.slice(dir.length + 1));

const placeOf = ({ app, foreign, isLitter }: Commanded): Place => ({
  folder: app.dir,
  skips: (path) => foreign.includes(path) || (isLitter(path) && !isBuildInfo(path) && !isLog(path)),
});

function buildInfoIn({ folder, skips }: Place): string[] {
  const paths = listTree(folder, skips).filter(isBuildInfo);
  return paths.map((path) => joinPath(folder, path));
}

/** `found` are the files that were there before. */
function makeNewBinsExecutable(app: App, found: ReadonlySet<string>): void {
  for (const [, path] of binsOf(app.manifest)) {
    const file = posix.join(app.dir, path);
    const stats = statIfPresent(file);
    const isNew = !found.has(joinPath(app.dir, path));
    if (stats?.isFile() && isNew && !isOutside(path)) chmodSync(file, stats.mode | 0o111);
  }
}

async function runBuildMethod(
  project: Project,
  tools: Tools,
  { app, buildMethod, terms }: Commanded,
  found: ReadonlySet<string>,
): Promise<void> {
  if (buildMethod.by === "tsmk") return void (await runCommand(tools, nestedCommand(project, app)));
  const { scripts } = buildMethod;
  const env = withoutHidden(terms);
  if (scripts === undefined) await runSteps(project, tools, app, buildMethod.steps, { env });
  for (const script of scripts ?? []) {
    const args = script === scripts?.at(-1) ? buildMethod.args : undefined;
    await runScript(project, tools, app, script, { env, args });
  }
  makeNewBinsExecutable(app, found);
}

/**
 * Only new files in a place for results are the task's to delete. One that was there may merely have been touched,
 * and one that appears elsewhere may have been saved by the user meanwhile.
 * In a fetched copy nobody is at work, so there every new file is the task's.
 */
function ownershipRule(
  job: Job,
  { app, buildMethod, isOwnable, isOutput }: Commanded,
  original: ReadonlySet<string>,
): (file: PlacedFile) => Ownership | undefined {
  const isCopy = isDependency(app) && !app.isLinked;
  const mayOwn = buildMethod.by === "commands" && !isOutside(app.dir);
  const leftBefore = new Set(job.leftBefore);
  return ({ path: file, change }) => {
    const path = inPackage(app, file);
    const isWritten = change !== "none";
    const isNew = change === "created" || (isWritten && !original.has(path));
    if (isBuildInfo(path)) return mayOwn ? "scratch" : undefined;
    if (isLog(path)) return mayOwn && isCopy && isNew ? "scratch" : undefined;

    const isOwn = isCopy ? isNew || (isWritten && isOutput(path)) : isNew && isOwnable(path);
    if (mayOwn && isOwn) return "output";
    if (isNew || leftBefore.has(file)) return "left";
    const isResult = isOutput(path) && (isWritten || (!isCopy && !job.isBuildOutput(file)));
    return isResult ? "left" : undefined;
  };
}

/** A result that was there before tsmk is never deleted, so the user has to hear when the commands stop making it. */
function warnOfLeftovers(job: Job, { app, isOwnable }: Commanded, { wrote, untouched }: Outcome): void {
  const listFile = `${job.stateFolder}/rewritten`;
  const stillThere = new Set(untouched.map(({ path }) => path));
  const rewrittenBefore = (readState<string[]>(listFile) ?? []).map((path) => joinPath(app.dir, path));
  const leftovers = rewrittenBefore.filter((file) => stillThere.has(file));
  const rewritten = wrote
    .filter(({ change }) => change === "changed")
    .map(({ path }) => inPackage(app, path));
  writeState(listFile, rewritten.filter(isOwnable));
  if (leftovers.length === 0) return;
  job.warn(
    `${countFiles(leftovers)}: no longer written by the build, but kept, since tsmk did not create it. Delete it if it is stale.`,
  );
}

export async function runCommands(
  project: Project,
  job: Job,
  subject: Commanded,
  around: Surroundings,
): Promise<void> {
  const { app, buildMethod } = subject;
  const isNested = buildMethod.by === "tsmk";
  const place = placeOf(subject);
  job.claim([]);
  removeUntracked([...(isNested ? [] : buildInfoIn(place)), ...around.buildInfo]);

  // The package's files before the build. After a kill the list is still there, and tells what the killed run added.
  const listFile = `${job.stateFolder}/original`;
  let original = readState<string[]>(listFile);
  const steps = (tools: Tools, found: ReadonlySet<string>): Promise<void> => {
    original ??= Array.from(found, (file) => inPackage(app, file));
    writeState(listFile, original);
    return runBuildMethod(project, tools, subject, found);
  };
  const outcome = await execute(job, steps, { places: [place], nestedBuild: isNested ? app.dir : undefined });

  // What another tsmk read and made joins this graph, so that it is not started to find nothing.
  if (isNested) job.left([...outcome.made]);
  outcome.recordIn(job, { ownershipOf: ownershipRule(job, subject, new Set(original)) });
  removeFile(listFile);
  outcome.throwIfFailed();
  if (!isDependency(app)) warnOfLeftovers(job, subject, outcome);
}
