// Links, special files and who may enter a folder.
import { symlinkSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { statIfPresent } from "../../base/paths.js";

export const NULL_DEVICE = "/dev/null";

/** A symbolic link at `path`. A relative `target` counts from the link's folder, and need not exist. */
export const makeLink = (target: string, path: string): void => symlinkSync(target, path);

/** A link at `path` that goes on leading to `folder` when the two are moved together. */
export const linkFolder = (folder: string, path: string): void =>
  symlinkSync(relative(resolve(dirname(path)), resolve(folder)), path, "junction");

/** Whether this user alone can enter it. */
export function isPrivate(folder: string): boolean {
  const stats = statIfPresent(folder);
  return stats !== undefined && stats.uid === process.getuid?.() && (stats.mode & 0o077) === 0;
}
