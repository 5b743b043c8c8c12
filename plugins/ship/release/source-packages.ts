// Packages whose entry points are TypeScript, as a release holds them: with JavaScript beside each source.
import type { Job } from "../../../core/api/index.js";
import type { Manifest } from "../../../core/api/project.js";
import { joinPath } from "../../../core/kit.js";
import { exportedSources, isTypeScript } from "../../shared/builds/entries.js";
import { isTestFile } from "../../shared/test-names.js";
import { isUnshipped, listNamed, type Listing } from "./shipping/package-files.js";

export const scriptNameOf = (path: string): string =>
  isTypeScript(path) ? path.replace(/\.([cm]?)tsx?$/, ".$1js") : path;

/** From the root: the sources that an import of the package can lead to. */
export async function listExportedSources(
  dir: string,
  manifest: Manifest,
  watch: Job["watch"],
): Promise<string[]> {
  const listing: Listing = new Map();
  // In `exports` a star crosses folders.
  const patterns = exportedSources(manifest).flatMap((path) => [path, path.replace("*", "**/*")]);
  await listNamed(
    dir,
    [...new Set(patterns)],
    (path) => isUnshipped(path) || isTestFile(path),
    watch,
    listing,
  );
  return [...listing.keys()]
    .filter(isTypeScript)
    .sort()
    .map((path) => joinPath(dir, path));
}

/** The text of a package.json that leads to the JavaScript. */
export function withScriptEntries(manifest: Manifest): string {
  const respelled = (value: unknown): unknown =>
    value &&
    JSON.parse(JSON.stringify(value), (_, each: unknown) =>
      typeof each === "string" ? scriptNameOf(each) : each,
    );
  const { main, exports } = manifest;
  return `${JSON.stringify({ ...manifest, main: respelled(main), exports: respelled(exports) }, undefined, 2)}\n`;
}
