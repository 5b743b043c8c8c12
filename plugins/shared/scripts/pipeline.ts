// What Turborepo and Nx run before a task: the `dependsOn` of their configs.
import type { App, Project, Watcher } from "../../../core/api/project.js";
import { isFile, isRecord, isStringList, joinPath, readJson } from "../../../core/kit.js";
import { scriptOf } from "./steps.js";

type Json = Readonly<Record<string, unknown>>;

/** In Turborepo's notation: `TASK`, `^TASK` or `PACKAGE#TASK`. Undefined where only the tool itself can tell. */
export type Pipeline = (app: App, task: string) => readonly string[] | undefined;

export const TURBO_FILES = ["turbo.json", "turbo.jsonc"];

const objectAt = (value: unknown, key: string): Json | undefined =>
  isRecord(value) && isRecord(value[key]) ? value[key] : undefined;

export async function readConfig(
  dir: string,
  names: readonly string[],
  watch?: Watcher,
): Promise<Json | undefined> {
  const file = names.map((name) => joinPath(dir, name)).find((path) => (watch?.file(path), isFile(path)));
  return file === undefined ? undefined : readJson(file, file, true);
}

const turboTasksIn = (config: Json | undefined): Json | undefined =>
  objectAt(config, "tasks") ?? objectAt(config, "pipeline");

export async function turboPipeline({ apps }: Project, watch?: Watcher): Promise<Pipeline> {
  const configs = new Map<App, Json | undefined>();
  for (const app of apps) configs.set(app, await readConfig(app.dir, TURBO_FILES, watch));
  const tasks = turboTasksIn(configs.get(apps[0]!));
  return (app, task) => {
    const own = configs.get(app);
    const shared = objectAt(tasks, `${app.name}#${task}`) ?? objectAt(tasks, task);
    const overriding = objectAt(turboTasksIn(own), task);
    const inherited = shared?.["dependsOn"] ?? [];
    const given = overriding?.["dependsOn"] ?? inherited;
    const isPlain = String(own?.["extends"] ?? "//") === "//" && overriding?.["extends"] === undefined;
    if (!isPlain || objectAt(tasks, `//#${task}`) !== undefined) return undefined;
    if (!isStringList(given) || !isStringList(inherited)) return undefined;
    // Version 1 also lists variables there.
    return given.flatMap((name) =>
      name === "$TURBO_EXTENDS$" ? inherited : name.startsWith("$") ? [] : name,
    );
  };
}

/** Undefined where targets come from more than package.json scripts. */
export async function nxPipeline({ apps }: Project, watch?: Watcher): Promise<Pipeline | undefined> {
  const config = await readConfig(".", ["nx.json"], watch);
  const hasProjectFile = apps.some(
    ({ dir }) => (watch?.presence(joinPath(dir, "project.json")), isFile(joinPath(dir, "project.json"))),
  );
  const hasPlugins = Array.isArray(config?.["plugins"]) && config["plugins"].length > 0;
  if (hasProjectFile || hasPlugins || apps[0]!.manifest["nx"] !== undefined) return undefined;
  return (app, task) => {
    const own = objectAt(app.manifest, "nx") ?? {};
    const target = {
      ...objectAt(objectAt(config, "targetDefaults"), task),
      ...objectAt(objectAt(own, "targets"), task),
    };
    const { dependsOn = [], executor, command, options } = target;
    const isScript = (executor ?? command ?? options) === undefined;
    const isPlain = Object.keys(own).every((key) =>
      /^(targets|namedInputs|tags|projectType|sourceRoot)$/.test(key),
    );
    if (!isScript || !isPlain || !isStringList(dependsOn) || dependsOn.some((name) => name.includes("*")))
      return undefined;
    // A package without the target only hands on what it needs.
    return scriptOf(app.manifest, task) === "" ? [`^${task}`] : dependsOn;
  };
}
