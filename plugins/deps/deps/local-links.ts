// Links in node_modules to the local applications that the package manager does not link.
import { mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import type { Project, Task } from "../../../core/api/index.js";
import { UsageError, joinPath, linkFolder, lstatIfPresent } from "../../../core/kit.js";

function linkTask(path: string, dir: string): Task {
  return {
    name: `link:${path}`,
    label: "LINK",
    subject: path,
    signature: { "where it leads": dir },
    run(job) {
      if (lstatIfPresent(path)?.isSymbolicLink() === false) {
        throw new UsageError(
          `${path} is in the way of a link to ${dir}. Remove it, or rename the application.`,
        );
      }
      job.claim([path]);
      rmSync(path, { force: true });
      mkdirSync(dirname(path), { recursive: true });
      linkFolder(dir, path);
      job.wrote([path]);
    },
  };
}

export function linkTasks(project: Project): Task[] {
  return project.apps.flatMap((app) => {
    const deps = project.localDeps(app);
    const isManaged = (name: string): boolean =>
      deps.some(({ name: other, field, app: dep }) => {
        if (other !== name || field === "localDeps") return false;
        return (app.managed && dep.managed) || /^(file|link|portal):/.test(app.manifest[field]![name]!);
      });
    const links = new Map(deps.filter(({ name }) => !isManaged(name)).map((dep) => [dep.name, dep.app.dir]));
    return [...links].map(([name, dir]) => linkTask(joinPath(app.dir, `node_modules/${name}`), dir));
  });
}
