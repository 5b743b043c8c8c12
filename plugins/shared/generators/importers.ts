// Which generated modules an application's own code imports.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import { isFile, isWithin } from "../../../core/base/paths.js";
import { readUncheckedText } from "./source-text.js";
import { findSources, genDirOf } from "./sources.js";

/** Comments and other strings are matched too, so that what stands in them is passed over. */
export const SPECIFIERS =
  /\/\/.*|\/\*[^]*?\*\/|\b(?:from|import|(?:import|require)\s*\()\s*(["'])(?<specifier>[^"'\n]+)\1|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/dg;

const GENERATED = /_(pb|peggy|schema)$/;
const BUILT = /^(dist|_rel|cover|logs)\//;

type Import = readonly [module: string, place: string];

/** The application's TypeScript, but for what is generated or built. */
export async function ownCodeOf(build: Build, app: App): Promise<string[]> {
  const found = await findSources(build, "TypeScript", ({ dir }) => dir, /(?<!\.d)\.([cm]?ts|tsx)$/);
  const genDir = genDirOf(build, app);
  const isGenerated = (path: string): boolean => isWithin(genDir, path) && GENERATED.test(path.slice(0, -3));
  return (found.get(app) ?? []).filter(
    (path) => !isGenerated(path) && !BUILT.test(posix.relative(app.dir, path)),
  );
}

/** A relative import is given from the root, after a slash. Others, which may be aliases, stay as they are. */
function importsOf(file: string, watch: Watcher): Import[] {
  watch.file(file);
  const text = isFile(file) ? readUncheckedText(file) : "";
  if (!/_(pb|peggy|schema)\b/.test(text)) return [];
  return [...text.matchAll(SPECIFIERS)].flatMap(({ groups, indices }) => {
    const module = groups?.specifier?.replace(/\.[jt]s$/, "") ?? "";
    if (!GENERATED.test(module)) return [];
    const lines = text.slice(0, indices!.groups!.specifier![0]).split(/\r\n|\r|\n/);
    const path = module.startsWith(".") ? `/${posix.join(posix.dirname(file), module)}` : module;
    return [[path, `${file}:${lines.length}:${lines.at(-1)!.length}`] as const];
  });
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
  const imports: Import[] = [];
  // Folder by folder, so that an edit does not have every file read again.
  for (const [folder, files] of byFolder) {
    const read = (watch: Watcher): Import[] => files.flatMap((file) => importsOf(file, watch));
    imports.push(...(await build.project.remember(`generated imports in ${folder}`, read, files)));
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
      const found = imports.find(([module]) => module === `/${path}` || isAlias(module));
      return found === undefined ? [] : [[output, found[1]] as const];
    }),
  );
}
