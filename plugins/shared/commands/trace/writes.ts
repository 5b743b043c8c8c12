// What a traced command has changed, by the trace and by a look at the disk afterwards.
import { readFileSync, readdirSync } from "node:fs";
import type { TracedPath } from "../../../../core/api/trace.js";
import { digestOf, lstatIfPresent } from "../../../../core/kit.js";
import { isBuildInfo } from "../../tree.js";
import type { PlacedFile } from "../effects.js";
import type { Places } from "./places.js";

/** Paths in the project count from the root. */
export interface Writes {
  readonly wrote: PlacedFile[];
  /** Folders that it made and left empty. */
  readonly emptyFolders: string[];
  /** Files that it read, and then changed. */
  readonly rewritten: string[];
  /** Absolute: files that it wrote to, and that hold what they did before. */
  readonly unchanged: Set<string>;
  /** Absolute: what was there before, and is gone. */
  readonly removed: Set<string>;
  /** Absolute: all that it changed for good, wherever that is. */
  readonly changed: Set<string>;
  /** Absolute: files that no task can own, and that have to stay as the command left them. */
  readonly toVerify: string[];
  /** Something that it changed outside the project, or in its repository. */
  outside: string | undefined;
}

/** `git status` and its like refresh this. */
const GIT_INDEX = /(^|\/)\.git\/(.*\/)?index$/;
const IN_REPOSITORY = /(^|\/)\.(git|hg|svn)\//;

function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

type Fate = "temporary" | "removed" | "same" | "folder" | "written";

/** What has become of a path that the command tried to change. */
function fateOf({ path, before, uses, change }: TracedPath): Fate {
  const stats = attempt(() => lstatIfPresent(path));
  if (stats === undefined) return before === "absent" ? "temporary" : "removed";
  if (stats.isDirectory()) return "folder";
  if (!stats.isFile() && !stats.isSymbolicLink()) return "temporary";
  const { kind, stampBefore, digestBefore } = change!;
  if (kind !== "made" && stampBefore === [stats.mtimeMs, stats.ctimeMs, stats.size, stats.ino].join())
    return "same";
  // A formatter may write back what it read. A file that is only touched is meant to look new.
  const isWrittenBack =
    uses.read !== undefined && digestBefore === attempt(() => digestOf(readFileSync(path)));
  return isWrittenBack ? "same" : "written";
}

function placedFile(path: string, { before, change }: TracedPath): PlacedFile {
  const isNew = before === "absent";
  if (change!.kind === "made") return { path, change: isNew ? "created" : "replaced" };
  if (change!.kind === "appended") return { path, change: isNew ? "begun" : "appended" };
  return { path, change: "changed" };
}

export function writesIn(paths: readonly TracedPath[], places: Places): Writes {
  const writes: Writes = {
    wrote: [],
    emptyFolders: [],
    rewritten: [],
    unchanged: new Set(),
    removed: new Set(),
    changed: new Set(),
    toVerify: [],
    outside: undefined,
  };
  for (const traced of paths) {
    const { path, before, uses, change } = traced;
    if (change === undefined || GIT_INDEX.test(path)) continue;
    const inner = places.inProject(path);
    // The compiler's state has to go with the outputs that it describes, wherever it lies.
    const isState = inner !== undefined && isBuildInfo(inner);
    if (places.isIrrelevant(path) && !isState) continue;
    const fate = fateOf(traced);
    // Another process is at the other end of a pipe.
    if (before === "special" && inner === undefined) writes.outside ??= path;
    if (fate === "temporary") continue;
    if (fate === "same" && !isState) {
      writes.unchanged.add(path);
      continue;
    }
    writes.changed.add(path);
    if (fate === "removed") writes.removed.add(path);
    const isRewritten = before === "file" && uses.read !== undefined && !isState;
    // What is only added to is a log, and what lies in a dot folder of the user's is a tool's own state.
    const isResultOutside = inner === undefined && change.kind !== "appended" && !places.isHiddenInHome(path);
    if (fate === "written" && (isRewritten || isResultOutside)) writes.toVerify.push(path);
    if (inner === undefined || IN_REPOSITORY.test(inner)) writes.outside ??= inner ?? path;
    else if (fate === "folder") {
      if (attempt(() => readdirSync(path).length) === 0) writes.emptyFolders.push(inner);
    } else if (fate === "removed") continue;
    else if (isRewritten) writes.rewritten.push(inner);
    else writes.wrote.push(placedFile(inner, traced));
  }
  return writes;
}
