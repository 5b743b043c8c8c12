// The tasks of the applications that their own scripts build, placed among the compiler's.
import { posix } from "node:path";
import type { BuildMethod } from "../../../core/api/dependencies.js";
import type { App, Build, Job, Task } from "../../../core/api/index.js";
import { isOutside } from "../../../core/base/paths.js";
import {
  commandTask,
  commandTaskName,
  commanded,
  isDependency,
  type Commanded,
} from "../../shared/builds/task.js";
import { nameOf, type Order } from "./order.js";
import { forgetStartOfTsmk } from "./plan/nesting.js";
import { checkForOwnConfigs, readConfigs } from "./script-configs.js";
import { TsconfigReader } from "./tsconfig.js";

export async function findCommanded(
  build: Build,
  buildMethods: ReadonlyMap<App, BuildMethod>,
): Promise<Commanded[]> {
  const found: Commanded[] = [];
  const reader = new TsconfigReader(build.project);
  for (const [app, buildMethod] of buildMethods) {
    if (!("steps" in buildMethod)) continue;
    const configs = await readConfigs(reader, app, buildMethod);
    const folders = configs.flatMap(({ options }) =>
      [options.outDir ?? [], options.declarationDir ?? []].flat(),
    );
    found.push(
      await commanded(
        build,
        app,
        buildMethod,
        folders.map((folder) => posix.relative(app.dir, folder)),
      ),
    );
  }
  return found;
}

/** The folders of the applications that this one declares, directly or not, but for those that are built after it. */
function upstreamOf({ project }: Build, subject: Commanded, order: Order): readonly string[] {
  if (isDependency(subject.app)) return subject.app.upstream;
  const earlier = new Set(order.get(subject));
  for (const step of earlier) for (const other of order.get(step)!) earlier.add(other);
  const isLater = (app: App): boolean =>
    [...order.keys()].some((step) => step.app === app && !earlier.has(step));
  const apps = new Set([subject.app]);
  for (const app of apps) for (const dep of project.localDeps(app)) if (!isLater(dep.app)) apps.add(dep.app);
  for (const step of earlier) apps.add(step.app);
  const others = [...apps].slice(1).filter(({ dir }) => !subject.buildMethod.covers?.includes(dir));
  // The root's folder holds this package too: only its sources and their results count.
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
