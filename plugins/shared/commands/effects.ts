// What a command is found to have done.
import type { Observation } from "../../../core/api/trace.js";

/** A file that is there after the command. */
export interface PlacedFile {
  /** From the root. */
  readonly path: string;
  /**
   * Only a trace tells these from "created" and "changed":
   * - "replaced": it was there before, and the command wrote it whole.
   * - "begun", "appended": the command only added to its end. The first was not there before.
   */
  readonly change: "created" | "replaced" | "begun" | "appended" | "changed" | "none";
}

/** What a trace says. Paths count from the root. */
export interface Findings {
  readonly observation: Observation;
  readonly wrote: readonly PlacedFile[];
  readonly emptyFolders: readonly string[];
  /** Files that it read and then changed. They are inputs as it left them, and not in `wrote`. */
  readonly rewritten: readonly string[];
  /** A file of the user's that it read and removed. What it wrote may be the only copy. */
  readonly consumed: string | undefined;
  /** The folders that it listed. */
  readonly listed: ReadonlySet<string>;
  /** What it did beyond the project's files, in words that can follow "since". */
  readonly sideEffect: string | undefined;
  /** Why it may have read more than the trace shows, in the same form. */
  readonly blindSpot: string | undefined;
}
