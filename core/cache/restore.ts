// Puts the verified files of a result in place.
import { chmodSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import { isExecutable } from "../base/digest.js";
import { errorCode } from "../base/errors.js";
import { lstatIfPresent } from "../base/paths.js";
import { makeLink } from "../os/system.js";
import type { Disk } from "../state/disk.js";
import type { Result, StoredFile } from "./entry.js";

function create(path: string, { bytes, digest, mode, isLink }: StoredFile): void {
  if (isLink) return makeLink(bytes.toString(), path);
  // Exclusively, so never through a link.
  writeFileSync(path, bytes, { flag: "wx", mode: mode ?? (isExecutable(digest) ? 0o777 : 0o666) });
  if (mode !== undefined) chmodSync(path, mode);
}

/** `draft` is a free path on the same file system. */
function replace(disk: Disk, file: StoredFile, draft: string): void {
  const { path, digest, mode, isScratch } = file;
  // An equal file keeps its time, so that nothing that watches it stirs. A tool's own state has to look new.
  if (
    !isScratch &&
    !file.isLink &&
    mode === undefined &&
    lstatIfPresent(path)?.isFile() &&
    disk.observe(path).digest === digest
  )
    return;
  rmSync(draft, { force: true });
  create(draft, file);
  try {
    renameSync(draft, path);
  } catch (error) {
    if (errorCode(error) !== "EXDEV") throw error;
    rmSync(path);
    create(path, file);
  }
}

export function restoreFiles(
  disk: Disk,
  { files, folders }: Pick<Result, "files" | "folders">,
  stateFolder: string,
): void {
  for (const folder of new Set([...folders, ...files.map(({ path }) => posix.dirname(path))]))
    mkdirSync(folder, { recursive: true });
  for (const file of files) {
    try {
      create(file.path, file);
    } catch (error) {
      if (errorCode(error) !== "EEXIST") throw error;
      replace(disk, file, `${stateFolder}/draft`);
    }
  }
}
