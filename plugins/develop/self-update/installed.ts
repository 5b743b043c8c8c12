// Which tsmk is installed. Its version alone does not tell two commits or two archives apart.
import { readFileSync, realpathSync } from "node:fs";
import { dirname, relative } from "node:path";
import { digestOf, findPackage, isFile, readManifest, readText } from "../../../core/kit.js";
import { listTree } from "../../shared/tree.js";
import { NAME, type Pin } from "./pin.js";

export interface Installed {
  /** Absolute, with links followed. */
  readonly folder: string;
  readonly version: string;
  /** Its commit, or for an archive or a folder a digest of its files. */
  readonly detail: string | undefined;
}

/** Its entry in the lock file of pnpm or Yarn. */
const ENTRY = /^ {0,2}["']?tsmk@.*(\r?\n +\S.*){0,2}/gm;
const COMMIT = /(?:#|commit[=:] ?|tar\.gz\/)([\da-f]{40})\b/;

function lockedCommit(lockFile: string, folder: string): string | undefined {
  const text = readText(lockFile);
  // npm names an entry by its folder.
  const [, ofNpm] = text.split(`${JSON.stringify(relative(dirname(lockFile), folder))}: {`);
  return COMMIT.exec(ofNpm?.slice(0, ofNpm.indexOf("}")) ?? text.match(ENTRY)?.join("\n") ?? "")?.[1];
}

function digestOfFiles(folder: string): string {
  const files = listTree(folder).filter((name) => isFile(`${folder}/${name}`));
  return digestOf(files.map((name) => `${name}\0${digestOf(readFileSync(`${folder}/${name}`))}`).join("\0"));
}

export async function findInstalled(pin: Pin, lockFiles: readonly string[]): Promise<Installed | undefined> {
  const found = findPackage(pin.app.dir, NAME);
  if (found === undefined) return undefined;
  const folder = realpathSync(found);
  const { version = "without a version" } = await readManifest(folder, ".");
  const lockFile = pin.kind === "git" ? lockFiles.find((file) => isFile(file)) : undefined;
  const commit = lockFile && lockedCommit(lockFile, found);
  if (commit !== undefined) return { folder, version, detail: `commit ${commit.slice(0, 7)}` };
  const detail = pin.kind === "registry" ? undefined : `contents ${digestOfFiles(folder).slice(0, 7)}`;
  return { folder, version, detail };
}

export const describe = (installed: Installed | undefined): string =>
  installed === undefined
    ? "nothing"
    : `${installed.version}${installed.detail === undefined ? "" : ` (${installed.detail})`}`;
