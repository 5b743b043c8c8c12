// The user's npm settings: registries, scopes, tokens, proxy and certificates.
import Config from "@npmcli/config";
import definitions from "@npmcli/config/lib/definitions/index.js";
import { describeError } from "../../../core/kit.js";
import { ownFile } from "../own-files.js";

export type NpmConfig = Readonly<Record<string, unknown>>;

/** Yarn's own registry is a mirror of npm's default one, and tokens are filed under the name of that. */
export const withoutYarnMirror = (registry: string): string =>
  /^https?:\/\/[^/]+\.yarnpkg\.com\/?$/.test(registry) ? definitions.defaults.registry : registry;

/** The library sets these in passing, and tsmk's children must not inherit that. */
const SIDE_EFFECTS = ["NODE_ENV", "npm_config_user_agent"];

let loaded: Promise<NpmConfig> | undefined;

async function load(root: string): Promise<NpmConfig> {
  const saved = SIDE_EFFECTS.map((name) => [name, process.env[name]] as const);
  const restore = (): void => {
    for (const [name, value] of saved) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  };
  const argv = ["node", "tsmk"];
  const flatten = (...args: unknown[]): unknown => {
    const flat = (definitions["flatten"] as (...given: unknown[]) => unknown)(...args);
    restore();
    return flat;
  };
  try {
    const config = new Config({
      ...definitions,
      flatten,
      npmPath: ownFile("."),
      argv,
      cwd: root,
      env: { ...process.env },
    });
    // Without a package.json, npm would look for the project in the folders above.
    await Object.assign(config, {
      loadLocalPrefix: () => Object.assign(config, { localPrefix: root }),
    }).load();
    return config.flat;
  } catch (error) {
    throw new Error(`the npm settings cannot be read: ${describeError(error)}. Check .npmrc.`, {
      cause: error,
    });
  }
}

export const npmConfig = (root: string): Promise<NpmConfig> => (loaded ??= load(root));
