// The folder for junit.xml and index.html, which may hold files of the user's under those names.
import { readFileSync, rmSync, rmdirSync } from "node:fs";
import { isFile, isFolder, replaceFile } from "../../../core/kit.js";
import { trackedAmong } from "../../shared/tracked.js";

const JUNIT = "junit.xml";
const PAGE = "index.html";
/** The .gitignore of a folder that tsmk has made. */
const IGNORED = `/.gitignore\n/${PAGE}\n/${JUNIT}\n`;
const SIGNATURE = /style-src 'unsafe-inline'">\n<title>Tests of /;

/** The page, which can be told by its head, vouches for the file beside it. */
export const holdsOwnLogs = (folder: string): boolean =>
  isFile(`${folder}/${PAGE}`) && SIGNATURE.test(readFileSync(`${folder}/${PAGE}`, "utf8"));

/** Returns a file of the user's that is in the way, in which case nothing is written. */
export function writeLogs(folder: string, junit: string, page: string): string | undefined {
  const theirs = holdsOwnLogs(folder)
    ? undefined
    : [PAGE, JUNIT].map((name) => `${folder}/${name}`).find(isFile);
  if (theirs !== undefined) return theirs;
  if (!isFolder(folder)) replaceFile(`${folder}/.gitignore`, IGNORED);
  replaceFile(`${folder}/${PAGE}`, page);
  replaceFile(`${folder}/${JUNIT}`, junit);
  return undefined;
}

export function removeLogs(folder: string): void {
  const ignore = `${folder}/.gitignore`;
  const isOwnIgnore = isFile(ignore) && readFileSync(ignore, "utf8") === IGNORED;
  const files = [`${folder}/${JUNIT}`, `${folder}/${PAGE}`, ...(isOwnIgnore ? [ignore] : [])];
  const tracked = trackedAmong(files);
  for (const file of files) if (!tracked.includes(file)) rmSync(file, { force: true });
  try {
    rmdirSync(folder);
  } catch {
    // It holds something of the user's.
  }
}
