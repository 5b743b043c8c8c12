// An application's tests and sources as one program for the compiler.
import type { App, Build } from "../../../core/api/index.js";
import { findPackage, isFile, makeLink, relativeTo } from "../../../core/kit.js";
import { compilerFinder, deriveUnit, type Survey, type Unit } from "../../build/compile/exports.js";
import { ownFile } from "../../shared/own-files.js";
import { provideTool } from "../../shared/tools/provide.js";
import type { AppTests } from "./files.js";
import { emptyMirror, mirrorOf } from "./mirror.js";
import type { TestSettings } from "./settings.js";
import { mkdirSync, rmSync } from "node:fs";

export const nodeTypes = ({ project }: Build): string =>
  relativeTo(project.root, ownFile("plugins/check/tests/templates/node-types.d.ts"));

/** tsx runs the tests where the compiler cannot be driven, or is not to check them and cannot do without (before 5.6). */
export function runsFromSource({ checksTypes }: TestSettings, app: App): boolean {
  const compiler = compilerFinder()(app.dir);
  return !compiler.isDriven || (!checksTypes.get(app) && !compiler.isAtLeast(5, 6));
}

/** With `purpose`, it is for a check that emits nothing. Undefined if there is nothing to compile or check. */
export async function testUnitOf(
  build: Build,
  settings: TestSettings,
  found: Survey,
  { app, folder, files, typed }: AppTests,
  purpose?: string,
): Promise<Unit | undefined> {
  // Vitest compiles the sources itself.
  const emits = purpose === undefined && files.some(({ runner }) => runner !== "vitest");
  const isChecked = purpose !== undefined || settings.checksTypes.get(app);
  if (purpose === undefined && (typed.length === 0 || runsFromSource(settings, app) || !(emits || isChecked)))
    return undefined;
  const runnerTypes = ["jest", "mocha"]
    .filter((name) => files.some(({ runner }) => runner === name))
    .flatMap((name) => findPackage(app.dir, `@types/${name}`) ?? []);
  const globals = [
    nodeTypes(build),
    ...runnerTypes.map((types) => relativeTo(build.project.root, `${types}/index.d.ts`)),
  ];
  const bases = [
    `${folder}/tsconfig.json`,
    ...["tsconfig.test.json", "tsconfig.spec.json"].map((name) =>
      relativeTo(build.project.root, `${app.dir}/${name}`),
    ),
  ];
  const unit = await deriveUnit(build, found, app, {
    purpose: purpose ?? "tests",
    base: bases.find(isFile),
    files: [...typed, ...globals],
    flags: [...settings.compilerOptions.get(app), ...(isChecked ? [] : ["--noCheck"])],
    outDir: emits ? mirrorOf(app) : undefined,
    isRunByNode: emits && files.some(({ runner }) => runner === "node" || runner === "mocha"),
  });
  return purpose === undefined ? { ...unit, beforeCompiling: () => emptyMirror(app) } : unit;
}

/** Properties import fast-check themselves, so where the project has none, tsmk's is linked in. */
export async function supplyFastCheck(build: Build, all: readonly AppTests[]): Promise<void> {
  const lacksIt = ({ app, files }: AppTests): boolean =>
    files.some(({ kind }) => kind === "prop") && findPackage(app.dir, "fast-check") === undefined;
  const lacking = all.find(lacksIt);
  if (lacking === undefined) return;
  const folder = await provideTool(build, "fast-check", lacking.app.dir);
  const path = "node_modules/fast-check";
  const link = (): void => {
    rmSync(path, { force: true });
    mkdirSync("node_modules", { recursive: true });
    makeLink(folder, path);
  };
  await build.withLock(() => build.act("LINK", path, link));
}
