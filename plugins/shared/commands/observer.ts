// The interface behind which a command's reads and writes are found out, and what goes into it and comes out.
import type { Tools } from "../../../core/api/command.js";
import type { ProgramCommand } from "./command.js";

/** The files and links below a folder. `skips` gets paths from that folder, and is asked about folders too. */
export interface Place {
  readonly folder: string;
  skips?(path: string): boolean;
}

/** What the caller knows about a command. Folders count from the root. */
export interface Hints {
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

/** A file that is in one of the places afterwards. */
export interface PlacedFile {
  /** From the root. */
  readonly path: string;
  readonly change: "created" | "changed" | "none";
}

export interface Effects {
  readonly read: readonly Read[];
  /** Written while it ran. Unless `made` has it, such a file may as well have been saved by the user meanwhile. */
  readonly wrote: readonly PlacedFile[];
  readonly untouched: readonly PlacedFile[];
  /** From the root: what is known to be its own result. These need not exist, or be new. */
  readonly made: ReadonlySet<string>;
}

/** It is made before the first command starts. */
export interface Observer {
  /** Runs a program under observation. */
  readonly exec: Tools["exec"];
  /** From the root: the files that were in the places at the start. */
  readonly found: ReadonlySet<string>;
  /** Called once, after a failure or an interrupt too. */
  finish(): Promise<Effects>;
}
