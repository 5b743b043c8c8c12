// In a workspace, a package's code can import a sibling that it does not declare. Its tests then read that one's build.
import type { App, Project } from "../../../core/api/index.js";
import { joinPath, packageNameOf } from "../../../core/kit.js";
import { withNeeded } from "../../shared/closure.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import { isLitter, listTree } from "../../shared/tree.js";

const MAY_IMPORT = /\.([cm]?[jt]sx?|vue|svelte|astro)$/;
const QUOTED_NAME = /["'`]([@\w][\w./-]*)/g;

/** The siblings whose names stand in quotes anywhere in the package's code. That errs towards too many. */
async function siblingsNamedIn(project: Project, { dir }: App): Promise<App[]> {
  const names = new Set(project.apps.map(({ name }) => name));
  const skips = (path: string): boolean => path === "dist" || isLitter(path);
  const found = await project.remember(
    `siblings named in ${dir}`,
    (watch) => {
      const named = new Set<string>();
      for (const path of listTree(dir, skips, watch).filter((each) => MAY_IMPORT.test(each))) {
        watch.file(joinPath(dir, path));
        for (const [, text] of readUncheckedText(joinPath(dir, path)).matchAll(QUOTED_NAME))
          named.add(packageNameOf(text!));
      }
      return [...named].filter((name) => names.has(name));
    },
    [...names],
  );
  return project.apps.filter((app) => app.dir !== "." && found.includes(app.name));
}

/** These packages, and all that they declare or name, directly or not. */
export async function withUsed(project: Project, apps: readonly App[]): Promise<App[]> {
  const used = new Set(withNeeded(project, apps));
  for (const app of used) {
    // The root's folder holds every other.
    if (app.dir === ".") continue;
    for (const other of withNeeded(project, await siblingsNamedIn(project, app))) used.add(other);
  }
  return [...used];
}
