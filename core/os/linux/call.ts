// The system call that the listener is holding up, and the memory and descriptors of the thread that makes it.
// A look at those throws if they are closed to the tracer, as those of a setuid program are.
import { readlinkSync } from "node:fs";
import { allocate, lastError, readProcessMemory, readWord, writeProcessMemory, writeWord } from "./libc.js";
import { AT_FDCWD } from "./system-calls.js";

const PAGE = 4096;
/** A path may not be longer than one page. A message to the tracer may. */
const MAX_TEXT = 4 * PAGE;

/** `struct seccomp_notif` */
export const notification = allocate(80);
const scratch = allocate(MAX_TEXT + PAGE);
/** Two of `struct iovec`: where to, and where from. */
const spans = allocate(32);

export const callerId = (): number => notification.bytes.readUInt32LE(8);
export const callNumber = (): number => notification.bytes.readInt32LE(16);
export const callAbi = (): number => notification.bytes.readUInt32LE(20);
export const intArgument = (index: number): number => notification.bytes.readInt32LE(32 + 8 * index);
export const wordArgument = (index: number): number => readWord(notification.bytes, 32 + 8 * index);

/** Returns false for a bad address or a thread that is gone. The call then fails, or never returns. */
function copy(address: number, length: number, offset: number): boolean {
  writeWord(spans.bytes, 0, scratch.address + offset);
  writeWord(spans.bytes, 8, length);
  writeWord(spans.bytes, 16, address);
  writeWord(spans.bytes, 24, length);
  if (readProcessMemory(callerId(), spans.address, 1, spans.address + 16, 1, 0) === length) return true;
  const error = lastError();
  if (error === "EFAULT" || error === "ESRCH") return false;
  throw new Error(`its memory cannot be read (${error})`);
}

/** The result holds until the next read. */
export function bytesAt(address: number, length: number): Buffer | undefined {
  const isRead = address > 0 && address < 2 ** 53 && length > 0 && length <= PAGE && copy(address, length, 0);
  return isRead ? scratch.bytes.subarray(0, length) : undefined;
}

/** Sets bits in a 32-bit number of the caller's, if that can be written. */
export function setBitsAt(address: number, bits: number): void {
  const bytes = bytesAt(address, 4);
  if (bytes === undefined || (bytes.readUInt32LE(0) & bits) === bits) return;
  bytes.writeUInt32LE((bytes.readUInt32LE(0) | bits) >>> 0, 0);
  // The spans are still those of the read.
  writeProcessMemory(callerId(), spans.address, 1, spans.address + 16, 1, 0);
}

export function textArgument(index: number): string | undefined {
  const start = wordArgument(index);
  if (start === 0 || start >= 2 ** 53) return undefined;
  // Page by page, since the next one may not be mapped.
  for (let length = 0; length < MAX_TEXT;) {
    const piece = Math.min(PAGE - ((start + length) % PAGE), length === 0 ? 512 : PAGE);
    if (!copy(start + length, piece, length)) return undefined;
    scratch.bytes[length + piece] = 0;
    const end = scratch.bytes.indexOf(0, length);
    length += piece;
    if (end < length) return scratch.bytes.toString("utf8", 0, end);
  }
  return undefined;
}

/** A path, or a word such as "socket:[12]". Undefined if the descriptor is not open. */
export function targetOf(descriptor: number): string | undefined {
  try {
    return readlinkSync(`/proc/${callerId()}/${descriptor === AT_FDCWD ? "cwd" : `fd/${descriptor}`}`);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw new Error("its folders cannot be seen");
  }
}

const OWN_DESCRIPTOR = /^\/(?:proc\/self|proc\/thread-self|dev)\/fd\/(\d+)(\/.*)?$/s;

/** Absolute, but with its dots and links as they were given. */
export function absolutePath(folder: number, path: string): string | undefined {
  if (path[0] === "/") {
    const [, descriptor, rest = ""] = OWN_DESCRIPTOR.exec(path) ?? [];
    return descriptor === undefined ? path : absolutePath(Number(descriptor), rest.slice(1));
  }
  const base = targetOf(folder);
  if (base?.[0] !== "/") return undefined;
  return path === "" ? base : `${base}/${path}`;
}
