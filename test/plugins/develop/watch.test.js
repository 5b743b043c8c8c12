import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, config, link, repository, rules } from "../../support/rig.js";
import { DepsRig, configOf, inFolder, library } from "../../support/sources.js";
import { member, single, tsconfig, workspace } from "../../support/typescript.js";
import { startWatch } from "../../support/watch.js";

const value = (code) => `export const value = ${code};\n`;
const copy = { out: { inputs: ["in"], run: "cp $< $@" } };
/** Resolves after a round that went well and left the file so. */
const builds = (watch, rig, name, text) =>
  watch.eventually(({ ok, errors }) =>
    assert.deepEqual([ok, errors, rig.has(name) ? rig.read(name) : null], [true, [], text]),
  );

describe("--watch", () => {
  it("makes one round for each edit, however it is saved, and none for its own outputs", async (t) => {
    const rig = new Rig(
      t,
      single({
        "src/a.ts": value(0),
        ...rules({ hello: { phony: true, inputs: ["app", "**/*.txt"], run: "echo" } }),
      }),
    );
    const watch = startWatch(rig, "--watch --json hello");
    assert.deepEqual((await watch.next()).lines.slice(-2), ["TSC solo", "RUN hello"]);
    const saves = [
      (text) => rig.write({ "src/a.ts": text }),
      (text) => (
        rig.write({ "src/.a.ts.swp": text }),
        fs.renameSync(rig.path("src/.a.ts.swp"), rig.path("src/a.ts"))
      ),
      (text) =>
        rig.write({ "src/a.ts": (path) => (fs.writeFileSync(path, text), fs.utimesSync(path, 1, 1)) }),
    ];
    for (const [index, save] of saves.entries()) {
      save(value(index + 1));
      assert.deepEqual(
        [(await watch.next()).lines, rig.read("dist/a.js")],
        [["TSC solo", "RUN hello"], value(index + 1)],
      );
    }
    assert.deepEqual([(await watch.stop("SIGINT")).status, watch.rounds()], [130, 4]);
  });

  it("follows new files, deleted ones, replaced folders and new applications", async (t) => {
    const rig = new Rig(t, {
      "package.json": workspace([])["package.json"],
      ...member("base", { files: { "a.ts": value(1) } }),
    });
    const watch = startWatch(rig, "watch --json");
    await watch.next();
    rig.write({ "packages/base/src/deep/er/b.ts": value(2) });
    await builds(watch, rig, "packages/base/dist/deep/er/b.js", value(2));
    rig.write({ "packages/base/src": null, "packages/base/src/a.ts": value(3) });
    await builds(watch, rig, "packages/base/dist/deep/er/b.js", null);
    rig.write({ "packages/base/src/a.ts": value(4) });
    await builds(watch, rig, "packages/base/dist/a.js", value(4));
    rig.write(member("fresh", { files: { "c.ts": value(5) } }));
    await builds(watch, rig, "packages/fresh/dist/c.js", value(5));
    rig.write({ "apps/bare/src/d.ts": value(6), "apps/bare/package.json": { type: "module" } });
    await watch.eventually(() => assert.match(rig.read("apps/bare/dist/d.js"), /= 6/));
    rig.write({ "packages/fresh/tsconfig.json": tsconfig({ outDir: "lib" }) });
    await builds(watch, rig, "packages/fresh/lib/c.js", value(5));
  });

  it("follows linked files, linked dependencies and installed packages", async (t) => {
    const rig = new DepsRig(t, {
      "../real.txt": "1",
      in: link("../real.txt"),
      ...inFolder("../left", library("left", "1")),
    });
    rig.write({
      ...configOf({ deps: { left: "ln ../left" }, rules: copy }),
      ...single({ "src/a.ts": 'import { size } from "dep";\nexport const a = size;\n' }),
      "node_modules/dep/package.json": { types: "index.d.ts" },
      "node_modules/dep/index.d.ts": "export declare const size: 1;\n",
    });
    const watch = startWatch(rig, "--watch --json app out");
    await builds(watch, rig, "out", "1");
    rig.write({ "../real.txt": "2" });
    await builds(watch, rig, "out", "2");
    rig.write({ "../left/src/index.ts": value(2) });
    await watch.eventually(() => assert.match(rig.read("node_modules/left/dist/index.js"), /= 2/));
    rig.write({ "node_modules/dep/index.d.ts": "export declare const size: 2;\n" });
    await builds(watch, rig, "dist/a.d.ts", "export declare const a: 2;\n");
  });

  it("loses no edit made during a build, not even one that is taken back", async (t) => {
    const rig = new Rig(t, {
      in: "1",
      ...rules({ out: { inputs: ["in"], run: `${waitAt("before")}; cp in out; ${waitAt("after")}` } }),
    });
    const gate = await openGate(t, rig);
    const watch = startWatch(rig, "--watch --json out");
    const pass = async (name, text) => {
      const waiting = await gate.reached(name);
      if (text !== undefined) rig.write({ in: text });
      waiting.release();
    };
    for (const step of [["before"], ["after", "2"], ["before", "3"], ["after", "2"], ["before"]])
      await pass(...step);
    // As from an editor that saves while someone types.
    for (let count = 1; count <= 11; count++)
      for (const step of [["after", `typed ${count}`], ["before"]]) await pass(...step);
    await pass("after");
    await builds(watch, rig, "out", "typed 11");
  });

  it("outlives a broken config, manifest or source, from the start too", async (t) => {
    const good = single({
      "src/a.ts": value(1),
      in: "1",
      ...config("rules", 'import { rules } from "./rules.ts";'),
      "rules.ts": `export const rules = ${JSON.stringify(copy)};`,
    });
    const rig = new Rig(t, { ...good, "tsmk.config.ts": "export default {" });
    const watch = startWatch(rig, "watch --json app out");
    const fails = (pattern) =>
      watch.eventually((round) =>
        assert.match(`${round.ok} ${round.errors} ${round.tasks.at(-1)?.output}`, pattern),
      );
    await fails(/^false tsmk\.config\.ts:1/);
    rig.write({ "tsmk.config.ts": good["tsmk.config.ts"] });
    await builds(watch, rig, "out", "1");
    for (const [name, text, pattern] of [
      ["rules.ts", "throw new Error('no'); export const rules = {};", /^false .*no/],
      ["package.json", "{", /^false package\.json:1/],
      ["tsconfig.json", { extends: "./absent.json" }, /^false .*absent\.json/],
      ["src/a.ts", "let a: string = 1;", /^false .*TS2322/],
      ["in", null, /^false .*needs "in"/],
    ]) {
      rig.write({ [name]: text });
      await fails(pattern);
      rig.write({ [name]: good[name] });
      await builds(watch, rig, "dist/a.js", value(1));
    }
  });

  it("tells of an input that cannot be read, and goes on once it can", async (t) => {
    const rig = new Rig(t, { in: "1", ...rules(copy) });
    const env = { NODE_OPTIONS: `-r "${repository("test/support/refuse-reads.cjs")}"` };
    const watch = startWatch(rig, "--watch --json out", { env });
    await builds(watch, rig, "out", "1");
    fs.chmodSync(rig.path("in"), 0o200);
    await watch.eventually(({ errors }) =>
      assert.deepEqual(errors, ["in: permission denied. Check its owner and mode."]),
    );
    fs.chmodSync(rig.path("in"), 0o600);
    await builds(watch, rig, "out", "1");
  });

  it("lets another tsmk run while it is idle, and then mends what that one changed", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": `// note\n${value(1)}`, "src/b.ts": value(1) }));
    const watch = startWatch(rig, "--watch --json app");
    await watch.next();
    for (const [index, args] of ["app TSC_OPTS=--removeComments", "clean"].entries()) {
      await rig.make(args);
      rig.write({ "src/b.ts": value(index + 2) });
      await builds(watch, rig, "dist/b.js", value(index + 2));
      assert.match(rig.read("dist/a.js"), /note/);
    }
    rig.write({ "dist/a.js": "damaged", "src/b.ts": value(9) });
    await builds(watch, rig, "dist/a.js", `// note\n${value(1)}`);
  });

  it("slows down in chasing a file that every round changes", async (t) => {
    const rig = new Rig(t, {
      count: "",
      other: "",
      ...rules({ go: { phony: true, inputs: ["count", "other"], run: "echo >> count" } }),
    });
    const watch = startWatch(rig, "--watch go");
    await watch.sees(
      "warning: count changes during every build, so the next one waits longer and longer. Make it a rule's output.",
    );
    assert.ok(rig.read("count").length >= 12);
  });

  it("gives way to a rule called watch, and is no dry run", async (t) => {
    const rig = new Rig(t, rules({ watch: { phony: true, run: "echo mine" } }));
    assert.deepEqual(await rig.make("watch"), ["RUN watch", "mine"]);
    await rig.refuses("--watch -n", "--watch builds, and -n and -q do not. Keep one.");
  });
});

describe("--watch tests", () => {
  const test = (imports, check) =>
    `import assert from "node:assert";\nimport { it } from "node:test";\n${imports}\nit("holds", () => assert.ok(${check}));\n`;

  it("reruns the files that reach a change, and remembers those that fail", async (t) => {
    const rig = new Rig(
      t,
      single({
        "src/a.ts": value(1),
        "src/b.ts": 'export { value } from "./c.js";\n',
        "src/c.ts": value(1),
        "test/a.test.ts": test('import { value } from "../src/a.js";', "value > 0"),
        "test/b.test.ts": test('import { value } from "../src/b.js";', "value > 0"),
        "test/fixtures/data.csv": "",
      }),
    );
    const watch = startWatch(rig, "--watch --json -j1 tests TEST_CACHE=0");
    const after = async (files) => {
      rig.write(files);
      const { ok, lines, output } = await watch.next();
      return [
        ok,
        ...lines.filter((line) => line.startsWith("EUNIT")).map((line) => line.slice(11, 12)),
        ...(output.match(/\S+ still fails/g) ?? []),
      ];
    };
    assert.deepEqual(await after({}), [true, "a", "b"]);
    assert.deepEqual(await after({ "src/c.ts": value(0) }), [false, "b"]);
    assert.deepEqual(await after({ "src/a.ts": value(2) }), [false, "a", "test/b.test.ts still fails"]);
    assert.deepEqual(await after({ "src/c.ts": value("broken") }), [false]);
    assert.deepEqual(await after({ "src/c.ts": value(3) }), [true, "b"]);
    assert.deepEqual(await after({ "test/n.test.ts": test("", "true") }), [true, "n"]);
    assert.deepEqual(await after({ "test/fixtures/data.csv": "new" }), [true, "a", "b", "n"]);
  });
});
