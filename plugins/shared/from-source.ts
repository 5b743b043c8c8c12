// Running applications whose TypeScript nothing compiles for Node.
import { pathToFileURL } from "node:url";
import type { App, Build, Project } from "../../core/api/index.js";
import { exportsTypeScript } from "./builds/entries.js";
import { withNeeded } from "./closure.js";
import { provideTool } from "./tools/provide.js";

/** A package of a workspace may import itself by its name. */
export const importsTypeScript = (project: Project, app: App): boolean =>
  project.apps.length > 1 && withNeeded(project, [app]).some(({ manifest }) => exportsTypeScript(manifest));

/** Node's options, with a loader for TypeScript unless they name one. */
export async function withLoader(
  build: Build,
  app: App,
  options: readonly string[],
): Promise<readonly string[]> {
  if (options.some((option) => /\b(tsx|ts-node|swc-node|jiti|(strip|transform)-types)\b/.test(option)))
    return options;
  const folder = await provideTool(build, "tsx", app.dir);
  return [`--import=${pathToFileURL(`${folder}/dist/loader.mjs`).href}`, ...options];
}
