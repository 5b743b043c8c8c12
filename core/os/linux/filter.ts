// The seccomp filter that holds up each call of interest until the listener has seen it.
//
// A filter belongs to one thread, and passes to every process that the thread starts. It cannot be taken off.
import { allocate, lastError, prctl, syscall, writeWord } from "./libc.js";
import {
  AT_EMPTY_PATH,
  AT_FDCWD,
  FIRST_FOREIGN_CALL,
  IO_URING_SETUP,
  OWN_ABI,
  REPORTED_CALLS,
  SECCOMP,
  type CallName,
} from "./system-calls.js";

/** One of classic BPF. A jump skips the first count of instructions if its test holds, and else the second. */
type Instruction = readonly [code: number, skipIfSo: number, skipIfNot: number, operand: number];

const load = (offset: number): Instruction => [0x20, 0, 0, offset];
const ifEqual = (value: number, so: number, not: number): Instruction => [0x15, so, not, value];
const ifAtLeast = (value: number, so: number, not: number): Instruction => [0x35, so, not, value];
const ifAnyBit = (bits: number, so: number, not: number): Instruction => [0x45, so, not, bits];
const decide = (action: number): Instruction => [0x06, 0, 0, action];

const LOAD_NUMBER = load(0);
const LOAD_ABI = load(4);
const loadArgument = (index: number): Instruction => load(16 + 8 * index);
const loadUpperHalf = (index: number): Instruction => load(20 + 8 * index);

const ALLOW = decide(0x7fff0000);
const REPORT = decide(0x7fc00000);
const ENOSYS = 38;
const REFUSE_AS_UNKNOWN = decide(0x00050000 | ENOSYS);

/** That is how `fstat` is made. It names no path, and would be a third of all reports. */
const unlessOfDescriptor = (flagsIndex: number): Instruction[] => [
  loadArgument(0),
  ifEqual(AT_FDCWD, 3, 0),
  loadArgument(flagsIndex),
  ifAnyBit(AT_EMPTY_PATH, 0, 1),
  ALLOW,
  REPORT,
];

const unlessZero = (index: number): Instruction[] => [
  loadArgument(index),
  ifEqual(0, 0, 3),
  loadUpperHalf(index),
  ifEqual(0, 0, 1),
  ALLOW,
  REPORT,
];

const onlyIf = (index: number, value: number): Instruction[] => [
  loadArgument(index),
  ifEqual(value, 1, 0),
  ALLOW,
  REPORT,
];

const SIGCHLD = 17;

const CONDITIONS: Partial<Record<CallName, readonly Instruction[]>> = {
  newfstatat: unlessOfDescriptor(3),
  statx: unlessOfDescriptor(2),
  sendto: unlessZero(4),
  kill: unlessZero(1),
  rt_sigaction: onlyIf(0, SIGCHLD),
};

const forCall = (number: number, body: readonly Instruction[]): Instruction[] => [
  ifEqual(number, 0, body.length),
  ...body,
];

const program = (): Instruction[] => [
  // The calls of a 32-bit program have other numbers. The listener notes that it cannot follow them.
  LOAD_ABI,
  ifEqual(OWN_ABI, 1, 0),
  REPORT,
  LOAD_NUMBER,
  ifAtLeast(FIRST_FOREIGN_CALL, 0, 1),
  REPORT,
  // io_uring would bypass the filter. Its users fall back to plain calls, as under Docker.
  ...forCall(IO_URING_SETUP, [REFUSE_AS_UNKNOWN]),
  ...[...REPORTED_CALLS].flatMap(([number, name]) => forCall(number, CONDITIONS[name] ?? [REPORT])),
  ALLOW,
];

/** Returns the address of a `struct sock_fprog`. */
function assemble(instructions: readonly Instruction[]): number {
  const code = allocate(8 * instructions.length);
  instructions.forEach(([operation, skipIfSo, skipIfNot, operand], index) => {
    code.bytes.writeUInt16LE(operation, 8 * index);
    code.bytes.writeUInt8(skipIfSo, 8 * index + 2);
    code.bytes.writeUInt8(skipIfNot, 8 * index + 3);
    code.bytes.writeUInt32LE(operand >>> 0, 8 * index + 4);
  });
  const head = allocate(16);
  head.bytes.writeUInt16LE(instructions.length, 0);
  writeWord(head.bytes, 8, code.address);
  return head.address;
}

const SET_MODE_FILTER = 1;
const PR_SET_NO_NEW_PRIVS = 38;
/** Without it, older kernels slow a filtered process with defences that are meant for a sandbox. */
const SPEC_ALLOW = 1 << 2;
const NEW_LISTENER = 1 << 3;
/** From Linux 5.19: a signal does not interrupt a call that the listener has taken up. */
const WAIT_KILLABLE_RECV = 1 << 5;

/** Filters the calling thread. Returns the descriptor to listen on. */
export function installFilter(): number {
  const filter = assemble(program());
  const flags = SPEC_ALLOW | NEW_LISTENER;
  const attempt = (): number => {
    const descriptor = syscall(SECCOMP, SET_MODE_FILTER, flags | WAIT_KILLABLE_RECV, filter);
    return descriptor >= 0 ? descriptor : syscall(SECCOMP, SET_MODE_FILTER, flags, filter);
  };
  let descriptor = attempt();
  // Without privileges a thread first has to give up gaining any, which stops sudo and its like.
  if (descriptor < 0 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) === 0) descriptor = attempt();
  if (descriptor < 0) throw new Error(`the system refuses a seccomp listener (${lastError()})`);
  return descriptor;
}
