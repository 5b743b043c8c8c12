// Deleting outputs: only files recorded as tsmk's own, and never a folder that still holds something.
import { rmdirSync, unlinkSync } from "node:fs";
import { join, posix } from "node:path";
import { isWithin, lstatIfPresent } from "../base/paths.js";
import { Disk } from "./disk.js";
import type { FileState } from "./file-state-table.js";
import type { Claim, TaskRecord } from "./records.js";

/** A task's files, each with its recorded state if it has one. */
export type OwnedFiles = Map<string, FileState | undefined>;

export function ownedFiles(record: TaskRecord | undefined, claim: Claim | undefined): OwnedFiles {
  const owned: OwnedFiles = new Map();
  record?.outputs.keys.forEach((path, row) => owned.set(path, record.outputs.at(row)));
  for (const path of [...(record?.scratch ?? []), ...(claim?.paths ?? [])]) owned.set(path, undefined);
  return owned;
}

/** Deletes a file or link, if there is one. */
export function removeFile(file: string): boolean {
  const stats = lstatIfPresent(file);
  if (stats === undefined || stats.isDirectory()) return false;
  unlinkSync(file);
  return true;
}

function removeEmptyFolders(root: string, folders: Iterable<string>, limits: readonly string[]): void {
  // The user's shell may stand in one.
  const mayGo = (folder: string): boolean =>
    folder !== "." &&
    limits.some((limit) => isWithin(limit, folder)) &&
    !isWithin(join(root, folder), process.env["PWD"] ?? "");
  for (const start of folders) {
    try {
      for (let folder = start; mayGo(folder); folder = posix.dirname(folder)) rmdirSync(join(root, folder));
    } catch {
      // It holds something else.
    }
  }
}

export interface Removal {
  readonly removed: string[];
  /** Changed since tsmk wrote them, and among the user's files: the user may have taken them over. */
  readonly spared: string[];
  /** Under version control. They stay the task's own, to write again. */
  readonly tracked: string[];
}

/** Folders that this leaves empty go too, up to and including those of `limits`. The disk forgets only the files. */
export function removeOutputs(
  { disk, protectedAmong }: { disk: Disk; protectedAmong(paths: readonly string[]): readonly string[] },
  files: OwnedFiles,
  outputFolders: readonly string[],
  limits: readonly string[],
): Removal {
  const removal: Removal = { removed: [], spared: [], tracked: [] };
  if (files.size === 0) return removal;
  for (const path of files.keys()) disk.forgetPath(path);
  const tracked = new Set(protectedAmong([...files.keys()].filter((path) => lstatIfPresent(path))));
  for (const [path, known] of files) {
    const file = join(disk.root, path);
    const mayBeUsers = known !== undefined && !outputFolders.some((folder) => isWithin(folder, path));
    if (tracked.has(path)) {
      removal.tracked.push(path);
    } else if (
      mayBeUsers &&
      lstatIfPresent(file)?.isFile() &&
      disk.observe(path, known).digest !== known.digest
    ) {
      removal.spared.push(path);
    } else if (removeFile(file)) {
      removal.removed.push(path);
    }
  }
  removeEmptyFolders(disk.root, new Set([...files.keys()].map((path) => posix.dirname(path))), limits);
  for (const path of files.keys()) disk.forgetPath(path);
  return removal;
}

/** For results that no task records, all of which lie in `folder`. */
export function removeResults(
  root: string,
  folder: string,
  paths: readonly string[],
  protectedAmong: (paths: readonly string[]) => readonly string[],
): void {
  const files: OwnedFiles = new Map(paths.map((path) => [path, undefined]));
  removeOutputs({ disk: new Disk(root), protectedAmong }, files, [folder], [folder]);
}

export const sparedWarning = (path: string): string =>
  `${path} was edited after tsmk made it, so it is kept and now counts as yours. Delete it if it is not.`;

export const countFiles = (paths: readonly string[]): string =>
  paths.length === 1 ? paths[0]! : `${paths[0]} and ${paths.length - 1} more`;

export const trackedWarning = (paths: readonly string[]): string =>
  `${countFiles(paths)}: no longer made, but kept, since git tracks it. Remove it with git rm.`;
