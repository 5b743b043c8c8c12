// The applications for work that is the root's unless told otherwise, such as `escript`.
import type { App, Project } from "../../core/api/index.js";
import { askedApps } from "./apps.js";

/** A default filter that takes in the root does not tell otherwise. */
export function leadingApps(project: Project): readonly App[] {
  const root = project.apps[0]!;
  return project.namedApps() ?? (askedApps(project).includes(root) ? [root] : askedApps(project));
}
