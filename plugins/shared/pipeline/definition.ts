// What a config says about one package's script, in terms that turbo.json, nx.json and tsmk's own config share.
import { posix } from "node:path";
import type { App } from "../../../core/api/index.js";
import { scriptOf } from "../scripts/steps.js";

/** The package need not have the script. It then only hands on what the script would need. */
export interface PackageScript {
  readonly app: App;
  readonly script: string;
}

export const hasScript = ({ app, script }: PackageScript): boolean => scriptOf(app.manifest, script) !== "";

export interface Edge extends PackageScript {
  /** It gets the words after `--` too. */
  readonly forwardsArgs?: boolean;
}

/** A field is undefined where the config is silent. Paths and globs count from the project's root. */
export interface Definition {
  /** What comes first. A name that leads nowhere is an error only once the script is to run, hence the function. */
  readonly needs?: () => readonly Edge[];
  /** What runs beside it. */
  readonly companions?: () => readonly Edge[];
  readonly inputs?: readonly string[];
  readonly outputs?: readonly string[];
  /** Patterns of the variables that count. */
  readonly env?: readonly string[];
  /** Patterns of those that only get through in strict mode. */
  readonly passThroughEnv?: readonly string[];
  readonly isStrict?: boolean;
  readonly cache?: boolean;
  readonly isCachedByDefault?: boolean;
  readonly isPersistent?: boolean;
  /** Though it is persistent, others may wait for its start. */
  readonly mayBeAwaited?: boolean;
  readonly isInteractive?: boolean;
  readonly isInterruptible?: boolean;
}

/** What a config adds to every script. A script's own negations take nothing from it. */
export type SharedTerms = Pick<Definition, "inputs" | "env" | "passThroughEnv">;

/** The config of a task runner. */
export interface Runner {
  /** Undefined if it says nothing of the script. */
  definitionOf(app: App, script: string): Definition | undefined;
  /** Whether the runner takes this package in, when it is asked for the script by name. */
  selects(app: App, script: string): boolean;
  /** The names that it can be asked for though no package has such a script. */
  readonly names: readonly string[];
  readonly shared: SharedTerms;
}

export const isNegated = (pattern: string): boolean => pattern.startsWith("!");

/** In a runner's config a negation holds wherever it stands in its list. */
export const negationsLast = (patterns: readonly string[]): string[] => [
  ...patterns.filter((pattern) => !isNegated(pattern)),
  ...patterns.filter(isNegated),
];

/** A glob that counts from `dir`, or from `top` if it starts with `topMark`, as one from the project's root. */
export function placeGlob(glob: string, dir: string, topMark: string, top = "."): string {
  const path = glob.replace(/^!/, "");
  const placed = path.startsWith(topMark)
    ? posix.join(top, `./${path.slice(topMark.length)}`)
    : posix.join(dir, path);
  return isNegated(glob) ? `!${placed}` : placed;
}
