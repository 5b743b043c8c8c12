// The plugins that dependencies bring, which have to be fetched before the project is whole.
import { UsageError } from "../base/errors.js";
import type { OpenProject } from "../project/project.js";
import { Builder } from "./build.js";
import type { Session } from "./session.js";

export const checkConfigs = ({ settings, registry }: OpenProject): void =>
  settings.checkConfigs(registry.settings, ["plugins", "disable", "filter"]);

export const hasDependencyPlugins = ({ registry }: OpenProject): boolean =>
  registry.dependencySource?.hasPlugins() === true;

/** Loads the plugins of dependencies, the early ones first. `isWhole` is false if some are not there to load. */
export async function extend(
  session: Session,
  bare: OpenProject,
  goal: string,
): Promise<{ open: OpenProject; isWhole: boolean }> {
  if (!hasDependencyPlugins(bare)) return { open: bare, isWhole: true };
  const mayFetch = bare.registry.targets.get(goal)?.standalone !== true;
  // The run proper makes the dependencies again, and -B is for that.
  const preliminary = { ...session, flags: { ...session.flags, alwaysMake: false } };
  let open = bare;
  try {
    for (const early of [true, false]) {
      const { build } = new Builder(preliminary, open, [goal], { isPreliminary: true });
      const files = await open.registry.dependencySource?.plugins(build, early, mayFetch);
      if (files === undefined) return { open: await open.extendedBy([]), isWhole: false };
      open = await open.extendedBy(files);
    }
    checkConfigs(open);
  } catch (error) {
    if (mayFetch || !(error instanceof UsageError)) throw error;
    session.reporter.warn(error.message);
    return { open: await open.extendedBy([]), isWhole: false };
  }
  return { open, isWhole: true };
}
