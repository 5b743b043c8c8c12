// The builds of packages while they run, for checks that wait only for the packages that they use.
import type { App, Build, Task, TaskSet } from "../../../core/api/index.js";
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

const tasksOfApp = new WeakMap<Build, readonly Task[]>();

/** The tasks of `app`, told from all others by when they appear. Empty if something else has had them listed. */
async function listedBy(build: Build, list: () => Promise<unknown>): Promise<readonly Task[]> {
  await build.make(["generate"]);
  const before = new Set(build.listedTasks());
  await list();
  const added = build.listedTasks().filter((task) => !before.has(task) && !task.phony);
  tasksOfApp.set(build, [...(tasksOfApp.get(build) ?? []), ...added]);
  return tasksOfApp.get(build)!;
}

/** Begins to make `app`, which the caller has to make in the end. `isWanted` is how that target is narrowed. */
export async function startApp(build: Build, isWanted?: (task: Task) => boolean): Promise<PackageBuilds> {
  // A hook may finish what any package's build begins.
  const listed = build.declared.hooks.has("app") ? [] : await listedBy(build, () => build.start("app"));
  if (listed.length === 0) return finishedBuilds(await succeeds(build.make(["app"])));
  const selected = build.project.selectedApps()?.map(({ dir }) => dir);
  const started = listed.filter(
    (task) =>
      (task.app === undefined || selected?.includes(task.app) !== false) && isWanted?.(task) !== false,
  );
  return runningBuilds(build, started, succeeds(build.make(started.map(({ name }) => name))));
}

const LISTING = "the tasks of app";

/**
 * An empty set that stands last in `app`. To make a file, the engine lists the target's sets up to the one that makes
 * it. So asking for this one's imaginary file lists all the tasks of `app`, and runs none.
 */
export const APP_LISTING: TaskSet = {
  name: "app-listing",
  target: "app",
  after: ["generate"],
  makes: (path) => path === `${LISTING}/`,
  makersOf: () => [LISTING],
  list: () => [],
};

async function listApp(build: Build): Promise<void> {
  if (build.listedTasks().some(({ name }) => name === LISTING)) return;
  const shared = { label: "LIST", phony: true };
  await build.runTasks([
    { ...shared, name: `${LISTING}, listed`, inputFolders: [`${LISTING}/`] },
    { ...shared, name: LISTING },
  ]);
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
  const listed = await listedBy(build, () => listApp(build));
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
