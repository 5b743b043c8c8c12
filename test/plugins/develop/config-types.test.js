import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig, config, link, repository } from "../../support/rig.js";

const TYPES = "node_modules/@types/tsmk";

describe("the config's types", { concurrency: 2 }, () => {
  it("stay through clean, and go once tsmk is installed in the project", async (t) => {
    const rig = new Rig(t, config(""));
    assert.deepEqual(await rig.make("deps clean"), [`TYPES ${TYPES}`]);
    assert.ok(rig.has(`${TYPES}/index.d.ts`));
    rig.write({ "node_modules/tsmk": link(repository("")) });
    await rig.make("deps");
    assert.deepEqual(rig.list(TYPES), []);
  });

  it("are not copied for a config in JavaScript", async (t) => {
    const rig = new Rig(t, { "tsmk.config.mjs": "export default {};" });
    assert.deepEqual([await rig.make("deps"), rig.has("node_modules")], [[], false]);
  });
});
