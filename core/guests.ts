// The project as plugins see it while they build packages that are not its own.
import type { Guest } from "./api/dependencies.js";
import type { Plugin } from "./api/plugin.js";
import type { App, Project } from "./api/project.js";
import type { OpenProject } from "./project.js";
import { Registry } from "./registry.js";
import type { Session } from "./session.js";

export function openGuests(
  session: Session,
  open: OpenProject,
  guests: readonly Guest[],
  plugins: readonly Plugin[],
): { session: Session; open: OpenProject } {
  const byFolder = new Map(guests.map((guest) => [guest.dir, guest]));
  const root: App = { ...open.project.apps[0]!, manifest: {}, recipe: { by: "nothing" } };
  const project: Project = {
    ...open.project,
    apps: [root, ...guests.toSorted((a, b) => (a.dir < b.dir ? -1 : 1))],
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
  const settings = open.settings.forGuests(guests.flatMap(({ config }) => config ?? []));
  const stateFolders = new Map(guests.map(({ dir, stateFolder }) => [dir, stateFolder]));
  return {
    session: { ...session, configChoice: "", stateFolders },
    open: { ...open, project, settings, registry: new Registry(plugins, settings) },
  };
}
