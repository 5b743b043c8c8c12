import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig, rules } from "../../support/rig.js";

const application = (name) => ({
  [`apps/${name}/package.json`]: { name },
  [`apps/${name}/tsmk.config.js`]: `export default { rules: { "out/made": { run: "echo > $@" } }, hooks: { app: ["out/made"] } };`,
});

describe("clean", { concurrency: 2 }, () => {
  it("takes one application with in=, nothing under -n, and no file of yours", async (t) => {
    const rig = new Rig(t, { "package.json": {}, ...application("a"), ...application("b") });
    const left = () => rig.list("apps").filter((path) => path.includes("/out/"));
    await rig.make();
    rig.write({ "apps/b/out/mine": "" });
    assert.deepEqual(await rig.make("-n clean"), ["CLEAN apps/a/out/made and 1 more"]);
    await rig.make("clean in=a");
    assert.deepEqual([left(), rig.has("apps/a/out")], [["apps/b/out/made", "apps/b/out/mine"], false]);
    await rig.make("distclean");
    assert.deepEqual([left(), rig.has(".tsmk")], [["apps/b/out/mine"], false]);
  });

  it("keeps an output that was edited, and names it", async (t) => {
    const rig = new Rig(t, rules({ "notes.txt": { run: "echo made > $@" } }));
    await rig.make("notes.txt");
    rig.write({ "notes.txt": "mine" });
    const { status, stderr } = await rig.run("clean");
    assert.match(stderr, /^tsmk: warning: .*notes\.txt/);
    assert.deepEqual([status, rig.read("notes.txt")], [0, "mine"]);
  });
});
