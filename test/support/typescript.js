// TypeScript projects for tests, and the judge of every build: `tsc -b` in a fresh copy.
import assert from "node:assert/strict";
import fs from "node:fs";
import { join, relative } from "node:path";
import { commandOf } from "../../dist/lib/plugins/build/compile/toolchain.js";
import { link, repository } from "./rig.js";

/** Without its Node wrapper, which takes longer to start than it does to compile. */
const NATIVE_TSC = await commandOf({ folder: repository("node_modules/typescript") });

export const tsconfig = (options = {}, rest = {}) => ({
  compilerOptions: {
    target: "es2022",
    module: "nodenext",
    lib: ["es2022"],
    types: [],
    strict: true,
    skipLibCheck: true,
    composite: true,
    rootDir: "src",
    outDir: "dist",
    ...options,
  },
  include: ["src"],
  ...rest,
});

export const single = (files, options) => ({
  "package.json": { name: "solo", version: "1.0.0", type: "module" },
  "tsconfig.json": tsconfig(options),
  ...files,
});

/** A package of a workspace, linked as its package manager would. */
export function member(name, { needs = [], references = needs, options, files = {} } = {}) {
  const dependencies = Object.fromEntries(needs.map((need) => [need, "*"]));
  return {
    [`packages/${name}/package.json`]: {
      name,
      version: "1.0.0",
      type: "module",
      exports: { "./*": "./dist/*.js" },
      dependencies,
    },
    [`packages/${name}/tsconfig.json`]: tsconfig(options, {
      references: references.map((need) => ({ path: `../${need}` })),
    }),
    [`node_modules/${name}`]: link(`../packages/${name}`),
    ...Object.fromEntries(
      Object.entries(files).map(([path, text]) => [`packages/${name}/src/${path}`, text]),
    ),
  };
}

export const workspace = (names) => ({
  "package.json": { name: "root", private: true, workspaces: ["packages/*"] },
  "tsconfig.json": { files: [], references: names.map((name) => ({ path: `packages/${name}` })) },
});

export const withCompiler = (version) =>
  version === "7"
    ? {}
    : { "node_modules/typescript": link(repository(`test/node_modules/typescript-${version}`)) };

const OUTPUT = /(^|\/)(dist|lib|types)(\/|$)/;
const isOutput = (path) => OUTPUT.test(path) && !path.includes("node_modules");

function outputsOf(dir, names) {
  const kept = names.filter((name) => isOutput(name) && !name.endsWith(".tsbuildinfo"));
  return Object.fromEntries(kept.map((name) => [name, fs.readFileSync(join(dir, name), "latin1")]));
}

/** The status, the output and the files of `tsc -b` in a fresh copy. */
export async function cleanBuildOf(rig, tscArgs = []) {
  const copy = join(rig.scratch, "clean");
  fs.rmSync(copy, { recursive: true, force: true });
  const filter = (path) => !isOutput(relative(rig.dir, path)) && !/\.tsmk$|\.tsbuildinfo$/.test(path);
  fs.cpSync(rig.dir, copy, { recursive: true, verbatimSymlinks: true, filter });
  const own = join(copy, "node_modules/typescript/bin/tsc");
  const [program, ...first] = fs.existsSync(own) ? [process.execPath, own] : NATIVE_TSC;
  const result = await rig.exec(program, [...first, "-b", ...tscArgs], { cwd: copy });
  const folder = relative(rig.dir, copy);
  return {
    ...result,
    outputs: outputsOf(
      copy,
      rig.list(folder).map((name) => relative(folder, name)),
    ),
  };
}

/** Holds the status, the diagnostics and every output of a build against those of a clean one. */
export function assertSameBuild(rig, actual, expected, message = "") {
  const context = `${message}\ntsmk printed:\n${actual.stdout}${actual.stderr}\ntsc printed:\n${expected.stdout}`;
  const diagnostics = actual.stdout.replaceAll(
    /^( TSC {4}| CACHE {2}|small edit: |compiling in full, |.* -b |.*resident\.cjs ).*\n/gm,
    "",
  );
  // The compiler spells the project's odd folder name in several ways.
  const placeless = (text) => text.replaceAll(/\/it's .*?\$HOME|\/clean\b/g, "/ROOT");
  assert.equal(placeless(diagnostics), placeless(expected.stdout), context);
  assert.equal(actual.status, expected.status === 0 ? 0 : 1, context);
  const [got, want] = [outputsOf(rig.dir, rig.list()), expected.outputs];
  // Where tsc emits nothing for errors, the last good outputs stay, as they do with tsc.
  if (expected.status === 0 || Object.keys(want).length > 0) {
    assert.deepEqual(Object.keys(got), Object.keys(want), context);
    for (const name of Object.keys(want)) assert.equal(got[name], want[name], `${name} differs.${context}`);
  }
}

/** Builds, and returns tsmk's result. */
export async function assertEqualsCleanBuild(rig, { args = [], tscArgs = [], env, message } = {}) {
  const [expected, actual] = await Promise.all([
    cleanBuildOf(rig, tscArgs),
    rig.run(["app", "SKIP_DEPS=1", "V=1", ...args], { env }),
  ]);
  assertSameBuild(rig, actual, expected, message);
  return actual;
}
