// tsmk.lock, the download cache, patches, and the user's edits in deps/.
import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { link, repository } from "../../support/rig.js";
import { DepsRig, library, prebuilt } from "../../support/sources.js";

function onBranch(t, files = library("left", "1")) {
  const rig = new DepsRig(t);
  const first = rig.commit("left", files, "v1.0.0");
  const source = `git ${rig.url("left")} main`;
  rig.configure({ deps: { left: source } });
  return { rig, first, source };
}

describe("tsmk.lock", { concurrency: 2 }, () => {
  it("holds a moving branch still, until update", async (t) => {
    const { rig, first, source } = onBranch(t);
    assert.deepEqual(await rig.make(), ["DEP left", "LOCK tsmk.lock", "LINK node_modules/left", "TSC left"]);
    assert.equal(
      rig.read("tsmk.lock"),
      `${JSON.stringify({ deps: { left: { pin: { commit: first }, source } }, lockVersion: 1 }, null, 2)}\n`,
    );
    assert.deepEqual(await rig.make("outdated"), []);
    const [locked, second] = [rig.read("tsmk.lock"), rig.commit("left", library("left", "2"))];
    rig.forget();
    await rig.make("", { env: { CI: "true" } });
    assert.deepEqual([await rig.valueOf("left"), rig.read("tsmk.lock")], [1, locked]);
    assert.deepEqual((await rig.make("outdated"))[1].split(/ +/).slice(0, 3), [
      "left",
      first.slice(0, 12),
      second.slice(0, 12),
    ]);
    assert.deepEqual(await rig.make("update"), ["DEP left", "LOCK tsmk.lock", "TSC left"]);
    assert.deepEqual(
      [await rig.valueOf("left"), rig.lock.left.pin.commit, await rig.make("update")],
      [2, second, ["DEP left"]],
    );
    // As after checking out an older commit of the project.
    rig.write({ "tsmk.lock": locked });
    assert.deepEqual(
      await rig.make("--explain").then(([line]) => line),
      "DEP left  (tsmk.lock pins another version)",
    );
    assert.equal(await rig.valueOf("left"), 1);
  });

  it("moves one pin for update n=, and follows a changed spec", async (t) => {
    const { rig, source } = onBranch(t, prebuilt("left", 1));
    rig.configure({ deps: { left: source, right: source } });
    await rig.make();
    rig.commit("left", prebuilt("left", 2), "v1.1.0");
    await rig.make("update n=right");
    assert.deepEqual([await rig.valueOf("left"), await rig.valueOf("right")], [1, 2]);
    await rig.refuses("update n=rigth", 'n=rigth: no source dependency "rigth". Did you mean "right"?');
    rig.configure({ deps: { right: source.replace(/main$/, "v1.0.0") } });
    await rig.make();
    assert.equal(await rig.valueOf("right"), 1);
    assert.equal(JSON.parse((await rig.run("outdated --json")).stdout).result[0].latest, "v1.1.0");
  });

  it("is an error when it is frozen and out of date", async (t) => {
    const { rig, source } = onBranch(t, prebuilt("left", 1));
    const CI = { env: { CI: "true" } };
    await rig.refuses(
      "FROZEN=1",
      "tsmk.lock is out of date and frozen: it lacks left. Run the same command with FROZEN=0, and commit tsmk.lock.",
    );
    await rig.make();
    const before = rig.everything();
    for (const [deps, cause] of [
      [{ left: `git ${rig.url("left")} v1.0.0` }, /it has left as/],
      [{ left: source, new: source }, /it lacks new/],
      [{}, /nothing needs left any more/],
    ]) {
      rig.configure({ deps });
      await rig.refuses("", cause, 2, CI);
      assert.deepEqual(rig.everything(), before);
    }
    await rig.make("FROZEN=0", CI);
  });

  it("may be written and extended under CI where none was committed", async (t) => {
    const { rig, source } = onBranch(t, prebuilt("left", 1));
    rig.configure({ deps: { left: source }, testDeps: { right: source } });
    for (const target of ["deps", "test-deps"]) await rig.make(target, { env: { CI: "true" } });
    assert.deepEqual(Object.keys(rig.lock), ["left", "right"]);
  });

  it("is read as people save it, and explained when it is damaged", async (t) => {
    const { rig } = onBranch(t, prebuilt("left", 1));
    await rig.make();
    const text = rig.read("tsmk.lock");
    rig.write({ "tsmk.lock": Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le") });
    assert.deepEqual(await rig.make("FROZEN=1"), []);
    const cases = [
      [`{\n<<<<<<< HEAD\n${text}`, /^tsmk: tsmk.lock:2: a merge conflict/, 2],
      [text.slice(0, 40), /^tsmk: tsmk.lock:\d+:\d+: /, 2],
      [
        text.replace('"lockVersion": 1', '"lockVersion": 2'),
        /has format 2, and this tsmk reads format 1\. Upgrade tsmk/,
        2,
      ],
      [text.replace('"source"', '"from"'), /the entry of "left" is damaged/, 2],
      [text.replace(/[\da-f]{40}/, "--upload-pack=true"), /its commit in tsmk.lock is damaged/, 1],
    ];
    for (const [damaged, message, status] of cases) {
      rig.write({ "tsmk.lock": damaged });
      await rig.refuses("", message, status);
      assert.equal(rig.read("tsmk.lock"), damaged);
    }
  });

  it("is served by the download cache when the source is gone, unless that is damaged", async (t) => {
    const { rig } = onBranch(t);
    await rig.make();
    rig.write({ "../left": null });
    for (const lock of [{}, { "tsmk.lock": null }]) {
      rig.forget({ cache: false });
      rig.write(lock);
      await rig.make("OFFLINE=1");
      assert.deepEqual(
        [await rig.valueOf("left"), rig.tool("git", "deps/left", "status", "--short", "src")],
        [1, ""],
      );
    }
    rig.write({
      [rig.list("../home/downloads").find((path) => path.endsWith("index.ts"))]: "export const value = 666;",
    });
    rig.forget({ cache: false });
    await rig.refuses("OFFLINE=1", /cannot fetch/, 1);
    rig.configure({ deps: { left: "git http://127.0.0.1:1/left.git" } });
    await rig.refuses("OFFLINE=1", /it is not in the download cache\. Run tsmk once without OFFLINE\./, 1);
  });
});

describe("the user's edits in deps/", { concurrency: 2 }, () => {
  const EDITS = {
    "a changed file": (rig) => rig.write({ "deps/left/src/index.ts": "export const value = 1; // mine\n" }),
    "a new file": (rig) => rig.write({ "deps/left/dist/notes.txt": "mine" }),
    "a log file": (rig) => rig.write({ "deps/left/notes.log": "mine" }),
    "a commit on no branch": (rig) => [
      rig.tool("git", "deps/left", "commit", "--allow-empty", "-m", "Mine"),
      rig.tool("git", "deps/left", "checkout", "HEAD^"),
    ],
    "a stash": (rig) => [rig.write({ "deps/left/src/index.ts": "" }), rig.tool("git", "deps/left", "stash")],
  };
  for (const [name, edit] of Object.entries(EDITS)) {
    it(`survive update, a changed spec and distclean until FORCE=1: ${name}`, async (t) => {
      const { rig } = onBranch(t);
      await rig.make();
      edit(rig);
      await rig.make();
      rig.commit("left", library("left", "2"), "v2");
      const before = rig.everything();
      const refusal =
        /^tsmk: deps\/left has changes of yours \(.*\), so it is not replaced by "git .*"\. Save what you need, then add FORCE=1\.\n$/;
      await rig.refuses("update", refusal, 1);
      rig.configure({ deps: { left: `git ${rig.url("left")} v2` } });
      await rig.refuses("", refusal, 1);
      assert.match(
        (await rig.warns("distclean"))[1].join(),
        /^deps\/left has changes of yours .*, so it is kept\. Add FORCE=1/,
      );
      assert.deepEqual(rig.everything(), before);
      await rig.make("FORCE=1");
      assert.equal(await rig.valueOf("left"), 2);
    });
  }

  it("are built as they are, and what a build wrote is no edit, even once .tsmk is gone", async (t) => {
    const { rig } = onBranch(t);
    await rig.make();
    rig.write({ "deps/left/src/index.ts": "export const value = 7;" });
    assert.deepEqual([await rig.make(), await rig.valueOf("left")], [["TSC left"], 7]);
    await rig.make("update FORCE=1");
    assert.equal(await rig.valueOf("left"), 1);
    rig.write({ ".tsmk": null });
    assert.deepEqual([await rig.make(), await rig.make("distclean")], [[], ["RM deps/left"]]);
    assert.deepEqual(rig.list(), ["package.json", "tsmk.config.js", "tsmk.lock"]);
  });

  it("are not suspected after git clean, git gc or an interrupted build", async (t) => {
    const build = `mkdir dist; echo "export const value = $(cat value);" > dist/index.js; echo 1 | tee made > made.log; ${waitAt("build")}`;
    const { rig } = onBranch(t, {
      ...library("left", "0", { scripts: { build: build.replace("mkdir", "mkdir -p") } }),
      value: "1",
    });
    const gate = await openGate(t, rig);
    for (const signal of ["SIGINT", "SIGKILL"]) {
      await rig.make("distclean");
      const run = rig.start("");
      const waiting = await gate.reached("build");
      run.child.kill(signal);
      await Promise.all([run.done, waiting.gone]);
    }
    gate.openWide();
    await rig.make();
    for (const args of [
      ["init"],
      ["add", "."],
      ["clean", "-fdx"],
      ["-C", "deps/left", "fetch"],
      ["-C", "deps/left", "gc"],
    ])
      rig.tool("git", ".", ...args);
    assert.deepEqual([rig.has("deps/left/dist"), rig.has("deps/.state")], [true, false]);
    rig.commit("left", { value: "2" });
    await rig.make("update");
    assert.equal(await rig.valueOf("left"), 2);
  });

  it("include a link to the user's own checkout", async (t) => {
    const { rig } = onBranch(t);
    await rig.make();
    const lock = rig.read("tsmk.lock");
    rig.beside("mine", library("left", '"mine"'));
    rig.write({ "deps/left": null });
    rig.write({ "deps/left": link("../../mine") });
    assert.match(
      (await rig.warns(""))[1].join(),
      /^deps\/left is a link of yours, and is used in place of "git /,
    );
    await rig.refuses("update n=left", /is a link of yours, so it is not replaced/, 1);
    await rig.warns("update distclean all");
    assert.deepEqual([await rig.valueOf("left"), rig.read("tsmk.lock")], ["mine", lock]);
    await rig.make("update n=left FORCE=1");
    assert.deepEqual([await rig.valueOf("left"), rig.has("../mine/src/index.ts")], [1, true]);
  });

  it("include one made while the new version is being fetched", async (t) => {
    const rig = new DepsRig(t);
    const gate = await openGate(t, rig);
    const fetchMethods = { slow: `echo $1 > $@/version; [ $1 = 1 ] || ${waitAt("fetch")}` };
    rig.configure({ deps: { left: "slow 1" }, fetchMethods });
    await rig.make();
    rig.configure({ deps: { left: "slow 2" }, fetchMethods });
    const run = rig.start("");
    const waiting = await gate.reached("fetch");
    rig.write({ "deps/left/version": "mine" });
    waiting.release();
    assert.deepEqual([(await run.done).status, rig.read("deps/left/version")], [1, "mine"]);
  });
});

describe("a fetch that is killed", { concurrency: 2 }, () => {
  for (const signal of ["SIGKILL", "SIGINT"]) {
    it(`by ${signal} leaves the dependencies and the lock as they were`, async (t) => {
      const { rig, source } = onBranch(t, prebuilt("left", 1));
      const gate = await openGate(t, rig);
      await rig.make();
      const before = rig.everything();
      rig.commit("left", prebuilt("left", 2), "v2");
      rig.configure({
        deps: { left: source.replace(/main$/, "v2"), right: "slow" },
        fetchMethods: { slow: `touch $@/half; ${waitAt("fetch")}` },
      });
      const run = rig.start("");
      const waiting = await gate.reached("fetch");
      await run.sees("DEP");
      run.child.kill(signal);
      await Promise.all([run.done, waiting.gone]);
      assert.deepEqual(
        rig.everything().filter(([path]) => signal === "SIGINT" || !path.includes("/.staging-")),
        before,
      );
      gate.openWide();
      await rig.make();
      assert.deepEqual(
        [await rig.valueOf("left"), fs.readdirSync(rig.path("deps/.state"))],
        [2, [".gitignore", "left", "right"]],
      );
    });
  }

  it("between any two renames needs no cleaning up", async (t) => {
    const rig = new DepsRig(t);
    for (const version of [0, 1]) rig.beside(`left${version}`, prebuilt("left", version));
    rig.configure({ deps: { left: "cp ../left0" } });
    await rig.make();
    let step = 0;
    for (let wasKilled = true; wasKilled;) {
      rig.configure({ deps: { left: `cp ../left${++step % 2}` } });
      const env = {
        NODE_OPTIONS: `--require "${repository("test/support/die-at-rename.cjs")}"`,
        DIE_AT_RENAME: step,
      };
      wasKilled = (await rig.run("", { env })).signal === "SIGKILL";
      await rig.make();
      assert.deepEqual(
        [await rig.valueOf("left"), rig.lock.left.source],
        [step % 2, `cp ../left${step % 2}`],
      );
    }
    assert.ok(step > 5);
  });
});

describe("patches", { concurrency: 2 }, () => {
  const patch = (from, to) =>
    `--- a/src/index.ts\n+++ b/src/index.ts\n@@ -1 +1 @@\n-export const value = ${from};\n+export const value = ${to};\n`;

  it("are applied in order after each fetch, however they were saved, and are no edit", async (t) => {
    const { rig, source } = onBranch(t);
    rig.tool("git", ".", "init");
    rig.write({
      "one.patch": patch(1, 2),
      "two é.patch": Buffer.from(`\uFEFF${patch(2, 3).replaceAll("\n", "\r\n")}`, "utf16le"),
    });
    rig.configure({ deps: { left: source }, patches: { left: ["one.patch", "two é.patch"] } });
    await rig.make();
    assert.deepEqual([await rig.valueOf("left"), await rig.make()], [3, []]);
    assert.equal(rig.tool("git", ".", "status", "--short", "deps"), "");
    rig.commit("left", library("left", "9"));
    rig.write({ "two é.patch": patch(2, 4) });
    await rig.make();
    assert.equal(await rig.valueOf("left"), 4);
    const before = rig.everything();
    await rig.refuses(
      "update",
      /one\.patch does not apply: patch failed: src\/index\.ts:1\. Make it again/,
      1,
    );
    assert.deepEqual(rig.everything(), before);
    rig.write({ "one.patch": null });
    await rig.refuses("", "the patch one.patch for left does not exist. Mend its path in patches.");
  });
});
