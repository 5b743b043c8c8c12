// Decides whether a project wants JavaScript beside its sources. A tsconfig without an output folder is often there
// for the editor alone, and its JavaScript would shadow the sources.
import type { App, Project } from "../../../core/api/index.js";
import { isFile, joinPath, readText } from "../../../core/kit.js";
import { runnableEntries } from "../../shared/builds/entries.js";
import { scriptNamesOf, scriptOf } from "../../shared/scripts/steps.js";
import type { CompilerOptions } from "./tsconfig.js";

const EMITS = /(^|[\s&;])(tsmk|tsc|tsgo)(?![^&;]*--noEmit)(\s|$)/;
const IGNORES_JAVASCRIPT = /^[^!#\n]*\*\.[cm]?js\s*$/m;

/** Returns false if these options emit JavaScript beside the sources, and nothing in the project shows that it is wanted there. */
export function expectsOutputBesideSources({ apps }: Project, app: App, options: CompilerOptions): boolean {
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
  return hasEmittingScript || ignoresJavaScript(app.dir) || ignoresJavaScript(".");
}

function ignoresJavaScript(dir: string): boolean {
  const file = joinPath(dir, ".gitignore");
  return isFile(file) && IGNORES_JAVASCRIPT.test(readText(file));
}
