// The commands of a workspace's own packages. A package manager links none whose file is yet to be built.
import { chmodSync, mkdirSync, renameSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { App, Project } from "../../../core/api/index.js";
import {
  ancestors,
  isFile,
  isWithin,
  joinPath,
  makeLink,
  managerKindOf,
  statIfPresent,
} from "../../../core/kit.js";
import { binsOf } from "../builds/entries.js";

/** Links those that the package manager would have given the application's scripts, had they been there. */
export function linkSiblingBins(project: Project, app: App): void {
  const root = project.apps[0]!;
  const kind = managerKindOf(".", root.manifest);
  const declared = [app, root].flatMap((each) => project.localDeps(each).map((dep) => dep.app));
  const isHoisted = kind === "npm" || kind === "classicYarn";
  const folders = ancestors(resolve(app.dir)).filter((folder) => isWithin(project.root, folder));
  for (const sibling of new Set(isHoisted ? [...declared, ...project.apps.slice(1)] : declared)) {
    for (const [name, path] of sibling === app ? [] : binsOf(sibling.manifest)) {
      const file = posix.join(sibling.dir, path);
      if (!isWithin(sibling.dir, file) || !isFile(file)) continue;
      if (folders.some((folder) => isFile(`${folder}/node_modules/.bin/${name}`))) continue;
      const folder = joinPath(isHoisted ? "." : app.dir, "node_modules/.bin");
      const { mode } = statIfPresent(file)!;
      if ((mode & 0o100) === 0) chmodSync(file, mode | 0o111);
      mkdirSync(folder, { recursive: true });
      // By a rename, since tests run without the project's lock and another tsmk may be doing the same.
      const draft = `${folder}/${name}.${process.pid}.tmp`;
      makeLink(posix.relative(folder, file), draft);
      renameSync(draft, `${folder}/${name}`);
    }
  }
}
