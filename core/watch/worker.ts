// The thread that runs chokidar, which lists a whole folder at each event and would hold up the build.
import { lstatSync, realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { parentPort } from "node:worker_threads";
import { watch, type FSWatcher } from "chokidar";
import { describeError, errorCode } from "../base/errors.js";
import { ancestors, statIfPresent } from "../base/paths.js";

/** Paths are absolute. */
export interface Order {
  readonly files: readonly string[];
  readonly folders: readonly string[];
}

/** `isReady` answers an order under which something new is watched. */
export type Notice = { readonly path: string } | { readonly fault: string } | { readonly isReady: true };

const tell = (notice: Notice): void => parentPort!.postMessage(notice, []);

/** One for each folder, so that one can be dropped without those below it. */
const watchers = new Map<string, { readonly identity: string; readonly watcher: FSWatcher }>();
/** The linked files among the inputs, by what they lead to. */
let links = new Map<string, string[]>();

function open(folder: string): [FSWatcher, Promise<unknown>] {
  const watcher = watch(folder, {
    depth: 0,
    ignoreInitial: true,
    usePolling: false,
    ignored: (path) => resolve(path) !== folder,
  });
  // Its own events come late, and leave out a second change within 50 ms.
  watcher.on("raw", (_, name: string | null) => {
    const path = resolve(folder, name ?? "");
    for (const each of [path, ...(links.get(path) ?? [])]) tell({ path: each });
  });
  watcher.on("error", (error) => {
    if (errorCode(error) === "ENOSPC")
      tell({ fault: "the system's limit on watches is reached. Raise fs.inotify.max_user_watches." });
    else if (errorCode(error) !== "ENOENT") tell({ fault: describeError(error) });
  });
  return [watcher, new Promise<void>((ready) => watcher.once("ready", ready))];
}

function findLinks(files: readonly string[]): void {
  links = new Map();
  for (const file of files) {
    if (!statIfPresent(file, lstatSync)?.isSymbolicLink() || statIfPresent(file) === undefined) continue;
    const target = realpathSync.native(file);
    links.set(target, [...(links.get(target) ?? []), file]);
  }
}

async function follow({ files, folders }: Order): Promise<void> {
  findLinks(files);
  const wanted = new Map<string, string>();
  for (const given of [...folders, ...[...links.keys()].map((target) => dirname(target))]) {
    for (const folder of ancestors(given)) {
      const stats = statIfPresent(folder);
      if (!stats?.isDirectory()) continue;
      // A watch ends with its folder, though another of that name may take its place.
      wanted.set(folder, `${stats.ino} ${stats.birthtimeMs}`);
      break;
    }
  }
  for (const [folder, { identity, watcher }] of watchers) {
    if (wanted.get(folder) === identity) continue;
    watchers.delete(folder);
    await watcher.close();
  }
  const opening: Promise<unknown>[] = [];
  for (const [folder, identity] of wanted) {
    if (watchers.has(folder)) continue;
    const [watcher, isReady] = open(folder);
    watchers.set(folder, { identity, watcher });
    opening.push(isReady);
  }
  if (opening.length > 0) void Promise.all(opening).then(() => tell({ isReady: true }));
}

let turn = Promise.resolve();
parentPort!.on("message", (order: Order) => {
  turn = turn.then(() => follow(order)).catch((error: unknown) => tell({ fault: describeError(error) }));
});
