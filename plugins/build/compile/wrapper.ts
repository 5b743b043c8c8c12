// Writes a unit's wrapper: a config that extends the user's and adds tsmk's settings. The compiler is given the wrapper
// wherever the user's config is not all that applies.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { STATE_FOLDER, isFile, makeStateFolder, replaceFile } from "../../../core/kit.js";
import { fixedRootDir } from "./output-names.js";
import { excludeOf, includeOf } from "./roots.js";
import { CONFIG_DIR, PATH_LIST_OPTIONS, PATH_OPTIONS, placeOptions } from "./tsconfig.js";
import type { Unit } from "./units.js";

/** It lies in a folder beside the real config, so that the compiler finds the same packages from it. */
export const wrapperPath = (file: string): string =>
  posix.join(posix.dirname(file), STATE_FOLDER, posix.basename(file));

export const configGivenTo = (unit: Unit): string => (unit.isWrapped ? wrapperPath(unit.file) : unit.file);

function wrapperOptions(unit: Unit, fromWrapper: (path: string) => string): Record<string, unknown> {
  const { config, overrides } = unit;
  const extendsNothing = config.chain.length === 0;
  const options: Record<string, unknown> = { ...(extendsNothing ? config.options : overrides) };
  // Whatever is relative to the config's folder is restated, since the wrapper lies in another.
  for (const name of [...PATH_OPTIONS, ...PATH_LIST_OPTIONS]) {
    if (config.options[name] !== undefined) options[name] = config.options[name];
  }
  const paths = JSON.stringify(config.options["paths"] ?? null);
  if (paths.includes(CONFIG_DIR))
    options["paths"] = JSON.parse(paths.replaceAll(CONFIG_DIR, `${CONFIG_DIR}/..`));
  options["rootDir"] = fixedRootDir(unit);
  options["tsBuildInfoFile"] = config.options.tsBuildInfoFile;
  // A null takes back what the extended config sets.
  const takenBack = Object.entries(overrides).filter(([, value]) => value === null);
  return { ...placeOptions(options, fromWrapper), ...Object.fromEntries(takenBack) };
}

export function wrapperText(unit: Unit): string {
  const { config, file } = unit;
  const folder = posix.dirname(wrapperPath(file));
  const fromWrapper = (path: string): string => posix.relative(folder, path).replace(/^(?!\.\.)/, "./");
  const [extended] = config.chain;
  const includes = includeOf(config).map((path) => (path === config.dir ? posix.join(path, "**/*") : path));
  const references = unit.references.map((other) => ({ path: fromWrapper(configGivenTo(other)) }));
  const wrapper = {
    extends: extended === undefined ? undefined : fromWrapper(extended),
    compilerOptions: wrapperOptions(unit, fromWrapper),
    files: config.files?.map(fromWrapper),
    include: includes.map(fromWrapper),
    exclude: excludeOf(config).map(fromWrapper),
    references: references.length === 0 ? undefined : references,
  };
  // A project's `prettier --check .` finds this file, since Prettier reads only the root's .gitignore.
  return `// prettier-ignore\n${JSON.stringify(wrapper, undefined, 2)}\n`;
}

/** Writes the wrapper if the unit needs one. Returns the files that the unit owns for it. */
export function writeWrapper(unit: Unit): string[] {
  if (!unit.isWrapped) return [];
  const path = wrapperPath(unit.file);
  const text = wrapperText(unit);
  const folder = posix.dirname(path);
  makeStateFolder(folder);
  // `tsc -b` rebuilds a project whose config is newer than its outputs.
  if (!isFile(path) || readFileSync(path, "utf8") !== text) replaceFile(path, text);
  return folder === STATE_FOLDER ? [path] : [path, `${folder}/.gitignore`];
}
