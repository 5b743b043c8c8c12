import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig, config } from "../../support/rig.js";
import {
  assertEqualsCleanBuild,
  member,
  tsconfig,
  withCompiler,
  workspace,
} from "../../support/typescript.js";

const BASE = { "x.ts": "export function x(): number { return 1; }\n" };
const USER = { "y.ts": 'import { x } from "base/x";\nexport const y = x();\n' };
const pair = (options) => ({
  ...workspace(["base", "app"]),
  ...member("base", { files: BASE }),
  ...member("app", { needs: ["base"], files: USER, ...options }),
});
const manifest = (name, fields) => ({
  name,
  version: "1.0.0",
  type: "module",
  exports: { "./*": "./dist/*.js" },
  ...fields,
});

describe("many applications", { concurrency: 2 }, () => {
  it("follow a shared tsconfig as it changes, is hidden by a nearer one, and goes", async (t) => {
    const shared = (folder, outDir) => ({
      [`${folder}/package.json`]: { name: "settings", exports: { "./base": "./base.json" } },
      [`${folder}/base.json`]: tsconfig({ rootDir: "${configDir}/src", outDir: `\${configDir}/${outDir}` }),
    });
    const rig = new Rig(t, {
      ...workspace(["base"]),
      ...member("base", { files: BASE }),
      ...shared("node_modules/settings", "dist"),
      "packages/base/tsconfig.json": { extends: "settings/base", include: ["src"] },
    });
    const scripts = async () => {
      await rig.make("app SKIP_DEPS=1");
      return rig.list("packages/base").filter((path) => path.endsWith(".js"));
    };
    assert.deepEqual(await scripts(), ["packages/base/dist/x.js"]);
    rig.write(shared("node_modules/settings", "lib"));
    assert.deepEqual(await scripts(), ["packages/base/lib/x.js"]);
    rig.write(shared("packages/base/node_modules/settings", "near"));
    assert.deepEqual(await scripts(), ["packages/base/near/x.js"]);
    rig.write({ "packages/base/node_modules": null, "node_modules/settings": null });
    await rig.refuses("app SKIP_DEPS=1", /extends "settings\/base", which does not exist/);
  });

  for (const version of ["7", "5"]) {
    it(`rebuild as far as a change reaches, on TypeScript ${version}`, async (t) => {
      const rig = new Rig(t, { ...pair(), ...withCompiler(version) });
      assert.deepEqual(await rig.make(), ["TSC base", "TSC app"]);
      rig.write({ "packages/base/src/x.ts": "export function x(): number { return 2; }\n" });
      assert.deepEqual(await rig.make(), ["TSC base"]);
      rig.write({ "packages/app/src/z.ts": "export {};\n" });
      assert.deepEqual(await rig.make(), ["TSC app"]);
      assert.deepEqual(await rig.make("--explain"), []);
      for (const text of [
        "export function x(): string { return ''; }\n",
        "export const x: number = '';\n",
        null,
      ]) {
        rig.write({ "packages/base/src/x.ts": text, "packages/base/src/other.ts": "export {};\n" });
        await assertEqualsCleanBuild(rig);
      }
    });

    it(`take their order from package.json alone, on TypeScript ${version}`, async (t) => {
      const rig = new Rig(t, {
        ...pair({ references: [] }),
        "tsconfig.json": null,
        ...withCompiler(version),
      });
      assert.deepEqual(await rig.make(), ["TSC base", "TSC app"]);
      rig.write({ "packages/base/src/x.ts": "export const x = () => '';\n" });
      assert.deepEqual(await rig.make(), ["TSC base", "TSC app"]);
      assert.equal(rig.read("packages/app/dist/y.d.ts"), "export declare const y: string;\n");
    });
  }

  it("go to the compiler in one run", async (t) => {
    const lines = await new Rig(t, pair()).make("V=1");
    assert.deepEqual(
      lines.filter((line) => line.includes(" -b ")).map((line) => line.replace(/.* -b /, "")),
      ["packages/base/tsconfig.json packages/app/tsconfig.json --force"],
    );
  });

  it("are built one at a time, with what each needs", async (t) => {
    const rig = new Rig(t, { ...pair(), ...member("other", { files: BASE }) });
    for (const args of ["in=app", "-C packages/app", "-C packages/app/src", "in=packages/app"]) {
      assert.deepEqual(await rig.make(`${args} CACHE=0`), ["TSC base", "TSC app"]);
      await rig.make("clean");
    }
    await rig.make();
    await rig.make("clean in=base");
    assert.deepEqual(
      ["base", "app"].map((name) => rig.has(`packages/${name}/dist`)),
      [false, true],
    );
    await rig.refuses("in=bas", 'in=bas: no such application. Did you mean "base"?');
  });

  it("live under apps/ beside one at the root, linked by localDeps", async (t) => {
    const rig = new Rig(t, {
      "package.json": manifest("top"),
      "src/main.ts": 'export { y } from "mid/y";\n',
      ...config('localDeps: ["mid"]'),
      "apps/mid/package.json": manifest("mid", { dependencies: { base: "*" } }),
      "apps/mid/src/y.ts": USER["y.ts"],
      "apps/zed/package.json": manifest("base"),
      "apps/zed/src/x.ts": BASE["x.ts"],
    });
    assert.deepEqual(
      (await rig.make()).filter((line) => line.startsWith("TSC")),
      ["TSC base", "TSC mid", "TSC top"],
    );
    assert.equal(
      (
        await rig.exec(process.execPath, [
          "-p",
          'import("./dist/main.js").then(({ y }) => console.log(y)), ""',
        ])
      ).stdout,
      "\n1\n",
    );
    assert.deepEqual(await rig.make("--explain"), []);
    const sources = rig.list().filter((name) => !/dist|node_modules/.test(name));
    await rig.make("distclean");
    assert.deepEqual(rig.list(), sources);
    assert.deepEqual(
      [".tsmk", "apps/mid/.tsmk"].map((name) => rig.has(name)),
      [false, false],
    );
  });

  it("are found through pnpm-workspace.yaml, past a package of shared settings", async (t) => {
    const rig = new Rig(t, {
      ...pair({ references: [] }),
      "package.json": {},
      "tsconfig.json": { compilerOptions: { strict: true } },
      "pnpm-workspace.yaml": "packages:\n  - 'packages/**'\n  - '!packages/skipped'\n",
      "packages/skipped/package.json": {},
      "packages/skipped/src/x.ts": "broken(",
      "packages/settings/package.json": { name: "settings" },
      "packages/settings/tsconfig.json": { compilerOptions: {} },
    });
    assert.deepEqual(await rig.make(), ["TSC base", "TSC app"]);
  });

  it("follow a reference to the tsconfig.build.json that stands for it", async (t) => {
    const build = { extends: "./tsconfig.json", exclude: ["src/*.test.ts"] };
    const rig = new Rig(t, {
      ...pair(),
      "packages/base/tsconfig.build.json": build,
      "packages/base/src/x.test.ts": "broken(",
    });
    assert.deepEqual(await rig.make(), ["TSC base", "TSC app"]);
    assert.equal(rig.has("packages/base/dist/x.test.js"), false);
  });

  it("may have several configs in one folder", async (t) => {
    const rig = new Rig(t, {
      "package.json": manifest("web"),
      "tsconfig.json": {
        files: [],
        references: [{ path: "tsconfig.app.json" }, { path: "tsconfig.node.json" }],
      },
      "tsconfig.app.json": tsconfig(),
      "tsconfig.node.json": tsconfig(
        { noEmit: true, composite: false, rootDir: "." },
        { include: ["vite.config.ts"] },
      ),
      "src/x.ts": BASE["x.ts"],
      "vite.config.ts": "export default 1 satisfies string;\n",
    });
    assert.match((await assertEqualsCleanBuild(rig)).stdout, /TSC {4}web \(tsconfig\.node\.json\)/);
  });

  it("take settings from their own configs", async (t) => {
    const rig = new Rig(t, {
      ...pair(),
      "packages/base/tsmk.config.mjs": 'export default { tscOpts: "--sourceMap" };',
    });
    await rig.make();
    assert.deepEqual(
      ["base/dist/x", "app/dist/y"].map((name) => rig.has(`packages/${name}.js.map`)),
      [true, false],
    );
  });

  it("may use different compilers", async (t) => {
    const rig = new Rig(t, {
      ...pair({ references: [] }),
      "packages/base/node_modules/typescript": withCompiler("5")["node_modules/typescript"],
    });
    const commands = (await rig.make("V=1")).filter((line) => line.includes(" -b "));
    assert.deepEqual(
      commands.map((line) => line.includes("typescript-5")),
      [true, false],
    );
    assert.deepEqual(await rig.make(), []);
  });

  it("cannot form a cycle, except through devDependencies", async (t) => {
    const rig = new Rig(t, {
      ...pair({ references: [] }),
      "packages/base/package.json": manifest("base", { dependencies: { app: "*" } }),
    });
    await rig.refuses(
      "app",
      "these applications depend on each other: app -> base -> app. Remove one of the dependencies.",
    );
    rig.write({ "packages/base/package.json": manifest("base", { devDependencies: { app: "*" } }) });
    assert.deepEqual(await rig.make(), ["TSC base", "TSC app"]);
  });

  it("are warned of a dependency that is used but not declared", async (t) => {
    const rig = new Rig(t, {
      ...workspace([]),
      "tsconfig.json": null,
      ...member("base", { files: BASE }),
      ...member("app", { files: USER }),
    });
    await rig.make("in=base");
    assert.match((await rig.run("")).stderr, /app uses the output of base without depending on it/);
  });
});
