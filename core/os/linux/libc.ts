// The few functions of the C library that the tracer needs and Node lacks. koffi calls them without a compiler.
import koffi from "koffi";

const libc = koffi.load("libc.so.6");

/** Every argument is a machine word. Pointers are the addresses that `allocate` gives. */
function bind(name: string, result: "int" | "long", count: number): (...words: number[]) => number {
  return libc.func(name, result, Array<string>(count).fill("long")) as (...words: number[]) => number;
}

export const getsid = bind("getsid", "int", 1);
export const ioctl = bind("ioctl", "int", 3);
export const poll = bind("poll", "int", 3);
export const prctl = bind("prctl", "int", 5);
export const readProcessMemory = bind("process_vm_readv", "long", 6);
export const writeProcessMemory = bind("process_vm_writev", "long", 6);
export const syscall = bind("syscall", "long", 4);
const calloc = bind("calloc", "long", 2);

/** Such as "EPERM", for the last call that failed. */
export function lastError(): string {
  const number = koffi.errno();
  return Object.entries(koffi.os.errno).find(([, each]) => each === number)?.[0] ?? `error ${number}`;
}

export interface Memory {
  readonly address: number;
  readonly bytes: Buffer;
}

/** Zeroed, and never moved or freed. */
export function allocate(size: number): Memory {
  const address = calloc(size, 1);
  return { address, bytes: Buffer.from(koffi.view(BigInt(address), size)) };
}

/** An address or a length. Those of a process fit a number. */
export const readWord = (bytes: Buffer, at: number): number =>
  bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;

export function writeWord(bytes: Buffer, at: number, value: number): void {
  bytes.writeUInt32LE(value % 2 ** 32, at);
  bytes.writeUInt32LE(Math.floor(value / 2 ** 32), at + 4);
}
