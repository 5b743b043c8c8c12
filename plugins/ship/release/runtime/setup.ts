// One version of an installed release, with the operator's config and environment applied.
import { readFileSync } from "node:fs";
import { delimiter, dirname } from "node:path";
import { UsageError, isFile } from "../../../../core/kit.js";
import { parseArgs, parseEnv } from "./config-files.js";
import { ARGS_FILE, ENV_FILE, type Boot, type Limits } from "./layout.js";

/** Absolute folders. */
export interface Home {
  readonly root: string;
  /** It holds log/, data/ and run/. */
  readonly state: string;
}

export interface Setup {
  readonly boot: Boot;
  readonly limits: Limits;
  /** What the application gets beyond the supervisor's own environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly nodeArgs: readonly string[];
}

/** bin/NAME sets these aside, since they are meant for the application's Node and not for the supervisor's. */
const SET_ASIDE = ["NODE_OPTIONS", "NODE_EXTRA_CA_CERTS"];

const MAX_SECONDS = 1_000_000;

/** Why a value will not do for a limit. */
export function limitProblem(name: string, value: unknown): string | undefined {
  const number = typeof value === "number" ? value : Number.NaN;
  if (name.endsWith("Timeout"))
    return number > 0 && number <= MAX_SECONDS
      ? undefined
      : `a number of seconds above 0, up to ${MAX_SECONDS}`;
  const least = name === "restarts" ? 0 : 1;
  return Number.isSafeInteger(number) && number >= least ? undefined : `a whole number, ${least} or more`;
}

export function readSetup({ root, state }: Home, boot: Boot): Setup {
  const read = (path: string): Buffer =>
    isFile(`${root}/${path}`) ? readFileSync(`${root}/${path}`) : Buffer.alloc(0);
  const env: Record<string, string | undefined> = { ...parseEnv(read(ENV_FILE), ENV_FILE), ...process.env };
  for (const name of SET_ASIDE) {
    env[name] = env[`TSMK_APP_${name}`] ?? env[name];
    env[`TSMK_APP_${name}`] = undefined;
  }
  const limits = { ...boot.limits };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    const variable = `RELEASE_${name.replaceAll(/[A-Z]/g, "_$&").toUpperCase()}`;
    if (!env[variable]) continue;
    limits[name] = Number(env[variable]);
    const expected = limitProblem(name, limits[name]);
    if (expected !== undefined)
      throw new UsageError(`${variable} must be ${expected}, not "${env[variable]}".`);
  }
  const own = [...(boot.runtime ? [dirname(process.execPath)] : []), `${root}/${boot.lib}/node_modules/.bin`];
  Object.assign(env, {
    RELEASE_NAME: boot.name,
    RELEASE_VERSION: boot.version,
    RELEASE_ROOT: root,
    RELEASE_DATA_DIR: `${state}/data`,
    PWD: root,
    PATH: [...own, env["PATH"] || []].flat().join(delimiter),
  });
  return { boot, limits, env, nodeArgs: parseArgs(read(ARGS_FILE), ARGS_FILE) };
}
