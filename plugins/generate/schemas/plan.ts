// Which schemas get types.
import type { App, Build } from "../../../core/api/index.js";
import { isFolder, isWithin, joinPath, listFolder } from "../../../core/kit.js";
import type { Generation, Sources } from "../../shared/generators/format.js";
import { outputOf, planGeneration, type Format } from "../../shared/generators/generation.js";
import { findImporters, ownCodeOf } from "../../shared/generators/importers.js";
import { genDirOf } from "../../shared/generators/sources.js";
import { GEN_DIR } from "../../shared/settings.js";
import { posix } from "node:path";

const SCHEMAS: Format = {
  name: "schemas",
  label: "SCHEMA",
  folder: "schemas",
  endings: [".schema.json", "_schema.ts"],
  tools: ["json-schema-to-typescript"],
  translate: async (orders, translation) => (await import("./translate.js")).translate(orders, translation),
};

/** A new src/ beside lib/ would fall outside the compiler's rootDir, or move it, and with it every output. */
async function keepsCodeElsewhere(build: Build, app: App): Promise<boolean> {
  const [src, genDir] = [joinPath(app.dir, "src"), genDirOf(build, app)];
  if (genDir !== `${src}/gen` || build.declared.setting(GEN_DIR)?.isSet()) return false;
  if (isFolder(src) && listFolder(src).some(({ name }) => name !== "gen")) return false;
  // In a workspace's root it would make a tsconfig that is only there to be extended count as one to compile.
  if (app.dir === "." && build.project.apps.length > 1) return true;
  const isAside = (path: string): boolean =>
    isWithin(src, path) || /^test\/|\.config\.\w+$/.test(posix.relative(app.dir, path));
  return !(await ownCodeOf(build, app)).every(isAside);
}

export async function plan(build: Build, sources: Sources): Promise<Generation> {
  const wanted = new Map(sources);
  for (const [app, paths] of sources) {
    if (!(await keepsCodeElsewhere(build, app))) continue;
    const outputs = paths.map((source) => outputOf(build, app, SCHEMAS, source));
    if ((await findImporters(build, app, outputs)).size === 0) wanted.delete(app);
  }
  return planGeneration(build, SCHEMAS, wanted);
}
