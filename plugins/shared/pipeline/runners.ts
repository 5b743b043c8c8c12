// The configs of the task runners that a project has. They come from the memo cache, so a run with nothing to do parses none.
import type { Project, Watcher } from "../../../core/api/project.js";
import type { UnfollowedKey } from "./fields.js";
import type { NxConfig } from "./nx-config.js";
import type { Nx } from "./nx.js";
import { Packages } from "./packages.js";
import { TURBO_FILES, type TurboConfig } from "./turbo-config.js";
import { Turbo } from "./turbo.js";

export interface Runners {
  readonly packages: Packages;
  readonly turbo: Turbo | undefined;
  readonly nx: Nx | undefined;
  readonly unfollowed: readonly UnfollowedKey[];
}

/** `outer` is a remembered computation that depends on them. */
export async function runnersOf(project: Project, outer?: Watcher): Promise<Runners> {
  const { apps } = project;
  const has = (file: string): boolean => {
    outer?.presence(file);
    return project.presenceOf(file) === "file";
  };
  const memo = outer ?? project;
  const folders = apps.map(({ dir }) => dir);
  const readTurbo = async (watch: Watcher): Promise<TurboConfig | null> =>
    (await import("./read-turbo.js")).readTurbo(".", folders.slice(1), apps[0], watch);
  const readNx = async (watch: Watcher): Promise<NxConfig | null> =>
    (await import("./read-nx.js")).readNx(apps, watch);

  const turbo = TURBO_FILES.some(has)
    ? await memo.remember("config of Turborepo", readTurbo, [folders, apps[0]?.manifest])
    : null;
  const nx = has("nx.json")
    ? await memo.remember("config of Nx", readNx, [folders, apps.map(({ manifest }) => manifest["nx"])])
    : null;
  const packages = new Packages(project);
  return {
    packages,
    turbo: turbo === null ? undefined : new Turbo(turbo, packages),
    nx: nx === null ? undefined : new (await import("./nx.js")).Nx(nx, packages),
    unfollowed: [...(turbo?.unfollowed ?? []), ...(nx?.unfollowed ?? [])],
  };
}
