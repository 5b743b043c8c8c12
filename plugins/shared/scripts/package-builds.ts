// The builds of packages while they run, for checks that wait only for the packages that they use.
import type { App, Build, Task } from "../../../core/api/index.js";
import { Checks, isSequential, succeeds } from "./checks.js";

export interface PackageBuilds {
  /** Waits for those of these packages that are being built. Returns whether none failed. */
  waitFor(apps: readonly App[]): Promise<boolean>;
  /** The same for all that is being built. */
  waitForAll(): Promise<boolean>;
}

type BuildTask = Pick<Task, "name" | "app">;

export const finishedBuilds = (hasSucceeded: boolean): PackageBuilds => ({
  waitFor: async () => hasSucceeded,
  waitForAll: async () => hasSucceeded,
});

function runningBuilds(build: Build, tasks: readonly BuildTask[], all: Promise<boolean>): PackageBuilds {
  // An error is thrown where `waitForAll` is awaited.
  all.catch(() => {});
  return {
    waitFor(apps) {
      const folders = new Set(apps.map(({ dir }) => dir));
      const own = tasks.filter(({ app }) => app === undefined || folders.has(app));
      return succeeds(build.make(own.map(({ name }) => name)));
    },
    waitForAll: () => all,
  };
}

/** Begins to make `app`, which the caller has to make in the end. */
export async function startApp(build: Build): Promise<PackageBuilds> {
  const started = await build.start("app");
  if (started === undefined) return finishedBuilds(await succeeds(build.make(["app"])));
  return runningBuilds(build, started, succeeds(build.make(started.map(({ name }) => name))));
}

/**
 * Begins to build these packages and no others. `needed` holds the compiler's tasks for them. Undefined if the tasks
 * cannot be listed by themselves.
 */
export async function startPackages(
  build: Build,
  apps: readonly App[],
  needed: readonly BuildTask[],
): Promise<PackageBuilds | undefined> {
  const folders = new Set(apps.map(({ dir }) => dir));
  const listed = (await build.list("app")) ?? [];
  const known = new Set(build.listedTasks().map(({ name }) => name));
  if (!needed.every(({ name }) => known.has(name))) return undefined;
  const tasks = [...needed, ...listed.filter(({ app }) => app === undefined || folders.has(app))];
  const names = [...new Set(tasks.map(({ name }) => name))];
  if (isSequential(build)) return finishedBuilds(await succeeds(build.make(names)));

  // Planning them may make a target, which no other call may overlap. It is over when the first task runs.
  return new Promise((resolve, reject) => {
    const step = { label: "BUILD", isQuiet: true, run: () => true };
    const announce = (): boolean => {
      resolve(runningBuilds(build, tasks, all));
      return true;
    };
    const all: Promise<boolean> = new Checks(build)
      .run([
        { ...step, subject: "the start of the builds", run: announce },
        { ...step, subject: "the end of the builds", needs: names },
      ])
      .then(() => succeeds(build.make(names)));
    all.then(announce, reject);
  });
}
