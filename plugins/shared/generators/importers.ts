// Which generated modules an application's own code imports.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import { isFile, isWithin } from "../../../core/kit.js";
import type { GeneratedImport } from "./generated-imports.js";
import { readUncheckedText } from "./source-text.js";
import { findSources, genDirOf } from "./sources.js";

const GENERATED = /_(pb|peggy|schema)$/;
const BUILT = /^(dist|_rel|cover|logs)\//;

/** The application's TypeScript, but for what is generated or built. */
export async function ownCodeOf(build: Build, app: App): Promise<string[]> {
  const found = await findSources(build, "TypeScript", ({ dir }) => dir, /(?<!\.d)\.([cm]?ts|tsx)$/);
  const genDir = genDirOf(build, app);
  const isGenerated = (path: string): boolean => isWithin(genDir, path) && GENERATED.test(path.slice(0, -3));
  return (found.get(app) ?? []).filter(
    (path) => !isGenerated(path) && !BUILT.test(posix.relative(app.dir, path)),
  );
}

async function importsOf(files: readonly string[], watch: Watcher): Promise<GeneratedImport[]> {
  const imports: GeneratedImport[] = [];
  for (const file of files) {
    watch.file(file);
    const text = isFile(file) ? readUncheckedText(file) : "";
    if (!/_(pb|peggy|schema)\b/.test(text)) continue;
    const { generatedImportsIn } = await import("./generated-imports.js");
    imports.push(...generatedImportsIn(file, text, GENERATED));
  }
  return imports;
}

/** For each of these outputs that is imported, the place of one import. */
export async function findImporters(
  build: Build,
  app: App,
  outputs: readonly string[],
): Promise<Map<string, string>> {
  const byFolder = new Map<string, string[]>();
  for (const file of await ownCodeOf(build, app)) {
    const folder = posix.dirname(file);
    if (!byFolder.has(folder)) byFolder.set(folder, []);
    byFolder.get(folder)!.push(file);
  }
  const imports: GeneratedImport[] = [];
  // Folder by folder, so that an edit does not have every file read again.
  for (const [folder, files] of byFolder) {
    const read = (watch: Watcher): Promise<GeneratedImport[]> => importsOf(files, watch);
    imports.push(...(await build.project.remember(`imports of generated modules in ${folder}`, read, files)));
  }
  const above = posix.dirname(genDirOf(build, app));
  return new Map(
    outputs.flatMap((output) => {
      const path = output.replace(/\.ts$/, "");
      const tail = posix.relative(above, path);
      const isAlias = (module: string): boolean =>
        !module.startsWith("/") &&
        module.endsWith(tail) &&
        /(^|[/#@~$])$/.test(module.slice(0, -tail.length));
      const found = imports.find(({ module }) => module === `/${path}` || isAlias(module));
      return found === undefined ? [] : [[output, found.place] as const];
    }),
  );
}
