// Applies the settings for libraries to the units: ASSETS, FORMATS and REWRITE_PATHS.
import { posix } from "node:path";
import type { Build } from "../../../../core/api/index.js";
import { UsageError, isOutside } from "../../../../core/kit.js";
import { ASSETS, FORMATS, REWRITE_PATHS } from "../../../shared/settings.js";
import type { Unit } from "../units.js";
import { requireOutDir, twinOf } from "./formats.js";

export const isMainUnit = ({ config, app, file }: Unit): boolean =>
  config.dir === app.dir && /(^|\/)tsconfig(\.build)?\.json$/.test(file);

const emits = ({ isSolution, config }: Unit): boolean => !isSolution && !config.options["noEmit"];

function checkedAssets(unit: Unit, patterns: readonly string[]): readonly string[] {
  const stray = patterns.find((pattern) => isOutside(posix.normalize(pattern.replace(/^!/, ""))));
  if (stray !== undefined) {
    throw new UsageError(
      `ASSETS: "${stray}" leads out of the folder of ${unit.app.name}. Have a rule copy it inside, and name the copy.`,
    );
  }
  requireOutDir(unit, "ASSETS");
  return patterns;
}

/** Assets and formats belong to one unit of each application. Returns the units, each followed by its twin. */
export function addExtras({ declared }: Build, units: readonly Unit[]): Unit[] {
  const assets = declared.setting(ASSETS)!;
  const formats = declared.setting(FORMATS)!;
  const rewritePaths = declared.setting(REWRITE_PATHS)!;
  return units.flatMap((unit) => {
    if (!emits(unit)) return unit;
    const { app } = unit;
    unit.rewritesPaths = rewritePaths.get(app);
    const patterns = assets.get(app);
    const wanted = formats.get(app);
    if (patterns.length === 0 && wanted.length === 0) return unit;
    const own = units.filter((other) => other.app === app && emits(other));
    const chosen = own.find(isMainUnit) ?? own[0];
    if (unit !== chosen) return unit;
    if (patterns.length > 0) unit.assets = checkedAssets(unit, patterns);
    unit.twin = twinOf(unit, wanted);
    return unit.twin === undefined ? unit : [unit, unit.twin];
  });
}

/** Whether tsmk changes the imports in what the compiler has written. */
export const isRewritten = (unit: Unit): boolean =>
  unit.rewritesPaths === true || unit.completesImports === true;

const folderOfGlob = (pattern: string): string => pattern.replace(/(^|\/)[^/]*[*?[{(].*/, "") || ".";

/** The files and folders in which the assets lie. */
export const assetPlacesOf = ({ app, assets = [] }: Unit): string[] =>
  assets.filter((pattern) => !pattern.startsWith("!")).map((each) => posix.join(app.dir, folderOfGlob(each)));

const escapeGlob = (path: string): string => path.replaceAll(/[*?[\]{}()!@+]/g, "\\$&");
/** A TypeScript source is compiled and not copied. A declaration file may be an asset. */
const isSource = (path: string): boolean => /(?<!\.d(\.[^./]+)?)\.([cm]?ts|tsx)$/.test(path);

export async function listAssets({ project }: Build, unit: Unit): Promise<string[]> {
  const { app, assets = [], config } = unit.twinOf?.unit ?? unit;
  if (assets.length === 0) return [];
  const outputFolders = [config.options.outDir, config.options.declarationDir].filter(
    (folder) => folder !== undefined,
  );
  const notOutputs = outputFolders.map((folder) => `!${escapeGlob(posix.relative(app.dir, folder))}/**`);
  // A plain name may be a folder.
  const patterns = assets.flatMap((each) => (each.includes("*") ? each : [each, posix.join(each, "**")]));
  const matches = await project.glob([...patterns, ...notOutputs], app.dir);
  return matches.filter((path) => !isSource(path));
}
