// The build tools that are measured, each started as its users start it.
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { installed } from "./workloads.js";

const repository = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

export const TOOLS = {
  "tsc -b": ["node_modules/.bin/tsc", "-b"],
  tsmk: ["node_modules/.bin/tsmk", "app"],
  Turborepo: ["node_modules/.bin/turbo", "run", "build", "--no-update-notifier"],
  "Vite+": ["node_modules/.bin/vp", "run", "--recursive", "--cache", "build"],
  Wireit: ["npm", "run", "wired"],
};

export function install(dir, tool) {
  const links = {
    typescript: repository("node_modules/typescript"),
    ".bin/tsc": repository("node_modules/typescript/bin/tsc"),
    ".bin/tsmk": repository("bin/tsmk.js"),
    ".bin/turbo": installed(".bin/turbo"),
    ".bin/vp": installed(".bin/vp"),
    ".bin/wireit": installed(".bin/wireit"),
  };
  fs.mkdirSync(join(dir, "node_modules/.bin"), { recursive: true });
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, join(dir, "node_modules", name));
  if (tool !== "Turborepo") return;
  // It takes the package graph from a lock file, and hashes through git.
  const quietly = { cwd: dir, stdio: "ignore" };
  execFileSync("npm", ["install", "--package-lock-only", "--offline", "--no-audit"], quietly);
  execFileSync("git", ["init"], quietly);
  execFileSync("git", ["add", "."], quietly);
  execFileSync(
    "git",
    ["-c", "user.name=bench", "-c", "user.email=bench@localhost", "commit", "-m", "Start"],
    quietly,
  );
}

/** The cache too, which the next build then fills. */
export function forgetBuild(dir) {
  fs.rmSync(join(process.env.TSMK_HOME, "results"), { recursive: true, force: true });
  const packages = fs.existsSync(join(dir, "packages")) ? fs.readdirSync(join(dir, "packages")) : [];
  for (const folder of [dir, ...packages.map((name) => join(dir, "packages", name))]) {
    for (const name of ["dist", ".tsmk", ".turbo", ".wireit"])
      fs.rmSync(join(folder, name), { recursive: true, force: true });
  }
}

/** As in a terminal: not under CI, and not inside an npm script. */
export function environment() {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(CI$|npm_)/.test(name));
  return { ...Object.fromEntries(inherited), TURBO_TELEMETRY_DISABLED: "1", DO_NOT_TRACK: "1" };
}

export function run([program, ...args], dir, extraEnv = {}) {
  const env = { ...environment(), ...extraEnv };
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync(program, args, {
    cwd: dir,
    env,
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  return { milliseconds: performance.now() - started, status, stdout, stderr };
}
