// Decides whether a project wants JavaScript beside its sources. A tsconfig without an output folder is often there
// for the editor alone, and its JavaScript would shadow the sources.
import type { App, Project } from "../../../core/api/index.js";
import { isFile, isWithin, joinPath, readText } from "../../../core/kit.js";
import { runnableEntries } from "../../shared/builds/entries.js";
import { scriptNamesOf, scriptOf } from "../../shared/scripts/steps.js";
import { isDeclaration } from "./output-names.js";
import type { Roots } from "./roots.js";
import type { CompilerOptions } from "./tsconfig.js";

const EMITS = /(^|[\s&;])(tsmk|tsc|tsgo)(?![^&;]*--noEmit)(\s|$)/;
/** A line of a .gitignore for all JavaScript in a folder. The group is that folder, as far as it is spelled out. */
const IGNORES_JAVASCRIPT = /^(?![!#])\/?((?:[^*/\n]+\/)*)(?:.*\/)?\*+\.[cm]?js\s*$/gm;

/** Returns false if these options emit JavaScript beside the sources, and nothing in the project shows that it is wanted there. */
export function expectsOutputBesideSources(
  { apps }: Project,
  app: App,
  options: CompilerOptions,
  roots: Roots,
): boolean {
  const { outDir, outFile, noEmit, emitDeclarationOnly, composite } = options;
  if (outDir !== undefined || outFile !== undefined || noEmit || emitDeclarationOnly || composite)
    return true;
  // With no script anywhere, the tsconfig is the project's only word on its build.
  if (apps.every(({ manifest }) => scriptNamesOf(manifest).length === 0)) return true;
  const hasSource = (entry: string): boolean =>
    entry.endsWith("js") && isFile(joinPath(app.dir, entry.replace(/js$/, "ts")));
  if (runnableEntries(app.manifest).flat().some(hasSource)) return true;
  const hasEmittingScript = scriptNamesOf(app.manifest).some((name) =>
    EMITS.test(scriptOf(app.manifest, name)),
  );
  if (hasEmittingScript) return true;
  // A line for the JavaScript of one folder, such as that of the tests, says nothing of the others.
  const folders = [app.dir, "."].flatMap(foldersWithIgnoredJavaScript);
  const isCovered = (source: string): boolean =>
    isDeclaration(source) || folders.some((folder) => isWithin(folder, source));
  return folders.length > 0 && roots.list().every(isCovered);
}

function foldersWithIgnoredJavaScript(dir: string): string[] {
  const file = joinPath(dir, ".gitignore");
  const lines = isFile(file) ? [...readText(file).matchAll(IGNORES_JAVASCRIPT)] : [];
  return lines.map(([, folder]) => (folder ? joinPath(dir, folder.slice(0, -1)) : dir));
}
