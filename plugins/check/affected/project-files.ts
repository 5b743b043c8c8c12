// The project's own files, apart from what builds and tools put among them.
import type { App, Build } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import { isWithin, joinPath } from "../../../core/kit.js";
import { outputFoldersOf, survey, type Survey } from "../../build/compile/exports.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { CT_LOGS_DIR } from "../../shared/settings.js";
import { TOOL_FOLDERS, isLitter, listTree } from "../../shared/tree.js";
import { posix } from "node:path";

export interface ProjectFiles {
  readonly found: Survey;
  ownerOf(path: string): App;
  /** It is, or lies in, a place for results, dependencies or litter. */
  isMade(path: string): boolean;
  list(skips?: (path: string) => boolean, watch?: Watcher): string[];
}

export async function surveyFiles(build: Build): Promise<ProjectFiles> {
  const { project, declared } = build;
  const found = await survey(build, []);
  const byFolder = new Map(project.apps.map((app) => [app.dir, app]));
  const ownerOf = (path: string): App =>
    byFolder.get(path) ?? (/^\.\.(\/|$)|^\//.test(path) ? project.apps[0]! : ownerOf(posix.dirname(path)));
  const logs = declared.setting(CT_LOGS_DIR)?.get();
  const places = new Set([
    ...found.units.flatMap((unit) => outputFoldersOf(unit, unit.roots.bases)),
    ...findReleaseFiles(build).map(({ outputDir }) => outputDir),
    build.depsFolder(),
    ...(typeof logs === "string"
      ? ["junit.xml", "index.html"].map((name) => posix.normalize(joinPath(logs, name)))
      : []),
  ]);
  const scripts = new Map(found.scripts.map((script) => [script.app, script]));
  const byRoot = scripts.get(project.apps[0]!);
  const isScriptOutput = (app: App, inner: string, path: string): boolean =>
    (scripts.get(app)?.isOutput(inner) ?? byRoot?.isOutput(path)) === true;
  const isPlace = (path: string): boolean => {
    if (places.has(path) || TOOL_FOLDERS.has(posix.basename(path))) return true;
    const app = ownerOf(path);
    const inner = app.dir === "." || !isWithin(app.dir, path) ? path : path.slice(app.dir.length + 1);
    return inner !== "" && (isLitter(inner) || isScriptOutput(app, inner, path));
  };
  const isMade = (path: string): boolean =>
    isPlace(path) || (path.includes("/") && isMade(posix.dirname(path)));
  return {
    found,
    ownerOf,
    isMade,
    list: (skips, watch) => listTree(".", (path) => isPlace(path) || skips?.(path) === true, watch),
  };
}
