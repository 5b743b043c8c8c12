// Links and special files.
import { symlinkSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";

export const NULL_DEVICE = "/dev/null";

/** A symbolic link at `path`. A relative `target` counts from the link's folder, and need not exist. */
export const makeLink = (target: string, path: string): void => symlinkSync(target, path);

/** A link at `path` that goes on leading to `folder` when the two are moved together. */
export const linkFolder = (folder: string, path: string): void =>
  symlinkSync(relative(resolve(dirname(path)), resolve(folder)), path, "junction");
