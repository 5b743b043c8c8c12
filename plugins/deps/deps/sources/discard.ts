// Removing dependencies: those that are declared no longer, and all on `distclean`. The user's edits stay.
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import type { Build } from "../../../../core/api/index.js";
import { isFile, isFolder, removeRecordedOutputs } from "../../../../core/kit.js";
import { trackedAmong } from "../../../shared/tracked.js";
import { removeLinks } from "./linking.js";
import { Store } from "./store.js";

/** A linked folder stays, without what this project built and linked in it. */
function leaveFolder(root: string, store: Store, name: string, tree: string): void {
  const folder = store.recordsOf(name);
  const paths = isFolder(folder) ? readdirSync(folder) : [];
  for (const path of paths) removeRecordedOutputs(root, `${folder}/${path}`, tree, trackedAmong);
  for (const path of [".", ...paths.map((each) => decodeURIComponent(each.slice(1)))])
    removeLinks(posix.join(tree, path, "node_modules"));
}

/** Returns whether it went, or in a dry run would go. */
export async function discard(
  { project, act }: Build,
  store: Store,
  name: string,
  force: boolean,
  warn: (text: string) => void,
  reason: string,
): Promise<boolean> {
  const state = store.read(name);
  if (state !== undefined && state.owner !== store.owner) return false;
  const isInPlace = state?.linked !== undefined && store.treeOf(name, state) === store.placeOf(name);
  const loss = force || isInPlace ? undefined : store.loss(name);
  if (loss !== undefined) {
    warn(`${store.placeOf(name)} ${loss}, so it is kept. Add FORCE=1 to delete it.`);
    return false;
  }
  await act(
    "RM",
    isInPlace ? `what was built in ${store.placeOf(name)}` : store.placeOf(name),
    () => {
      if (state?.linked !== undefined) leaveFolder(project.root, store, name, store.treeOf(name, state));
      store.remove(name);
    },
    { reason },
  );
  return true;
}

export async function discardAll(
  build: Build,
  folder: string,
  declared: readonly string[],
  force: boolean,
): Promise<void> {
  const store = new Store(build.project.root, folder);
  await build.lock();
  try {
    if (!build.dryRun) store.recover();
    for (const name of build.dryRun ? [] : declared) store.reclaim(name);
    const own = store.names();
    // What the user put in the place of a dependency has no state. A submodule, whose .git is a file, always stays.
    const others = declared.filter(
      (name) =>
        !own.includes(name) && store.loss(name) !== undefined && !isFile(`${store.placeOf(name)}/.git`),
    );
    for (const name of [...own, ...new Set(others)])
      await discard(build, store, name, force, build.warn, "it was asked for");
  } finally {
    if (!build.dryRun) store.tidy();
  }
  for (const { dir } of build.dryRun ? [] : build.project.apps) removeLinks(`${dir}/node_modules`);
}
