// Brings a release's folder in line with its entries, and writes only what differs.
import { hash } from "node:crypto";
import {
  chmodSync,
  constants,
  copyFileSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmdirSync,
  writeFileSync,
} from "node:fs";
import { posix } from "node:path";
import type { Job } from "../../../core/api/index.js";
import {
  UsageError,
  isDigestOf,
  isExecutable,
  isFile,
  isFolder,
  isWithin,
  lstatIfPresent,
  makeLink,
  removeFile,
} from "../../../core/kit.js";
import { checksumOf } from "./checksum.js";
import type { Definition } from "./definition.js";
import { archiveName, manifestFile, readCurrent, type ReleaseManifest } from "./runtime/layout.js";

export type Entry =
  | { readonly source: string }
  | { readonly content: Buffer; readonly isExecutable?: boolean }
  | { readonly link: string };

export const readManifest = (dir: string, version: string): ReleaseManifest =>
  JSON.parse(readFileSync(`${dir}/${manifestFile(version)}`, "utf8")) as ReleaseManifest;

function lastManifest(dir: string): ReleaseManifest | undefined {
  try {
    const manifest = readManifest(dir, readCurrent(dir).version);
    return manifest.files && manifest.links ? manifest : undefined;
  } catch {
    return undefined;
  }
}

export function removeEmptyFolders(folders: readonly string[]): void {
  for (const folder of folders) {
    if (!lstatIfPresent(folder)?.isDirectory()) continue;
    removeEmptyFolders(readdirSync(folder).map((name) => `${folder}/${name}`));
    if (readdirSync(folder).length === 0) rmdirSync(folder);
  }
}

/** Without its record, as after deleting .tsmk/, the last manifest tells what was tsmk's. */
function removeUnrecorded(dir: string, last: ReleaseManifest, entries: ReadonlyMap<string, Entry>): void {
  const top = realpathSync.native(dir);
  const own = [manifestFile(last.version), archiveName(last, false), archiveName(last, true)];
  for (const path of [...Object.keys({ ...last.files, ...last.links }), ...own]) {
    const folder = posix.dirname(`${dir}/${path}`);
    if (!entries.has(path) && isFolder(folder) && isWithin(top, realpathSync.native(folder)))
      removeFile(`${dir}/${path}`);
  }
  removeEmptyFolders([`${dir}/releases`, `${dir}/runtime`]);
}

export function writeFolder(
  job: Job,
  { dir, origin }: Definition,
  entries: ReadonlyMap<string, Entry>,
  heading: Omit<ReleaseManifest, "files" | "executables" | "links">,
): void {
  const paths = [...entries.keys()].sort();
  const own = manifestFile(heading.version);
  const folders = new Set([...heading.folders, ...paths.map(posix.dirname)]);
  for (const folder of folders) {
    if (entries.has(folder))
      throw new UsageError(
        `${origin}: ${folder} would be both a file and a folder. Move one of the overlays.`,
      );
    folders.add(posix.dirname(folder));
  }
  folders.delete(".");

  const last = lastManifest(dir);
  const outputs = [...paths, own].map((path) => `${dir}/${path}`);
  // The binary alone is too much for a repository.
  const ignore = posix.basename(posix.dirname(dir)) === "_rel" ? [`${posix.dirname(dir)}/.gitignore`] : [];
  if (job.isFirstRun && last !== undefined) removeUnrecorded(dir, last, entries);
  job.claim([...outputs, ...ignore]);
  const made = new Set<string>();
  for (const folder of [...folders].sort()) {
    const place = `${dir}/${folder}`;
    if (lstatIfPresent(place)?.isDirectory()) continue;
    // An operator may link the folders that the release only asks for. Nothing is written through any other link.
    if (isFolder(place) && /^(log|data)(\/|$)/.test(folder)) continue;
    removeFile(place);
    mkdirSync(place, { recursive: true });
    made.add(folder);
  }

  const [files, links]: Record<string, string>[] = [{}, {}];
  const executables: string[] = [];
  const write = (path: string, entry: Entry): void => {
    const place = `${dir}/${path}`;
    const isNew = made.has(posix.dirname(path));
    // A new file in its place, since the old one may be running.
    const clear = (): void => void (isNew || removeFile(place) || removeEmptyFolders([place]));
    if ("link" in entry) {
      links![path] = entry.link;
      if (lstatIfPresent(place)?.isSymbolicLink() !== true || readlinkSync(place) !== entry.link) {
        clear();
        makeLink(entry.link, place);
      }
      return job.discovered({ links: [place], verified: true });
    }
    const found = isNew ? "" : job.digestOfOutput(place);
    const wanted = "source" in entry ? job.watch.file(entry.source) : undefined;
    const isProgram = "source" in entry ? isExecutable(wanted!) : entry.isExecutable === true;
    const known =
      "source" in entry
        ? Buffer.from(String(last?.files[path] ?? ""), "hex")
        : hash("sha256", entry.content, "buffer");
    const isKept =
      known.length > 0 &&
      isDigestOf(found, known) &&
      isExecutable(found) === isProgram &&
      (wanted ?? found) === found;
    if (!isKept) {
      clear();
      if ("source" in entry) copyFileSync(entry.source, place, constants.COPYFILE_FICLONE);
      else writeFileSync(place, entry.content);
      chmodSync(place, isProgram ? 0o755 : 0o644);
    }
    files![path] = (isKept || !("source" in entry) ? known : checksumOf(place)).toString("hex");
    if (isProgram) executables.push(path);
  };
  for (const path of paths) write(path, entries.get(path)!);
  write(own, {
    content: Buffer.from(`${JSON.stringify({ ...heading, files, executables, links }, undefined, 2)}\n`),
  });
  job.wrote(outputs);
  for (const path of ignore) if (!isFile(path)) writeFileSync(path, "*\n");
  job.wroteScratch(ignore);
}
