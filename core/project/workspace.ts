// Finds the project's root and its applications.
import { basename, join } from "node:path";
import type { App, Manifest } from "../api/project.js";
import { UsageError } from "../base/errors.js";
import { ancestors, isFile, isFolder, isOutside } from "../base/paths.js";
import { relativeTo } from "../os/system.js";
import { Disk } from "../state/disk.js";
import { MemoCache } from "../state/memo-cache.js";
import { findConfigFile } from "./config.js";
import { readManifest } from "./manifest.js";
import { foldersIn, workspaceFolders } from "./members.js";
import { PNPM_WORKSPACE, managerKindOf } from "./package-manager.js";

const looksLikeApp = (dir: string): boolean =>
  isFile(join(dir, "package.json")) ||
  isFile(join(dir, "tsconfig.json")) ||
  isFolder(join(dir, "src")) ||
  findConfigFile(dir) !== undefined;

const isMarkedRoot = (dir: string): boolean =>
  isFile(join(dir, "package.json")) || isFile(join(dir, PNPM_WORKSPACE)) || findConfigFile(dir) !== undefined;

/** The folders of the applications other than the root, each with whether the package manager knows it. */
async function memberFolders(memoCache: MemoCache, manifest: Manifest): Promise<Map<string, boolean>> {
  const { root } = memoCache.disk;
  const conventional = foldersIn(root, "apps").filter((dir) => looksLikeApp(join(root, dir)));
  return new Map([
    ...conventional.map((dir) => [dir, false] as const),
    ...(await workspaceFolders(memoCache, manifest)).map((dir) => [dir, true] as const),
  ]);
}

export async function findApps(memoCache: MemoCache): Promise<App[]> {
  const { root } = memoCache.disk;
  const manifest = await readManifest(root, ".");
  const members = await memberFolders(memoCache, manifest);
  const byName = new Map<string, App>();
  const apps: App[] = [{ name: manifest.name || basename(root), dir: ".", manifest, managed: true }];
  for (const dir of [...members.keys()].sort()) {
    if (isOutside(dir))
      throw new UsageError(`the workspace package ${dir} lies outside the project. Move it inside.`);
    const own = await readManifest(root, dir);
    const name = own.name || basename(dir);
    const twin = byName.get(name);
    const mayShareName = (): boolean =>
      members.get(dir)! && (!own.name || !twin!.manifest.name || managerKindOf(root, manifest) === "pnpm");
    if (twin !== undefined && !mayShareName()) {
      throw new UsageError(
        `${twin.dir} and ${dir} are both called "${name}". Rename one in its package.json.`,
      );
    }
    const app = { name: twin === undefined ? name : dir, dir, manifest: own, managed: members.get(dir)! };
    byName.set(app.name, app);
    apps.push(app);
  }
  return apps;
}

async function isMemberOf(root: string, folder: string): Promise<boolean> {
  const members = await memberFolders(new MemoCache(new Disk(root)), await readManifest(root, "."));
  return members.has(relativeTo(root, folder));
}

/** The project around `startDir`: the nearest one, or the outermost repository that counts it among its applications. */
export async function findRoot(startDir: string, hasConfig: boolean): Promise<string> {
  const nearest =
    hasConfig || looksLikeApp(startDir) ? startDir : (ancestors(startDir).find(isMarkedRoot) ?? startDir);
  let root = nearest;
  for (const candidate of ancestors(nearest).slice(1).filter(isMarkedRoot)) {
    try {
      // Under Yarn a workspace may lie in another. One that merely has a wide glob does not take over.
      const mayNest =
        root === nearest || isFile(join(candidate, ".yarnrc.yml")) || isFile(join(candidate, "yarn.lock"));
      if (mayNest && (await isMemberOf(candidate, nearest))) root = candidate;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      throw new UsageError(`${relativeTo(startDir, candidate)}/${error.message}`);
    }
  }
  return root;
}
