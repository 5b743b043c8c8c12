// The links in node_modules that make source dependencies importable, and their bins runnable.
import { mkdirSync, readlinkSync, realpathSync, renameSync, rmSync, rmdirSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { Build } from "../../../../core/api/index.js";
import type { Watcher } from "../../../../core/api/project.js";
import {
  countFiles,
  isFolder,
  lstatIfPresent,
  makeLink,
  readState,
  writeState,
} from "../../../../core/kit.js";

export interface Link {
  /** In the node_modules folder. */
  readonly name: string;
  /** The dependency that it is for. */
  readonly owner: string;
  /** Where it leads: the first of these that exists. With only one, that need not exist yet. */
  readonly to: readonly string[];
  /** "free": only where nothing else stands. "taken": only in place of something. Otherwise in any case. */
  readonly only?: "free" | "taken";
}

export interface LinkPlan {
  readonly folder: string;
  readonly isProjects: boolean;
  readonly links: readonly Link[];
  /** The dependencies whose links stay though they are not listed, or all. */
  readonly spared: readonly string[] | "all";
}

interface Placed {
  readonly links: Readonly<Record<string, readonly [text: string, owner: string]>>;
  /** In the root's: the folders of the packages that `deps` provides. */
  readonly folders?: readonly string[];
}

const STATE = ".tsmk-links";
/** What a link took the place of waits here, and comes back when the link goes. */
const DISPLACED = ".tsmk-displaced";

const placedIn = (folder: string): Placed => readState<Placed>(`${folder}/${STATE}`) ?? { links: {} };
const textOf = (path: string): string | undefined =>
  lstatIfPresent(path)?.isSymbolicLink() ? readlinkSync(path) : undefined;
const asideOf = (folder: string, name: string): string => `${folder}/${DISPLACED}/${name.replace("/", "+")}`;

export const linkedFolders = (): readonly string[] => placedIn("node_modules").folders ?? [];

function unlink(folder: string, name: string, text: string): void {
  const [path, aside] = [`${folder}/${name}`, asideOf(folder, name)];
  if (textOf(path) === text) {
    rmSync(path);
    if (lstatIfPresent(aside)) renameSync(aside, path);
  }
  rmSync(aside, { recursive: true, force: true });
}

function link(folder: string, name: string, text: string): void {
  const [path, aside] = [`${folder}/${name}`, asideOf(folder, name)];
  if (lstatIfPresent(path)) {
    rmSync(aside, { recursive: true, force: true });
    mkdirSync(posix.dirname(aside), { recursive: true });
    renameSync(path, aside);
  }
  mkdirSync(posix.dirname(path), { recursive: true });
  makeLink(text, path);
}

/** Takes tsmk's links out of a node_modules, and the folders that this leaves empty. */
export function removeLinks(folder: string): void {
  const links = Object.entries(placedIn(folder).links);
  if (!lstatIfPresent(`${folder}/${STATE}`)) return;
  for (const [name, [text]] of links) unlink(folder, name, text);
  rmSync(`${folder}/${STATE}`);
  for (const each of [
    ...links.map(([name]) => posix.dirname(name)).filter((parent) => parent !== "."),
    DISPLACED,
    "",
  ]) {
    try {
      rmdirSync(`${folder}/${each}`);
    } catch {
      // It holds something else.
    }
  }
}

/** The paths that differ from the plan, and how to bring them in line. */
function compare(
  { folder, links, spared }: LinkPlan,
  folders: readonly string[] | undefined,
  watch: Watcher,
): { paths: string[]; mend?: () => void } {
  watch.file(`${folder}/${STATE}`);
  const placed = placedIn(folder);
  const real = isFolder(folder) ? realpathSync.native(folder) : resolve(folder);
  const isOurs = (name: string): boolean =>
    Object.hasOwn(placed.links, name) && textOf(`${folder}/${name}`) === placed.links[name]![0];
  const wanted = new Map<string, readonly [string, string]>();
  for (const { name, owner, to, only } of links) {
    for (const path of [`${folder}/${name}`, ...(to.length > 1 ? to : [])]) watch.link(path);
    const target = to.find(isFolder) ?? to.at(-1)!;
    const isTaken = isOurs(name)
      ? lstatIfPresent(asideOf(folder, name)) !== undefined
      : lstatIfPresent(`${folder}/${name}`) !== undefined;
    if (wanted.has(name) || (only !== undefined && isTaken !== (only === "taken"))) continue;
    wanted.set(name, [posix.relative(posix.dirname(`${real}/${name}`), resolve(target)), owner]);
  }
  const unlisted = Object.entries(placed.links).filter(([name]) => !wanted.has(name));
  const gone = unlisted.filter(([, [, owner]]) => spared !== "all" && !spared.includes(owner));
  const wrong = [...wanted].filter(([name, [text]]) => textOf(`${folder}/${name}`) !== text);
  const next: Placed = {
    links: Object.fromEntries([...wanted, ...unlisted.filter((entry) => !gone.includes(entry))].sort()),
    folders: folders ?? placed.folders,
  };
  const isEmpty = Object.keys(next.links).length === 0 && !next.folders?.length;
  if (wrong.length + gone.length === 0 && (isEmpty || JSON.stringify(next) === JSON.stringify(placed)))
    return { paths: [] };
  return {
    paths: [...wrong, ...gone].map(([name]) => `${folder}/${name}`),
    mend() {
      if (isEmpty) return removeLinks(folder);
      const replaced = new Set(wrong.map(([name]) => name).filter(isOurs));
      for (const [name, [text]] of gone) unlink(folder, name, text);
      for (const name of replaced) rmSync(`${folder}/${name}`);
      // First, so that no link is ever there without its record.
      writeState(`${folder}/${STATE}`, next);
      for (const [name, [text]] of wrong) link(folder, name, text);
    },
  };
}

/** `folders` are noted in the root's node_modules, for `linkedFolders`. */
export async function placeLinks(
  build: Build,
  key: string,
  plans: readonly LinkPlan[],
  folders?: readonly string[],
): Promise<void> {
  const check = async (watch: Watcher): Promise<void> => {
    const found = plans.map((plan) =>
      compare(plan, plan.folder === "node_modules" ? folders : undefined, watch),
    );
    if (found.every(({ mend }) => mend === undefined)) return;
    watch.forget();
    const mendAll = (): void => found.forEach(({ mend }) => mend?.());
    const paths = found.flatMap((each) => each.paths);
    if (paths.length > 0)
      await build.act("LINK", countFiles(paths), mendAll, {
        reason: "the links differ from the dependencies",
      });
    else if (!build.dryRun) mendAll();
  };
  await build.project.remember(`links ${key}`, check, [plans, folders]);
}
