import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";
import { startRegistry, useRegistry } from "../../support/registry.js";
import { link, rules } from "../../support/rig.js";
import { DepsRig, packed } from "../../support/sources.js";

let registry;
before(async () => (registry = await startRegistry()));
after(() => registry.stop());

const MARKS = {
  npm: {},
  pnpm: { "pnpm-workspace.yaml": "" },
  "yarn@1": { "yarn.lock": "" },
  "yarn@4": { ".yarnrc.yml": 'nodeLinker: node-modules\napprovedGitRepositories: ["**"]\n', "yarn.lock": "" },
};

/** A small package under tsmk's name. The lock file has Yarn 4 pack it with npm, as it does the real one. */
const release = (version, text = version) => ({
  "package.json": JSON.stringify({ name: "tsmk", version }),
  "package-lock.json": '{ "lockfileVersion": 3, "packages": {} }',
  "index.js": text,
});
const pinning = (spec) =>
  `{\r\n\t"name": "app",\r\n\t"devDependencies": {\r\n\t\t"tsmk": "${spec}"\r\n\t}\r\n}\r\n`;

function project(t, manager) {
  const rig = new DepsRig(t, MARKS[manager]);
  useRegistry(rig, registry, manager);
  return rig;
}

async function install(rig, spec) {
  rig.write({ "package.json": pinning(spec) });
  await rig.warns("deps");
}

describe("self-update", { concurrency: 2 }, () => {
  for (const manager of Object.keys(MARKS)) {
    it(`follows a git repository with ${manager}`, async (t) => {
      const rig = project(t, manager);
      const first = rig.commit("tsmk.git", release("1.0.0"));
      // Yarn 4 takes no file: URL, so git is told to take this one for it.
      const spec = manager === "yarn@4" ? "git+https://127.0.0.1/tsmk.git" : `git+${rig.url("tsmk.git")}`;
      rig.write({ "../.gitconfig": `[url "${rig.url("")}/"]\ninsteadOf = https://127.0.0.1/\n` });
      await install(rig, spec);
      const second = rig.commit("tsmk.git", release("1.0.0", "mended"));
      assert.deepEqual(await rig.make("self-update"), [
        `UPDATE tsmk from ${spec}`,
        `tsmk moved from 1.0.0 (commit ${first.slice(0, 7)}) to 1.0.0 (commit ${second.slice(0, 7)}).`,
      ]);
      assert.deepEqual(
        [rig.read("node_modules/tsmk/index.js"), rig.read("package.json")],
        ["mended", pinning(spec)],
      );
    });
  }

  it("keeps to a tag until to= names another, and loses nothing to a wrong one", async (t) => {
    const rig = project(t, "npm");
    const [first, second] = ["1", "2"].map((n) =>
      rig.commit("tsmk", release(`${n}.0.0`), `v${n}`).slice(0, 7),
    );
    const url = `git+${rig.url("tsmk")}`;
    await install(rig, `${url}#v1`);
    const files = () =>
      ["package.json", "package-lock.json", "node_modules/tsmk/index.js"].map((name) => rig.read(name));
    const saved = files();
    assert.equal(
      (await rig.make("self-update")).at(-1),
      `tsmk stays at 1.0.0 (commit ${first}), the newest that its source gives. to=REF moves it to another tag or branch.`,
    );
    assert.deepEqual(await rig.make("-n self-update to=v2"), [`UPDATE tsmk from ${url}#v2`]);
    await rig.refuses("self-update to=v3", /^tsmk: npm says:\n/, 1);
    assert.deepEqual(files(), saved);
    assert.equal(
      (await rig.make("self-update to=v2", { env: { NODE_ENV: "production" } })).at(-1),
      `tsmk moved from 1.0.0 (commit ${first}) to 2.0.0 (commit ${second}).`,
    );
    assert.equal(rig.read("package.json"), pinning(`${url}#v2`));
  });

  it("takes the newest version within a range, for a package of a workspace too", async (t) => {
    const rig = project(t, "yarn@1");
    await registry.publish({ name: "tsmk", version: "1.0.0" }, {});
    rig.write({
      "package.json": { private: true, workspaces: ["packages/*"] },
      "packages/a/package.json": { name: "a", version: "1.0.0", devDependencies: { tsmk: "^1.0.0" } },
    });
    await rig.warns("deps");
    for (const version of ["1.10.0", "2.0.0"]) await registry.publish({ name: "tsmk", version }, {});
    const { result } = JSON.parse((await rig.run("--json self-update")).stdout);
    assert.deepEqual(result, { source: "^1.0.0", from: "1.0.0", to: "1.10.0" });
    assert.equal((await rig.make("self-update to=^2")).at(-1), "tsmk moved from 1.10.0 to 2.0.0.");
  });

  it("reads a tarball again", async (t) => {
    const rig = project(t, "yarn@1");
    rig.write({ "../tsmk.tgz": packed(release("1.0.0")) });
    await install(rig, "file:../tsmk.tgz");
    rig.write({ "../tsmk.tgz": packed(release("1.0.0", "mended")) });
    assert.match(
      (await rig.make("self-update")).at(-1),
      /^tsmk moved from 1\.0\.0 \(contents .{7}\) to 1\.0\.0 \(/,
    );
    assert.equal(rig.read("node_modules/tsmk/index.js"), "mended");
  });

  it("asks no registry under OFFLINE=1, for the packages that a tarball needs either", async (t) => {
    const rig = project(t, "npm");
    await registry.publish({ name: "needed", version: "1.0.0" }, {});
    const manifest = { name: "tsmk", version: "1.0.0", dependencies: { needed: "1" } };
    rig.write({
      "../tsmk.tgz": packed({ "package.json": JSON.stringify(manifest) }),
      "package.json": pinning("file:../tsmk.tgz"),
    });
    await rig.refuses("self-update OFFLINE=1", /^tsmk: npm says:\n {2}code ENOTCACHED/, 1);
  });

  it("says where there is nothing to update, and gives way to a rule", async (t) => {
    const rig = project(t, "npm");
    await rig.refuses(
      "self-update",
      /^tsmk: package\.json: this project pins no tsmk\. Add one with "npm install/,
    );
    const folder = rig.beside("clone", release("1.0.0"));
    rig.write({ "package.json": pinning(`file:${folder}`), "node_modules/tsmk": link(`../${folder}`) });
    assert.match(
      (await rig.make("self-update"))[0],
      /It is a link to \S+\/clone, so update and build it there\.$/,
    );
    await rig.refuses("self-update to=v2", /to=v2: "file:\.\.\/clone" has no versions to choose from/);
    rig.write(rules({ "self-update": { phony: true, run: "echo mine" } }));
    assert.equal((await rig.make("self-update")).at(-1), "mine");
  });
});
