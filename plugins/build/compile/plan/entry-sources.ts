// Tells whether a plain compile can give a package its entry points, or whether that takes a bundler.
import { posix } from "node:path";
import type { App } from "../../../../core/api/index.js";
import type { Manifest } from "../../../../core/api/project.js";
import { isFile, isWithin } from "../../../../core/kit.js";
import type { CompilerOptions } from "../tsconfig.js";

/** Without `rootDir` the compiler works the folder out from the sources. These are the usual results. */
const USUAL_ROOTS = ["src", "source", "lib", "."];

/** The files that compile to this JavaScript. */
const sourcesFor = (script: string): string[] =>
  ["ts", "tsx", "js", "jsx"].map((ending) => script.replace(/js$/, ending));

const stringsIn = (value: unknown): string[] =>
  typeof value === "string" ? [value] : Object.values(value ?? {}).flatMap(stringsIn);

/** Under every condition, since each is meant to be there. */
const promisedScriptsOf = (manifest: Manifest): string[] =>
  stringsIn([manifest.exports, manifest.main, manifest["module"], manifest.bin]).filter((path) =>
    /^[^*]*\.[cm]?js$/.test(path),
  );

/** An entry point in the output folder to which no source compiles, such as `index.cjs` for an `index.ts`. */
export function entryWithoutSource(app: App, { outDir, rootDir }: CompilerOptions): string | undefined {
  if (outDir === undefined) return undefined;
  const roots = rootDir === undefined ? USUAL_ROOTS.map((name) => posix.join(app.dir, name)) : [rootDir];
  const hasSource = (entry: string): boolean =>
    roots.some((root) => sourcesFor(posix.join(root, posix.relative(outDir, entry))).some(isFile));
  return promisedScriptsOf(app.manifest)
    .map((path) => posix.join(app.dir, path))
    .find((entry) => isWithin(outDir, entry) && !hasSource(entry));
}
