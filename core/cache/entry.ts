// The bytes of a cache entry: a checked JSON header, then the files that it lists, end to end.
import { posix } from "node:path";
import { digestOf, isExecutable } from "../base/digest.js";
import { isOutside } from "../base/paths.js";
import { isRecord, isStringList } from "../base/text.js";

const FORMAT = "tsmk-cache-1";
export const MAX_ENTRY_BYTES = 1024 * 1024 * 1024;

/** An entry that must not be used. Its message goes on from "the entry". */
export class BadEntry extends Error {}

export interface StoredFile {
  readonly path: string;
  readonly digest: string;
  readonly bytes: Buffer;
  /** Only where it is not what the umask gives. */
  readonly mode: number | undefined;
  readonly isScratch: boolean;
  /** It is written only where there is none, and does not become the task's to delete. */
  readonly isLeft?: boolean;
  /** Its bytes are the link's target. */
  readonly isLink?: boolean;
  /** Its bytes hold marks in place of the project's path. */
  readonly isRelocated?: boolean;
}

/** What a task printed, or warned of. */
export type Message = readonly [kind: "stdout" | "stderr" | "warning", text: string];

export interface Result {
  readonly files: readonly StoredFile[];
  readonly folders: readonly string[];
  readonly messages: readonly Message[];
  readonly milliseconds: number;
}

/** Things by name, each with its digest. */
export type Digests = readonly [keys: readonly string[], digests: readonly string[]];

/** It holds its own name, so that a server cannot pass one entry off as another. */
function pack(name: string, value: unknown, bodies: readonly Buffer[] = []): Buffer {
  const header = JSON.stringify([name, value]);
  return Buffer.concat([Buffer.from(`${FORMAT} ${digestOf(header)}\n${header}\n`), ...bodies]);
}

function expect(isSo: boolean): asserts isSo {
  if (!isSo) throw new BadEntry("is damaged");
}

function unpack(name: string, entry: Uint8Array): { value: unknown; body: Buffer } {
  const bytes = Buffer.from(entry.buffer, entry.byteOffset, entry.byteLength);
  const start = bytes.indexOf("\n") + 1;
  const end = bytes.indexOf("\n", start);
  const header = bytes.subarray(start, end);
  expect(end > 0 && start < 100 && bytes.toString("latin1", 0, start) === `${FORMAT} ${digestOf(header)}\n`);
  let parsed: unknown;
  try {
    parsed = JSON.parse(header.toString());
  } catch {
    // The next line refuses it.
  }
  expect(Array.isArray(parsed));
  if (parsed[0] !== name) throw new BadEntry("belongs to another key");
  return { value: parsed[1], body: bytes.subarray(end + 1) };
}

export const packDigests = (name: string, lists: readonly Digests[]): Buffer => pack(name, lists);

export function unpackDigests(name: string, entry: Uint8Array): Digests[] {
  const { value } = unpack(name, entry);
  const isDigests = (list: unknown): list is Digests =>
    Array.isArray(list) &&
    isStringList(list[0]) &&
    isStringList(list[1]) &&
    list[0].length === list[1].length;
  expect(Array.isArray(value) && value.every(isDigests));
  return value;
}

export const packText = (name: string, text: string): Buffer => pack(name, text);

export function unpackText(name: string, entry: Uint8Array): string {
  const { value } = unpack(name, entry);
  expect(typeof value === "string");
  return value;
}

export function packResult(name: string, { files, ...rest }: Result): Buffer {
  const rows = files.map((file) => [
    file.path,
    file.digest,
    file.bytes.length,
    file.mode,
    file.isScratch,
    file.isLink,
    file.isRelocated,
    file.isLeft,
  ]);
  return pack(
    name,
    { ...rest, files: rows },
    files.map(({ bytes }) => bytes),
  );
}

function checkPath(path: unknown): asserts path is string {
  expect(typeof path === "string");
  if (isOutside(path) || /^\.$|[\0\\]|\/$/.test(path) || posix.normalize(path) !== path)
    throw new BadEntry(`would write ${JSON.stringify(path.slice(0, 200))}, which is no file in the project`);
}

/** A link may climb only at its start. After a name, which may be another link, `..` could lead anywhere. */
export const staysInProject = (link: string, target: string): boolean =>
  !/^\/|\0|(^|\/)(?!\.\.?\/)[^/]+\/(.*\/)?\.\.(\/|$)/s.test(target) &&
  !isOutside(posix.join(posix.dirname(link), target));

/** Every file is held against its digest. */
export function unpackResult(name: string, entry: Uint8Array): Result {
  const { value, body } = unpack(name, entry);
  expect(isRecord(value));
  const { files: rows, folders, messages, milliseconds } = value;
  const isMessage = (message: unknown): message is Message =>
    isStringList(message) && message.length === 2 && /^(stdout|stderr|warning)$/.test(message[0]!);
  expect(Array.isArray(rows) && isStringList(folders) && typeof milliseconds === "number");
  expect(Array.isArray(messages) && messages.every(isMessage));
  for (const folder of folders) checkPath(folder);
  let offset = 0;
  const files = rows.map((row: unknown): StoredFile => {
    expect(Array.isArray(row));
    const [path, digest, size, mode, isScratch, isLink, isRelocated, isLeft] = row as unknown[];
    checkPath(path);
    expect(typeof digest === "string" && Number.isSafeInteger(size) && Number(size) >= 0);
    const bytes = body.subarray(offset, offset + Number(size));
    offset += Number(size);
    expect(digest === digestOf(bytes) + (isExecutable(digest) ? "x" : ""));
    if (isLink === true && !staysInProject(path, bytes.toString()))
      throw new BadEntry(`would make ${JSON.stringify(path)} a link out of the project`);
    return {
      path,
      digest,
      bytes,
      mode: typeof mode === "number" ? mode & 0o777 : undefined,
      isScratch: isScratch === true,
      isLeft: isLeft === true,
      isLink: isLink === true,
      isRelocated: isRelocated === true,
    };
  });
  expect(offset === body.length);
  return { files, folders, messages, milliseconds };
}
