import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig, repository } from "../../support/rig.js";
import { assertEqualsCleanBuild, single } from "../../support/typescript.js";

const failing = (FAIL_WITH, FAIL_FROM) => ({
  env: { NODE_OPTIONS: `-r "${repository("test/support/fail-writes.cjs")}"`, FAIL_WITH, FAIL_FROM },
});

describe("a disk that refuses", { concurrency: 2 }, () => {
  it("is no matter when it is read-only and there is nothing to do", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": "export const a = 1;\n" }));
    await rig.make();
    assert.deepEqual(await rig.make("", failing("EROFS", 1)), []);
    rig.write({ "src/a.ts": "export const a = 2;\n" });
    await rig.refuses(
      "",
      /the file system is read-only\. Mount it writable, or build in a copy\.\n$/,
      1,
      failing("EROFS", 1),
    );
  });

  it("is named when it fills up at any write, and costs only a rebuild", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": "export const a = 0;\n" }));
    let refusals = 0;
    for (let write = 1; write <= 8; write++) {
      rig.write({ "src/a.ts": `export const a = ${write};\n` });
      const { status, stderr } = await rig.run("", failing("ENOSPC", write));
      if (status !== 0)
        assert.match(
          stderr,
          /^tsmk: .*the disk is full\. Free some space and run tsmk again\.\n$/,
          `refusal ${++refusals}`,
        );
      await assertEqualsCleanBuild(rig, { message: `write ${write}` });
    }
    assert.ok(refusals >= 4);
  });
});
