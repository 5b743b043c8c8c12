// Finds the sources of a generator, and leaves out the applications that want nothing generated.
import type { App } from "../../../core/api/index.js";
import { scriptOf } from "../scripts/steps.js";
import { findSources } from "./sources.js";

/** Takes the same arguments as `findSources`. */
export async function findGeneratorSources(
  ...search: Parameters<typeof findSources>
): Promise<Map<App, string[]>> {
  const [build] = search;
  const found = await findSources(...search);
  if (found.size === 0 || scriptOf(build.project.apps[0]!.manifest, "build") === "") return found;
  const { wantsGenerated } = await import("./wanted.js");
  for (const app of found.keys()) if (!(await wantsGenerated(build, app))) found.delete(app);
  return found;
}
