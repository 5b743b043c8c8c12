// bootstrap-web: an application on Hono, with its packages and its release.
import { join } from "node:path";
import type { Build, Setting } from "../../../core/api/index.js";
import { UsageError, isFile, joinPath, readJson, relativeTo } from "../../../core/kit.js";
import { planWrites } from "../../shared/new-files.js";
import { WEB_PACKAGES } from "./catalog.js";
import { addToManifest, additionsOf, missingPackages, withAdditions, type Addition } from "./packages.js";
import { render } from "./render.js";
import { projectFiles, releaseFileName } from "./steps.js";

/** Those whose way of loading depends on "type" in package.json. */
const LOADED_BY_TYPE = [
  "**/*.{js,jsx,ts,tsx}",
  "!**/node_modules/**",
  "!{tsmk,release}.config.*",
  "!{apps,deps,_rel}/**",
];

/** The project is made of ES modules. A package.json from `npm init` or `npm install` does not say so. */
async function moduleType(build: Build, dir: string): Promise<Addition[]> {
  const file = joinPath(dir, "package.json");
  if ((await readJson(file, file))["type"] === "module") return [];
  const [affected] = await build.project.glob(LOADED_BY_TYPE, dir);
  if (affected === undefined) return [{ keys: ["type"], value: "module" }];
  throw new UsageError(
    `${file}: the web project needs "type": "module", which would change how ${affected} loads, so nothing was written. ` +
      "Set it yourself, or start in an empty folder.",
  );
}

export async function startWeb(build: Build, setting: Setting<number>): Promise<void> {
  const { startDir, root } = build.project;
  const dir = relativeTo(root, startDir);
  const { name, files: common, remind } = await projectFiles(build, "app", setting);
  const { "release.config.ts": definition = "", ...releaseFiles } = render(["release"], name);
  const own = { ...render(["web"], name), ...render(["static_handler"], "controllers/assets") };
  const { "package.json": manifest = "", "test/main.test.ts": _, ...rest } = common;
  const hasManifest = isFile(join(startDir, "package.json"));
  const files = {
    ...(!hasManifest && { "package.json": withAdditions(manifest, additionsOf(WEB_PACKAGES)) }),
    ...rest,
    // It installs these types, and every TypeScript takes them by name.
    "tsconfig.json": common["tsconfig.json"]!.replace('["*"]', '["node"]'),
    [releaseFileName(build)]: definition,
    ...releaseFiles,
    ...own,
  };
  const sorted = Object.fromEntries(Object.entries(files).sort(([a], [b]) => (a < b ? -1 : 1)));
  const isCode = (path: string): boolean => path in own && !(path in releaseFiles);
  const writeFiles = planWrites(build, startDir, sorted, setting.get(), isCode);
  if (hasManifest) {
    const packages = await missingPackages(build, dir, WEB_PACKAGES);
    await addToManifest(build, dir, [...(await moduleType(build, dir)), ...packages]);
  }
  await writeFiles();
  remind();
}
