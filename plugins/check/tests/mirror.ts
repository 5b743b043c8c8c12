// Tests are compiled to a mirror of the project, and run from a copy of it that belongs to one tsmk. So another
// tsmk may compile or clean the mirror meanwhile.
//
// In a copy, a link stands for everything that was not compiled. A path from a compiled file to a fixture, priv/ or
// package.json is then the same as from its source.
import type { App } from "../../../core/api/index.js";
import {
  STATE_FOLDER,
  hexDigestOf,
  identify,
  isAlive,
  isFile,
  isFolder,
  joinPath,
  lstatIfPresent,
  makeLink,
} from "../../../core/kit.js";
import { exportsTypeScript } from "../../shared/builds/entries.js";
import { MIRRORS } from "../../shared/test-names.js";
import {
  constants,
  copyFileSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  utimesSync,
  writeFileSync,
  type Dirent,
} from "node:fs";
import { posix, resolve } from "node:path";

type EntryKind = "file" | "folder" | "link";

/** The coarsest file times in use. A file written this recently may be written again with the same time. */
const CLOCK_TICK_MS = 2000;
/** `utimes` takes seconds as a float, which rounds. */
const ROUNDING_MS = 0.01;

export const mirrorOf = ({ dir }: App): string =>
  `${MIRRORS}/${dir === "." ? "root" : `${posix.basename(dir)}-${hexDigestOf(dir).slice(0, 8)}`}`;

const compiledName = (source: string): string => source.replace(/\.([cm]?)tsx?$/, ".$1js");

/** Absolute: the file that runs for a source. `copy` is that of the mirror, if the tests are compiled. */
export function builtFile(source: string, copy: string | undefined): string {
  if (copy === undefined || compiledName(source) === source) return resolve(source);
  const built = resolve(copy, compiledName(source));
  return source.endsWith(".tsx") && !isFile(built) ? `${built}x` : built;
}

/** Should it hold a link, the compiler would write through that into the user's folders. */
export const emptyMirror = (app: App): void => rmSync(mirrorOf(app), { recursive: true, force: true });

/** A copy stays for the next tsmk, which then copies only what differs. It lies beside the mirror, as source maps need. */
function claimCopy(app: App): string {
  const self = identify(process.pid);
  mkdirSync(MIRRORS, { recursive: true });
  for (let number = 1; ; number++) {
    const copy = `${mirrorOf(app)}.${number}`;
    const owner = isFile(`${copy}.owner`) ? readFileSync(`${copy}.owner`, "utf8") : "";
    if (owner !== self && isAlive(owner)) continue;
    writeFileSync(`${copy}.owner`, self);
    return copy;
  }
}

function kindOf(entry: Dirent): EntryKind {
  if (entry.isSymbolicLink()) return "link";
  return entry.isDirectory() ? "folder" : "file";
}

/** What the copy is to hold in `dir`, a folder of the project. */
function wantedIn(app: App, dir: string): Map<string, EntryKind> {
  const compiled = readdirSync(posix.join(mirrorOf(app), dir), { withFileTypes: true });
  const wanted = new Map<string, EntryKind>();
  for (const entry of compiled) if (!entry.isSymbolicLink()) wanted.set(entry.name, kindOf(entry));
  // A test that imports its package by name is led to the sources inside the copy.
  const linksSources = exportsTypeScript(app.manifest);
  const lacking = (isFolder(dir) ? readdirSync(dir) : [])
    .filter((name) => name !== STATE_FOLDER && name !== ".git")
    .filter((name) => !wanted.has(name) && (linksSources || !wanted.has(compiledName(name))));
  for (const name of lacking) wanted.set(name, "link");
  return wanted;
}

/** A copy that has its original's size and time is up to date. */
function updateFile(original: string, copy: string): void {
  const { size, mtimeMs } = lstatSync(original);
  const present = lstatIfPresent(copy);
  if (present?.size === size && Math.abs(present.mtimeMs - mtimeMs) < ROUNDING_MS) return;
  copyFileSync(original, copy, constants.COPYFILE_FICLONE);
  const seconds = Date.now() - mtimeMs > CLOCK_TICK_MS ? mtimeMs / 1000 : 0;
  utimesSync(copy, seconds, seconds);
}

function updateFolder(app: App, copy: string, dir: string): void {
  const folder = posix.join(copy, dir);
  const wanted = wantedIn(app, dir);
  mkdirSync(folder, { recursive: true });
  const kept = new Set<string>();
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (wanted.get(entry.name) === kindOf(entry)) kept.add(entry.name);
    else rmSync(`${folder}/${entry.name}`, { recursive: true });
  }
  for (const [name, kind] of wanted) {
    const path = joinPath(dir, name);
    if (kind === "folder") updateFolder(app, copy, path);
    else if (kind === "file") updateFile(`${mirrorOf(app)}/${path}`, `${copy}/${path}`);
    else if (!kept.has(name)) makeLink(posix.relative(folder, path), `${copy}/${path}`);
  }
}

/** Returns the folder of this process's copy, brought up to date. Call it under the project's lock. */
export function copyMirror(app: App): string {
  if (!isFolder(mirrorOf(app)))
    throw new Error("another tsmk has just removed the compiled tests. Run them again.");
  const copy = claimCopy(app);
  updateFolder(app, copy, ".");
  return copy;
}
