import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";
import { startRegistry, useRegistry } from "../../support/registry.js";
import { Rig, TSMK, linesOf } from "../../support/rig.js";

const MARKS = {
  npm: {},
  pnpm: { "pnpm-workspace.yaml": "packages: [packages/*]\n" },
  "yarn@1": { "yarn.lock": "" },
  "yarn@4": { ".yarnrc.yml": "nodeLinker: node-modules\n" },
};

describe("tsmk deps", { concurrency: 2 }, () => {
  let registry;
  before(async () => {
    registry = await startRegistry();
    for (const major of [1, 2]) {
      await registry.publish(
        { name: "size", version: `${major}.0.0` },
        { "index.js": "", "index.d.ts": `export const size: ${major};` },
      );
    }
  });
  after(() => registry.stop());

  function project(t, manager, files) {
    const rig = new Rig(t, files);
    useRegistry(rig, registry, manager);
    const work = async (args = "", options = undefined) => {
      const { status, stdout, stderr } = await rig.run(args, options);
      assert.equal(status, 0, stdout + stderr);
      return linesOf(stdout).filter((line) => /^(NPM|PNPM|YARN|BUN|TSC) /.test(line));
    };
    return [rig, work];
  }

  for (const [manager, mark] of Object.entries(MARKS)) {
    it(`installs a workspace with ${manager} when, and only when, something calls for it`, async (t) => {
      const install = `${manager.split("@")[0].toUpperCase()} install`;
      const app = (size, rest) => ({
        "packages/app/package.json": {
          name: "app",
          version: "1.0.0",
          dependencies: { size, base: manager === "pnpm" ? "workspace:*" : "*" },
          ...rest,
        },
      });
      const [rig, work] = project(t, manager, {
        ...mark,
        ...app("1"),
        "package.json": { private: true, workspaces: ["packages/*"] },
        "packages/app/src/a.ts":
          'import { size } from "size";\nimport "base";\nexport const a = [size] as const;\n',
        "packages/base/package.json": { name: "base", version: "1.0.0", main: "dist/b.js" },
        "packages/base/src/b.ts": "export {};\n",
      });
      assert.deepEqual(await work(), [install, "TSC base", "TSC app"]);
      assert.deepEqual(await work("--explain"), []);
      rig.write(app("1", { description: "no matter" }));
      assert.deepEqual(await work("deps"), []);

      rig.write(app("2"));
      assert.deepEqual(await work("deps SKIP_DEPS=1"), []);
      const lockFile = { npm: "package-lock.json", pnpm: "pnpm-lock.yaml" }[manager] ?? "yarn.lock";
      const locked = rig.read(lockFile);
      const { status } = await rig.run("deps", { env: { CI: "true" } });
      // Yarn 1 keeps the lock file, but does not hold it against a workspace package.
      assert.deepEqual([status, rig.read(lockFile)], [manager === "yarn@1" ? 0 : 1, locked]);
      if (manager !== "yarn@1") assert.equal((await rig.run("deps FROZEN=1")).status, 1);
      assert.deepEqual(await work(), [install, "TSC app"]);
      assert.match(rig.read("packages/app/dist/a.d.ts"), /\[2\]/);

      rig.write({ node_modules: null, "packages/app/node_modules": null });
      assert.deepEqual(await work("deps", { env: { CI: "true" } }), [install]);
      assert.deepEqual(await work("distclean app CACHE=0").then((lines) => lines.slice(-2)), [
        "TSC base",
        "TSC app",
      ]);
    });
  }

  it("leaves alone what npm has installed, and restores a package that is removed", async (t) => {
    const [rig, work] = project(t, "npm", { "package.json": { dependencies: { size: "1" } } });
    await rig.exec("npm", ["install"]);
    assert.deepEqual(await work("", { env: { CI: "true" } }), []);
    rig.write({ "node_modules/size": null });
    assert.deepEqual(await work(), ["NPM install"]);
    rig.write({ "package.json": {} });
    await work();
    assert.equal(rig.has("node_modules/size"), false);
  });

  it("keeps the package manager off the network under OFFLINE=1", async (t) => {
    const [rig] = project(t, "npm", { "package.json": { dependencies: { size: "1" } } });
    await rig.refuses("OFFLINE=1", /ENOTCACHED/, 1);
  });

  it("does not install again from inside an install", async (t) => {
    const [rig, work] = project(t, "npm", {
      "package.json": { name: "p", dependencies: { size: "1" }, scripts: { prepare: `node "${TSMK}"` } },
      "src/a.ts": "export {};",
    });
    assert.deepEqual(await work(), ["NPM install", "TSC p"]);
    assert.equal(rig.has("dist/a.js"), true);
  });

  it("installs with Bun, or with the one that devEngines names, and leaves a serving lock file as it is", async (t) => {
    for (const [name, lockFile] of Object.entries({ bun: "bun.lock", npm: "package-lock.json" })) {
      const manifest = { name: "p", devEngines: { packageManager: [{ name }] }, dependencies: { size: "1" } };
      const [rig, work] = project(t, name, { "package.json": manifest });
      const install = `${name.toUpperCase()} install`;
      assert.deepEqual([await work(), await work()], [[install], []]);
      // As another version of the manager would have written it.
      const lock = rig.read(lockFile).replace(/ *"(configVersion|requires)".*\n/, "");
      rig.write({ [lockFile]: lock, node_modules: null, ".tsmk": null });
      assert.deepEqual(
        [await work(), rig.has("node_modules/size"), rig.read(lockFile)],
        [[install], true, lock],
      );
      rig.write({ "package.json": { ...manifest, dependencies: { size: "2" } } });
      assert.deepEqual([await work(), /size(@|-)2/.test(rig.read(lockFile))], [[install], true]);
    }
  });

  it("leaves npm's lock file alone after a release has raised the members' versions", async (t) => {
    const members = (version, range) => ({
      "packages/size/package.json": { name: "size", version },
      "packages/app/package.json": { name: "app", version, dependencies: { size: range } },
    });
    const [rig, work] = project(t, "npm", {
      "package.json": { private: true, workspaces: ["packages/*"] },
      ...members("3.0.0", "3.0.0"),
    });
    const cloneWith = async (files) => {
      const lock = rig.read("package-lock.json");
      rig.write({ ...files, node_modules: null, "packages/app/node_modules": null, ".tsmk": null });
      assert.deepEqual([await work(), await work()], [["NPM install"], []]);
      return {
        isLockKept: rig.read("package-lock.json") === lock,
        isFromRegistry: rig.has("packages/app/node_modules/size"),
      };
    };
    assert.equal((await rig.exec("npm", ["install"])).status, 0);
    assert.deepEqual(await cloneWith(members("4.0.0", "4.0.0")), { isLockKept: true, isFromRegistry: false });
    assert.deepEqual(await cloneWith(members("4.0.0", "2")), { isLockKept: false, isFromRegistry: true });
    assert.equal((await cloneWith(members("4.0.0", "4.0.0"))).isLockKept, false);
  });

  it("explains what it cannot install", async (t) => {
    const [rig] = project(t, "npm", {
      "package.json": { packageManager: "cnpm@1.0.0", dependencies: { size: "1" } },
    });
    await rig.refuses(
      "",
      /tsmk installs with npm, pnpm, Yarn or Bun, not cnpm\. Install the dependencies yourself/,
    );
    rig.write({ "package.json": { packageManager: "pnpm@10.0.0", dependencies: { size: "1" } } });
    await rig.refuses("", "package.json: cannot run pnpm: it is not installed, or not on PATH.", 1, {
      env: { PATH: rig.scratch },
    });
    rig.write({
      "package.json": { dependencies: { size: "1", own: "*" } },
      "apps/own/package.json": { name: "own" },
    });
    await rig.refuses(
      "",
      /^tsmk: package\.json depends on apps\/own, which the package manager would look for in a registry\./,
    );
  });
});
