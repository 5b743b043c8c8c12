// What `publish` asks of a package manager, and what all of them have in common.
import type { Tools } from "../../../core/api/command.js";
import { redact } from "../../../core/kit.js";
import type { Package } from "./packages.js";

/** What the registry that a package goes to has of it. */
export interface Listing {
  readonly registry: string;
  readonly versions: readonly string[];
  /** The version that has the tag `latest`. */
  readonly latest?: string;
  /** The tag that the package manager's settings ask for. */
  readonly tag?: string;
}

export interface Upload {
  readonly pack: Package;
  readonly registry: string;
  readonly tag: string;
}

export interface Client {
  /** Throws if it cannot tell, since a guess would publish too much or too little. */
  lookUp(packs: readonly Package[]): Promise<Listing[]>;
  upload(tools: Tools, upload: Upload): Promise<void>;
}

export const scopeOf = ({ name }: Package): string | undefined => /^@[^/]+/.exec(name)?.[0];

export const textOf = (value: unknown): string | undefined =>
  typeof value === "string" && value !== "" ? value : undefined;

export const statedRegistry = (pack: Package): string | undefined =>
  textOf(pack.publishConfig[`${scopeOf(pack)}:registry`]) ?? textOf(pack.publishConfig["registry"]);

export const lookUpError = ({ name }: Package, registry: string, cause: string): Error =>
  new Error(`cannot tell which versions of ${name} ${redact(registry)} has: ${cause}`);

/** At a terminal the package manager can ask for a one-time password. */
export const hasTerminal = (): boolean => process.stdin.isTTY === true && process.stdout.isTTY === true;
