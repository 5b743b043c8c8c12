// How the result of a package's commands is kept in the build cache.
import { posix } from "node:path";
import type { Caching } from "../../../core/api/cache.js";
import type { Project } from "../../../core/api/index.js";
import { isOutside, isWithin } from "../../../core/kit.js";
import { TOOL_FOLDERS, toolCacheOf } from "../tree.js";
import { isDependency, type Commanded } from "./commanded.js";

const isInToolFolder = (path: string): boolean => path.split("/").some((part) => TOOL_FOLDERS.has(part));

/** True or false only where a config says so. */
export const cacheChoiceOf = ({ buildMethod, terms }: Commanded): boolean | undefined =>
  buildMethod.cache ?? terms.cache;

/** A trace tells what it wrote, so an entry may also create a file where there is none. */
export function cachingWhenObserved(subject: Commanded): Caching | undefined {
  const { app, isOutput } = subject;
  if (cacheChoiceOf(subject) === false) return undefined;
  return {
    mayWrite: (file, isFree) =>
      isOutput(posix.relative(app.dir, file)) ||
      file.endsWith(".tsbuildinfo") ||
      (isFree && !isInToolFolder(file)),
    // Next.js names its sources by absolute paths throughout, and only as keys and strings.
    mayRelocate: (file) => /(^|\/)\.next\/|\.tsbuildinfo$/.test(file),
    isBystander: (file) => toolCacheOf(file) !== undefined || file.endsWith("/.DS_Store"),
  };
}

export function cachingWhenGuessed(
  project: Project,
  subject: Commanded,
  command: string,
): Caching | undefined {
  const { app, buildMethod, footprint, foreign, isOutput } = subject;
  const isCopy = isDependency(app) && !app.isLinked;
  if (buildMethod.by !== "commands" || isOutside(app.dir) || !(buildMethod.cache ?? isCopy)) return undefined;
  return {
    mayWrite(file, isFree) {
      const path = posix.relative(app.dir, file);
      if (isOutside(path) || isInToolFolder(path) || foreign.some((dir) => isWithin(dir, path))) return false;
      const isLikely = isCopy || footprint.likelyOutputs.includes(path.split("/")[0]!);
      return isOutput(path) || path.endsWith(".tsbuildinfo") || (isFree && isLikely);
    },
    findTools: async () =>
      (await import("../commands/guess/programs.js")).programsOf(project, command, app.dir),
  };
}
