// Which applications of the repository need which.
import type { Setting } from "./api/plugin.js";
import type { App, LocalDependency } from "./api/project.js";
import { UsageError, suggest } from "./errors.js";
import { DEPENDENCY_FIELDS } from "./workspace.js";

/** A range that can mean a package of this repository, and not a registry's namesake under an alias or a URL. */
const mayBeLocal = (range: string): boolean => !/^(npm|git|git\+\w+|github|https?):/.test(range);

export function findLocalDeps(
  apps: readonly App[],
  setting: Setting<readonly string[]>,
): Map<App, LocalDependency[]> {
  const members = new Map(apps.slice(1).map((app) => [app.name, app]));
  const all = new Map([[apps[0]!.name, apps[0]!], ...members]);
  const configured = setting.inConfigs();
  const depsOf = (app: App): LocalDependency[] => {
    const fromManifest = DEPENDENCY_FIELDS.flatMap((field) =>
      Object.entries(app.manifest[field] ?? {}).flatMap(([name, range]) => {
        const alias = /^workspace:(@?[^@]+)@/.exec(range)?.[1];
        const found = (range.startsWith("workspace:") ? all : members).get(alias ?? name);
        return found !== undefined && found !== app && mayBeLocal(range) ? [{ app: found, name, field }] : [];
      }),
    );
    // Each application has its own list: the root's is not handed down.
    const own = configured.find(({ source }) => source.dir === app.dir);
    const names = app.dir === "." ? setting.get() : (own?.value ?? []);
    const fromConfig = names.map((name): LocalDependency => {
      const found = all.get(name) ?? apps.find(({ dir }) => dir === name || dir.endsWith(`/${name}`));
      if (found !== undefined) return { app: found, name: found.name, field: "localDeps" };
      const hint = suggest(name, all.keys(), `There are: ${[...all.keys()].join(", ")}.`);
      throw new UsageError(
        `${own?.source.file ?? "LOCAL_DEPS"}: localDeps names "${name}", which is no application.${hint}`,
      );
    });
    return [...fromManifest, ...fromConfig];
  };
  return new Map(apps.map((app) => [app, depsOf(app)]));
}
