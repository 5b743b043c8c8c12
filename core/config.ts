// Loads tsmk.config.ts, from the remembered bundle while none of its files has changed.
import { join } from "node:path";
import { UsageError } from "./errors.js";
import { importModule } from "./import-module.js";
import type { Memory } from "./memory.js";
import { isFile } from "./paths.js";
import type { LoadedConfig } from "./settings.js";
import { isRecord } from "./text.js";

const CONFIG_NAMES = ["ts", "mts", "js", "mjs"].map((extension) => `tsmk.config.${extension}`);

/** The name of the config in an absolute folder. */
export function findConfigFile(dir: string): string | undefined {
  const [name, rival] = CONFIG_NAMES.filter((candidate) => isFile(`${dir}/${candidate}`));
  if (rival !== undefined) throw new UsageError(`${dir} holds both ${name} and ${rival}. Keep one.`);
  return name;
}

let loads = 0;

export async function loadConfig(memory: Memory, file: string, dir: string): Promise<LoadedConfig> {
  const { root } = memory.disk;
  // The bundle holds absolute paths, so it does not move with the project.
  const bundle = await memory.remember(`config ${join(root, file)}`, async (watch) =>
    (await import("./config-bundle.js")).bundleConfig(root, file, watch),
  );
  let values: unknown;
  try {
    // From memory, so that a read-only project loads too. The count gets past Node's module cache.
    const code = `${bundle.code}\n//# sourceURL=${bundle.name}\n// ${loads++}`;
    const url = `data:text/javascript;base64,${Buffer.from(code).toString("base64")}`;
    values = await ((await importModule(url)) as { default?: unknown }).default;
  } catch (error) {
    throw (await import("./config-bundle.js")).configFailure(error, bundle, file);
  }
  process.chdir(root);
  if (!isRecord(values))
    throw new UsageError(`${file} must export an object. Write "export default { ... }".`);
  return { source: { file, dir, fingerprint: bundle.fingerprint }, values };
}
