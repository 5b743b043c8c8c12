import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig, rules } from "../../support/rig.js";

const SHARED = "all deps generate app rel docs test-deps doc-deps rel-deps shell-deps".split(" ");

/** A project in which each shared target has a hook that says its name. */
function announcing(t) {
  const each = (entry) => Object.fromEntries(SHARED.map(entry));
  const rig = new Rig(
    t,
    rules(
      each((name) => [`say-${name}`, { phony: true, run: `echo ${name}` }]),
      { hooks: each((name) => [name, [`say-${name}`]]) },
    ),
  );
  return (targets) => rig.make(`-s ${targets}`);
}

describe("the shared targets", { concurrency: 2 }, () => {
  it("of all are made once each, after what they need", async (t) => {
    const made = await announcing(t)("");
    assert.deepEqual(made, ["deps", "generate", "app", "rel-deps", "rel", "all"]);
  });

  it("on one line are made in that order, and docs needs no build", async (t) => {
    const made = await announcing(t)("docs generate");
    assert.deepEqual(made, ["doc-deps", "docs", "deps", "generate"]);
  });
});
