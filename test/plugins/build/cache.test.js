import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, executable, link, linesOf, rules } from "../../support/rig.js";
import { assertEqualsCleanBuild, member, single, workspace } from "../../support/typescript.js";

const chain = {
  ...workspace(["base", "mid", "top"]),
  ...member("base", { files: { "a.ts": "export const a = (): number => 1;\n" } }),
  ...member("mid", {
    needs: ["base"],
    files: { "b.ts": 'import { a } from "base/a";\nexport const b = (): string => String(a());\n' },
  }),
  ...member("top", {
    needs: ["mid"],
    files: { "c.ts": 'import { b } from "mid/b";\nexport const c = b();\n' },
  }),
};
const cached = (run, more = {}) => ({
  in: "1",
  ...rules({ out: { inputs: ["in"], cache: true, run, ...more } }),
});
const entriesOf = ({ env }) => {
  const folder = join(env.TSMK_HOME, "results");
  return (fs.existsSync(folder) ? fs.readdirSync(folder) : [])
    .filter((name) => name.length === 64)
    .map((name) => join(folder, name));
};
const modeOf = (rig, name) => fs.statSync(rig.path(name)).mode & 0o777;

describe("compiled packages", () => {
  it("are restored in another checkout, which then has nothing to do and which tsc -b accepts", async (t) => {
    const rig = new Rig(t, chain);
    assert.deepEqual(await rig.make("app"), ["TSC base", "TSC mid", "TSC top"]);
    const other = rig.checkout("b");
    assert.deepEqual(await other.make("app"), ["CACHE base", "CACHE mid", "CACHE top"]);
    assert.equal((await assertEqualsCleanBuild(other)).stdout, "");
    assert.ok(entriesOf(rig).every((file) => !fs.readFileSync(file, "utf8").includes(rig.scratch)));

    const stamp = fs.statSync(other.path("packages/base/dist/a.js")).mtimeMs;
    other.write({ "packages/top/src/d.ts": "export const d = 1;\n" });
    assert.deepEqual(await other.make("app"), ["TSC top"]);
    assert.equal(fs.statSync(other.path("packages/base/dist/a.js")).mtimeMs, stamp);
    await other.make("clean");
    assert.deepEqual(
      other.list().filter((name) => name.includes("dist")),
      [],
    );
  });

  it("are restored behind one that has to be compiled, unless its declarations changed", async (t) => {
    const rig = new Rig(t, chain);
    await rig.make("app");
    rig.write({ "packages/base/src/a.ts": "export const a = (): number => 2;\n" });
    assert.deepEqual(await rig.checkout("b").make("app"), ["TSC base", "CACHE mid", "CACHE top"]);
    rig.write({ "packages/base/src/a.ts": "export const a = (): boolean => true;\n" });
    const other = rig.checkout("c");
    assert.deepEqual(await other.make("app --explain"), [
      "TSC base  (it has no record of a run; cache miss: its latest entry differs in packages/base/src/a.ts)",
      "TSC mid  (it has no record of a run; cache miss: its entry differs in packages/base/dist/a.d.ts)",
      "CACHE top  (it has no record of a run)",
    ]);
    await assertEqualsCleanBuild(other);
  });

  it("miss where a look-up would find something else, inside the project or above it", async (t) => {
    const dep = (type) => ({
      "package.json": { types: "index.d.ts" },
      "index.d.ts": `export declare const size: ${type};\n`,
    });
    const at = (folder, files) =>
      Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));
    const rig = new Rig(
      t,
      single({ "src/a.ts": '// @ts-ignore\nimport { size } from "dep";\nexport const a = size;\n' }),
    );
    await rig.make("app");
    assert.deepEqual(await rig.checkout("b").make("app"), ["CACHE solo"]);
    for (const [folder, type] of [
      ["node_modules/dep", "string"],
      ["node_modules/dep", "number"],
      ["../node_modules/dep", "true"],
    ]) {
      const other = rig.checkout("b");
      other.write(at(folder, dep(type)));
      assert.deepEqual(await other.make("app"), ["TSC solo"]);
      assert.equal(other.read("dist/a.d.ts"), `export declare const a: ${type};\n`);
    }
  });

  it("lose the outputs that no longer belong, keep modes, and warn again", async (t) => {
    const files = { "src/cli.ts": "export {};\n", "src/old.ts": "export {};\n" };
    const rig = new Rig(
      t,
      single({ ...files, "package.json": { name: "solo", type: "module", bin: "dist/cli.js" } }),
    );
    await rig.make("app");
    rig.write({ "src/old.ts": null, "src/new.ts": "export {};\n" });
    await rig.make("app");
    rig.write({ ...files, "src/new.ts": null, "dist/cli.js": null });
    assert.deepEqual(await rig.make("app"), ["CACHE solo"]);
    assert.deepEqual(
      rig.list("dist").filter((name) => name.endsWith(".js")),
      ["dist/cli.js", "dist/old.js"],
    );
    assert.equal(modeOf(rig, "dist/cli.js") & 0o100, 0o100);

    const sloppy = new Rig(t, {
      ...chain,
      ...member("top", { files: { "c.ts": 'export { a } from "base/a";\n' } }),
    });
    await sloppy.make("app in=base");
    const first = await sloppy.run("app in=top");
    assert.match(first.stderr, /top uses the output of base without depending on it/);
    const second = await sloppy.run("clean app in=top");
    assert.deepEqual([linesOf(second.stdout).at(-1), second.stderr], ["CACHE top", first.stderr]);
  });

  it("are not stored after an error, or with the project's path in them", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": "export const a: string = 1;\n" }), "plain");
    assert.equal((await rig.run("app")).status, 1);
    rig.write(
      single(
        { "src/a.ts": null, "src/a.tsx": "// @ts-nocheck\nexport const a = <b />;\n" },
        { jsx: "react-jsxdev", noCheck: true },
      ),
    );
    assert.equal(
      (await rig.make("app --explain")).at(-1),
      "not stored in the cache: an output holds the project's absolute path",
    );
    assert.deepEqual(entriesOf(rig), []);
  });

  it("are compiled under CACHE=0 and -B, and over a damaged entry", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": "export const a = 1;\n" }));
    await rig.make("app CACHE=0");
    assert.deepEqual(entriesOf(rig), []);
    await rig.make("app -B");
    assert.deepEqual(await rig.checkout("b").make("app CACHE=0"), ["TSC solo"]);
    assert.deepEqual(await rig.checkout("b").make("app -B"), ["TSC solo"]);
    for (const damage of [(text) => text.slice(0, -3), (text) => text.replace("a = 1", "a = 2"), () => ""]) {
      for (const file of entriesOf(rig)) fs.writeFileSync(file, damage(fs.readFileSync(file, "utf8")));
      assert.deepEqual(await rig.checkout("b").make("app"), ["TSC solo"]);
      assert.deepEqual(await rig.checkout("b").make("app"), ["CACHE solo"]);
    }
  });
});

describe("a rule", () => {
  it("is cached only if it asks, and then with its output, modes and folders", async (t) => {
    const run =
      'mkdir -p out/empty; cp in out/secret; chmod 600 out/secret; echo "made in $PWD"; echo careful >&2';
    const rig = new Rig(t, cached(run, { cache: false }));
    await rig.run("out");
    assert.deepEqual(entriesOf(rig), []);
    rig.write({ ...cached(run), out: null });
    await rig.run("out V=1");
    const other = rig.checkout("b");
    other.write({ out: null });
    assert.deepEqual(await other.run("out"), {
      status: 0,
      signal: null,
      stdout: ` CACHE  out\nmade in ${other.dir}\n`,
      stderr: "careful\n",
    });
    assert.deepEqual(
      [other.read("out/secret"), modeOf(other, "out/secret"), other.has("out/empty")],
      ["1", 0o600, true],
    );
    assert.deepEqual(await other.make("out"), []);
  });

  it("misses for another input, variable or program", async (t) => {
    const rig = new Rig(t, {
      ...cached("stamp > $@", { env: ["FLAVOUR"] }),
      "../bin/stamp": executable("#!/bin/sh\necho one"),
    });
    rig.env.PATH += `:${rig.path("../bin")}`;
    const anew = async (env) =>
      (await rig.make("clean out --explain", { env })).at(-1).replace("it has no record of a run", "");
    assert.equal(await anew(), "GEN out  (; cache miss: it has no entry)");
    assert.equal(
      await anew({ FLAVOUR: "x" }),
      "GEN out  (; cache miss: its latest entry differs in $FLAVOUR)",
    );
    assert.equal(await anew(), "CACHE out  ()");
    rig.write({ "../bin/stamp": executable("#!/bin/sh\necho two"), in: "2" });
    assert.equal(
      await anew({ FLAVOUR: "x" }),
      "GEN out  (; cache miss: its latest entry differs in a program that it runs, and 1 more)",
    );
    assert.equal(rig.read("out"), "two\n");
  });

  it("is not stored if it fails, if an input moves, or if the result is unfit", async (t) => {
    const rig = new Rig(t, cached(`cp in out; ${waitAt("rule")}`));
    const gate = await openGate(t, rig);
    const failing = rig.run("out");
    (await gate.reached("rule")).release(1);
    assert.equal((await failing).status, 1);
    const racing = rig.make("out");
    const waiting = await gate.reached("rule");
    rig.write({ in: "2" });
    waiting.release();
    await racing;
    for (const [run, cause] of [
      ["mkfifo out", "out is no plain file"],
      ["ln -s /bin/sh out", "out is a link that is absolute, or leads out of the project"],
      ["echo $DEPLOY_TOKEN > out", "its result holds the value of $DEPLOY_TOKEN"],
      ["touch out; echo $DEPLOY_TOKEN", "its result holds the value of $DEPLOY_TOKEN"],
      ["pwd > out", "an output holds the project's absolute path"],
    ]) {
      rig.write(cached(run));
      const lines = await rig.make("out --explain", { env: { DEPLOY_TOKEN: "long-enough-to-count" } });
      assert.equal(lines.at(-1), `not stored in the cache: ${cause}`);
    }
    assert.deepEqual(entriesOf(rig), []);
  });

  it("runs where it needs a phony rule, or builds on a file of the user's", async (t) => {
    const rig = new Rig(t, cached("cat in >> out"));
    await rig.make("out");
    const other = rig.checkout("b");
    other.write({ out: "mine " });
    assert.deepEqual([await other.make("out"), other.read("out")], [["GEN out"], "mine 1"]);
    rig.write(
      rules({
        out: { inputs: ["first"], cache: true, run: "touch out" },
        first: { phony: true, run: "true" },
      }),
    );
    for (const _ of [1, 2])
      assert.deepEqual((await rig.make("clean out")).slice(1), ["RUN first", "GEN out"]);
    rig.write(rules({ go: { phony: true, cache: true, run: "true" } }));
    await rig.refuses(
      "go",
      'tsmk.config.ts: rules["go"] is phony, so it has no result to cache. Remove one of the two.',
    );
  });
});

describe("a build script", () => {
  const scripted = {
    "package.json": {
      name: "left",
      main: "dist/index.js",
      scripts: { build: "mkdir -p dist && cp src/index.js dist" },
    },
    "src/index.js": "1",
  };

  it("of an application is cached by default, and runs where strangers lie among its results", async (t) => {
    const rig = new Rig(t, scripted);
    await rig.make("app");
    assert.deepEqual(await rig.checkout("b").make("app"), ["CACHE left"]);
    const other = rig.checkout("b");
    other.write({ "dist/stale.js": "" });
    assert.deepEqual(await other.make("app --explain"), [
      "BUILD left  (it has no record of a run; cache miss: dist/stale.js is in the way)",
    ]);
    const uncached = rig.checkout("b");
    uncached.write({ "tsmk.config.js": "export default { builds: { left: { cache: false } } };" });
    assert.deepEqual([await uncached.make("app"), await uncached.make("app")], [["BUILD left"], []]);
  });

  it("that is not traced is cached only if the config asks", async (t) => {
    const rig = new Rig(t, scripted);
    rig.env.FILE_TRACE = "0";
    await rig.make("app");
    assert.deepEqual(entriesOf(rig), []);
    rig.write({ "tsmk.config.js": "export default { builds: { left: { cache: true } } };" });
    await rig.make("app");
    assert.deepEqual(await rig.checkout("b").make("app"), ["CACHE left"]);
    const other = rig.checkout("b");
    other.write({ "dist/stale.js": "" });
    assert.deepEqual(await other.make("app --explain"), [
      "BUILD left  (it has no record of a run; cache miss: dist/stale.js is in the way)",
    ]);
  });

  it("of a fetched dependency is cached by default", async (t) => {
    const rig = new Rig(
      t,
      Object.fromEntries(Object.entries(scripted).map(([name, text]) => [`../left/${name}`, text])),
      "plain",
    );
    rig.write({
      "package.json": {},
      "tsmk.config.js": `export default { deps: { left: "cp ${rig.path("../left")}" } };`,
    });
    assert.equal((await rig.make("deps")).at(-1), "BUILD left");
    const other = rig.checkout("b");
    other.write({ node_modules: null });
    assert.equal((await other.make("deps")).at(-1), "CACHE left");
    assert.deepEqual([other.read("node_modules/left/dist/index.js"), await other.make("deps")], ["1", []]);
  });
});

describe("the local cache", () => {
  it("drops what was used longest ago, tells its size, and is emptied", async (t) => {
    const rig = new Rig(t, cached("head -c 300000 /dev/zero > out"));
    const build = async (input) => (rig.write({ in: input }), (await rig.make("out CACHE_SIZE=1"))[0]);
    for (const input of "abc") assert.equal(await build(input), "GEN out");
    assert.equal(await build("a"), "CACHE out");
    assert.equal(await build("d"), "GEN out");
    const { result } = JSON.parse((await rig.run("cache-stats --json CACHE_SIZE=1")).stdout);
    assert.ok(
      result.bytes > 600_000 && result.bytes <= result.limit && result.limit === 2 ** 20,
      JSON.stringify(result),
    );
    assert.deepEqual([await build("a"), await build("b")], ["CACHE out", "GEN out"]);
    assert.deepEqual(await rig.make("cache-clean"), ["CLEAN the cache, 0.9 MB"]);
    assert.deepEqual((await rig.make("cache-stats")).slice(1), [
      "Entries  0",
      "Size     0.0 MB of 2048.0 MB",
    ]);
  });

  it("costs one warning where it cannot be written", async (t) => {
    const rig = new Rig(t, { ...chain, "../home/results": link("/dev/null") });
    const { status, stderr } = await rig.run("app");
    assert.match(
      stderr,
      /^tsmk: warning: the cache cannot be used: .* Set TSMK_HOME to another folder, or CACHE=0\.\n$/,
    );
    assert.equal(status, 0);
  });
});
