// The config of the project's own Jest, as Jest reads it.
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";

export interface JestConfig {
  readonly rootDir: string;
  readonly roots?: readonly string[];
  readonly [option: string]: unknown;
}

/** The files of the Jest that a folder has. */
export function findJest(dir: string): { main: string; config: string; circus: string } {
  // Each package from the one that depends on it, since pnpm hoists none.
  const main = createRequire(resolve(dir, "package.json")).resolve("jest");
  const config = createRequire(createRequire(main).resolve("@jest/core")).resolve("jest-config");
  return { main, config, circus: createRequire(config).resolve("jest-circus/runner") };
}

export async function readJestConfig(file?: string): Promise<JestConfig> {
  const { config } = findJest(".");
  const { readInitialOptions } = createRequire(config)(config) as {
    readInitialOptions(file?: string): Promise<{ config: JestConfig }>;
  };
  return (await readInitialOptions(file)).config;
}

/** Whether it may be able to read TypeScript. */
export const hasTransform = (config: JestConfig): boolean =>
  readdirSync(config.rootDir).some((name) => /^(babel\.config\.|\.babelrc)/.test(name)) ||
  Object.keys(config["transform"] ?? {}).length > 0 ||
  config["preset"] !== undefined ||
  config["projects"] !== undefined;
