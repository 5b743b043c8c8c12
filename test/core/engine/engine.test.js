import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, TSMK, linesOf, link, rules } from "../../support/rig.js";

const CHAIN = {
  source: "one\n",
  ...rules({
    first: { inputs: ["source"], run: "head -n 1 $< > $@" },
    second: { inputs: ["first"], run: "cp $< $@" },
  }),
};

describe("freshness", { concurrency: 2 }, () => {
  it("goes by content, and stops where an output comes out the same", async (t) => {
    const rig = new Rig(t, CHAIN);
    assert.deepEqual(await rig.make("second"), ["GEN first", "GEN second"]);
    rig.write({ source: "one\n" });
    assert.deepEqual(await rig.make("second"), []);
    rig.write({ source: "one\ntwo\n" });
    assert.deepEqual(await rig.make("second"), ["GEN first"]);
    rig.write({ source: "old\n" });
    fs.utimesSync(rig.path("source"), 1, 1);
    assert.deepEqual(await rig.make("second"), ["GEN first", "GEN second"]);
  });

  it("keeps an output whose old name differs only in case, and leads to the same file", async (t) => {
    const making = (folder) =>
      rules({ log: { outputs: [`${folder}/a`], run: `echo ${folder} | tee $@ > ${folder}/a` } });
    const rig = new Rig(t, { "out/keep": "", ...making("OUT") });
    if (!rig.has("OUT")) rig.write({ OUT: link("out") });
    await rig.make("log");
    rig.write(making("out"));
    assert.deepEqual(await rig.make("log"), ["GEN log"]);
    assert.deepEqual([rig.read("out/a"), await rig.make("log")], ["out\n", []]);
  });

  it("is explained by --explain", async (t) => {
    const rig = new Rig(t, CHAIN);
    const why = async (change, args = "") => (rig.write(change), await rig.make(`first --explain ${args}`));
    assert.deepEqual(await why({}), ["GEN first  (it has no record of a run)"]);
    assert.deepEqual(await why({ source: "two\n" }), ["GEN first  (source changed)"]);
    assert.deepEqual(await why({ first: null }), ["GEN first  (output first is missing)"]);
    assert.deepEqual(await why({ first: "mine" }), ["GEN first  (output first was altered)"]);
    assert.deepEqual(await why(rules({ first: { inputs: ["source"], run: "cp $< $@" } })), [
      "GEN first  (its command changed)",
    ]);
    assert.deepEqual(await why({}, "-B"), ["GEN first  (-B was given)"]);
  });

  for (const [name, undone] of [
    ["an edit", false],
    ["an edit that is undone", true],
  ]) {
    it(`is not fooled by ${name} during the build`, async (t) => {
      const rig = new Rig(t, {
        source: "one",
        ...rules({ out: { inputs: ["source"], run: `${waitAt("before")}; cp $< $@; ${waitAt("after")}` } }),
      });
      const gate = await openGate(t, rig);
      const build = rig.start("out");
      const before = await gate.reached("before");
      if (undone) rig.write({ source: "two" });
      before.release();
      const after = await gate.reached("after");
      rig.write({ source: undone ? "one" : "two" });
      after.release();
      await build.done;
      gate.openWide();
      assert.deepEqual(await rig.make("out --explain"), ["GEN out  (an input changed while it last ran)"]);
      assert.equal(rig.read("out"), rig.read("source"));
    });
  }
});

describe("flags", { concurrency: 2 }, () => {
  it("-n and -q change nothing", async (t) => {
    const rig = new Rig(t, CHAIN);
    assert.deepEqual((await rig.make("-n second")).slice(0, 3), [
      "GEN first",
      "head -n 1 source > first",
      "GEN second",
    ]);
    assert.deepEqual(await rig.run("-q second"), { status: 1, signal: null, stdout: "", stderr: "" });
    assert.deepEqual(fs.readdirSync(rig.dir).sort(), ["source", "tsmk.config.ts"]);
    await rig.make("second");
    assert.deepEqual(await rig.make("-q second"), []);
    rig.write({ source: "two\n" });
    assert.match(
      (await rig.make("-n --explain second")).join("\n"),
      /GEN second {2}\(first would run first\)/,
    );
    assert.deepEqual(await rig.make("-n clean"), ["CLEAN first and 1 more"]);
    assert.equal(rig.read("second"), "one\n");
  });

  it("-s hides the lines, and V=1 shows the commands", async (t) => {
    const rig = new Rig(t, CHAIN);
    assert.deepEqual(await rig.make("-s first"), []);
    assert.deepEqual(await rig.make("V=1 second"), ["GEN second", "cp first second"]);
  });

  it("-C and -f choose the folder and the config, and keep their outputs apart", async (t) => {
    const rig = new Rig(t, {
      ...CHAIN,
      "other.mjs": 'export default { rules: { third: { run: "touch $@" } } };',
    });
    await rig.make(["-C", rig.dir, "first"], { cwd: "/" });
    assert.deepEqual(await rig.make("-fother.mjs third"), ["GEN third"]);
    assert.deepEqual(await rig.make("first"), []);
    assert.equal(rig.has("third"), true);
  });

  it("-k makes whatever does not need the failure", async (t) => {
    const table = {
      bad: { run: "exit 3" },
      after: { inputs: ["bad"], run: "touch $@" },
      good: { run: "touch $@" },
      both: { phony: true, inputs: ["after", "good"] },
    };
    const rig = new Rig(t, rules(table));
    const message = 'tsmk.config.ts: rules["bad"]: its command exited with status 3.';
    await rig.refuses("-j1 both", message, 1);
    await rig.refuses("bad good", message, 1);
    assert.equal(rig.has("good"), false);
    await rig.refuses("-kj1 both", message, 1);
    assert.deepEqual(
      ["good", "after"].map((name) => rig.has(name)),
      [true, false],
    );
  });

  it("--json prints one document, for a failure too", async (t) => {
    const rig = new Rig(t, rules({ a: { run: "echo hi; touch $@" }, b: { inputs: ["a"], run: "false" } }));
    const { stdout, status } = await rig.run("--json b");
    const { tasks, ...rest } = JSON.parse(stdout);
    assert.deepEqual(
      tasks.map(({ name, status: state, output }) => [name, state, output]),
      [
        ["a", "done", "hi\n"],
        ["b", "failed", ""],
      ],
    );
    assert.deepEqual([status, rest.ok, rest.exitStatus, rest.errors.length], [1, false, 1, 1]);
    assert.equal(JSON.parse((await rig.run("--json nope")).stdout).exitStatus, 2);
  });

  const MISTAKES = {
    dep: 'no target "dep". Did you mean "deps"?',
    compile: 'no target "compile". Did you mean "app"?',
    qqqqq: 'no target "qqqqq". "tsmk help" lists the targets.',
    "SKIP_DEP=1": 'no setting "SKIP_DEP". Did you mean "SKIP_DEPS"?',
    "SKIP_DEPS=maybe": 'SKIP_DEPS must be true or false (1 or 0 on the command line), not "maybe".',
    "--explian": 'no flag "--explian". Did you mean "--explain"?',
    "-j 0": '-j needs a whole number of 1 or more, not "0".',
    "-C nowhere": "-C nowhere: no such folder.",
    "-f nothing.ts": /^tsmk: -f nothing\.ts: no such file in /,
  };
  for (const [args, message] of Object.entries(MISTAKES))
    it(`refuses ${args}`, (t) => new Rig(t).refuses(args, message));
});

describe("scheduling", { concurrency: 2, timeout: 120_000 }, () => {
  const talker = (name) => ({ run: `echo ${name}1; ${waitAt(name)}; echo ${name}2; touch $@` });
  const THREE = rules({
    a: talker("a"),
    b: talker("b"),
    c: talker("c"),
    three: { phony: true, inputs: ["a", "b", "c"] },
  });

  it("runs up to -j tasks at once, and keeps each one's output together", async (t) => {
    const rig = new Rig(t, THREE);
    const gate = await openGate(t, rig);
    const build = rig.start("-j2 three");
    const [a, b] = await Promise.all(["a", "b"].map(gate.reached));
    assert.equal(gate.hasArrived("c"), false);
    b.release();
    const c = await gate.reached("c");
    a.release();
    await build.sees("a2");
    c.release();
    assert.deepEqual(linesOf((await build.done).stdout), [
      "GEN b",
      "b1",
      "b2",
      "GEN a",
      "a1",
      "a2",
      "GEN c",
      "c1",
      "c2",
    ]);
  });

  it("shows a lone task's output as it comes", async (t) => {
    const rig = new Rig(t, THREE);
    const gate = await openGate(t, rig);
    const build = rig.start("a");
    await build.sees("a1");
    (await gate.reached("a")).release();
    assert.equal((await build.done).status, 0);
  });

  it("makes a second build wait for the first, and then find nothing to do", async (t) => {
    const rig = new Rig(t, THREE);
    const gate = await openGate(t, rig);
    const first = rig.start("a");
    const waiting = await gate.reached("a");
    const second = rig.start("a");
    await second.sees(`waiting for another tsmk (process ${first.child.pid})`);
    waiting.release();
    const results = await Promise.all([first.done, second.done]);
    assert.deepEqual([results[0].status, results[1].status, results[1].stdout], [0, 0, ""]);
  });

  it("lets a rule call tsmk, but not for itself", async (t) => {
    const call = (goal) => `node "$TSMK" -s ${goal} && touch $@`;
    const rig = new Rig(
      t,
      rules({ inner: { run: "touch $@" }, outer: { run: call("inner") }, loop: { run: call("loop") } }),
    );
    await rig.make("outer", { env: { TSMK } });
    assert.equal(rig.has("inner"), true);
    await rig.refuses("loop", /rules\["loop"\] runs a tsmk that needs it again/, 1, { env: { TSMK } });
  });
});

describe("signals", { concurrency: 2, timeout: 120_000 }, () => {
  const CASES = [
    ["SIGINT", "", 130],
    ["SIGTERM", "", 143],
    ["SIGHUP", "", 129],
    ["SIGINT", "stubborn", 130],
    ["SIGKILL", "", null],
  ];
  for (const [signal, flag, status] of CASES) {
    it(`${signal} leaves no ${flag} grandchild behind, and the next run is right`, async (t) => {
      const rig = new Rig(
        t,
        rules({ out: { run: `echo half >> $@; (${waitAt("x", flag)}; true); echo whole >> $@` } }),
      );
      const gate = await openGate(t, rig);
      const build = rig.start("out");
      const { gone } = await gate.reached("x");
      build.child.kill(signal);
      assert.equal((await build.done).status, status);
      await gone;
      gate.openWide();
      assert.deepEqual(await rig.make("out"), ["GEN out"]);
      assert.equal(rig.read("out"), "half\nwhole\n");
    });
  }
});
