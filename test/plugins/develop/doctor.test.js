import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { Rig } from "../../support/rig.js";
import { tsconfig } from "../../support/typescript.js";

const CASE = 'require("node:test")("a", () => require("fs").writeFileSync("ran", ""));';

const PROJECT = {
  "package.json": {
    name: "top",
    workspaces: ["packages/*"],
    scripts: {
      build: "turbo run build --filter=!docs",
      test: "turbo run test",
      lint: "eslint .",
      release: "changeset publish",
    },
  },
  "turbo.json": { ui: "tui", tasks: { build: { outputs: ["dist/**"], retries: 2 }, test: {}, deploy: {} } },
  "packages/lib/package.json": {
    name: "lib",
    scripts: { build: "npm run compile", compile: "tsc", test: "node --test test/*.js", bench: "node bench" },
  },
  "packages/lib/tsconfig.json": tsconfig(),
  "packages/lib/src/a.ts": "export {};",
  "packages/lib/test/a.test.js": CASE,
  "packages/lib/e2e/b.test.js": CASE,
  "packages/web/package.json": { name: "web", scripts: { build: "vite build", test: "karma start" } },
  "packages/web/a.spec.js": "",
  "packages/docs/package.json": { name: "docs", scripts: { build: "vitepress build" } },
};

const stamps = (rig) =>
  fs
    .readdirSync(rig.dir, { recursive: true })
    .sort()
    .map((path) => [path, fs.lstatSync(rig.path(path)).ctimeMs]);

describe("doctor", { concurrency: 2 }, () => {
  it("says what builds, tests and lints each package and why, names what is left out, and changes nothing", async (t) => {
    const rig = new Rig(t, PROJECT);
    const before = stamps(rig);
    const { packages } = JSON.parse((await rig.run("doctor --json")).stdout).result;
    const [top, docs, lib, web] = packages;
    assert.deepEqual(top.leftOut, {
      scripts: ["release"],
      configKeys: ["turbo.json: ui", "turbo.json: tasks.build.retries"],
      testFiles: [],
    });
    assert.deepEqual(
      [top.lint, docs.build, docs.leftOut.scripts],
      ["eslint . (its lint script)", "nothing (the root's build script leaves it out)", ["build"]],
    );
    assert.match(
      `${lib.build}|${lib.speed}|${lib.test}`,
      /^TypeScript 7\S+ on tsconfig\.json .*\|cached; small edits take the fast path\|.*selects the cases on node$/,
    );
    assert.deepEqual(
      [lib.leftOut.scripts, lib.leftOut.testFiles],
      [["bench"], ["packages/lib/e2e/b.test.js"]],
    );
    assert.match(
      `${web.build}|${web.speed}|${web.test}`,
      /^vite build .*; cached\. .*its status is the verdict/,
    );
    assert.deepEqual(web.unknownTestFiles, ["packages/web/a.spec.js"]);
    const text = await rig.make("doctor in=lib");
    assert.deepEqual(
      [text[1], text.at(-1), stamps(rig)],
      ["lib (packages/lib)", "test file: packages/lib/e2e/b.test.js", before],
    );
  });

  it("reports on a project that is not installed yet, and says so", async (t) => {
    const rig = new Rig(t, {
      "package.json": {
        name: "solo",
        devDependencies: { settings: "1" },
        scripts: { build: "tsc", lint: "xo" },
      },
      "tsconfig.json": { extends: "settings" },
    });
    const { status, stdout, stderr } = await rig.run("doctor");
    assert.deepEqual(
      [status, stdout.includes("xo (its lint script)"), rig.list()],
      [0, true, ["package.json", "tsconfig.json"]],
    );
    assert.match(
      stderr,
      /settings is not installed.*\n.*tsconfig\.json extends "settings", which does not exist/,
    );
  });
});
