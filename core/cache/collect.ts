// From a run that went well to what the cache keeps of it.
import { readFileSync, readdirSync, readlinkSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { digestOf, isExecutable } from "../base/digest.js";
import { lstatIfPresent } from "../base/paths.js";
import { redact } from "../base/secrets.js";
import { FOLDER, type Contents } from "../state/disk.js";
import type { TaskRecord } from "../state/records.js";
import { MAX_ENTRY_BYTES, staysInProject, type Message, type Result, type StoredFile } from "./entry.js";

/** Stands for the project's folder in a stored message. */
export const ROOT_MARK = "\0root\0";

const SECRET_NAME = /TOKEN|SECRET|PASSW|CREDENTIAL|AUTH|_KEY$/i;
/** Shorter values turn up in files by chance. */
const MIN_SECRET_LENGTH = 12;

/** A result that a restore could not give faithfully, or that must not be shared. */
export class Unfit extends Error {}

function emptyFoldersAt(folder: string): string[] {
  const entries = readdirSync(folder, { withFileTypes: true });
  return entries.length === 0
    ? [folder]
    : entries.flatMap((entry) => (entry.isDirectory() ? emptyFoldersAt(`${folder}/${entry.name}`) : []));
}

function storedLink(path: string): StoredFile {
  const target = readlinkSync(path);
  if (!staysInProject(path, target))
    throw new Unfit(`${path} is a link that is absolute, or leads out of the project`);
  const bytes = Buffer.from(target);
  return { path, digest: digestOf(bytes), bytes, mode: undefined, isScratch: false, isLink: true };
}

/** `contents` holds the files that were read for their digests a moment ago. */
export function collect(
  root: string,
  { outputs, left, remade = [], scratch, environment, milliseconds = 0 }: TaskRecord,
  contents: Contents,
  messages: readonly Message[],
): Result {
  const stray = left.keys.find((_, row) => left.digests[row] !== FOLDER);
  // Only a trace can tell that such a file had no part in the result.
  if (stray !== undefined && environment === undefined)
    throw new Unfit(`it left ${stray}, which is not among its outputs`);
  const umask = process.umask();
  const files: StoredFile[] = [];
  let size = 0;
  const add = (path: string, known: string | undefined): void => {
    let content = contents.get(path);
    const stats = content === undefined ? lstatIfPresent(path) : undefined;
    if (content === undefined && stats === undefined && known === undefined) return;
    if (stats?.isSymbolicLink()) return void files.push(storedLink(path));
    if (content === undefined && !stats?.isFile()) throw new Unfit(`${path} is no plain file`);
    size += content?.bytes.length ?? stats!.size;
    if (size > MAX_ENTRY_BYTES) throw new Unfit(`its outputs exceed ${MAX_ENTRY_BYTES >> 20} MB`);
    let digest = known!;
    if (content === undefined) {
      content = { bytes: readFileSync(path), mode: stats!.mode };
      digest = digestOf(content.bytes) + (content.mode & 0o100 ? "x" : "");
      if ((known ?? digest) !== digest) throw new Unfit(`${path} changed after the run`);
    }
    const mode = content.mode & 0o777;
    const usual = (isExecutable(digest) ? 0o777 : 0o666) & ~umask;
    files.push({
      path,
      digest,
      bytes: content.bytes,
      mode: mode === usual ? undefined : mode,
      isScratch: known === undefined,
    });
  };
  outputs.keys.forEach((path, row) => add(path, outputs.digests[row]));
  for (const path of scratch) add(path, undefined);
  for (const path of remade) {
    add(path, left.get(path)!.digest);
    files.push({ ...files.pop()!, isLeft: true });
  }
  return {
    files,
    folders: left.keys.filter((_, row) => left.digests[row] === FOLDER).flatMap(emptyFoldersAt),
    messages: messages.map(([kind, text]) => [kind, redact(text).replaceAll(placePattern(root), ROOT_MARK)]),
    milliseconds,
  };
}

const placePattern = (root: string): RegExp =>
  new RegExp(`(?<![\\w.-])${root.replaceAll(/[^\w/]/g, "\\$&")}(?![\\w.-])`, "g");

function holdsPath(entry: Buffer, path: string): boolean {
  const isInName = (at: number): boolean => /[\w.-]/.test(entry.toString("latin1", Math.max(at, 0), at + 1));
  for (let at = entry.indexOf(path); at >= 0; at = entry.indexOf(path, at + 1))
    if (!isInName(at - 1) && !isInName(at + Buffer.byteLength(path))) return true;
  return false;
}

/** Whether the bytes would be wrong in another folder. */
export function holdsRoot(root: string, bytes: Buffer): boolean {
  const escaped = JSON.stringify(root).slice(1, -1);
  const ascii = escaped.replaceAll(
    /[^ -~]/g,
    (letter) => `\\u${letter.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`,
  );
  return [...new Set([root, escaped, ascii, pathToFileURL(root).pathname])].some((path) =>
    holdsPath(bytes, path),
  );
}

export function requireNoSecret(entry: Buffer): void {
  for (const [name, value = ""] of Object.entries(process.env))
    if (value.length >= MIN_SECRET_LENGTH && SECRET_NAME.test(name) && entry.includes(value))
      throw new Unfit(`its result holds the value of $${name}`);
}
