// The project as the compiler sees it. A unit is one tsconfig that is built, with tsmk's settings applied.
import type { App } from "../../../core/api/index.js";
import type { Roots } from "./roots.js";
import type { Compiler } from "./toolchain.js";
import type { CompilerOptions, Tsconfig } from "./tsconfig.js";

export interface Unit {
  /** Its tsconfig, which need not exist. */
  readonly file: string;
  readonly app: App;
  /** The tsconfig's content, with the settings applied. */
  readonly config: Tsconfig;
  /** The options that the settings give. */
  readonly overrides: CompilerOptions;
  readonly compiler: Compiler;
  readonly roots: Roots;
  /** It only lists other configs, and has nothing to compile. */
  readonly isSolution: boolean;
  references: readonly Unit[];
  /** The applications that it references, but that their own scripts build. */
  readonly scriptedReferences: App[];
  /** The compiler is given a wrapper, a config of tsmk's making, in place of `file`. */
  isWrapped: boolean;
  /** No script or config asks for it: the conventions have chosen it. */
  readonly isAssumed?: boolean;
  /** If it is only type-checked, this says why, and what would have it built. */
  readonly heldBack?: string;
  /** Names a program beside the application's own, such as its tests. */
  readonly purpose?: string;
  beforeCompiling?(): void;
  /** Aliases become relative imports in its outputs. */
  rewritesPaths?: boolean;
  /** Relative imports get their extensions, since Node completes no path in an ES module. */
  completesImports?: boolean;
  /** Globs, from the application's folder, of the files to copy to the output. */
  assets?: readonly string[];
  /** The unit that compiles the same sources to the other module format. */
  twin?: Unit;
  /** Set on a twin: the unit that it was made from, and the twin's own format. */
  twinOf?: { readonly unit: Unit; readonly format: "esm" | "cjs" };
}

/** The units, what they reference, and so on. */
export function withReferences(units: Iterable<Unit>): Set<Unit> {
  const all = new Set(units);
  for (const unit of all) for (const other of unit.references) all.add(other);
  return all;
}
