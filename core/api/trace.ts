// What a file trace tells of a command, and what the engine is told of that. None of it is public.
import type { Presence } from "./project.js";

/** @internal What is at a path, without following a link. */
export type PathKind = Presence | "link" | "special";

/**
 * @internal How a process used what was at a path before the command changed it.
 * "probe" asks only whether it is there. "stat" also sees its size and times.
 */
export type PathUse = "probe" | "stat" | "read" | "run" | "list" | "follow";

/** @internal One program in one process. A process that has sections is one actor for each. */
export interface Actor {
  /** Absolute. */
  readonly program: string;
  readonly args: readonly string[];
  /** Actors of one program in one process share it. */
  readonly image: number;
  /** It is a copy of its parent, and has started no program of its own. */
  readonly isFork: boolean;
  /** The sections of the work, such as test files, that it or its parent had announced. */
  readonly sections: readonly string[];
}

/** @internal */
export interface PathChange {
  /**
   * - "made": all that is there now comes from the command.
   * - "appended": it added to the end, and did nothing else.
   * - "moved": it put something there that it had not made.
   */
  readonly kind: "made" | "appended" | "updated" | "moved" | "removed";
  /** It was created as mkdtemp and mkstemp do. */
  readonly isPrivate?: boolean;
  /** The times, size and inode before the first change. They are the same afterwards if every change failed. */
  readonly stampBefore?: string;
  /** Of a file that the command had read. */
  readonly digestBefore?: string;
  readonly actors: readonly number[];
}

/** @internal */
export interface TracedPath {
  /** Absolute, with no link among its folders. */
  readonly path: string;
  /** When the command first named it. */
  readonly before: PathKind;
  /** For each use, the actors, by their places in the trace's list. */
  readonly uses: Partial<Record<PathUse, readonly number[]>>;
  /** Of a link. */
  readonly target?: string;
  /** Of a folder when it was first listed. A folder's name ends in a slash. */
  readonly names?: readonly string[];
  readonly change?: PathChange;
}

/** @internal */
export interface TraceNote {
  /**
   * - "preloaded": a Node process reports its variables.
   * - "variable", "copied variable": it read one by name, or while going through all.
   * - "variable names": it listed them.
   * - "network", "local socket", "signal", "process list": it reached something outside the command.
   * - "blind spot": the trace may lack something.
   */
  readonly kind:
    | "preloaded"
    | "variable"
    | "copied variable"
    | "variable names"
    | "network"
    | "local socket"
    | "signal"
    | "process list"
    | "blind spot";
  readonly text: string;
  readonly actor: number;
}

/** @internal */
export interface FileTrace {
  readonly actors: readonly Actor[];
  readonly paths: readonly TracedPath[];
  readonly notes: readonly TraceNote[];
}

/** @internal A trace under way. Commands join it through the option `trace`. */
export interface Trace {
  /** Ends it. Undefined if the tracer was lost. */
  finish(): Promise<FileTrace | undefined>;
  /** After `finish`: the name of a program that the commands left running. */
  findSurvivor(): Promise<string | undefined>;
}

/** @internal Something that a result depends on. Paths are absolute, or count from the root. */
export type ObservedInput =
  /** With `isVerified` it is known to be as the command saw it, though it may be newer than the command's start. */
  | { readonly kind: "file"; readonly path: string; readonly isVerified?: boolean }
  | { readonly kind: "presence"; readonly path: string; readonly seen: Presence }
  | { readonly kind: "link"; readonly path: string; readonly target: string }
  /** `leftOut` holds names, and patterns with a `*` at either end. Without `names` it counts as it is now. */
  | {
      readonly kind: "listing";
      readonly path: string;
      readonly leftOut: readonly string[];
      readonly names?: readonly string[];
    };

/** @internal All that a command's result depends on. */
export interface Observation {
  readonly inputs: readonly ObservedInput[];
  readonly variables: readonly string[];
  /** It depends on which variables there are. */
  readonly listsVariables: boolean;
  /** The names that it looked up on the PATH. */
  readonly programs: readonly string[];
  /** All of the command's writes were seen, so an input that was written meanwhile is somebody's edit. */
  readonly isExact: boolean;
}
