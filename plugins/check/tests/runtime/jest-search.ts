// In Jest's main process: marks its search of the project, and sums up what of that bears on a test's result.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, relative } from "node:path";
import { SECTIONS } from "../protocol.js";
import type { Channel } from "./channel.js";
import { followTestFiles, loadedCopies, loadedPaths } from "./jest-sections.js";
import { enterSection, preloadInWorkers } from "./sections.js";

type Build = (this: unknown) => Promise<Haste>;

interface Haste {
  readonly hasteFS: { getAllFiles(): readonly string[] };
  readonly moduleMap: { getRawModuleMap(): Readonly<Record<"map" | "mocks" | "duplicates", unknown>> };
}

const layouts: string[] = [];
let searches = 0;

const sortingMaps = (_: string, value: unknown): unknown =>
  value instanceof Map ? [...value].sort(([a], [b]) => (a < b ? -1 : 1)) : value;

/** Manual mocks and packages are found by name, and a snapshot without a test file can fail the run. */
function layoutOf({ hasteFS, moduleMap }: Haste, root: string): string {
  const { map, mocks, duplicates } = moduleMap.getRawModuleMap();
  const isOrphan = (path: string): boolean =>
    path.endsWith(".snap") && !existsSync(join(dirname(path), "..", basename(path, ".snap")));
  const orphans = hasteFS.getAllFiles().filter(isOrphan);
  return JSON.stringify(
    [map, mocks, duplicates, orphans.map((path) => relative(root, path)).sort()],
    sortingMaps,
  );
}

function inSearch(build: Build, root: string): Build {
  return async function () {
    if (searches++ === 0) enterSection(SECTIONS.search);
    try {
      const haste = await build.call(this);
      layouts.push(layoutOf(haste, root));
      return haste;
    } finally {
      if (--searches === 0) enterSection();
    }
  };
}

/** Jest loads it only when it needs it. Each package is found from the one that depends on it, since pnpm hoists none. */
function loadHasteMap(): void {
  try {
    for (const core of loadedPaths("@jest/core"))
      createRequire(createRequire(core).resolve("jest-runtime"))("jest-haste-map");
  } catch {
    // The search then counts for all files.
  }
}

/** Call it before Jest searches. */
export function markSections({ plan }: Channel): void {
  if (!plan.isTraced) return;
  loadHasteMap();
  for (const exports of loadedCopies("jest-haste-map")) {
    const { prototype } = (exports["default"] ?? {}) as { prototype?: { build?: Build } };
    if (prototype?.build !== undefined) prototype.build = inSearch(prototype.build, plan.root);
  }
  followTestFiles();
  preloadInWorkers("test-jest-worker.cjs");
}

export const layoutDigest = (): string =>
  createHash("sha256").update(layouts.toSorted().join()).digest("base64url");
