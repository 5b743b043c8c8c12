// The config that the compiler is given where the user's own is not all that applies.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { STATE_FOLDER, isFile } from "../../../core/base/paths.js";
import { makeStateFolder } from "../../../core/os/lock.js";
import { replaceFile } from "../../../core/state/state-file.js";
import { fixedRootDir } from "./output-names.js";
import { excludeOf, includeOf } from "./roots.js";
import { CONFIG_DIR, PATH_LIST_OPTIONS, PATH_OPTIONS, placeOptions } from "./tsconfig.js";
import type { Unit } from "./units.js";

/** Beside the real config, so that the compiler finds the same packages from it. */
export const wrapperPath = (file: string): string =>
  posix.join(posix.dirname(file), STATE_FOLDER, posix.basename(file));

export const configGivenTo = (unit: Unit): string => (unit.isWrapped ? wrapperPath(unit.file) : unit.file);

function wrapperText(unit: Unit): string {
  const { config, file, overrides, references } = unit;
  const folder = posix.dirname(wrapperPath(file));
  const fromWrapper = (path: string): string => posix.relative(folder, path).replace(/^(?!\.\.)/, "./");
  // Whatever counts from the config's folder is restated, since the wrapper lies in another.
  const restated = [...PATH_OPTIONS, ...PATH_LIST_OPTIONS].filter(
    (name) => config.options[name] !== undefined,
  );
  const paths = JSON.stringify(config.options["paths"] ?? null);
  const options = {
    ...(config.chain.length === 0 ? config.options : overrides),
    ...Object.fromEntries(restated.map((name) => [name, config.options[name]])),
    ...(paths.includes(CONFIG_DIR) && {
      paths: JSON.parse(paths.replaceAll(CONFIG_DIR, `${CONFIG_DIR}/..`)) as unknown,
    }),
    rootDir: fixedRootDir(unit),
    tsBuildInfoFile: unit.config.options.tsBuildInfoFile,
  };
  const wrapper = {
    extends: config.chain.length === 0 ? undefined : fromWrapper(config.chain[0]!),
    // A null takes back what the extended config sets.
    compilerOptions: {
      ...placeOptions(options, fromWrapper),
      ...Object.fromEntries(Object.entries(overrides).filter(([, value]) => value === null)),
    },
    files: config.files?.map(fromWrapper),
    include: includeOf(config).map((path) =>
      fromWrapper(path === config.dir ? posix.join(path, "**/*") : path),
    ),
    exclude: excludeOf(config).map(fromWrapper),
    references:
      references.length === 0
        ? undefined
        : references.map((other) => ({ path: fromWrapper(configGivenTo(other)) })),
  };
  // A project's `prettier --check .` finds this file, since Prettier reads only the root's .gitignore.
  return `// prettier-ignore\n${JSON.stringify(wrapper, undefined, 2)}\n`;
}

/** Returns the files that the unit owns for it. */
export function writeWrapper(unit: Unit): string[] {
  if (!unit.isWrapped) return [];
  const [path, text] = [wrapperPath(unit.file), wrapperText(unit)];
  const folder = posix.dirname(path);
  makeStateFolder(folder);
  // `tsc -b` rebuilds a project whose config is newer than its outputs.
  if (!isFile(path) || readFileSync(path, "utf8") !== text) replaceFile(path, text);
  return folder === STATE_FOLDER ? [path] : [path, `${folder}/.gitignore`];
}
