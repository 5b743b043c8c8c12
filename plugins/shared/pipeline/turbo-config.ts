// The turbo.json files of a repository as plain data. Tables are lists of pairs, since any text may name a task.
import type { UnfollowedKey } from "./fields.js";

export const TURBO_FILES = ["turbo.json", "turbo.jsonc"];

export type EnvMode = "strict" | "loose";

export const TURBO_LISTS = [
  "dependsOn",
  "with",
  "inputs",
  "dotEnv",
  "outputs",
  "env",
  "passThroughEnv",
] as const;
export const TURBO_FLAGS = ["cache", "persistent", "interactive", "interruptible"] as const;

export type TurboTask = { [List in (typeof TURBO_LISTS)[number]]?: readonly string[] } & {
  [Flag in (typeof TURBO_FLAGS)[number]]?: boolean;
} & {
  readonly extends?: boolean;
  /** It has no other key than `extends`. */
  readonly isBare?: boolean;
};

export interface TurboFile {
  readonly file: string;
  readonly extends: readonly string[];
  readonly tasks: readonly (readonly [name: string, task: TurboTask])[];
}

export interface TurboConfig {
  /** The folder of the root's file. */
  readonly top: string;
  /** The root's first. */
  readonly files: readonly (readonly [dir: string, file: TurboFile])[];
  readonly isVersion1: boolean;
  readonly globalInputs: readonly string[];
  readonly globalEnv: readonly string[];
  readonly globalPassThroughEnv?: readonly string[];
  readonly envMode?: EnvMode;
  /** A package without the script is not taken in, if any has it. */
  readonly startsOnlyAtScripts: boolean;
  /** The tasks that the root's scripts hand to Turborepo, each with the mode that the call asks for. */
  readonly calls: readonly (readonly [task: string, mode: EnvMode | "default"])[];
  readonly unfollowed: readonly UnfollowedKey[];
}
