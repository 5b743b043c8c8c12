// What a package's commands are taken to read and write, where nobody says.
import { readdirSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { App, Watcher } from "../../../core/api/project.js";
import {
  ancestors,
  isFile,
  isFolder,
  isWithin,
  joinPath,
  readText,
  statIfPresent,
} from "../../../core/kit.js";
import type { ScriptTerms } from "../pipeline/script-terms.js";
import { USUAL_RESULT_FOLDERS } from "../tree.js";
import type { CommandMethod } from "./choice.js";
import { entryFolders } from "./entries.js";

export interface Footprint {
  /** Paths and globs in the package that hold nothing but results. */
  readonly outputs: readonly string[];
  /** Folders of the package that hold results unless they hold sources. */
  readonly likelyOutputs: readonly string[];
  /** Files and globs outside the package, from the root. */
  readonly outerInputs: readonly string[];
  readonly env: readonly string[];
}

export const OFTEN_OUTPUT = ["build", "lib", "out", "es", "esm", "cjs", "umd", "types"];
/** What bundlers write into their results. */
const USUAL_VARIABLES = ["NODE_ENV", "VITE_*", "NEXT_PUBLIC_*", "NUXT_*", "PUBLIC_*", "REACT_APP_*"];
const SHARED_SETTINGS =
  /^(?!tsmk\.config\.).*\.(json|[cm]?[jt]s|ya?ml)$|^\.(env|babelrc|browserslistrc|swcrc)/;
const OUTPUT_FLAG = /--out-?dir[ =](?:\.\/)?(?!src\b)(\w[\w-]*)/gi;
const CODE_FILE = /[\w@./-]+\.(?:[cm]?[jt]s|json|sh|py)\b/g;

/** The names that a .gitignore lists without any pattern. */
function plainlyIgnored(dir: string, watch?: Watcher): string[] {
  const file = joinPath(dir, ".gitignore");
  watch?.file(file);
  const lines = isFile(file) ? readText(file).split(/\r\n|\r|\n/) : [];
  return lines.map((line) =>
    line
      .trim()
      .replace(/^(\*\*)?\//, "")
      .replace(/\/\*{0,2}$/, ""),
  );
}

/** The same for a folder of the user's, with the files above it in its repository. */
export function ignoredInRepository(dir: string, watch: Watcher): string[] {
  const folders = ancestors(resolve(dir));
  const top = folders.findIndex((folder) => statIfPresent(`${folder}/.git`) !== undefined);
  return folders.slice(0, Math.max(top, 0) + 1).flatMap((folder) => plainlyIgnored(folder, watch));
}

/** `top` is the root of the package's repository. `outDirs` are the output folders of its tsconfigs. */
export function findFootprint(
  app: App,
  buildMethod: CommandMethod,
  top: string,
  outDirs: readonly string[],
  declaredOutputs: ScriptTerms["outputs"],
  watch: Watcher,
): Footprint {
  const ignored = [...plainlyIgnored(top, watch), ...plainlyIgnored(app.dir, watch)];
  const entries = entryFolders(app.manifest);
  watch.presence(joinPath(app.dir, "src"));
  const hasSrc = isFolder(joinPath(app.dir, "src"));
  const text = buildMethod.steps.map(([, command]) => command).join("\n");
  const usual = [
    ...OFTEN_OUTPUT,
    ...entries,
    ...Array.from(text.matchAll(OUTPUT_FLAG), ([, name]) => name!),
    ...declaredOutputs
      .map((path) => posix.relative(app.dir, path).split("/")[0]!)
      .filter((name) => ignored.includes(name)),
    ...outDirs
      .map((folder) => folder.split("/")[0]!)
      .filter((name) => !/^(|\.\.?|src|node_modules)$/.test(name)),
  ];
  const isCertain = (name: string): boolean =>
    ignored.includes(name) ||
    (hasSrc && entries.includes(name) && (OFTEN_OUTPUT.includes(name) || outDirs.includes(name)));

  const named = (text.match(CODE_FILE) ?? [])
    .filter((word) => word.startsWith("../"))
    .map((word) => posix.join(app.dir, word));
  if (top !== app.dir) watch.folder(top);
  const shared =
    top === app.dir
      ? []
      : readdirSync(top)
          .filter((name) => SHARED_SETTINGS.test(name))
          .map((name) => joinPath(top, name));
  const guessed = [...shared.sort(), ...named].filter((path) => !isWithin(app.dir, path));
  const variables = Array.from(text.matchAll(/\$\{?([A-Z]\w*)/g), ([, name]) => name!).filter(
    (name) => !/^(PWD|PATH|INIT_CWD)$/.test(name),
  );
  return {
    outputs: [...USUAL_RESULT_FOLDERS, ...new Set(usual.filter(isCertain)), ...(buildMethod.outputs ?? [])],
    likelyOutputs: [...new Set([...usual, ...ignored.filter((name) => /^\w[\w-]*$/.test(name))])],
    outerInputs: buildMethod.inputs === undefined ? guessed : [],
    env: [...USUAL_VARIABLES, ...variables, ...(buildMethod.env ?? [])],
  };
}

/** The root's footprint, with those of the members that its commands may build. */
export function withMembers(
  root: Footprint,
  members: readonly (readonly [dir: string, footprint: Footprint])[],
): Footprint {
  const outputs = members.flatMap(([dir, footprint]) =>
    footprint.outputs.map((path) => path.replace(/^!?/, (mark) => `${mark}${dir}/`)),
  );
  const env = new Set([...root.env, ...members.flatMap(([, footprint]) => footprint.env)]);
  return { ...root, outputs: [...root.outputs, ...outputs], env: [...env] };
}
