// Which of a package's files go into a release.
import { readdirSync, readlinkSync, realpathSync } from "node:fs";
import { posix } from "node:path";
import type { App, Job } from "../../../../core/api/index.js";
import type { Manifest } from "../../../../core/api/project.js";
import {
  UsageError,
  isFile,
  isFolder,
  isGlob,
  isOutside,
  isStringList,
  isWithin,
  joinPath,
  statIfPresent,
} from "../../../../core/kit.js";
import { isDeclaration, outputFoldersOf, outputNamer, type Survey } from "../../../build/compile/exports.js";
import { runnableEntries } from "../../../shared/builds/entries.js";
import { isTestFile } from "../../../shared/test-names.js";
import { TOOL_FOLDERS, isLitter } from "../../../shared/tree.js";

type Watch = Job["watch"];
type Filter = (path: string) => boolean;

/** By path from the package's folder: where a link leads, or undefined for a file. */
export type Listing = Map<string, string | undefined>;

export const isSecret = (path: string): boolean =>
  /(^|\/)(\.env(\.[^/]*)?|\.envrc|\.npmrc|\.yarnrc(\.yml)?)$/.test(path);
/** What lies among a user's files, and is taken along by no folder or glob. */
export const isUnshipped = (path: string): boolean =>
  isSecret(path) || TOOL_FOLDERS.has(posix.basename(path)) || posix.basename(path) === ".DS_Store";

const LICENCE = /^(licen[cs]e|copying|notice)(\.\w+|-\w+)?$/i;
const TEST_FOLDER =
  /^((dist|lib|build|out|src)\/)?(tests?|spec)(\/|$)|(^|\/)__(tests|mocks|snapshots|fixtures)__(\/|$)/;
const FOR_DEVELOPERS =
  /^(\.[^/]+|tsconfig[^/]*\.json|(tsmk|release)\.config\.\w+|c_src\/(env\.mk|build)|tsmk\.lock|package-lock\.json|yarn\.lock|pnpm-\w+\.yaml)$/;
/** node-gyp's own files, which hold the paths of this machine. */
const GYP_LEFTOVER = /^build\/(?!Release(\/|$))|^build\/Release\/(\.deps|obj|obj\.target)$|^build\/.*\.[oa]$/;

const isTypes = (path: string): boolean => isDeclaration(path.replace(/\.map$/, ""));
const isTest = (path: string): boolean => isTestFile(path.replace(/\.map$/, ""));

/** A link stays one if it leads to something else in the listing, and is otherwise replaced by what it leads to. */
export function listFolder(
  dir: string,
  start: string,
  skips: Filter,
  watch: Watch,
  into: Listing = new Map(),
): Listing {
  const links: string[] = [];
  const walk = (folder: string): void => {
    const place = posix.join(dir, folder);
    watch.folder(place);
    for (const entry of isFolder(place) ? readdirSync(place, { withFileTypes: true }) : []) {
      const path = joinPath(folder, entry.name);
      if (skips(path)) continue;
      if (entry.isDirectory()) walk(path);
      else if (entry.isSymbolicLink()) links.push(path);
      else if (entry.isFile()) into.set(path, undefined);
    }
  };
  walk(start);
  const top = links.length === 0 ? "" : realpathSync.native(posix.join(dir, start));
  const followed = new Set<string>();
  for (const path of links) {
    const place = posix.join(dir, path);
    watch.link(place);
    if (statIfPresent(place) === undefined)
      throw new UsageError(
        `${place} is a link to ${readlinkSync(place)}, which does not exist. Mend or remove it.`,
      );
    const real = realpathSync.native(place);
    const inside = posix.join(start, posix.relative(top, real));
    const isListed = isWithin(top, real) && [...into.keys()].some((other) => isWithin(inside, other));
    if (isListed) into.set(path, posix.relative(posix.dirname(path), inside) || ".");
    else if (isSecret(real)) continue;
    else if (isFile(real)) into.set(path, undefined);
    else if (
      isWithin(real, top) ||
      [...followed].some(
        (each) => each.startsWith(`${real}\0`) && isWithin(each.slice(real.length + 1), path),
      )
    )
      throw new UsageError(
        `${place} is a link to a folder that holds it. Remove it, or let it lead elsewhere.`,
      );
    else {
      followed.add(`${real}\0${path}`);
      walk(path);
    }
  }
  return into;
}

/** Paths, folders and globs, as in package.json's `files`. */
export async function listNamed(
  dir: string,
  patterns: readonly string[],
  skips: Filter,
  watch: Watch,
  into: Listing,
): Promise<void> {
  const tidy = (pattern: string): string => posix.normalize(pattern.replace(/^!?\/?/, "")).replace(/\/$/, "");
  const picomatch = patterns.some(isGlob) ? (await import("picomatch")).default : undefined;
  const matcher = (pattern: string): Filter =>
    isGlob(pattern)
      ? picomatch!([pattern, `${pattern}/**`], { dot: true })
      : (path) => isWithin(pattern, path);
  const exclusions = patterns
    .filter((pattern) => pattern[0] === "!")
    .map(tidy)
    .map(matcher);
  for (const pattern of patterns.filter((each) => each[0] !== "!").map(tidy)) {
    const base = isGlob(pattern) ? picomatch!.scan(pattern).base || "." : pattern;
    if (isOutside(base)) continue;
    watch.presence(posix.join(dir, base));
    const found: Listing = isFile(posix.join(dir, base))
      ? new Map(skips(base) ? [] : [[base, undefined]])
      : listFolder(dir, base, skips, watch);
    const matches = matcher(pattern);
    for (const path of found.keys())
      if (matches(path) && !exclusions.some((excludes) => excludes(path))) into.set(path, found.get(path));
  }
}

/** As it was installed. What is in its node_modules are packages of their own. */
export function listInstalled(dir: string, watch: Watch): Listing {
  const isGyp = isFile(`${dir}/binding.gyp`) && isFile(`${dir}/build/config.gypi`);
  const skips: Filter = (path) =>
    path === "node_modules" ||
    /(^|\/)(\.git|\.tsmk|\.env|\.npmrc)$/.test(path) ||
    (isGyp && GYP_LEFTOVER.test(path));
  return listFolder(dir, ".", skips, watch);
}

/** A checkout, much as it would be published, but for its TypeScript. */
export async function listCheckout(
  dir: string,
  manifest: Manifest,
  isForeign: Filter,
  watch: Watch,
): Promise<Listing> {
  const { files } = manifest;
  const isGyp = isFile(`${dir}/build/config.gypi`);
  const skips: Filter = (path) =>
    [isUnshipped, isLitter, isTest, isForeign].some((applies) => applies(path)) ||
    [TEST_FOLDER, FOR_DEVELOPERS, /\.([cm]?ts|tsx)(\.map)?$/].some((pattern) => pattern.test(path)) ||
    (isGyp && GYP_LEFTOVER.test(path));
  const listing = listFolder(dir, ".", isStringList(files) ? (path) => !LICENCE.test(path) : skips, watch);
  const built = isGyp ? ["build"] : [];
  if (isStringList(files)) await listNamed(dir, [...files, "priv", ...built], skips, watch, listing);
  return addEntryPoints(dir, manifest, watch, listing);
}

function addEntryPoints(dir: string, manifest: Manifest, watch: Watch, listing: Listing): Listing {
  for (const paths of [["package.json"], ...runnableEntries(manifest)]) {
    for (const path of paths.filter((each) => !isOutside(each) && !isSecret(each) && !listing.has(each))) {
      watch.presence(posix.join(dir, path));
      if (isFile(posix.join(dir, path))) listing.set(path, undefined);
    }
  }
  return listing;
}

/** What the compiler or a script has built, priv/, and what package.json names. */
export async function listApp(
  app: App,
  { units, scripts }: Survey,
  testDir: string,
  isForeign: Filter,
  watch: Watch,
): Promise<Listing> {
  const { dir, manifest } = app;
  const own = units.filter((unit) => unit.app === app && !unit.isSolution && !unit.config.options["noEmit"]);
  const script = scripts.find((each) => each.app === app);
  if (own.length === 0 && script === undefined) return listCheckout(dir, manifest, isForeign, watch);

  const listing: Listing = new Map();
  const local = (path: string): string => posix.relative(dir, path);
  const ofTests = new Set<string>();
  const places = [...(script?.footprint.outputs ?? [])];
  for (const unit of own.flatMap((each) => [each, ...(each.twin ? [each.twin] : [])])) {
    const roots = unit.roots.list(watch);
    const [outputsOf, folders] = [outputNamer(unit, roots), outputFoldersOf(unit, unit.roots.bases)];
    const testFolders = [testDir, "tests", "spec", "src/test", "src/tests"].map((folder) =>
      posix.join(dir, folder),
    );
    for (const source of roots) {
      if (
        isTestFile(source) ||
        source.includes("__mocks__/") ||
        testFolders.some((folder) => isWithin(folder, source))
      )
        for (const output of outputsOf(source)) ofTests.add(local(output));
      else if (folders.length === 0) places.push(...outputsOf(source).map(local));
    }
    const { outFile } = unit.config.options;
    for (const folder of folders.map(local)) {
      const skips: Filter = (path) => isUnwanted(path) || isForeign(path);
      listFolder(dir, folder, skips, watch, listing);
    }
    if (outFile !== undefined) places.push(local(outFile));
  }
  function isUnwanted(path: string): boolean {
    return ofTests.has(path) || [isUnshipped, isLitter, isTypes, isTest].some((applies) => applies(path));
  }
  const named = isStringList(manifest["files"]) ? manifest["files"] : [];
  const isForDevelopers: Filter = (path) =>
    isUnwanted(path) || isForeign(path) || /\.([cm]?ts|tsx)$/.test(path) || TEST_FOLDER.test(path);
  await listNamed(dir, places, isForDevelopers, watch, listing);
  await listNamed(dir, [...named, "LICENSE", "LICENSE.md", "LICENCE"], isForDevelopers, watch, listing);
  listFolder(dir, "priv", (path) => isSecret(path) || /(^|\/)\.(git|DS_Store)$/.test(path), watch, listing);
  return addEntryPoints(dir, manifest, watch, listing);
}
