// Runs a package's commands, and works out from a look before and after which files they made.
import { chmodSync } from "node:fs";
import { posix } from "node:path";
import type { Job, Project } from "../../../core/api/index.js";
import { isOutside, joinPath, lstatIfPresent, statIfPresent } from "../../../core/base/paths.js";
import { countFiles, removeFile } from "../../../core/state/outputs.js";
import { readState, writeState } from "../../../core/state/state-file.js";
import { runScript, runSteps } from "../scripts/run.js";
import { removeUntracked } from "../tracked.js";
import { listTree } from "../tree.js";
import { binsOf } from "./entries.js";
import { adoptRecords, runNested } from "./nested.js";
import { isDependency, type Commanded, type Surroundings } from "./task.js";

const isBuildInfo = (path: string): boolean => path.endsWith(".tsbuildinfo");

const isLog = (path: string): boolean => path.endsWith(".log");

/** Each file's timestamps, by its path from the package's folder. */
type Stamps = ReadonlyMap<string, string>;

function look({ app, foreign, isLitter }: Commanded): Stamps {
  const paths = listTree(
    app.dir,
    (path) => foreign.includes(path) || (isLitter(path) && !isBuildInfo(path) && !isLog(path)),
  );
  return new Map(
    paths.map((path) => {
      const { mtimeMs, ctimeMs, size, ino } = lstatIfPresent(joinPath(app.dir, path)) ?? {};
      return [path, [mtimeMs, ctimeMs, size, ino].join()];
    }),
  );
}

async function runBuildMethod(project: Project, job: Job, { app, buildMethod }: Commanded): Promise<void> {
  if (buildMethod.by === "tsmk") return runNested(project, job, app);
  if (buildMethod.scripts === undefined) return void (await runSteps(project, job, app, buildMethod.steps));
  for (const script of buildMethod.scripts) await runScript(project, job, app, script);
}

/**
 * Only new files in a place for results are the task's to delete. One that was there may merely have been touched,
 * and one that appears elsewhere may have been saved by the user meanwhile.
 * In a fetched copy nobody is at work, so there every new file is the task's.
 */
function report(
  job: Job,
  subject: Commanded,
  before: Stamps,
  original: ReadonlySet<string>,
  made: ReadonlySet<string>,
): void {
  const { app, buildMethod, isOwnable, isOutput } = subject;
  const isCopy = isDependency(app) && !app.isLinked;
  const mayOwn = buildMethod.by === "commands" && !isOutside(app.dir);
  const leftBefore = new Set(job.leftBefore);
  for (const [path, stamp] of look(subject)) {
    const file = joinPath(app.dir, path);
    const isWritten = before.get(path) !== stamp;
    const isNew = isWritten && !(before.has(path) && original.has(path));
    if (isBuildInfo(path) || isLog(path)) {
      if (mayOwn && (isBuildInfo(path) || (isCopy && isNew))) job.wroteScratch([file]);
    } else if (
      mayOwn &&
      ((isNew && isOwnable(path)) || (isCopy && (isNew || (isWritten && isOutput(path)))))
    ) {
      job.wrote([file]);
    } else if (
      isNew ||
      leftBefore.has(file) ||
      made.has(file) ||
      (isOutput(path) && (isWritten || (!isCopy && !job.isBuildOutput(file))))
    ) {
      job.left([file]);
    }
  }
}

/** A result that was there before tsmk is never deleted, so the user has to hear when the commands stop making it. */
function warnOfLeftovers(job: Job, subject: Commanded, before: Stamps, after: Stamps): void {
  const listFile = `${job.stateFolder}/rewritten`;
  const isRewritten = (path: string): boolean => before.has(path) && before.get(path) !== after.get(path);
  const leftovers = (readState<string[]>(listFile) ?? []).filter(
    (path) => before.has(path) && !isRewritten(path),
  );
  writeState(
    listFile,
    [...after.keys()].filter((path) => isRewritten(path) && subject.isOwnable(path)),
  );
  if (leftovers.length === 0) return;
  const which = countFiles(leftovers.map((path) => joinPath(subject.app.dir, path)));
  job.warn(
    `${which}: no longer written by the build, but kept, since tsmk did not create it. Delete it if it is stale.`,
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
  job.claim([]);
  const found = isNested
    ? []
    : [...look(subject).keys()].filter(isBuildInfo).map((path) => joinPath(app.dir, path));
  removeUntracked([...found, ...around.buildInfo]);
  const before = look(subject);
  // After a kill this is still there, and tells what the killed run added.
  const listFile = `${job.stateFolder}/original`;
  const original = readState<string[]>(listFile) ?? [...before.keys()];
  writeState(listFile, original);
  try {
    await runBuildMethod(project, job, subject);
    if (!isDependency(app)) warnOfLeftovers(job, subject, before, look(subject));
    for (const [, path] of isNested ? [] : binsOf(app.manifest)) {
      const [file, stats] = [posix.join(app.dir, path), statIfPresent(posix.join(app.dir, path))];
      if (stats?.isFile() && !before.has(path) && !isOutside(path)) chmodSync(file, stats.mode | 0o111);
    }
  } finally {
    report(
      job,
      subject,
      before,
      new Set(original),
      new Set(isNested ? await adoptRecords(project, job, app) : []),
    );
    removeFile(listFile);
  }
}
