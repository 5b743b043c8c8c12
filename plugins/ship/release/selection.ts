// What a release starts, and so what it has to hold.
import { posix } from "node:path";
import type { App, Job, Project } from "../../../core/api/index.js";
import { UsageError, isOutside, joinPath, suggest } from "../../../core/kit.js";
import type { Closure, Package, Surroundings } from "./closure.js";
import type { Definition } from "./definition.js";
import { findMain, topApps } from "./shipping/main-module.js";
import { isUnshipped, listNamed, type Listing } from "./shipping/package-files.js";

export interface Started {
  readonly owner: Package;
  /** From the project's root. */
  readonly file: string;
}

export const appNamed = ({ apps }: Project, name: string): App | undefined =>
  apps.findLast((app) => app.name === name) ??
  apps.find(({ dir }) => dir === name || dir.endsWith(`/${name}`));

/** The config's application. For a root without a main module: the members that no other needs. */
function usualApps(
  { home, main }: Definition,
  { project }: Surroundings["build"],
  hasMain: (app: App) => boolean,
): App[] {
  if (home.dir !== "." || main !== undefined || project.apps.length === 1 || hasMain(home)) return [home];
  const tops = topApps(project, hasMain);
  return tops.length > 0 ? tops : [home];
}

/** Adds to the closure all that the definition names, and returns the modules to start. */
export async function select(
  definition: Definition,
  around: Surroundings,
  closure: Closure,
  watch: Job["watch"],
): Promise<Started[]> {
  const { build, survey, sources, foreign } = around;
  const { origin, home, main, apps, include = [], files = [] } = definition;
  const root = closure.at(".");
  const mainOf = ({ dir, manifest }: Pick<App, "dir" | "manifest">, given?: string): string | undefined =>
    findMain({ dir, manifest, units: survey.units, given }, watch);
  const named = (name: string): Package => {
    const app = appNamed(build.project, name);
    const found = app === undefined ? closure.find(home.dir, name) : closure.at(app.dir);
    if (found === undefined) {
      const known = [...build.project.apps, ...sources].map((each) => each.name);
      const hint = suggest(
        name,
        [...known, ...Object.keys(home.manifest.dependencies ?? {})],
        "Declare it as a dependency.",
      );
      throw new UsageError(
        `${origin} names "${name}", which is no application and no installed dependency.${hint}`,
      );
    }
    if (found !== root) root.needs.set(app?.name ?? name, found);
    closure.packages.add(found);
    return found;
  };

  const chosen = (
    apps ?? usualApps(definition, build, (app) => mainOf(app) !== undefined).map(({ dir }) => dir)
  ).map(named);
  const forEveryRelease = sources.filter(({ requests }) =>
    requests.some(({ by, kind }) => kind === "relDeps" && [root.name, home.name].includes(by)),
  );
  for (const name of [...include, ...forEveryRelease.map((each) => each.name)]) named(name);
  // With no application, the config's own dependencies are the release.
  if (chosen.length === 0 && include.length === 0) named(home.dir);

  const started = chosen.flatMap((owner, index): Started[] => {
    const given = index === chosen.length - 1 ? main : undefined;
    if (given === false) return [];
    const file = mainOf(owner, given && posix.join(owner.app === undefined ? owner.dir : home.dir, given));
    if (file !== undefined && owner.app === undefined)
      owner.files.set(posix.relative(owner.dir, file), undefined);
    else if (file !== undefined && !isOutside(file)) closure.addFile(file);
    if (file !== undefined && (owner.app === undefined || !isOutside(file))) return [{ owner, file }];
    if (given !== undefined)
      throw new UsageError(
        `${origin}: main names "${given}", which is no file of the project. Mend the path.`,
      );
    const hasCode = [...survey.units.filter((unit) => !unit.isSolution), ...survey.scripts].some(
      ({ app }) => app === owner.app,
    );
    if (!hasCode && apps === undefined) return [];
    throw new UsageError(
      `${origin}: ${owner.name} has no main module. Name one as "main" there or in ${joinPath(owner.dir, "package.json")}, or write main: false.`,
    );
  });

  const skips = (path: string): boolean => isUnshipped(path) || foreign.includes(joinPath(home.dir, path));
  const exclusions = files.filter((pattern) => pattern[0] === "!");
  for (const pattern of files.filter((each) => each[0] !== "!")) {
    const listing: Listing = new Map();
    await listNamed(home.dir, [pattern, ...exclusions], skips, watch, listing);
    if (listing.size === 0)
      throw new UsageError(
        `${origin}: files names "${pattern}", which matches nothing in its folder. Mend or remove it.`,
      );
    for (const [path, link] of [...listing].sort()) {
      if (link === undefined) closure.addFile(joinPath(home.dir, path));
      else closure.at(home.dir).files.set(path, link);
    }
  }
  return started;
}
