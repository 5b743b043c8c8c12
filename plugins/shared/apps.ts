// Which applications a run works on, and which one holds a path.
import type { App, Project } from "../../core/api/index.js";
import { isOutside } from "../../core/kit.js";

/** The applications that the run is to work on. */
export const askedApps = (project: Project): readonly App[] => project.selectedApps() ?? project.apps;

const byFolder = new WeakMap<readonly App[], ReadonlyMap<string, App>>();

/** The innermost application that holds a path; undefined outside the project. */
export function appAt(apps: readonly App[], path: string): App | undefined {
  if (!byFolder.has(apps)) byFolder.set(apps, new Map(apps.map((app) => [app.dir, app])));
  const folders = byFolder.get(apps)!;
  for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
    const app = folders.get(path.slice(0, end));
    if (app !== undefined) return app;
  }
  return isOutside(path) ? undefined : folders.get(".");
}
