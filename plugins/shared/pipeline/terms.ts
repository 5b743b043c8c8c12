// What the project's configs say about one package's script: what it depends on, and what of it is cached.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import { isFile, isRecord, isStringList, joinPath, readJson } from "../../../core/kit.js";
import { isDependency } from "../builds/commanded.js";
import { NO_TERMS, type ScriptTerms } from "./script-terms.js";

async function readTerms(app: App, script: string, watch: Watcher): Promise<ScriptTerms> {
  const top = isDependency(app) ? app.top : ".";
  const list = (value: unknown): string[] => (isStringList(value) ? value : []);
  let terms = NO_TERMS;
  for (const file of new Set(
    [top, app.dir].flatMap((dir) => ["turbo.json", "turbo.jsonc"].map((name) => joinPath(dir, name))),
  )) {
    watch.file(file);
    if (!isFile(file)) continue;
    const json = await readJson(file, file, true);
    const tasks = json["tasks"] ?? json["pipeline"];
    const task = isRecord(tasks) ? (tasks[`${app.name}#${script}`] ?? tasks[script]) : undefined;
    const { outputs, env, inputs } = isRecord(task) ? task : {};
    const fromTop = list(inputs).flatMap((input) => /^\$TURBO_ROOT\$\/(.*)/.exec(input)?.[1] ?? []);
    const placed = list(outputs)
      .filter((path) => !path.includes("$TURBO_"))
      .map((path) => path.replace(/^(!?)(.*)/s, (_, mark, rest) => mark + posix.join(app.dir, rest)));
    terms = {
      ...terms,
      outputs: outputs === undefined ? terms.outputs : placed,
      env: [...terms.env, ...list(json["globalEnv"]), ...list(env)].filter((name) => !name.startsWith("!")),
      inputs: [
        ...terms.inputs,
        ...[...list(json["globalDependencies"]), ...fromTop].map((path) => joinPath(top, path)),
      ],
    };
  }
  return terms;
}

export async function termsOf({ project }: Build, app: App, script: string): Promise<ScriptTerms> {
  const read = (watch: Watcher): Promise<ScriptTerms> => readTerms(app, script, watch);
  const terms = await project.remember(`terms of ${app.dir}#${script}`, read, app.name);
  const env = terms.env.flatMap((name) =>
    name.endsWith("*") ? Object.keys(process.env).filter((set) => set.startsWith(name.slice(0, -1))) : [name],
  );
  return { ...terms, env };
}
