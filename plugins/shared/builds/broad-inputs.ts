// What a script is taken to depend on where no trace tells: its package, those that it needs, and the root's configs.
import { posix } from "node:path";
import type { Build } from "../../../core/api/index.js";
import type { ObservedInput } from "../../../core/api/trace.js";
import { isFile, isFolder, joinPath, namesIn } from "../../../core/kit.js";
import { LITTER_IN_PACKAGE, USUAL_RESULT_FOLDERS, isLitter, listTree } from "../tree.js";
import type { Commanded, Surroundings } from "./commanded.js";
import { namesItsInputs, outerFiles, packageFiles, skipsIn } from "./inputs.js";

const LOCK_FILES = [
  "package-lock.json",
  "npm-shrinkwrap.json",
  "pnpm-lock.yaml",
  "yarn.lock",
  "bun.lock",
  "bun.lockb",
  "tsmk.lock",
];
const LITTER_ANYWHERE = ["*.log", "*.swp", "*.tsbuildinfo", ".cache", ".turbo"];

const NO_SETTINGS = ["*.md", "*.txt", "*.lock", "*.tgz", "tsmk.config.*"];

const rootListing = (names: readonly string[]): ObservedInput => ({
  kind: "listing",
  path: ".",
  leftOut: [...LITTER_ANYWHERE, ...LITTER_IN_PACKAGE, ...USUAL_RESULT_FOLDERS, ...NO_SETTINGS],
  names,
});

export interface BroadInputs {
  readonly files: readonly string[];
  /** So that a new file counts too. `written` are the files that the script has written since. */
  listings(written: readonly string[]): ObservedInput[];
}

export async function broadInputs(
  build: Build,
  subject: Commanded,
  around: Surroundings,
): Promise<BroadInputs> {
  const { project } = build;
  const { app, isOutput } = subject;
  const names = new Map<string, string[]>();
  const watch = { folder: (path: string) => void names.set(path, isFolder(path) ? namesIn(path) : []) };
  const skips = skipsIn(subject);
  if (!namesItsInputs(subject)) listTree(app.dir, (path) => skips(path) || isOutput(path), watch);
  // A config that appears at the root counts too.
  const watchesRoot = !namesItsInputs(subject) && !names.has(".");
  const rootNames = watchesRoot ? namesIn(".") : [];
  const upstream = [...around.upstream, ...[build.depsFolder() ?? []].flat()];
  const skipsUpstream = (path: string): boolean => isLitter(path) || posix.basename(path) === ".state";
  const files = [
    ...(await packageFiles(project, subject)),
    ...(await outerFiles(project, subject)),
    ...upstream.flatMap((dir) => listTree(dir, skipsUpstream, watch).map((path) => joinPath(dir, path))),
    ...around.configs,
    ...LOCK_FILES.filter(isFile),
  ];

  const listingOf = (
    folder: string,
    before: readonly string[],
    written: readonly string[],
  ): ObservedInput => {
    const prefix = joinPath(folder, "");
    const reached = written
      .filter((path) => path.startsWith(prefix))
      .map((path) => path.slice(prefix.length).split("/")[0]!);
    const isNew = (name: string): boolean => !before.includes(name) && !before.includes(`${name}/`);
    const inPackage = (name: string): string => posix.relative(app.dir, joinPath(folder, name));
    const passedOver = before
      .map((name) => name.replace(/\/$/, ""))
      .filter((name) => isOutput(inPackage(name)) || skips(inPackage(name)));
    const litter = before.includes("package.json") ? LITTER_IN_PACKAGE : [];
    const results = subject.footprint.outputs.filter((path) => folder === app.dir && !/[/*!]/.test(path));
    const leftOut = new Set([
      ...LITTER_ANYWHERE,
      ...litter,
      ...results,
      ...passedOver,
      ...reached.filter(isNew),
    ]);
    return { kind: "listing", path: folder, leftOut: [...leftOut].sort(), names: before };
  };
  return {
    files: [...new Set(files)],
    listings: (written) => [
      ...[...names].map(([folder, before]) => listingOf(folder, before, written)),
      ...(watchesRoot ? [rootListing(rootNames)] : []),
    ],
  };
}
