// Keeps pnpm's injected dependencies up to date. They are copies of a workspace's packages that pnpm makes when it
// installs, and so before those packages are built.
import { copyFileSync, linkSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import type { Build, Job, Project, Task } from "../../../core/api/index.js";
import {
  isFile,
  isRecord,
  isStringList,
  isWithin,
  joinPath,
  relativeTo,
  statIfPresent,
} from "../../../core/kit.js";
import { digestTree, isLitter, listTree } from "../../shared/tree.js";

const INSTALL_STATE = "node_modules/.modules.yaml";

/** Pairs the folder of each injected package with the folders of its copies. */
function findCopies(project: Project): Promise<[dir: string, copies: string[]][]> {
  return project.remember("injected copies", async (watch) => {
    watch.file(INSTALL_STATE);
    const text = readFileSync(INSTALL_STATE, "utf8");
    // Most projects have none, and are spared loading the parser.
    if (!/injectedDeps"?:\s*(?!\s|\{\})/.test(text)) return [];
    const { parse } = await import("yaml");
    const state: unknown = parse(text);
    const table = isRecord(state) && isRecord(state["injectedDeps"]) ? state["injectedDeps"] : {};
    return Object.entries(table).map(([dir, copies]) => [
      relativeTo(project.root, dir),
      (isStringList(copies) ? copies : [])
        .map((copy) => relativeTo(project.root, copy))
        .filter((copy) => isWithin("node_modules", copy)),
    ]);
  });
}

function linkOrCopy(original: string, copy: string): void {
  const isLinkedAlready = statIfPresent(copy)?.ino === statIfPresent(original)!.ino;
  if (isLinkedAlready) return;
  rmSync(copy, { force: true });
  mkdirSync(dirname(copy), { recursive: true });
  try {
    linkSync(original, copy);
  } catch {
    // The disk has no hard links.
    copyFileSync(original, copy);
  }
}

/** Makes the folder `copy` hold the files of `dir`, and no others. */
function refresh(job: Job, dir: string, copy: string): void {
  const files = new Set(listTree(dir, isLitter));
  for (const path of listTree(copy)) if (!files.has(path)) rmSync(`${copy}/${path}`);
  for (const path of files) {
    const original = joinPath(dir, path);
    if (!isFile(original)) continue;
    job.left([`${copy}/${path}`]);
    linkOrCopy(original, `${copy}/${path}`);
  }
}

/** Returns undefined if tsmk does not build the package. */
function refreshTask(
  project: Project,
  tasks: readonly Task[],
  dir: string,
  copies: string[],
): Task | undefined {
  const app = project.apps.find((each) => each.dir === dir);
  const needs = tasks.filter((task) => task.app === dir).map(({ name }) => name);
  if (app === undefined || dir === "." || needs.length === 0) return undefined;
  return {
    name: `inject:${dir}`,
    label: "SYNC",
    subject: app.name,
    app: dir,
    needs,
    signature: { copies },
    findSignature: async () => ({ [dir]: await digestTree(project, dir) }),
    run(job) {
      for (const copy of copies) refresh(job, dir, copy);
    },
  };
}

/** A task that needs an injected package's build also waits for its copies to be refreshed. */
function afterRefreshes(task: Task, refreshes: readonly Task[]): Task {
  const ownNeeds = task.needs ?? [];
  const awaited = refreshes.filter(
    ({ app, needs }) => app !== task.app && needs!.some((need) => ownNeeds.includes(need)),
  );
  return { ...task, needs: [...ownNeeds, ...awaited.map(({ name }) => name)] };
}

/** Returns the tasks, with one more for each injected package, which refreshes its copies before anything uses them. */
export async function injectionTasks({ project }: Build, tasks: Task[]): Promise<Task[]> {
  if (project.apps.length === 1 || !isFile(INSTALL_STATE)) return tasks;
  const injected = await findCopies(project);
  const refreshes = injected.flatMap(([dir, copies]) => refreshTask(project, tasks, dir, copies) ?? []);
  if (refreshes.length === 0) return tasks;
  return [...tasks.map((task) => afterRefreshes(task, refreshes)), ...refreshes];
}
