// Following needs from one application to the next.
import type { App, Project } from "../../core/api/index.js";

/** `start`, and then all that `next` leads to, each once. */
export function closure(start: readonly App[], next: (app: App) => readonly App[]): App[] {
  const all = new Set(start);
  for (const app of all) for (const other of next(app)) all.add(other);
  return [...all];
}

/** These applications, and then those that they need, directly or not. */
export const withNeeded = (project: Project, apps: readonly App[]): App[] =>
  closure(apps, (app) => project.localDeps(app).map((dep) => dep.app));

/** These applications, and then those that need them, directly or not. */
export const withDependents = (project: Project, apps: readonly App[]): App[] =>
  closure(apps, (app) =>
    project.apps.filter((other) => project.localDeps(other).some((dep) => dep.app === app)),
  );

/** The packages that a workspace's root declares for development, which every member can import. */
export function sharedByRoot(project: Project): App[] {
  const declared = project.localDeps(project.apps[0]!);
  return declared.filter(({ field }) => field === "devDependencies").map((dep) => dep.app);
}
