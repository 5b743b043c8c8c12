// Declares the tasks of the applications that their own scripts build, and places them among the compiler's.
import { posix } from "node:path";
import type { BuildMethod } from "../../../core/api/dependencies.js";
import type { App, Build, Job, Task } from "../../../core/api/index.js";
import { isOutside } from "../../../core/kit.js";
import { isDependency, type Commanded } from "../../shared/builds/commanded.js";
import { commandTask, commandTaskName, commanded } from "../../shared/builds/task.js";
import { allBefore, nameOf, type Order } from "./order.js";
import { forgetStartOfTsmk } from "./plan/nesting.js";
import { checkForOwnConfigs, readConfigs } from "./script-configs.js";
import { TsconfigReader } from "./tsconfig.js";

/** The applications that commands build, each with the output folders that its tsconfigs name. */
export async function findCommanded(
  build: Build,
  reader: TsconfigReader,
  buildMethods: ReadonlyMap<App, BuildMethod>,
): Promise<Commanded[]> {
  const found: Commanded[] = [];
  for (const [app, buildMethod] of buildMethods) {
    if (!("steps" in buildMethod)) continue;
    const configs = await readConfigs(reader, app, buildMethod);
    const outputFolders = configs
      .flatMap(({ options }) => [options.outDir, options.declarationDir])
      .filter((folder) => folder !== undefined)
      .map((folder) => posix.relative(app.dir, folder));
    found.push(await commanded(build, app, buildMethod, outputFolders));
  }
  return found;
}

/** The folders of the applications that this one depends on, directly or not, except those that are built after it. */
function upstreamOf({ project }: Build, subject: Commanded, order: Order): readonly string[] {
  if (isDependency(subject.app)) return subject.app.upstream;
  const earlier = allBefore(order, subject);
  const isBuiltLater = (app: App): boolean =>
    [...order.keys()].some((step) => step.app === app && !earlier.has(step));
  const apps = new Set([subject.app]);
  for (const app of apps) {
    for (const dep of project.localDeps(app)) if (!isBuiltLater(dep.app)) apps.add(dep.app);
  }
  for (const step of earlier) apps.add(step.app);
  apps.delete(subject.app);
  const others = [...apps].filter(({ dir }) => !subject.buildMethod.covers?.includes(dir));
  // The root's folder holds this package too, so only the root's sources and their results count.
  return others.flatMap(({ dir }) => (dir === "." ? ["src", "dist"] : [dir]));
}

/** A member that the root's commands build can be asked for like any other. */
const coveredTasks = ({ app, buildMethod }: Commanded): Task[] =>
  (buildMethod.covers ?? []).map((dir) => ({
    name: `built-by-root:${dir}`,
    label: "BUILD",
    app: dir,
    needs: [commandTaskName(app)],
  }));

export async function scriptTasks(
  build: Build,
  subjects: readonly Commanded[],
  order: Order,
): Promise<Task[]> {
  const reader = new TsconfigReader(build.project);
  const tasks: Task[] = [];
  for (const subject of subjects) {
    const configs = await readConfigs(reader, subject.app, subject.buildMethod);
    const task = commandTask(build, subject, {
      needs: [...order.get(subject)!].map(nameOf),
      upstream: upstreamOf(build, subject, order),
      configs: configs.flatMap(({ chain }) => chain),
      buildInfo: configs
        .flatMap(({ options }) => options.tsBuildInfoFile ?? [])
        .filter((path) => !isOutside(path)),
    });
    const run = (job: Job): unknown => {
      forgetStartOfTsmk(subject.app);
      checkForOwnConfigs(build, job, subject.app, subject.buildMethod, configs);
      return task.run!(job);
    };
    tasks.push({ ...task, run }, ...coveredTasks(subject));
  }
  return tasks;
}
