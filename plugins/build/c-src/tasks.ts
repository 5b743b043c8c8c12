// Chooses who builds each application's folder: its Makefile, node-gyp, or tsmk itself.
import { posix } from "node:path";
import type { App, Build, Task } from "../../../core/api/index.js";
import { isFile, joinPath } from "../../../core/kit.js";
import { askedApps } from "../../shared/apps.js";
import { withNeeded } from "../../shared/closure.js";
import { MAKEFILE_NAMES } from "../../shared/commands/guess/make-database.js";
import { stepsOf } from "../../shared/scripts/steps.js";
import { gypTask } from "./gyp.js";
import { cleanByMakefile, makefileTasks } from "./makefile.js";
import { isSource, nativeOf, type Native } from "./native.js";
import { databaseOf, objectTasks } from "./objects.js";
import type { CSettings, Found } from "./settings.js";

const makefileOf = ({ folder }: Native, files: readonly string[]): string | undefined =>
  MAKEFILE_NAMES.map((name) => joinPath(folder, name)).find((path) => files.includes(path));

/** npm's packages keep theirs beside package.json. */
const gypFileOf = ({ app, folder }: Native): string | undefined =>
  [folder, app.dir].map((dir) => joinPath(dir, "binding.gyp")).find(isFile);

/** Two builds of one folder would each undo the other. */
const isBuiltByScript = ({ manifest }: App): boolean =>
  stepsOf(manifest, "build").some(([, command]) => /\b(node-gyp|cmake-js|prebuildify|c_src)\b/.test(command));

async function tasksOf(
  build: Build,
  native: Native,
  files: readonly string[],
  generated: readonly string[],
): Promise<Task[]> {
  if (generated.includes(native.output) || isBuiltByScript(native.app)) return [];
  const makefile = makefileOf(native, files);
  if (makefile !== undefined) return makefileTasks(build, native, makefile);
  const gypFile = await build.project.remember(
    `binding.gyp of ${native.folder}`,
    (watch) => {
      for (const dir of [native.folder, native.app.dir]) watch.presence(joinPath(dir, "binding.gyp"));
      return gypFileOf(native) ?? "";
    },
    native.app.dir,
  );
  if (gypFile !== "") return [gypTask(build, native, gypFile)];
  return objectTasks(build, native, files.filter(isSource), generated);
}

/** An application that is built alone, as under `in=` and SINCE, loads the addons of those that it needs. */
function groupsFor({ project }: Build, results: ReadonlyMap<App, string>): Task[] {
  return project.apps.flatMap((app) => {
    const needs = withNeeded(project, [app])
      .slice(1)
      .flatMap((each) => results.get(each) ?? []);
    return needs.length === 0 ? [] : [{ name: `addons:${app.dir}`, label: "LD", app: app.dir, needs }];
  });
}

export async function listTasks(
  build: Build,
  settings: CSettings,
  found: Found,
  generated: readonly string[],
): Promise<Task[]> {
  const tasks: Task[] = [];
  const results = new Map<App, string>();
  for (const [app, files] of found) {
    const own = await tasksOf(build, nativeOf(build, settings, app), files, generated);
    tasks.push(...own);
    if (own.length > 0) results.set(app, own.at(-1)!.name);
  }
  return [...tasks, ...groupsFor(build, results)];
}

/** Whether one of the tasks will write this file, as far as can be told before they run. */
export function isResult(build: Build, settings: CSettings, found: Found, path: string): boolean {
  return [...found].some(([app, files]) => {
    const native = nativeOf(build, settings, app);
    if (path === native.output) return true;
    if ((makefileOf(native, files) ?? gypFileOf(native)) === undefined) return path === databaseOf(native);
    return path.endsWith(".node") && posix.dirname(path) === posix.dirname(native.output);
  });
}

export async function clean(build: Build, settings: CSettings, found: Found): Promise<void> {
  for (const [app, files] of found) {
    if (!askedApps(build.project).includes(app)) continue;
    const native = nativeOf(build, settings, app);
    if (makefileOf(native, files) !== undefined) await cleanByMakefile(build, native);
  }
}
