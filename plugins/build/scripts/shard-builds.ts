// `tsmk app SHARD=i/n`: one part of the builds, to fill a cache from several machines.
import type { Build, Task } from "../../../core/api/index.js";
import { askedApps } from "../../shared/apps.js";
import { SHARD_VARIABLE, isDealtHere } from "../../shared/shard.js";

/** Only where nothing else counts on the builds. A variable in the environment is mostly meant for a later run of tests. */
export async function narrowToShard(build: Build): Promise<((task: Task) => boolean) | undefined> {
  const { project, goals, declared } = build;
  if (goals.join() !== "app" || !project.argument(SHARD_VARIABLE) || declared.hooks.has("app"))
    return undefined;
  const built = new Set(build.listedTasks().map(({ app }) => app));
  const dealt = askedApps(project).filter((app) => built.has(app.dir) && isDealtHere(build, app, "build"));
  return ({ app }) => app === undefined || dealt.some(({ dir }) => dir === app);
}
