// Where the compiler will write. What it reports afterwards is what counts.
import { posix } from "node:path";
import { isWithin, joinPath } from "../../../core/base/paths.js";
import { withReferences, type Unit } from "./units.js";

export const isDeclaration = (path: string): boolean => /\.d\.([cm]?ts|[^./]+\.ts)$/.test(path);

export function commonFolder(files: readonly string[]): string {
  let folder = posix.dirname(files[0] ?? ".");
  for (const file of files) while (folder !== "." && !isWithin(folder, file)) folder = posix.dirname(folder);
  return folder;
}

/** The folder whose layout the output folder repeats, unless it depends on the sources. */
export function fixedRootDir({ config, compiler }: Unit): string | undefined {
  return (
    config.options.rootDir ?? (config.options["composite"] || compiler.isAtLeast(6) ? config.dir : undefined)
  );
}

export const rootDirOf = (unit: Unit, roots: readonly string[]): string =>
  fixedRootDir(unit) ?? commonFolder(roots.filter((path) => !isDeclaration(path)));

/** Returns a function from a source to its outputs. */
export function outputNamer(unit: Unit, roots: readonly string[]): (source: string) => string[] {
  const { outDir, declarationDir = outDir, outFile, ...options } = unit.config.options;
  const rootDir = rootDirOf(unit, roots);
  const moved = (path: string, folder: string | undefined): string =>
    folder === undefined ? path : joinPath(folder, rootDir === "." ? path : path.slice(rootDir.length + 1));
  const withMap = (path: string, hasMap: unknown): string[] => (hasMap ? [path, `${path}.map`] : [path]);
  return (source) => {
    if (options["noEmit"] || outFile !== undefined || isDeclaration(source) || !isWithin(rootDir, source))
      return [];
    if (source.endsWith(".json"))
      return outDir === undefined || options["emitDeclarationOnly"] ? [] : [moved(source, outDir)];
    const [ending, kind, jsx] = /\.([cm]?)[tj]s(x?)$/.exec(source) ?? [];
    if (ending === undefined) return [];
    const stem = source.slice(0, -ending.length);
    const script = `${moved(stem, outDir)}.${kind}js${options["jsx"] === "preserve" ? jsx : ""}`;
    const declaration = `${moved(stem, declarationDir)}.d.${kind}ts`;
    return [
      ...(options["emitDeclarationOnly"] || script === source ? [] : withMap(script, options["sourceMap"])),
      ...(options["declaration"] || options["composite"]
        ? withMap(declaration, options["declarationMap"])
        : []),
    ];
  };
}

export function buildInfoOf({ config, file }: Unit): string {
  const { tsBuildInfoFile, outFile, outDir, rootDir } = config.options;
  if (tsBuildInfoFile !== undefined) return tsBuildInfoFile;
  const name = (outFile ?? file).replace(/\.\w+$/, ".tsbuildinfo");
  if (outFile !== undefined || outDir === undefined) return name;
  return posix.join(outDir, rootDir === undefined ? posix.basename(name) : posix.relative(rootDir, name));
}

/** The output folders that hold no sources. */
export function outputFoldersOf({ config }: Pick<Unit, "config">, bases: readonly string[]): string[] {
  const { outDir, declarationDir, noEmit } = config.options;
  const folders = noEmit ? [] : [outDir, declarationDir].filter((folder) => folder !== undefined);
  return folders.filter((folder) => ![config.dir, ...bases].some((source) => isWithin(folder, source)));
}

/** For a referenced project the trace names sources, where the program holds their declarations. */
export function declarationNamer(unit: Unit): (source: string) => string[] {
  const others = [...withReferences(unit.references)].map((other) => ({
    rootDir: fixedRootDir(other) ?? ".",
    name: outputNamer(other, []),
  }));
  return (source) =>
    others
      .filter(({ rootDir }) => isWithin(rootDir, source))
      .flatMap(({ name }) => name(source).filter(isDeclaration));
}
