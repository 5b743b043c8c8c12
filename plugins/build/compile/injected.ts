// pnpm's injected dependencies: copies of a workspace's packages, made at the install and so before their build.
import { copyFileSync, linkSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import type { Build, Job, Project, Task } from "../../../core/api/index.js";
import { isFile, isWithin, joinPath, relativeTo, statIfPresent } from "../../../core/base/paths.js";
import { isRecord, isStringList } from "../../../core/base/text.js";
import { digestTree, isLitter, listTree } from "../../shared/tree.js";

const INSTALL_STATE = "node_modules/.modules.yaml";

/** The folders of the copies, by the folder of each package. */
function findCopies(project: Project): Promise<[dir: string, copies: string[]][]> {
  return project.remember("injected copies", async (watch) => {
    watch.file(INSTALL_STATE);
    const text = readFileSync(INSTALL_STATE, "utf8");
    if (!/injectedDeps"?:\s*(?!\s|\{\})/.test(text)) return [];
    const state: unknown = (await import("yaml")).parse(text);
    const table = isRecord(state) && isRecord(state["injectedDeps"]) ? state["injectedDeps"] : {};
    return Object.entries(table).map(([dir, copies]) => [
      relativeTo(project.root, dir),
      (isStringList(copies) ? copies : [])
        .map((copy) => relativeTo(project.root, copy))
        .filter((copy) => isWithin("node_modules", copy)),
    ]);
  });
}

function refresh(job: Job, dir: string, copy: string): void {
  const files = new Set(listTree(dir, isLitter));
  for (const path of listTree(copy)) if (!files.has(path)) rmSync(`${copy}/${path}`);
  for (const path of [...files].filter((each) => isFile(joinPath(dir, each)))) {
    const [original, twin] = [joinPath(dir, path), `${copy}/${path}`];
    job.left([twin]);
    if (statIfPresent(twin)?.ino === statIfPresent(original)!.ino) continue;
    rmSync(twin, { force: true });
    mkdirSync(dirname(twin), { recursive: true });
    try {
      linkSync(original, twin);
    } catch {
      // The disk has no hard links.
      copyFileSync(original, twin);
    }
  }
}

/** The tasks, and one after each injected package that refreshes its copies before anything else uses them. */
export async function injectionTasks({ project }: Build, tasks: Task[]): Promise<Task[]> {
  const injected = project.apps.length > 1 && isFile(INSTALL_STATE) ? await findCopies(project) : [];
  const added = injected.flatMap(([dir, copies]): Task[] => {
    const app = project.apps.find((each) => each.dir === dir);
    const needs = tasks.filter((task) => task.app === dir).map(({ name }) => name);
    if (app === undefined || dir === "." || needs.length === 0) return [];
    const run = (job: Job): void => copies.forEach((copy) => refresh(job, dir, copy));
    const findSignature = async (): Promise<Record<string, string>> => ({
      [dir]: await digestTree(project, dir),
    });
    return [
      {
        name: `inject:${dir}`,
        label: "SYNC",
        subject: app.name,
        app: dir,
        needs,
        signature: { copies },
        findSignature,
        run,
      },
    ];
  });
  if (added.length === 0) return tasks;
  const withCopies = (task: Task): Task => {
    const used = added.filter(
      ({ app, needs }) => app !== task.app && needs!.some((need) => task.needs?.includes(need)),
    );
    return { ...task, needs: [...(task.needs ?? []), ...used.map(({ name }) => name)] };
  };
  return [...tasks.map(withCopies), ...added];
}
