// Names that an application's config gives, as the project knows them.
import { posix } from "node:path";
import type { App, Build, Setting } from "../../core/api/index.js";
import { relativeTo } from "../../core/kit.js";

export const placeIn = (root: string, dir: string, path: string): string =>
  relativeTo(root, posix.isAbsolute(path) ? path : posix.join(dir, path));

/** The names of a setting that lists rules and targets. Those in an application's own config count from its folder. */
export function placeNeeds(build: Build, setting: Setting<readonly string[]>, app: App): string[] {
  const isOwn = setting.inConfigs().some(({ source }) => source.dir === app.dir);
  const names = new Set(build.listedTasks().map(({ name }) => name));
  return setting.get(app).map((name) => {
    const placed = placeIn(build.project.root, app.dir, name);
    return isOwn && (names.has(placed) || name.startsWith("../")) ? placed : name;
  });
}
