// Reports what a Node process reads of `process.env`.
import type { TraceNote } from "../../../../core/api/trace.js";

export type VariableReport = (kind: TraceNote["kind"], text: string) => void;

/** These copy the environment for a process or thread, which reports for itself. */
const HANDS_ON = /^node:(child_process|internal\/(worker|cluster\/primary|test_runner\/runner))$/;

function isCalledToHandOn(trap: (...args: never[]) => unknown): boolean {
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.stackTraceLimit = 3;
    Error.prepareStackTrace = (_, frames) => frames;
    const holder: { stack?: NodeJS.CallSite[] } = {};
    Error.captureStackTrace(holder, trap);
    // `Object.keys` and its like have frames without a file.
    return HANDS_ON.test(holder.stack!.map((frame) => frame.getFileName()).find(Boolean) ?? "");
  } catch {
    return false;
  } finally {
    Reflect.set(Error, "prepareStackTrace", prepareStackTrace);
    Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  }
}

export function watchEnvironment(report: VariableReport): void {
  const real = process.env;
  const settled = new Set<string>();
  const copied = new Set<string>();
  /** After a listing: the names, and how many of them have been read one after the other, as a copy does. */
  let listing: { readonly names: readonly string[]; readonly isHandingOn: boolean; read: number } | undefined;
  let hasListed = false;

  const noteByName = (name: string | symbol): void => {
    if (typeof name !== "string" || settled.has(name)) return;
    settled.add(name);
    report("variable", name);
  };

  const noteRead = (name: string | symbol): void => {
    if (listing === undefined || listing.names[listing.read] !== name) return noteByName(name);
    listing.read++;
    if (listing.isHandingOn || settled.has(name) || copied.has(name)) return;
    copied.add(name);
    report("copied variable", name);
  };

  const ownKeys = (): string[] => {
    listing = { names: Object.keys(real), isHandingOn: isCalledToHandOn(ownKeys), read: 0 };
    if (!listing.isHandingOn && !hasListed) report("variable names", "");
    hasListed ||= !listing.isHandingOn;
    return [...listing.names];
  };

  const watched = new Proxy(real, {
    ownKeys,
    get(_, name) {
      if (!(name in Object.prototype)) noteRead(name);
      return Reflect.get(real, name);
    },
    has(_, name) {
      noteByName(name);
      return name in real;
    },
    getOwnPropertyDescriptor(_, name) {
      // A listing asks this of each name.
      if (!listing?.names.includes(name as string)) noteByName(name);
      return Reflect.getOwnPropertyDescriptor(real, name);
    },
    set(_, name, value) {
      // From here on the value is the process's own.
      if (typeof name === "string") settled.add(name);
      return Reflect.set(real, name, value);
    },
  });
  process.env = watched;

  // A proxy cannot be cloned, where the real thing can.
  const clone = globalThis.structuredClone;
  globalThis.structuredClone = function structuredClone(...args: Parameters<typeof clone>) {
    if (args[0] === watched) args[0] = { ...watched };
    return clone(...args);
  } as typeof clone;
}
