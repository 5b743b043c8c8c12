// Which of the files that a package's commands leave are the task's.
import { posix } from "node:path";
import type { App, Job } from "../../../core/api/index.js";
import { isOutside, isWithin } from "../../../core/kit.js";
import type { Findings, PlacedFile } from "../commands/effects.js";
import type { Ownership } from "../commands/outcome.js";
import { ignoredAmong } from "../ignored.js";
import { isBuildInfo } from "../tree.js";
import { isDependency, type Commanded } from "./commanded.js";

type OwnershipRule = (file: PlacedFile) => Ownership | undefined;

export const isLog = (path: string): boolean => path.endsWith(".log");

/** From a path that counts from the root to one that counts from the package's folder. */
export const inPackage = ({ dir }: App, file: string): string =>
  dir === "." ? file : posix.relative(dir, file);

/**
 * Only new files in a place for results are the task's to delete. One that was there may merely have been touched,
 * and one that appears elsewhere may have been saved by the user meanwhile.
 * In a fetched copy nobody is at work, so there every new file is the task's.
 * `original` holds the package's files before the build.
 */
export function ownershipByListing(
  job: Job,
  { app, buildMethod, isOwnable, isOutput }: Commanded,
  original: ReadonlySet<string>,
): OwnershipRule {
  const isCopy = isDependency(app) && !app.isLinked;
  const mayOwn = buildMethod.by === "commands" && !isOutside(app.dir);
  const isBuild = buildMethod.otherScript === undefined;
  const leftBefore = new Set(job.leftBefore);
  return ({ path: file, change }) => {
    const path = inPackage(app, file);
    const isWritten = change !== "none";
    const isNew = change === "created" || (isWritten && !original.has(path));
    if (isBuildInfo(path)) return mayOwn && (isBuild || isWritten) ? "scratch" : undefined;
    if (isLog(path)) return mayOwn && isCopy && isNew ? "scratch" : undefined;
    // The package's build may be at work beside another of its scripts.
    if (!isBuild) return isNew && isOutput(path) ? "left" : undefined;

    const isOwn = isCopy ? isNew || (isWritten && isOutput(path)) : isNew && isOwnable(path);
    if (mayOwn && isOwn) return "output";
    if (isNew || leftBefore.has(file)) return "left";
    const isResult = isOutput(path) && (isWritten || (!isCopy && !job.isBuildOutput(file)));
    return isResult ? "left" : undefined;
  };
}

/**
 * A trace shows which files the commands made whole. A build owns all that it created. Another script may create
 * what the user means to keep, such as a key or a backup, so it owns only what lies in a place for results.
 * `former` holds the task's earlier outputs that were kept for the run.
 */
export function ownershipByTrace(
  job: Job,
  { app, buildMethod, isOwnable, isOutput }: Commanded,
  { wrote, consumed }: Findings,
  former: ReadonlySet<string>,
): OwnershipRule {
  const isBuild = buildMethod.otherScript === undefined;
  const begun = wrote.filter(({ path, change }) => change === "begun" && !isOutput(inPackage(app, path)));
  const ignored = ignoredAmong(isBuild ? begun.map(({ path }) => path).filter((path) => !isLog(path)) : []);
  return ({ path: file, change }) => {
    const path = inPackage(app, file);
    if (isBuildInfo(path)) return "scratch";
    if (isLog(path) && !isOutput(path)) return undefined;
    const isResult = isOutput(path) || (isBuild && !`/${file}`.includes("/node_modules/"));
    const mayOwn = consumed === undefined && !job.isRivalsOutput(file);
    if (change === "created" || (change === "replaced" && former.has(file)))
      return mayOwn && isResult ? "output" : "remade";
    if (change === "replaced")
      return mayOwn && isOwnable(path) && !job.isBuildOutput(file) ? "output" : "remade";
    if (change === "begun" && mayOwn && (isOutput(path) || ignored.has(file))) return "output";
    // What is only added to outside the package is a log, which other tasks may write as well.
    const isSharedLog = change !== "changed" && !isWithin(app.dir, file);
    return isSharedLog ? undefined : "left";
  };
}
