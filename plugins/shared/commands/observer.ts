// The interface behind which a command's reads and writes are found out, and what goes into it and comes out.
import type { Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import type { FileTrace } from "../../../core/api/trace.js";
import type { ProgramCommand } from "./command.js";
import type { Findings, PlacedFile } from "./effects.js";

/** The files and links below a folder. `skips` gets paths from that folder, and is asked about folders too. */
export interface Place {
  readonly folder: string;
  skips?(path: string): boolean;
}

/** Asks for the command to be traced. */
export interface Tracing {
  readonly build: Build;
  /** That of its commands. */
  readonly text: string;
  /** From the root: whether a place holds nothing but its results. */
  isResultPlace?(path: string): boolean;
  /** Only in strict mode: the variables that are kept from it. */
  readonly hidden?: readonly string[];
  /** Wait a moment to see whether it leaves a program running. */
  readonly looksForSurvivors?: boolean;
}

/** What the caller knows about a command. Folders count from the root. */
export interface Hints {
  /** With a trace, the other hints are not needed. */
  readonly tracing?: Tracing;
  /** Where it may write. */
  readonly places?: readonly Place[];
  /** Shell text whose words may name the commands of packages that are installed for `dir`. */
  readonly namesTools?: { readonly text: string; readonly dir: string };
  /** It runs make, which this command starts without any arguments. */
  readonly make?: ProgramCommand;
  /** It lists what it read in this file, in the form of `guess/read-log`. */
  readonly readLog?: string;
  /** It is a tsmk that builds this folder, and keeps records of its own. */
  readonly nestedBuild?: string;
}

export interface Read {
  /** As `job.discovered` calls it. */
  readonly kind: "files" | "folders" | "presences" | "links" | "absentFiles" | "absentFolders";
  /** Absolute, or from the root. */
  readonly path: string;
  /** It is known to be as the command saw it, though it may be newer than the command's start. */
  readonly isVerified?: boolean;
}

export interface Effects {
  readonly read: readonly Read[];
  /** Written while it ran. Unless `made` has it, such a file may as well have been saved by the user meanwhile. */
  readonly wrote: readonly PlacedFile[];
  readonly untouched: readonly PlacedFile[];
  /** From the root: what is known to be its own result. These need not exist, or be new. */
  readonly made: ReadonlySet<string>;
  /** Where `tracing` was asked for. */
  readonly findings?: Findings;
  /** Where it was to be had, too. */
  readonly fileTrace?: FileTrace;
}

/** It is made before the first command starts. */
export interface Observer {
  /** Runs a program under observation. */
  readonly exec: Tools["exec"];
  /** From the root: the files that were in the places at the start. */
  readonly found: ReadonlySet<string>;
  /** Why there is no trace, if one was asked for. */
  readonly untraced?: string;
  /** Called once, after a failure or an interrupt too. */
  finish(): Promise<Effects>;
}
