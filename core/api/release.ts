// The shape of release.config.ts.

/** Something to add to a release. Sources count from the config's folder, and `to` from the release's root. */
export type Overlay =
  | { readonly copy: string; readonly to: string }
  /** A text file in which each `{{name}}` is replaced from `vars`. */
  | { readonly template: string; readonly to: string }
  /** A link at `to` that leads to another path in the release. */
  | { readonly link: string; readonly to: string }
  | { readonly mkdir: string };

export interface Release {
  /** By default the package's name, without its scope. */
  readonly name?: string;
  /** By default the package's version. "git" asks `git describe`. */
  readonly version?: string;
  /** The applications or dependencies to start, in this order. All that they need comes with them. */
  readonly apps?: readonly string[];
  /** Further applications or dependencies to carry, which are not started. */
  readonly include?: readonly string[];
  /** The module to start for the last of `apps`, if not the one that its package.json names; false for none. */
  readonly main?: string | false;
  /** Further files, folders and globs of the applications, which keep their place beside the code. */
  readonly files?: readonly string[];
  /** The folder that becomes the release's config/. */
  readonly config?: string;
  /** Whether to include Node, or the path of the binary to include. */
  readonly runtime?: boolean | string;
  readonly overlays?: readonly Overlay[];
  /** For templates, beside `name` and `version`. */
  readonly vars?: Readonly<Record<string, string | number | boolean>>;
  /** The seconds that the application has to become ready. */
  readonly startTimeout?: number;
  /** The seconds that it has to stop, before it is killed. */
  readonly stopTimeout?: number;
  /** The seconds to wait for its connections to end. */
  readonly drainTimeout?: number;
  /** How many crashes in a row are followed by a restart, in the background. */
  readonly restarts?: number;
  /** The bytes in one log file. */
  readonly logSize?: number;
  /** How many log files are kept. */
  readonly logCount?: number;
}

/** The default export of release.config.ts. */
export interface ReleaseConfig extends Release {
  /** Several releases, by name. The other keys are then their defaults. */
  readonly releases?: Readonly<Record<string, Release>>;
}
