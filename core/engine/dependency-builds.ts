// The project as plugins see it while they build packages that are not its own.
import type { DependencyBuild } from "../api/dependencies.js";
import type { Plugin } from "../api/plugin.js";
import type { App, Project } from "../api/project.js";
import type { OpenProject } from "../project/project.js";
import { Registry } from "../project/registry.js";
import type { Session } from "./session.js";

export function openDependencyBuilds(
  session: Session,
  open: OpenProject,
  builds: readonly DependencyBuild[],
  plugins: readonly Plugin[],
): { session: Session; open: OpenProject } {
  const byFolder = new Map(builds.map((dependency) => [dependency.dir, dependency]));
  const root: App = { ...open.project.apps[0]!, manifest: {}, buildMethod: { by: "nothing" } };
  const project: Project = {
    ...open.project,
    apps: [root, ...builds.toSorted((a, b) => (a.dir < b.dir ? -1 : 1))],
    configFiles: [],
    selectedApp: () => undefined,
    selectedApps: () => undefined,
    namedApps: () => undefined,
    localDeps: ({ dir }) =>
      (byFolder.get(dir)?.upstream ?? []).flatMap((folder) => {
        const app = byFolder.get(folder);
        return app === undefined ? [] : [{ app, name: app.name, field: "dependencies" }];
      }),
  };
  const settings = open.settings.forDependencyBuilds(builds.flatMap(({ config }) => config ?? []));
  const stateFolders = new Map(builds.map(({ dir, stateFolder }) => [dir, stateFolder]));
  return {
    session: { ...session, configChoice: "", stateFolders },
    open: { ...open, project, settings, registry: new Registry(plugins, settings) },
  };
}
