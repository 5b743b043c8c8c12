// Predicts where the compiler will write. What it reports afterwards is what counts.
import { posix } from "node:path";
import { isWithin, joinPath } from "../../../core/kit.js";
import { withReferences, type Unit } from "./units.js";

export const isDeclaration = (path: string): boolean => /\.d\.([cm]?ts|[^./]+\.ts)$/.test(path);

/** The deepest folder that holds all the files. */
export function commonFolder(files: readonly string[]): string {
  let folder = posix.dirname(files[0] ?? ".");
  for (const file of files) {
    while (folder !== "." && !isWithin(folder, file)) folder = posix.dirname(folder);
  }
  return folder;
}

/** The folder whose layout the output folder mirrors. Returns undefined if that depends on the sources. */
export function fixedRootDir({ config, compiler }: Unit): string | undefined {
  const { rootDir, composite } = config.options;
  if (rootDir !== undefined) return rootDir;
  return composite || compiler.isAtLeast(6) ? config.dir : undefined;
}

export const rootDirOf = (unit: Unit, roots: readonly string[]): string =>
  fixedRootDir(unit) ?? commonFolder(roots.filter((path) => !isDeclaration(path)));

/** Returns a function from a source to its outputs. */
export function outputNamer(unit: Unit, roots: readonly string[]): (source: string) => string[] {
  const { outDir, declarationDir = outDir, outFile, ...options } = unit.config.options;
  const rootDir = rootDirOf(unit, roots);
  const moved = (path: string, folder: string | undefined): string => {
    if (folder === undefined) return path;
    const belowRootDir = rootDir === "." ? path : path.slice(rootDir.length + 1);
    return joinPath(folder, belowRootDir);
  };
  const emitsFiles = !options["noEmit"] && outFile === undefined;
  const emitsScripts = !options["emitDeclarationOnly"];
  const emitsDeclarations = options["declaration"] || options["composite"];
  return (source) => {
    if (!emitsFiles || isDeclaration(source) || !isWithin(rootDir, source)) return [];
    if (source.endsWith(".json")) return emitsScripts && outDir !== undefined ? [moved(source, outDir)] : [];
    const [ending, moduleKind, jsx] = /\.([cm]?)[tj]s(x?)$/.exec(source) ?? [];
    if (ending === undefined) return [];
    const stem = source.slice(0, -ending.length);
    const outputs: string[] = [];
    const script = `${moved(stem, outDir)}.${moduleKind}js${options["jsx"] === "preserve" ? jsx : ""}`;
    if (emitsScripts && script !== source) {
      outputs.push(script);
      if (options["sourceMap"]) outputs.push(`${script}.map`);
    }
    if (emitsDeclarations) {
      const declaration = `${moved(stem, declarationDir)}.d.${moduleKind}ts`;
      outputs.push(declaration);
      if (options["declarationMap"]) outputs.push(`${declaration}.map`);
    }
    return outputs;
  };
}

/** The file in which the compiler keeps its own state. */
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

/**
 * Returns a function from a source of a referenced project to its declarations. The resolution log names the source,
 * but the program holds the declaration.
 */
export function declarationNamer(unit: Unit): (source: string) => string[] {
  const others = [...withReferences(unit.references)].map((other) => ({
    rootDir: fixedRootDir(other) ?? ".",
    outputsOf: outputNamer(other, []),
  }));
  return (source) =>
    others
      .filter(({ rootDir }) => isWithin(rootDir, source))
      .flatMap(({ outputsOf }) => outputsOf(source).filter(isDeclaration));
}
