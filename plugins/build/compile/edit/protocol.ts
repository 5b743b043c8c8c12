// What passes between a build and the compiler that handles its small edits. Paths are relative to the root.

export type Edge = readonly [importer: string, specifier: string, resolved: string];

/** Where a source stands in the file of saved texts. */
export type TextPlace = readonly [offset: number, length: number, digest: string];

/** The program as the last full compilation saw it. */
export interface Baseline {
  readonly id: string;
  /** The files are in the compiler's order, without its lib files. */
  readonly files: readonly string[];
  /** Only the files that an edit may change have a saved text. */
  readonly texts: Readonly<Record<string, TextPlace>>;
  /** Three entries for each import: the importer's index in `files`, the specifier, the resolved file's index. */
  readonly imports: readonly (number | string)[];
}

/** What small edits have changed since the baseline. */
export interface Overlay {
  readonly texts: Readonly<Record<string, string>>;
  readonly imports: readonly Edge[];
}

export interface EditRequest {
  /** The absolute path of the project. */
  readonly root: string;
  /** The absolute path of the folder that diagnostics name files from. */
  readonly startDir: string;
  /** The absolute path of the compiler's package. */
  readonly compiler: string;
  readonly config: string;
  readonly baselineFile: string;
  readonly baselineId: string;
  readonly overlay: Overlay;
  readonly changed: readonly string[];
  /** The files that had errors. They are checked and emitted whether the edit reaches them or not. */
  readonly pending: readonly string[];
  readonly colour: boolean;
}

export interface Lookups {
  readonly files: string[];
  readonly presences: string[];
  readonly absentFiles: string[];
  readonly absentFolders: string[];
  readonly links: string[];
}

export interface EditDone {
  /** The files that were checked again. */
  readonly affected: readonly string[];
  readonly outputs: Readonly<Record<string, string>>;
  /** The text is what the command line would print. */
  readonly diagnostics: string;
  readonly pending: readonly string[];
  readonly overlay: Overlay;
  /** What resolving the new imports looked at. */
  readonly lookups: Lookups;
}

/** `declined` says why the edit needs a full compilation. */
export type EditResult = EditDone | { readonly declined: string };

/** Ends the handling of an edit that is not provably small. */
export class Declined extends Error {}
