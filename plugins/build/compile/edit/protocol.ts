// What passes between a build and the compiler that handles its small edits. Paths are relative to the root.

export type Edge = readonly [importer: string, specifier: string, resolved: string];

/** Where a source stands in the file of saved texts. */
export type TextPlace = readonly [offset: number, length: number, digest: string];

/** The program as the last full compilation saw it. */
export interface Baseline {
  readonly id: string;
  /** In the compiler's order, without its lib files. */
  readonly files: readonly string[];
  /** Of the files that an edit may change. */
  readonly texts: Readonly<Record<string, TextPlace>>;
  /** Three entries for each import: the importer's index in `files`, the specifier, the resolved file's index. */
  readonly imports: readonly (number | string)[];
}

/** What small edits have changed since. */
export interface Overlay {
  readonly texts: Readonly<Record<string, string>>;
  readonly imports: readonly Edge[];
}

export interface EditRequest {
  /** Absolute. */
  readonly root: string;
  /** Absolute: the folder that diagnostics name files from. */
  readonly startDir: string;
  /** Absolute: the compiler's package. */
  readonly compiler: string;
  readonly config: string;
  readonly baselineFile: string;
  readonly baselineId: string;
  readonly overlay: Overlay;
  readonly changed: readonly string[];
  /** Files to check and emit whether the edit reaches them or not: those that had errors. */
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
  /** As the command line would print them. */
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
