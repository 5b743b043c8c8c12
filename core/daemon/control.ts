// The daemons' lives as seen from outside: starting one, listing them, and bounding their memory.
import { STATE_FOLDER, isFolder, ownFile, statIfPresent } from "../base/paths.js";
import { identify, isAlive, isPrivate, killTree, startInBackground, treeMegabytes } from "../os/system.js";
import { replaceFile } from "../state/state-file.js";
import { daemonFolder, isDaemon, killDaemon, ordersIn, ownerOf, readJson, removeFolder } from "./folder.js";
import {
  DAEMON_FLAG,
  MARKER,
  ORDERS,
  OWNER,
  PULSE,
  WORKERS,
  type ListedWorker,
  type Orders,
} from "./protocol.js";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

const POLL_MS = 5;

/** Starts the daemon if there is none, and returns whether it did. */
export async function giveOrders(folder: string, orders: Orders): Promise<boolean> {
  for (const each of [dirname(folder), folder]) {
    mkdirSync(each, { recursive: true, mode: 0o700 });
    if (!isPrivate(each)) throw new Error(`${each} is not private to this user`);
  }
  const text = JSON.stringify(orders);
  if (text !== JSON.stringify(ordersIn(folder))) replaceFile(`${folder}/${ORDERS}`, text);
  if (ownerOf(folder) !== undefined) return false;
  const pid = startInBackground([ownFile("bin/tsmk.js"), DAEMON_FLAG, folder, orders.root]);
  if (pid !== undefined) writeFileSync(`${folder}/${OWNER}`, identify(pid));
  return true;
}

export async function orderStatCache(home: string, orders: Orders): Promise<void> {
  try {
    await giveOrders(daemonFolder(orders.root, home), orders);
    writeFileSync(`${orders.root}/${STATE_FOLDER}/${MARKER}`, "");
  } catch {
    // The next build does without.
  }
}

export interface RunningDaemon {
  readonly folder: string;
  readonly identity: string;
  /** Undefined if another version of tsmk keeps them differently. */
  readonly orders: Partial<Orders> | undefined;
  readonly lastUsed: number;
  /** With its workers. */
  readonly megabytes: number;
  readonly workers: readonly (ListedWorker & { readonly megabytes: number })[];
}

const megabytesOf = (identity: string): number => Math.round(treeMegabytes(Number.parseInt(identity)));

function describeDaemon(folder: string): RunningDaemon | undefined {
  const identity = ownerOf(folder);
  if (identity === undefined || !isDaemon(identity)) return undefined;
  const listed = readJson<ListedWorker[]>(`${folder}/${WORKERS}`) ?? [];
  const workers = listed
    .filter((worker) => isAlive(worker.identity))
    .map((worker) => ({ ...worker, megabytes: megabytesOf(worker.identity) }));
  const lastUsed = statIfPresent(`${folder}/${OWNER}`)?.mtimeMs ?? 0;
  return { folder, identity, orders: ordersIn(folder), lastUsed, megabytes: megabytesOf(identity), workers };
}

const pathsIn = (parent: string): string[] =>
  isFolder(parent) ? readdirSync(parent).map((name) => `${parent}/${name}`) : [];

/** Of every project and version of tsmk, the most recently used first. */
export function listDaemons(parent: string): RunningDaemon[] {
  const daemons = pathsIn(parent).flatMap((folder) => describeDaemon(folder) ?? []);
  return daemons.sort((a, b) => b.lastUsed - a.lastUsed);
}

/** Resolves when the daemon and its workers are gone. */
export async function stopDaemon({ folder, identity, workers }: RunningDaemon): Promise<void> {
  if (!killDaemon(folder, identity)) return;
  for (const worker of workers) killTree(Number.parseInt(worker.identity));
  while (isAlive(identity) || workers.some((worker) => isAlive(worker.identity)))
    await new Promise((wake) => setTimeout(wake, POLL_MS));
}

/** Those of daemons that were killed too. Any process that still lives in one exits by itself. */
export const removeAllFolders = (parent: string): void => pathsIn(parent).forEach(removeFolder);

const isAtWork = ({ folder }: RunningDaemon): boolean => pathsIn(folder).some((file) => file.endsWith(PULSE));

/** The daemons that have to go for the rest to fit in `megabytes`: any too large alone, then the least recently used. */
export function daemonsOverBudget(parent: string, megabytes: number): RunningDaemon[] {
  const surplus: RunningDaemon[] = [];
  let total = 0;
  for (const daemon of listDaemons(parent)) {
    if (daemon.megabytes <= megabytes) total += daemon.megabytes;
    // One that is at work applies the bound itself afterwards.
    if ((daemon.megabytes > megabytes || total > megabytes) && !isAtWork(daemon)) surplus.push(daemon);
  }
  return surplus;
}
