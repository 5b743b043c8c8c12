// A folder that other runs see whole or not at all.
import { mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { errorCode } from "../../../core/kit.js";

/**
 * `fill` gets an empty folder, may leave scratch files beside it, and returns the name that it is to have in `parent`.
 * What has that name by then is replaced, unless it `isSound`: another run may have got there first, and be using it.
 */
export async function makeFolder(
  parent: string,
  fill: (draft: string) => string | Promise<string>,
  isSound: (folder: string) => boolean = () => false,
): Promise<void> {
  mkdirSync(parent, { recursive: true });
  const scratch = mkdtempSync(`${parent}/.draft-`);
  const draft = `${scratch}/new`;
  try {
    mkdirSync(draft);
    const folder = `${parent}/${await fill(draft)}`;
    try {
      renameSync(draft, folder);
    } catch (error) {
      if (!["ENOTEMPTY", "EEXIST", "ENOTDIR"].includes(errorCode(error) ?? "")) throw error;
      if (isSound(folder)) return;
      renameSync(folder, `${scratch}/old`);
      renameSync(draft, folder);
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
