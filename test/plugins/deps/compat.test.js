import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { repository } from "../../support/rig.js";
import { DepsRig, configOf, inFolder, library, prebuilt } from "../../support/sources.js";

describe("compat", { concurrency: 2 }, () => {
  it("lets plain npm and tsc -b build what tsmk builds, and touches nothing else", async (t) => {
    const tsconfig =
      '\uFEFF{\r\n\t// mine\r\n\t"compilerOptions": { "module": "nodenext", "rootDir": "src", "outDir": "dist" },\r\n\t"include": ["src"] // all\r\n}\r\n';
    const rig = new DepsRig(t, {
      "package.json": '{\n    "name": "app",\n    "files": ["dist"]\n}',
      ...inFolder("apps/base", library("base", "left", {}, ["left"])),
      ...inFolder("apps/top", {
        ...library("top", "base", {}, ["base"]),
        ...configOf({ localDeps: ["base"] }),
        "tsconfig.json": tsconfig,
      }),
    });
    rig.commit("left", { ...prebuilt("left", 5), "index.d.ts": "export const value: 5;" }, "v1");
    rig.configure({ deps: { left: `git ${rig.url("left")} v1` } });
    await rig.make();
    const built = rig.read("apps/top/dist/index.js");
    assert.deepEqual([(await rig.run("-q compat")).status, rig.has("tsconfig.json")], [1, false]);
    assert.deepEqual(await rig.make("compat"), [
      "NEW apps/base/tsconfig.json",
      "EDIT apps/top/package.json",
      "EDIT apps/top/tsconfig.json",
      "EDIT package.json",
      "NEW tsconfig.json",
    ]);
    assert.equal(
      rig.read("apps/top/tsconfig.json"),
      tsconfig.replace("] // all\r\n", '], // all\r\n\t"references": [{ "path": "../base" }]\r\n'),
    );
    assert.equal(
      rig.read("package.json"),
      `{\n    "name": "app",\n    "files": ["dist"],\n    "workspaces": ["apps/*"],\n    "dependencies": {\n        "left": "git+${rig.url("left")}#v1"\n    }\n}`,
    );
    await rig.make("distclean");
    assert.equal((await rig.run("-q compat")).status, 0);

    rig.env.npm_config_offline = "false";
    for (const [program, ...args] of [
      ["npm", "install", "--no-audit", "--no-update-notifier"],
      [repository("node_modules/.bin/tsc"), "-b"],
    ]) {
      const { status, stdout, stderr } = await rig.exec(program, args);
      assert.equal(status, 0, stdout + stderr);
    }
    assert.deepEqual([await rig.valueOf("top"), rig.read("apps/top/dist/index.js")], [5, built]);
    await rig.warns("");
    assert.deepEqual(
      [await rig.make(), fs.realpathSync(rig.path("node_modules/left"))],
      [[], rig.path("deps/left")],
    );
  });

  it("keeps a project building that imports JSON and writes workspace: ranges", async (t) => {
    const compilerOptions = {
      module: "commonjs",
      resolveJsonModule: true,
      declaration: true,
      rootDir: "src",
      outDir: "dist",
    };
    const rig = new DepsRig(t, {
      "apps/base/package.json": { name: "base", main: "dist/index.js" },
      "apps/base/tsconfig.json": { compilerOptions, include: ["src"] },
      "apps/base/src/index.ts": 'export { value } from "./data.json";',
      "apps/base/src/data.json": { value: 1 },
      ...inFolder("apps/top", library("top", "base", { dependencies: { base: "workspace:*" } }, ["base"])),
    });
    await rig.make("all compat all");
    assert.deepEqual([await rig.valueOf("top"), (await rig.run("-q compat")).status], [1, 0]);
  });

  it("writes each source that npm knows, and says what it cannot express", async (t) => {
    const rig = new DepsRig(t, {
      "tsconfig.json": '{ "compilerOptions": { "outDir": "dist" } }',
      "a.ts": "",
    });
    const deps = {
      a: "registry ^1 other",
      b: "ln ../b",
      c: "git https://me:s3cret@example.com/c.git",
      d: "hg ../d",
      hono: "index ^4",
    };
    rig.configure({ deps, testDeps: { e: "git git@example.com:e.git v1" }, rules: { x: { run: "true" } } });
    assert.deepEqual((await rig.warns("compat"))[1], [
      'plain npm and tsc -b cannot express the dependency d, "hg ../d".',
      "plain npm and tsc -b cannot express the rules of tsmk.config.js.",
    ]);
    const { dependencies, devDependencies } = JSON.parse(rig.read("package.json"));
    assert.deepEqual(
      { ...dependencies, ...devDependencies },
      {
        a: "npm:other@^1",
        b: "file:../b",
        c: "git+https://example.com/c.git",
        hono: "^4",
        e: "git+ssh://git@example.com:e.git#v1",
      },
    );
    assert.deepEqual(
      [Object.keys(devDependencies), rig.read("tsconfig.json")],
      [["e"], '{ "compilerOptions": { "outDir": "dist" }, "exclude": ["dist", "deps"] }'],
    );
  });
});
