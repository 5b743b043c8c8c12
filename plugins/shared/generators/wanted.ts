// Templates, catalogs and schemas may be there for other tools. A project that its own script builds, and that shows no
// sign of tsmk, gets nothing generated that its code does not import.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import { regexpFor } from "../patterns.js";
import { prefersConventions } from "../scripts/conventions.js";
import { scriptNamesOf, scriptOf } from "../scripts/steps.js";
import { ownCodeOf } from "./importers.js";
import { readUncheckedText } from "./source-text.js";
import { genDirOf } from "./sources.js";

/** They ask for a generator's work by themselves. */
const ASKING = /^(generate$|i18n-)|\//;

function showsTsmk(build: Build): boolean {
  const { project, goals } = build;
  const { manifest } = project.apps[0]!;
  return (
    project.configFiles.length > 0 ||
    goals.some((goal) => ASKING.test(goal)) ||
    scriptNamesOf(manifest).some((name) => scriptOf(manifest, name).includes("tsmk")) ||
    prefersConventions(build, "build")
  );
}

export async function wantsGenerated(build: Build, app: App): Promise<boolean> {
  if (showsTsmk(build)) return true;
  const files = await ownCodeOf(build, app);
  const genDir = genDirOf(build, app);
  const importsFromIt = new RegExp(
    `["'](?:[^"'\\n]*\\W)?${regexpFor(posix.basename(genDir))}/[^"'\\n]*(?:_(?:dtl|pb|peggy|schema)|i18n)\\b`,
  );
  const isImported = (watch: Watcher): boolean =>
    files.some((file) => {
      if (file.startsWith(`${genDir}/`)) return false;
      watch.file(file);
      return importsFromIt.test(readUncheckedText(file));
    });
  return build.project.remember(`imports from ${genDir}`, isImported, files);
}
