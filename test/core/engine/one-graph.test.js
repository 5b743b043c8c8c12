// What a task waits for, what it shares with others, and what a second tsmk can do meanwhile.
import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, TSMK, config, linesOf, repository, rules as configOf } from "../../support/rig.js";
import { member, single } from "../../support/typescript.js";

const rules = (table, rest) => configOf(table, { disable: ["config-types"], ...rest });

const FAST_AND_SLOW = {
  "package.json": { private: true, workspaces: ["packages/*"] },
  ...member("base", { files: { "b.ts": "export const b = 1;" } }),
  ...member("fast", { needs: ["base"], files: { "a.ts": 'export { b } from "base/b";' } }),
  "packages/slow/package.json": {
    name: "slow",
    scripts: { build: `${waitAt("slow")} && mkdir -p dist && touch dist/index.js` },
  },
};
const COPY = { inputs: ["packages/fast/dist/a.js"], run: "cp $< $@" };

describe("a rule on a package's output", { concurrency: 2, timeout: 120_000 }, () => {
  for (const input of ["packages/fast/dist/a.js", "packages/fast/dist/*.js"]) {
    it(`builds only that package and what it needs, given ${input}`, async (t) => {
      const rig = new Rig(t, { ...FAST_AND_SLOW, ...rules({ copy: { ...COPY, inputs: [input] } }) });
      assert.deepEqual(await rig.make("copy"), ["TSC base", "TSC fast", "GEN copy"]);
      rig.write({ "packages/fast/src/a.ts": "export const a = 2;" });
      assert.deepEqual(await rig.make("copy"), ["TSC fast", "GEN copy"]);
      assert.match(rig.read("copy"), /a = 2/);
    });
  }

  it("runs beside another package's slow build, which a phony rule still waits for", async (t) => {
    const upload = { phony: true, run: "test -f packages/slow/dist/index.js" };
    const table = { copy: COPY, upload, both: { phony: true, inputs: ["app", "copy", "upload"] } };
    const rig = new Rig(t, { ...FAST_AND_SLOW, ...rules(table) });
    const gate = await openGate(t, rig);
    const run = rig.start("both -j3");
    const slow = await gate.reached("slow");
    await run.sees(" copy\n");
    slow.release();
    assert.deepEqual([(await run.done).status, rig.has("copy")], [0, true]);
  });

  it("may feed another package's sources", async (t) => {
    const generate = { inputs: ["packages/base/dist/b.js"], run: "cp $< $@" };
    const rig = new Rig(t, {
      ...FAST_AND_SLOW,
      "packages/slow": null,
      ...rules({ "packages/fast/src/made.ts": generate }),
    });
    assert.deepEqual(await rig.make("app"), ["TSC base", "GEN packages/fast/src/made.ts", "TSC fast"]);
  });

  it("waits for all of app if a hook may change that output", async (t) => {
    const stamp = { phony: true, run: "echo stamped >> packages/fast/dist/a.js" };
    const files = rules({ copy: COPY, stamp }, { hooks: { app: ["stamp"] } });
    const rig = new Rig(t, { ...FAST_AND_SLOW, "packages/slow": null, ...files });
    await rig.make("copy");
    assert.match(rig.read("copy"), /stamped/);
  });

  it("keeps its place after a target on the command line", async (t) => {
    const rig = new Rig(t, { ...FAST_AND_SLOW, ...rules({ copy: COPY }) });
    (await openGate(t, rig)).openWide();
    assert.equal((await rig.make("app copy -j3")).at(-1), "GEN copy");
  });
});

describe("tasks that share their inputs", { concurrency: 2, timeout: 120_000 }, () => {
  const FILES = 200;
  const common = Object.fromEntries(
    Array.from({ length: FILES }, (_, index) => [`common/${index}`, `${index}\n`]),
  );
  const names = Array.from({ length: 30 }, (_, index) => `out/${index}`);
  const group = { all_of_them: { phony: true, inputs: names } };

  for (const [how, inputs] of [
    ["by a glob", ["common/*"]],
    ["one by one", Object.keys(common)],
  ]) {
    it(`cost about what the distinct files do, when named ${how}`, async (t) => {
      const table = Object.fromEntries(names.map((name) => [name, { inputs, run: async () => {} }]));
      const rig = new Rig(t, {
        ...common,
        ...config(
          `rules: { ...${JSON.stringify(group)}, ...Object.fromEntries(Object.entries(${JSON.stringify(table)}).map(([name, rule]) => [name, { ...rule, run }])) }`,
          'import fs from "node:fs"; const run = ({ target }) => fs.copyFileSync("common/7", target);',
        ),
      });
      const env = {
        NODE_OPTIONS: `--require ${JSON.stringify(repository("test/support/count-stats.cjs"))}`,
        STATS_FILE: rig.path("../stats"),
      };
      assert.equal((await rig.make("all_of_them RESIDENT=0", { env })).length, names.length);
      const stats = Number(rig.read("../stats"));
      assert.ok(stats >= FILES && stats < (FILES * names.length) / 3, `${stats} stats`);
      const sizes = [".tsmk/tasks", ".tsmk/inputs"]
        .flatMap((folder) => rig.list(folder))
        .map((path) => fs.statSync(rig.path(path)).size);
      assert.ok(sizes.reduce((sum, size) => sum + size) < 5 * Math.max(...sizes));

      assert.deepEqual(await rig.make("all_of_them"), []);
      rig.write({ "common/7": "edited\n" });
      assert.equal((await rig.make("all_of_them")).length, names.length);
      assert.equal(rig.read("out/29"), "edited\n");
    });
  }

  it("each run again after an edit that was undone while it ran", async (t) => {
    const rig = new Rig(t, {
      ...common,
      ...rules({ out: { inputs: ["common/*"], run: `${waitAt("a")} && cp common/7 $@ && ${waitAt("b")}` } }),
    });
    const gate = await openGate(t, rig);
    const run = rig.start("out");
    const before = await gate.reached("a");
    rig.write({ "common/7": "for a moment" });
    before.release();
    const after = await gate.reached("b");
    rig.write({ "common/7": "7\n" });
    after.release();
    await run.done;
    gate.openWide();
    assert.deepEqual([await rig.make("out"), rig.read("out")], [["GEN out"], "7\n"]);
  });

  it("see what a task that they need wrote beside its outputs", async (t) => {
    const rig = new Rig(t, {
      ...common,
      source: "one\n",
      ...rules({
        early: { inputs: ["common/*"], run: "touch $@" },
        stamp: { inputs: ["source", "early"], run: "cp source common/7 && touch $@" },
        late: { inputs: ["stamp", "common/*"], run: "cp common/7 $@" },
      }),
    });
    await rig.make("late");
    await rig.make("late");
    rig.write({ source: "two\n" });
    await rig.make("late");
    assert.equal(rig.read("late"), "two\n");
  });
});

describe("a second tsmk", { concurrency: 2, timeout: 120_000 }, () => {
  const SOURCES = single({ "src/a.ts": "export const a = 1; // note" });
  const wait = { phony: true, inputs: ["app"], run: waitAt("phony") };

  async function whileWaiting(t, table, args, meanwhile) {
    const rig = new Rig(t, { ...SOURCES, ...rules({ wait, ...table }) });
    const gate = await openGate(t, rig);
    const first = rig.start(args);
    const waiting = await gate.reached("phony");
    await meanwhile(rig);
    waiting.release();
    const { status, stdout, stderr } = await first.done;
    assert.equal(status, 0, stdout + stderr);
    return { rig, lines: linesOf(stdout) };
  }

  it("builds while the first runs a phony rule", async (t) => {
    const copy = { inputs: ["dist/a.js"], run: "cp $< $@" };
    const { rig, lines } = await whileWaiting(t, { copy }, "wait copy", async (rig) => {
      rig.write({ "src/a.ts": "export const a = 2;" });
      assert.deepEqual(await rig.make("app"), ["TSC solo"]);
    });
    assert.deepEqual(lines, ["TSC solo", "RUN wait", "GEN copy"]);
    assert.match(rig.read("copy"), /a = 2/);
    assert.deepEqual(await rig.make("app copy"), []);
  });

  for (const other of ["clean", "distclean", "app TSC_OPTS=--removeComments"]) {
    it(`spoils none of the first one's later work with ${other}`, async (t) => {
      const copy = { inputs: ["app"], run: "cp dist/a.js $@" };
      const { rig, lines } = await whileWaiting(t, { copy }, "wait copy CACHE=0", (rig) => rig.make(other));
      assert.deepEqual(lines, ["TSC solo", "RUN wait", "TSC solo", "GEN copy"]);
      assert.match(rig.read("copy"), /note/);
      assert.deepEqual(await rig.make("app copy"), []);
    });
  }

  it("waits while the first runs a rule for a file beside a phony one", async (t) => {
    const file = { run: `${waitAt("file")} && touch $@` };
    const table = {
      file,
      phony: { phony: true, run: waitAt("phony") },
      both: { phony: true, inputs: ["file", "phony"] },
    };
    const rig = new Rig(t, rules(table));
    const gate = await openGate(t, rig);
    const first = rig.start("both -j2");
    const [making, waiting] = [await gate.reached("file"), await gate.reached("phony")];
    const second = rig.start("file");
    await second.sees("waiting for another tsmk");
    making.release();
    assert.deepEqual(linesOf((await second.done).stdout), []);
    waiting.release();
    assert.equal((await first.done).status, 0);
  });

  it("may be started by a phony rule", async (t) => {
    const rig = new Rig(
      t,
      rules({ file: { run: "touch $@" }, outer: { phony: true, run: `node "${TSMK}" file` } }),
    );
    assert.deepEqual(await rig.make("outer file"), ["RUN outer", "GEN file"]);
  });

  it("is not undone by the first, if that started it", async (t) => {
    const rebuild = { phony: true, run: `node "${TSMK}" -s app TSC_OPTS=--removeComments` };
    const rig = new Rig(t, {
      ...SOURCES,
      ...rules({ rebuild, upload: { phony: true, run: "cp dist/a.js sent" } }),
    });
    assert.deepEqual(await rig.make("app rebuild upload"), ["TSC solo", "RUN rebuild", "RUN upload"]);
    assert.doesNotMatch(rig.read("sent"), /note/);
  });
});

it("a task's function may make other tasks, under -j1 too", async (t) => {
  const plugin = `{ name: "nesting", setup: (api) => api.tasks({ name: "nesting", list: (build) => [
    { name: "outer", label: "RUN", phony: true, run: () => build.make(["inner"]) }] }) }`;
  const rig = new Rig(t, config(`plugins: [${plugin}], rules: { inner: { run: "touch $@" } }`));
  assert.deepEqual(await rig.make("outer -j1"), ["RUN outer", "GEN inner"]);
});
