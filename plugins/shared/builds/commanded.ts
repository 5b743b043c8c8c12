// A package that its own commands build, as its task and its job see it.
import type { DependencyBuild } from "../../../core/api/dependencies.js";
import type { App } from "../../../core/api/index.js";
import type { ScriptTerms } from "../pipeline/script-terms.js";
import type { CommandMethod } from "./choice.js";
import type { Footprint } from "./footprint.js";

export const isDependency = (app: App): app is DependencyBuild => "stateFolder" in app;

/** A package that its own commands build, or another script of it. */
export interface Commanded {
  readonly app: App;
  readonly buildMethod: CommandMethod;
  readonly footprint: Footprint;
  readonly terms: ScriptTerms;
  /** Folders in the package that are not its own, from its folder. */
  readonly foreign: readonly string[];
  /** Whether a path, from the package's folder, is in a place that holds only results, so that a new file there is the build's. */
  isOwnable(path: string): boolean;
  /** Whether it is in such a place, or is said to be a result. */
  isOutput(path: string): boolean;
  /** Whether it is left lying about by a tool, and read by no build. */
  isLitter(path: string): boolean;
}

/** What the task has to know of the rest of the build. */
export interface Surroundings {
  readonly needs: readonly string[];
  /** The folders of the packages that it may read. */
  readonly upstream: readonly string[];
  /** The tsconfig files that it extends. */
  readonly configs: readonly string[];
  /** The compiler's state, which would have it skip the outputs that were just deleted. */
  readonly buildInfo: readonly string[];
}
