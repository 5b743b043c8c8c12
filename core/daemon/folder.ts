// A daemon's folder under $TSMK_HOME: where it is, and what it says of the process that lives there.
import { ownFile, statIfPresent } from "../base/paths.js";
import { commandLineOf, isAlive, isPrivate, killTree, mountNamespace, residentFolder } from "../os/system.js";
import { DAEMON_FLAG, ORDERS, OWNER, type Orders } from "./protocol.js";
import { readFileSync, rmSync } from "node:fs";

/** Each project, build of tsmk and set of mounts has its own daemon, which then sees what the client would. */
export function daemonFolder(root: string, home: string): string {
  const stats = statIfPresent(root);
  const version = statIfPresent(ownFile("dist/bundle/tsmk.cjs"))?.ctimeMs;
  return `${residentFolder(home)}/${stats?.dev}-${stats?.ino}-${mountNamespace()}-${version}`;
}

/** The identity of the daemon that lives there, if one does. */
export function ownerOf(folder: string): string | undefined {
  try {
    const owner = isPrivate(folder) ? readFileSync(`${folder}/${OWNER}`, "latin1") : "";
    return isAlive(owner) ? owner : undefined;
  } catch {
    return undefined;
  }
}

export function readJson<Value>(file: string): Value | undefined {
  try {
    return JSON.parse(readFileSync(file, "utf8")) as Value;
  } catch {
    return undefined;
  }
}

export const ordersIn = (folder: string): Orders | undefined => readJson(`${folder}/${ORDERS}`);

/** Where an identity holds no start time, the id may have passed to another program. */
export const isDaemon = (owner: string): boolean =>
  commandLineOf(Number.parseInt(owner)).includes(DAEMON_FLAG);

export function removeFolder(folder: string): void {
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch {
    // A client has just put a request there. It will find that nobody answers.
  }
}

/** A daemon holds nothing that needs saving, and its workers end with it. Returns whether there was one. */
export function killDaemon(folder: string, owner: string): boolean {
  const wasDaemon = isDaemon(owner);
  if (wasDaemon) killTree(Number.parseInt(owner));
  removeFolder(folder);
  return wasDaemon;
}
