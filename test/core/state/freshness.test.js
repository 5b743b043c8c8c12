// Records held against the disk, in this process. The disk's clock is the test's.
import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import fc from "fast-check";
import { Disk, folderKey, linkKey, presenceKey } from "../../../dist/lib/core/state/disk.js";
import { FileStateTable } from "../../../dist/lib/core/state/file-state-table.js";
import { findChanges, staleReason } from "../../../dist/lib/core/state/freshness.js";
import { RecordSlot, sharedInputsIn } from "../../../dist/lib/core/state/records.js";
import { InputSharing } from "../../../dist/lib/core/state/shared-inputs.js";
import { Rig, link } from "../../support/rig.js";

const SIGNATURE = { "its command": "one" };

function recordOf(rig, { declared = [], discovered = [], outputs = [] }) {
  const disk = new Disk(rig.dir);
  const tableOf = (keys) => FileStateTable.from(new Map(keys.map((key) => [key, disk.observe(key)])));
  return {
    owner: { name: "task", config: "", kept: false, outputFolders: [] },
    status: "done",
    signature: SIGNATURE,
    inputs: tableOf([...declared, ...discovered]),
    declaredCount: declared.length,
    outputs: tableOf(outputs),
    left: tableOf([]),
    scratch: [],
    createsOutputs: true,
  };
}

function check(
  rig,
  record,
  { signature = SIGNATURE, declared = record.inputs.keys.slice(0, record.declaredCount) } = {},
) {
  const disk = new Disk(rig.dir);
  return { reason: staleReason(record, findChanges(disk, record, signature, declared)), reads: disk.reads };
}

/** From now on every file counts as written long ago. */
const letTimePass = (t) => t.mock.timers.enable({ apis: ["Date"], now: Date.now() + 60_000 });

describe("a record", () => {
  const FILES = { a: "1", b: "2", out: "3", "dir/x": "", to: link("a") };
  const USES = {
    declared: ["a", "b"],
    discovered: [folderKey("dir"), presenceKey("rival"), linkKey("to")],
    outputs: ["out"],
  };

  for (const [what, change, reason] of [
    ["nothing", {}, undefined],
    ["a file written again as it was", { a: "1" }, undefined],
    ["an edit of the same size", { b: "9" }, "b changed"],
    ["a file made executable", { b: (path) => fs.chmodSync(path, 0o755) }, "b changed"],
    ["a deleted input", { b: null }, "b was deleted"],
    ["a new file in a listed folder", { "dir/y": "" }, "what is at dir changed"],
    ["an edit in a folder that was only listed", { "dir/x": "text" }, undefined],
    ["a file where none was found", { rival: "" }, "rival now exists"],
    [
      "a link that leads elsewhere",
      { to: (path) => (fs.rmSync(path), fs.symlinkSync("b", path)) },
      "what is at to changed",
    ],
    ["a missing output", { out: null }, "output out is missing"],
    ["two changes", { b: "9", out: "mine" }, "b changed, and 1 more"],
  ]) {
    it(`after ${what} is ${reason === undefined ? "fresh" : "stale"}`, (t) => {
      const rig = new Rig(t, FILES);
      const record = recordOf(rig, USES);
      rig.write(change);
      assert.equal(check(rig, record).reason, reason);
    });
  }

  it("is stale when what the task declares differs, or its run did not go well", (t) => {
    const rig = new Rig(t, FILES);
    const record = recordOf(rig, USES);
    const reasons = [
      check(rig, record, { signature: { "its command": "two" } }),
      check(rig, record, { declared: ["a"] }),
      check(rig, record, { declared: ["a", "b", "out"] }),
      check(rig, record, { declared: ["b", "a"] }),
      check(rig, { ...record, status: "failed" }),
      check(rig, { ...record, status: "raced" }),
    ].map(({ reason }) => reason);
    assert.deepEqual(reasons, [
      "its command changed",
      "b is no longer an input",
      "out is a new input",
      "the order of its inputs changed",
      "it failed last time",
      "an input changed while it last ran",
    ]);
  });

  it("trusts equal timestamps, unless they were taken just after a write", (t) => {
    const rig = new Rig(t, { a: "1" });
    t.mock.timers.enable({ apis: ["Date"], now: fs.statSync(rig.path("a")).ctimeMs });
    const early = recordOf(rig, { declared: ["a"] });
    t.mock.timers.tick(60_000);
    const late = recordOf(rig, { declared: ["a"] });
    assert.deepEqual([check(rig, early).reads, check(rig, late).reads], [1, 0]);
  });

  it("reads as absent when its file is cut short at any byte", (t) => {
    const rig = new Rig(t, FILES);
    const slot = new RecordSlot(rig.path(".tsmk"), "set", "id");
    slot.write(recordOf(rig, USES));
    const whole = fs.readFileSync(slot.file);
    assert.equal(check(rig, slot.read()).reason, undefined);
    for (let length = 0; length < whole.length; length++) {
      fs.writeFileSync(slot.file, whole.subarray(0, length));
      assert.equal(slot.read(), undefined);
    }
  });
});

describe("records with the same inputs", () => {
  const COMMON = Array.from({ length: 100 }, (_, index) => `common/${index}`);

  function writeRecords(t, salt) {
    const rig = new Rig(
      t,
      Object.fromEntries([...COMMON, "a", "b", "c", "out"].map((name) => [name, name + salt])),
    );
    letTimePass(t);
    const sharing = new InputSharing();
    const slots = ["a", "b", "c"].map((own) => {
      const slot = new RecordSlot(rig.path(".tsmk"), "set", own);
      slot.write(recordOf(rig, { declared: [own, ...COMMON], outputs: ["out"] }), sharing);
      return slot;
    });
    return { rig, sharing, slots };
  }

  it("store them once, and still see a change in any", (t) => {
    const { rig, slots } = writeRecords(t, "kept");
    const [first, , last] = slots.map(({ file }) => fs.statSync(file).size);
    assert.ok(last < first / 5);
    assert.deepEqual(slots[2].read().inputs.keys, ["c", ...COMMON]);
    rig.write({ "common/57": "edited" });
    assert.equal(check(rig, slots[2].read()).reason, "common/57 changed");
  });

  it("are stale, but keep their outputs, when the shared file is lost", (t) => {
    const { rig, slots } = writeRecords(t, "lost");
    rig.write({ ".tsmk/inputs": null });
    const record = slots[2].read();
    assert.deepEqual([check(rig, record).reason, record.outputs.keys], ["its record is damaged", ["out"]]);
  });

  it("leave no shared file that none of them names", (t) => {
    const { rig, sharing, slots } = writeRecords(t, "unused");
    assert.equal(rig.list(".tsmk/inputs").length, 1);
    for (const slot of slots.slice(1)) slot.remove();
    sharing.removeUnused(sharedInputsIn);
    assert.deepEqual(rig.list(".tsmk/inputs"), []);
  });

  it("get back exactly their own rows, whatever they share", () => {
    const rows = fc.uniqueArray(fc.tuple(fc.nat(15), fc.nat(1), fc.nat(1)), {
      selector: ([key]) => key,
      maxLength: 16,
    });
    const tableOf = (given) =>
      FileStateTable.from(
        new Map(
          given.map(([key, digest, mtime]) => [
            `f${key}`,
            { digest: `d${digest}`, mtime, ctime: 1, size: 2, inode: key, recent: false },
          ]),
        ),
      );
    const holds = (mine, theirs, cut) => {
      const table = tableOf(mine);
      for (const shared of [tableOf(theirs), tableOf(mine.slice(cut)), tableOf(mine.toReversed())]) {
        const { own, runs } = table.without(shared);
        assert.deepEqual(FileStateTable.join(shared, own, runs).toJSON(), table.toJSON());
      }
    };
    fc.assert(fc.property(rows, rows, fc.nat(5), holds), { seed: 1, numRuns: 300 });
  });
});
