// Source dependencies for the benchmark: git repositories, of which a quarter each are prebuilt, compiled by a
// tsconfig, tsmk projects with a dependency of their own, and built by a script.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { moduleSource, put, upTo } from "./workloads.js";

const MODULES = 10;

function writeSource(dir, index) {
  const manifest = { name: `dep${index}`, version: "1.0.0", type: "module", exports: "./dist/m0.js" };
  const kind = ["prebuilt", "tsconfig", "tsmk", "script"][index % 4];
  for (const module of upTo(MODULES)) {
    if (kind === "prebuilt" || kind === "script")
      put(dir, `${kind === "prebuilt" ? "dist" : "src"}/m${module}.js`, `export const n = ${module};\n`);
    else put(dir, `src/m${module}.ts`, moduleSource(module, []));
  }
  put(
    dir,
    "package.json",
    kind === "script" ? { ...manifest, scripts: { build: "cp -R src dist" } } : manifest,
  );
  const compilerOptions = {
    module: "nodenext",
    declaration: true,
    rootDir: "src",
    outDir: "dist",
    types: [],
  };
  if (kind === "tsconfig") put(dir, "tsconfig.json", { compilerOptions });
  return kind === "tsmk";
}

/** Returns the `deps` of a config. */
export function writeSources(folder, count) {
  const deps = {};
  for (const index of upTo(count)) {
    const dir = join(folder, `dep${index}`);
    const previous = `dep${index - 1}`;
    if (writeSource(dir, index))
      put(
        dir,
        "tsmk.config.ts",
        `export default ${JSON.stringify({ deps: { [previous]: deps[previous] } })};\n`,
      );
    const git = (...args) =>
      execFileSync("git", ["-c", "user.name=bench", "-c", "user.email=bench@localhost", ...args], {
        cwd: dir,
        stdio: "ignore",
      });
    for (const args of [["init"], ["add", "."], ["commit", "-m", "Start"], ["tag", "v1"]]) git(...args);
    deps[`dep${index}`] = `git ${dir} v1`;
  }
  return deps;
}
