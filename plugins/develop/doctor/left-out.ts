// The keys of other task runners' configs that tsmk does not follow.
import type { App } from "../../../core/api/index.js";
import { isFile, isRecord, joinPath } from "../../../core/kit.js";
import { TURBO_FILES, readConfig } from "../../shared/scripts/pipeline.js";

interface Followed {
  readonly files: readonly string[];
  readonly top: readonly string[];
  /** The keys that hold a table of tasks. */
  readonly tables: readonly string[];
  /** Of a task that tsmk runs. */
  keysOf(task: string): readonly string[];
}

const CONFIGS: readonly Followed[] = [
  {
    files: TURBO_FILES,
    top: ["$schema", "extends", "globalEnv", "globalDependencies"],
    tables: ["tasks", "pipeline"],
    keysOf: (task) => (task === "build" ? ["dependsOn", "outputs", "env"] : ["dependsOn"]),
  },
  { files: ["nx.json"], top: ["$schema"], tables: ["targetDefaults"], keysOf: () => ["dependsOn"] },
  { files: ["lerna.json"], top: ["$schema", "packages"], tables: [], keysOf: () => [] },
];

const keysIn = (value: unknown): string[] => (isRecord(value) ? Object.keys(value) : []);

/** `scripts` are those that tsmk runs in some package. Each entry is a file's name and a key's path. */
export async function unfollowedKeys({ dir }: App, scripts: ReadonlySet<string>): Promise<string[]> {
  const found: string[] = [];
  for (const { files, top, tables, keysOf } of CONFIGS) {
    const config = (await readConfig(dir, files)) ?? {};
    const inTasks = tables.flatMap((table) =>
      Object.entries(isRecord(config[table]) ? config[table] : {}).flatMap(([name, settings]) => {
        const task = name.replace(/.*#/, "");
        if (!scripts.has(task)) return `${table}.${name}`;
        return keysIn(settings)
          .filter((key) => !keysOf(task).includes(key))
          .map((key) => `${table}.${name}.${key}`);
      }),
    );
    const keys = [...Object.keys(config).filter((key) => ![...top, ...tables].includes(key)), ...inTasks];
    const file = files.find((name) => isFile(joinPath(dir, name)));
    found.push(...keys.map((key) => `${file}: ${key}`));
  }
  return found;
}
