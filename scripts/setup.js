// From a fresh clone to a built tsmk: install what is missing, then let tsmk's sources build themselves.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const FIRST_STAGE = "node_modules/.cache/tsmk/first-stage.mjs";

function run(program, args) {
  // Standard output stays clean for `npm pack --json`.
  const { status } = spawnSync(program, args, {
    stdio: ["ignore", 2, 2],
    shell: process.platform === "win32",
  });
  if (status !== 0) process.exit(status ?? 1);
}

process.chdir(root);
// An install from a git URL with -g hands its flags down, and leaves out the development dependencies.
if (!["esbuild", "execa", "typescript"].every((name) => existsSync(`node_modules/${name}/package.json`))) {
  const flags = [
    "--global=false",
    "--location=project",
    `--prefix=${root}`,
    "--include=dev",
    "--ignore-scripts",
  ];
  run("npm", ["ci", ...flags, "--dry-run=false", "--no-audit", "--no-fund"]);
}

const { build } = await import("esbuild");
await build({
  entryPoints: ["bin/main.mts"],
  outfile: FIRST_STAGE,
  bundle: true,
  packages: "external",
  platform: "node",
  format: "esm",
});
// Inside an install the dependencies are the package manager's business, and tsmk knows it.
run(process.execPath, [FIRST_STAGE, "app", "RESIDENT=0"]);
