// What one pass over the source dependencies is asked, works with, and finds.
import type { Dependency, DependencyKind, DependencyBuild } from "../../../../core/api/dependencies.js";
import type { Build } from "../../../../core/api/index.js";
import type { Watcher } from "../../../../core/api/project.js";
import type { DepsSettings } from "../settings.js";
import type { LinkPlan } from "./linking.js";
import type { LockFile } from "./lock-file.js";
import type { Declarations } from "./requests.js";
import type { Store } from "./store.js";

/** All that the result depends on, but for the disk. */
export interface PassRequest extends Declarations {
  /** DEPS_DIR. */
  readonly folder: string;
  /** Those to fetch. The others are chosen all the same, so that a choice does not depend on the target. */
  readonly kinds: readonly DependencyKind[];
  /** Fetch only these direct dependencies, and theirs. */
  readonly only?: readonly string[];
  /** More may be declared later: remove nothing, and leave the lock file alone. */
  readonly isPartial: boolean;
  /** The dependency that `in=` names. It gets what its tests need too, which the lock file does not keep. */
  readonly tested?: string;
  /** The name whose pins move, or "*". */
  readonly update?: string;
}

export interface PassInput {
  readonly build: Build;
  readonly settings: DepsSettings;
  readonly request: PassRequest;
  readonly watch: Watcher;
  /** Says each thing once in a run. */
  warn(text: string): void;
}

export interface Pass extends PassInput {
  readonly store: Store;
  readonly lock: LockFile;
  /** Work with a line of its own, beside other such work. The lines come in the order of the calls. */
  act: Build["act"];
}

/** Packages that are built together, after the local applications that they need. */
export interface Wave {
  readonly apps: readonly string[];
  readonly dependencyBuilds: readonly DependencyBuild[];
  /** Afterwards one of each entry's paths must be a file. */
  readonly entries: readonly { readonly paths: readonly string[]; readonly error: string }[];
}

export interface Resolution {
  readonly didWork: boolean;
  readonly dependencies: readonly Dependency[];
  readonly links: readonly LinkPlan[];
  readonly waves: readonly Wave[];
  /** Of every package that is in use. */
  readonly folders: readonly string[];
}
