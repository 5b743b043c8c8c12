// Writes files that are the user's from then on. It overwrites none.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Build } from "../../core/api/index.js";
import { UsageError, isFolder, isOutside, lstatIfPresent, relativeTo } from "../../core/kit.js";

export type Files = Readonly<Record<string, string>>;

const MAX_SPACES = 16;
const NEEDS_TABS = /(^|\/)(GNUm|M|m)akefile$|\.(mk|tsv)$/;

function refuseFileAsFolder(path: string): void {
  for (let folder = dirname(path); folder !== "."; folder = dirname(folder)) {
    if (lstatIfPresent(folder) !== undefined && !isFolder(folder))
      throw new UsageError(
        `${folder} is no folder, so nothing was written. Move it, to make way for ${path}.`,
      );
  }
}

/** Throws if a file that `mustBeNew` exists. The function that it returns writes the files, but for those that exist. */
export function planWrites(
  build: Build,
  dir: string,
  files: Files,
  spaces: number,
  mustBeNew: (path: string) => boolean = () => true,
): () => Promise<void> {
  if (spaces > MAX_SPACES)
    throw new UsageError(`SP=${spaces} is too wide. Give 0 for tabs, or 1 to ${MAX_SPACES}.`);
  const placed = Object.entries(files).map(([name, text]) => {
    const path = relativeTo(build.project.root, join(dir, name));
    if (isOutside(path))
      throw new UsageError(`the template would write ${path}, which is outside the project.`);
    refuseFileAsFolder(path);
    const exists = lstatIfPresent(path) !== undefined;
    if (exists && mustBeNew(name)) {
      throw new UsageError(
        `${path} exists already, so nothing was written. Choose another name or folder, or remove it.`,
      );
    }
    return { path, text, exists };
  });
  return async () => {
    for (const { path, text, exists } of placed) {
      await build.act(exists ? "KEEP" : "NEW", path, () => {
        if (exists) return;
        const indented =
          spaces === 0 || NEEDS_TABS.test(path)
            ? text
            : text.replaceAll(/^\t+/gm, (tabs) => " ".repeat(tabs.length * spaces));
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, indented, { flag: "wx" });
      });
    }
  };
}

/** Writes all the files or none. */
export const writeNew = async (...plan: Parameters<typeof planWrites>): Promise<void> =>
  planWrites(...plan)();
