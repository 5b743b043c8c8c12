// The files of a release, as the builder writes them and the control program reads them.
import { readFileSync } from "node:fs";

/** Installed releases read it from upgrade archives: a new one needs a migration. */
export const FORMAT = 1;

/** Two lines: the version that bin/NAME starts, and the folder of its runtime. */
export const CURRENT = "releases/current";
export const ENV_FILE = "config/app.env";
export const ARGS_FILE = "config/node.args";

export const versionFolder = (version: string): string => `releases/${version}`;
export const bootFile = (version: string): string => `releases/${version}/boot.json`;
export const manifestFile = (version: string): string => `releases/${version}/manifest.json`;
/** A shared file as it was shipped, which tells an operator's changes from a new version's. */
export const defaultOf = (version: string, path: string): string =>
  `releases/${version}/defaults/${path}.dist`;
export const archiveName = ({ name, version }: Pick<Boot, "name" | "version">, isUpgrade: boolean): string =>
  `${name}-${version}${isUpgrade ? "-upgrade" : ""}.tar.gz`;
export const currentText = ({ version, runtime }: Boot): string => `${version}\n${runtime}\n`;

/** Safe as a file name, and as a word in a script. */
export const isWord = (text: string): boolean => /^[A-Za-z\d][\w.+-]{0,99}$/.test(text);
export const isVersion = (text: string): boolean => isWord(text) && text !== "current";

export const LIMITS = {
  startTimeout: 60,
  stopTimeout: 30,
  drainTimeout: 10,
  restarts: 5,
  logSize: 10_000_000,
  logCount: 5,
};
export type Limits = typeof LIMITS;

export interface Main {
  /** From the release's root. */
  readonly file: string;
  /** It exports no `start`, so it is run as Node runs a script. */
  readonly isScript: boolean;
}

/** What it takes to run one version. */
export interface Boot {
  readonly format: number;
  readonly name: string;
  readonly version: string;
  /** Such as runtime/node-22.11.0; empty for the Node on the PATH. */
  readonly runtime: string;
  readonly platform: string;
  /** The folder of its code. */
  readonly lib: string;
  readonly mains: readonly Main[];
  readonly limits: Limits;
  /** What lies outside releases/ and is replaced by an upgrade. */
  readonly shared: {
    readonly files: readonly string[];
    readonly links: Readonly<Record<string, string>>;
    readonly folders: readonly string[];
  };
}

export interface PackageInfo {
  readonly name: string;
  readonly version: string;
  readonly from: "application" | "source" | "npm";
  readonly license: string;
  readonly path: string;
  readonly source?: string;
  readonly pin?: Readonly<Record<string, string>>;
}

export interface ReleaseManifest {
  readonly format: number;
  readonly name: string;
  readonly version: string;
  readonly git: string | null;
  readonly node: string | null;
  readonly platform: string;
  readonly packages: readonly PackageInfo[];
  /** SHA-256 in hex, by path from the release's root. */
  readonly files: Readonly<Record<string, string>>;
  readonly executables: readonly string[];
  readonly links: Readonly<Record<string, string>>;
  readonly folders: readonly string[];
}

export const readBoot = (root: string, version: string): Boot =>
  JSON.parse(readFileSync(`${root}/${bootFile(version)}`, "utf8")) as Boot;

export const readCurrent = (root: string): Boot =>
  readBoot(root, readFileSync(`${root}/${CURRENT}`, "utf8").split(/\r?\n/)[0]!);
