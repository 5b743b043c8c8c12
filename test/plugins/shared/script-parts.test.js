// One command out of a script gets what the package manager gives the whole script.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { MANAGERS, managedRig, rootOf } from "../../support/managers.js";

const NOTING = `require("node:test").it("notes", () => {
  const isOfManager = ([name]) => /^(npm_(package_name|lifecycle_event|execpath|config_user)|YARN_WRAP)/.test(name);
  const variables = Object.entries(process.env).filter(isOfManager).sort();
  require("node:fs").writeFileSync(process.env.RAN, variables.join("\\n"));
});`;

describe("a test runner that tsmk follows", { concurrency: 2 }, () => {
  for (const manager of MANAGERS) {
    it(`gets the variables of ${manager}`, async (t) => {
      const rig = managedRig(t, manager, {
        ...rootOf(manager, [], { scripts: { test: "node --test a.test.js" } }),
        "a.test.js": NOTING,
      });
      rig.env.RAN = `${rig.scratch}/ran`;
      // Yarn starts each script from a new folder of its own.
      const noted = () => rig.read("../ran").replaceAll(/xfs-\w+/g, "");
      await rig.manage("install");
      await rig.manage("run test");
      const expected = noted();
      rig.write({ "../ran": "" });
      assert.match((await rig.tsmk("tests")).stdout, /1 passed/);
      assert.equal(noted(), expected);
    });
  }
});
