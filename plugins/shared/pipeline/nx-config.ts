// What nx.json and the projects' own Nx configs hold, as plain data.
import type { UnfollowedKey } from "./fields.js";

export type NxInput =
  | { readonly files: string }
  | { readonly env: string }
  /** A named input: the project's own, those of all that it needs, or those of these projects. */
  | { readonly name: string; readonly of: "self" | "dependencies" | readonly string[] };

export interface NxDependency {
  /** It may hold a `*`. A plain entry may start with `PROJECT:`. */
  readonly target: string;
  readonly of: "self" | "dependencies" | readonly string[];
  readonly forwardsArgs?: boolean;
}

export interface NxTarget {
  readonly dependsOn?: readonly NxDependency[];
  readonly inputs?: readonly NxInput[];
  readonly outputs?: readonly string[];
  readonly cache?: boolean;
  readonly continuous?: boolean;
  /** It runs something else than the script of its name, or with more than that. */
  readonly isNoScript?: boolean;
}

type Table<Value> = readonly (readonly [name: string, value: Value])[];

export interface NxProject {
  readonly name?: string;
  readonly tags: readonly string[];
  readonly implicitDependencies: readonly string[];
  readonly namedInputs: Table<readonly NxInput[]>;
  /** The later rule the earlier. */
  readonly targets: Table<NxTarget>;
}

export interface NxConfig {
  readonly namedInputs: Table<readonly NxInput[]>;
  readonly targetDefaults: Table<NxTarget>;
  readonly cacheableOperations: readonly string[];
  /** By folder, for those that have a config. */
  readonly projects: Table<NxProject>;
  /** Nothing but package.json scripts makes its targets, so tsmk can tell what a call of Nx would run. */
  readonly hasOnlyScripts: boolean;
  readonly unfollowed: readonly UnfollowedKey[];
}
