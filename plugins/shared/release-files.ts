// Where releases are defined and written. Other plugins ask this on every run, so it reads no file.
import type { App, Build } from "../../core/api/index.js";
import { isFile, joinPath, relativeTo } from "../../core/kit.js";
import { RELEASE_CONFIG, REL_OUTPUT_DIR } from "./settings.js";

export const DEFAULT_FILE = "release.config.ts";
/** In its place, where a build script's compiler would take a TypeScript file for a source. */
export const PLAIN_FILE = "release.config.mjs";

export interface ReleaseFile {
  readonly file: string;
  /** The application in whose folder it counts. */
  readonly app: App;
  readonly outputDir: string;
}

/** Any application may have the usual file. RELEASE_CONFIG names the root's. */
export function findReleaseFiles({ project, declared }: Build): ReleaseFile[] {
  const given = declared.setting(RELEASE_CONFIG)?.get();
  const output = declared.setting(REL_OUTPUT_DIR)?.get();
  if (given === undefined || output === undefined) return [];
  return project.apps.flatMap((app) => {
    const place = (path: string): string =>
      relativeTo(project.root, path[0] === "/" ? path : joinPath(app.dir, path));
    const name = app.dir === "." ? given : DEFAULT_FILE;
    const file = (name === DEFAULT_FILE ? [name, PLAIN_FILE] : [name]).map(place).find(isFile);
    return file !== undefined ? [{ file, app, outputDir: place(output) }] : [];
  });
}
