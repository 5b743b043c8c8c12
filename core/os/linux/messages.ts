// How a traced process talks to its tracer: it asks whether a path exists that never does, and the tracer answers.
//
// That needs no descriptor and no variable, so it works from any process of the tree, whatever lies between the two.
import { existsSync } from "node:fs";
import type { TraceNote } from "../../api/trace.js";

/** The number changes with the messages or the trace's form, so that two versions of tsmk do not misread each other. */
export const MESSAGE_FOLDER = "/proc/tsmk-tracer-1/";
/** Every version answers this. */
export const ANY_TRACER = "/proc/tsmk-tracer";

export type Message =
  /** Does nothing, but is answered. */
  | { readonly type: "ping" }
  /** The next session that a child of the sender opens belongs to this trace. */
  | { readonly type: "expect"; readonly trace: string }
  /** Ends the trace, and has it written to a new file. */
  | { readonly type: "finish"; readonly trace: string; readonly file: string }
  | { readonly type: "note"; readonly kind: TraceNote["kind"]; readonly text: string }
  /** From now on the sender's thread works on this. Without a name, on nothing in particular. */
  | { readonly type: "section"; readonly name?: string }
  /** No more commands will be started. */
  | { readonly type: "close" };

/** Returns whether a tracer took it. */
export const tellTracer = (message: Message): boolean => existsSync(MESSAGE_FOLDER + JSON.stringify(message));

let knownTraced: boolean | undefined;

/** Whether a tsmk is tracing this process. Work that it hands to an older process would then go unseen. */
export function isTraced(): boolean {
  knownTraced ??= process.platform === "linux" && existsSync(ANY_TRACER);
  return knownTraced;
}
