// Loads tsmk.config.ts, from the remembered bundle while none of its files has changed.
import type { ConfigRequest, LoadedConfig, Watcher } from "../api/project.js";
import { UsageError } from "../base/errors.js";
import { importModule } from "../base/import-module.js";
import { isFile } from "../base/paths.js";
import { isRecord } from "../base/text.js";
import { join } from "node:path";

const CONFIG_NAMES = ["ts", "mts", "js", "mjs"].map((extension) => `tsmk.config.${extension}`);

/** The name of the config in a folder. */
export function findConfigFile(dir: string, watch?: Watcher): string | undefined {
  watch?.folder(dir);
  const [name, rival] = CONFIG_NAMES.filter((candidate) => isFile(`${dir}/${candidate}`));
  if (rival !== undefined) throw new UsageError(`${dir} holds both ${name} and ${rival}. Keep one.`);
  return name;
}

/** What the process that loads a config has to say about it. */
export interface ConfigHost {
  /** Throws if it may not. */
  permit(action: "run code that may write"): void;
  /** The values of configs, by their code. Node never frees a module, so each is evaluated as seldom as can be. */
  readonly evaluatedConfigs?: Map<string, unknown>;
}

let loads = 0;

export async function loadConfig(
  host: ConfigHost,
  memoCache: Pick<Watcher, "remember">,
  { root, file, dir, key = file, isForeign = false }: ConfigRequest,
): Promise<LoadedConfig> {
  const bundle = await memoCache.remember(
    `config ${key}`,
    async (watch) => (await import("./config-bundle.js")).bundleConfig(root, file, watch),
    // The bundle holds absolute paths, so it does not move with the project.
    join(root, file),
  );
  if (!bundle.isInert || bundle.code.includes("console")) host.permit("run code that may write");
  let values: unknown;
  try {
    // From memory, so that a read-only project loads too. The count gets past Node's module cache.
    const code = `${bundle.code}\n//# sourceURL=${bundle.name}\n// ${loads++}`;
    const url = `data:text/javascript;base64,${Buffer.from(code).toString("base64")}`;
    if (isForeign) process.chdir(join(root, dir));
    values =
      host.evaluatedConfigs?.get(file + bundle.code) ??
      (await ((await importModule(url)) as { default?: unknown }).default);
    host.evaluatedConfigs?.set(file + bundle.code, values);
  } catch (error) {
    throw (await import("./config-bundle.js")).configFailure(error, bundle, file);
  } finally {
    process.chdir(root);
  }
  if (!isRecord(values))
    throw new UsageError(`${file} must export an object. Write "export default { ... }".`);
  const { fingerprint, variables, isInert } = bundle;
  return { source: { file, dir, fingerprint }, values, variables, isInert };
}
