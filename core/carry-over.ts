// What the rounds of a watch carry from one to the next, and report. In any other run all of it is unset.
import type { TaskRecord } from "./records.js";
import type { Stamp } from "./stamps.js";

export const carried: {
  /** Told of what tsmk reads without a task or a remembered value to answer for it. */
  onRead?: (kind: "file" | "presence" | "folder", path: string) => void;
  /** By file, to spare parsing them again. */
  records?: Map<string, readonly [Stamp, TaskRecord]>;
  /** The values of the configs, by their code. Node never frees a module, so each is evaluated as seldom as can be. */
  configs?: Map<string, unknown>;
} = {};
