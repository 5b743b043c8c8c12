// The folders of a workspace's packages, as its package manager finds them. No two managers read the globs alike.
import { join, posix } from "node:path";
import type { Manifest } from "../api/project.js";
import { UsageError } from "../base/errors.js";
import { isFile, isFolder, joinPath, listFolder } from "../base/paths.js";
import { isRecord, isStringList, readText } from "../base/text.js";
import { glob, globMatcher, isGlob } from "../state/glob.js";
import type { MemoCache } from "../state/memo-cache.js";
import { readManifest } from "./manifest.js";
import { PNPM_WORKSPACE, managerKindOf, type ManagerKind } from "./package-manager.js";

export interface PnpmWorkspace {
  readonly packages: readonly string[];
  readonly linkWorkspacePackages?: unknown;
  readonly overrides?: unknown;
  readonly catalog?: unknown;
  readonly catalogs?: unknown;
}

export async function readPnpmWorkspace(memoCache: MemoCache): Promise<PnpmWorkspace> {
  const file = join(memoCache.disk.root, PNPM_WORKSPACE);
  if (!isFile(file)) return { packages: [] };
  return memoCache.remember(`settings of ${PNPM_WORKSPACE}`, async (watch) => {
    watch.file(PNPM_WORKSPACE);
    const { parseDocument } = await import("yaml");
    const document = parseDocument(readText(file, PNPM_WORKSPACE).replaceAll(/\r\n?/g, "\n"));
    const [error] = document.errors;
    if (error !== undefined) {
      const cause = error.message.replace(/ at line .*/s, "");
      throw new UsageError(
        `${PNPM_WORKSPACE}:${error.linePos?.[0].line ?? 1}: ${cause}. Mend the YAML there.`,
      );
    }
    const settings: unknown = document.toJS();
    const { packages, linkWorkspacePackages, overrides, catalog, catalogs } = isRecord(settings)
      ? settings
      : {};
    const listed = packages ?? [];
    if (isStringList(listed))
      return { packages: listed, linkWorkspacePackages, overrides, catalog, catalogs };
    throw new UsageError(`${PNPM_WORKSPACE}: "packages" must be a list of folders or globs.`);
  });
}

/** The `workspaces` of a package.json, in either form. */
export const workspacePatterns = ({ workspaces }: Manifest): readonly string[] =>
  (isStringList(workspaces) ? workspaces : (workspaces as { packages?: string[] } | null)?.packages) ?? [];

export function foldersIn(root: string, dir: string): string[] {
  if (!isFolder(join(root, dir))) return [];
  const names = listFolder(join(root, dir))
    .map(({ name }) => name)
    .filter((name) => name[0] !== "." && name !== "node_modules");
  return names.map((name) => joinPath(dir, name));
}

const isNegation = (pattern: string): boolean => /^!(?!\()/.test(pattern);
const isPattern = (text: string): boolean => isGlob(text) || /[@+!]\(/.test(text);

function tidy(pattern: string): string {
  if (isNegation(pattern)) return `!${tidy(pattern.slice(1))}`;
  return posix.normalize(pattern.replace(/^\/+/, "")).replace(/(?<=.)\/$/, "");
}

async function expand(memoCache: MemoCache, dir: string, pattern: string): Promise<string[]> {
  if (!isPattern(pattern)) return [posix.join(dir, pattern)];
  // The usual "packages/*" needs no glob library.
  const parent = pattern.replace(/\/\*$/, "");
  if (!isPattern(parent)) return foldersIn(memoCache.disk.root, posix.join(dir, parent));
  // With "./" in front, "!(a)" is not taken for a negation.
  const manifests = await glob(memoCache, [`${pattern.replace(/^!/, "./!")}/package.json`], dir);
  return manifests.map((manifest) => posix.dirname(manifest));
}

/** The negations that count, without their mark. */
async function negationsOf(
  memoCache: MemoCache,
  kind: ManagerKind,
  patterns: readonly string[],
): Promise<string[]> {
  if (kind === "classicYarn") return [];
  const kept: string[] = [];
  for (const [index, pattern] of patterns.entries()) {
    if (!isNegation(pattern)) continue;
    // npm drops a whole negation once a later pattern falls under it.
    const isTakenBack =
      kind === "npm" && patterns.slice(index + 1).some(await globMatcher(memoCache, pattern.slice(1)));
    if (!isTakenBack) kept.push(pattern.slice(1));
  }
  return kept;
}

async function matchingFolders(
  memoCache: MemoCache,
  kind: ManagerKind,
  dir: string,
  listed: readonly string[],
): Promise<string[]> {
  const patterns = listed.map(tidy);
  const negations = await negationsOf(memoCache, kind, patterns);
  const matchers = await Promise.all(negations.map((negation) => globMatcher(memoCache, negation, true)));
  const isNegated = (folder: string): boolean =>
    matchers.some((matches) => matches(posix.relative(dir, folder)));
  const folders: string[] = [];
  for (const pattern of patterns.filter((each) => !isNegation(each))) {
    const found = await expand(memoCache, dir, pattern);
    // For Bun, a folder that is named in full stands against every negation.
    folders.push(
      ...(kind === "bun" && !isPattern(pattern) ? found : found.filter((each) => !isNegated(each))),
    );
  }
  return folders.filter(
    (folder) => folder !== dir && isFile(`${memoCache.disk.root}/${folder}/package.json`),
  );
}

export async function workspaceFolders(memoCache: MemoCache, manifest: Manifest): Promise<string[]> {
  const { root } = memoCache.disk;
  if (manifest.workspaces === undefined && !isFile(join(root, PNPM_WORKSPACE))) return [];
  const kind = managerKindOf(root, manifest) ?? "npm";
  const patterns =
    kind === "pnpm" ? (await readPnpmWorkspace(memoCache)).packages : workspacePatterns(manifest);
  const folders = new Set(await matchingFolders(memoCache, kind, ".", patterns));
  // Only from version 2 on does Yarn follow the workspaces of a workspace.
  if (kind === "yarn") {
    for (const dir of folders) {
      const nested = workspacePatterns(await readManifest(root, dir));
      for (const folder of await matchingFolders(memoCache, kind, dir, nested)) folders.add(folder);
    }
  }
  // Yarn 1 passes over a package that lacks a name or a version.
  if (kind === "classicYarn") {
    for (const dir of folders) {
      const { name, version } = await readManifest(root, dir);
      if (!name || !version) folders.delete(dir);
    }
  }
  folders.delete(".");
  return [...folders];
}
