// Kinds, order and conflicts.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { openGate, waitAt } from "../../support/gate.js";
import { DepsRig, configOf, inFolder, library, prebuilt } from "../../support/sources.js";

const fetched = (lines) => lines.filter((line) => line.startsWith("DEP ")).map((line) => line.slice(4));

/** Folders beside the project: `versions` maps a folder such as "x1" to the deps of that version of x. */
function withVersions(t, versions) {
  const rig = new DepsRig(t);
  for (const [folder, needs] of Object.entries(versions))
    rig.beside(folder, {
      ...prebuilt(folder[0], folder),
      ...(needs.length > 0 && configOf({ deps: specsOf(needs) })),
    });
  return rig;
}
const specsOf = (folders) => Object.fromEntries(folders.map((folder) => [folder[0], `cp ../${folder}`]));

describe("source dependencies", { concurrency: 2 }, () => {
  it("of each kind are fetched only when their target needs them", async (t) => {
    const rig = withVersions(t, { a: [], b: [], t: [], d: [], r: [], s: [] });
    const kinds = { deps: "a", buildDeps: "b", testDeps: "t", docDeps: "d", relDeps: "r", shellDeps: "s" };
    rig.configure(Object.fromEntries(Object.entries(kinds).map(([kind, name]) => [kind, specsOf([name])])));
    assert.deepEqual(fetched(await rig.make()), ["a", "b"]);
    for (const [target, name] of Object.entries({ "test-deps": "t", docs: "d", rel: "r", "shell-deps": "s" }))
      assert.deepEqual(fetched(await rig.make(target)), [name]);
    assert.deepEqual(await rig.make("all test-deps docs rel shell-deps"), []);
    assert.deepEqual([await rig.valueOf("t"), Object.keys(rig.lock)], ["t", ["a", "b", "d", "r", "s", "t"]]);
    rig.forget();
    assert.deepEqual(await rig.make(["fetch-deps", "DEP_TYPES=doc test"]), [
      "DEP a",
      "DEP b",
      "DEP t",
      "DEP d",
    ]);
  });

  it("are chosen direct first, then depth first, with a warning that names both who asked", async (t) => {
    const rig = withVersions(t, { a: ["c1", "b2"], b1: ["d2"], b2: [], c1: ["d1"], d1: [], d2: [] });
    rig.configure({ deps: specsOf(["a", "b1"]) });
    const [lines, warnings] = await rig.warns("deps");
    assert.deepEqual(fetched(lines), ["a", "b", "c", "d"]);
    assert.deepEqual(warnings, [
      'b: using "cp ../b1" for app, and not "cp ../b2" for a.',
      'd: using "cp ../d1" for c, and not "cp ../d2" for b.',
    ]);
    assert.deepEqual([await rig.valueOf("b", rig.path("deps/a")), await rig.valueOf("d")], ["b1", "d1"]);
    assert.deepEqual((await rig.run("query-deps")).stdout.split("\n"), [
      "app",
      "├─ a: cp ../a (1.0.0)",
      "│  ├─ c: cp ../c1 (1.0.0)",
      "│  │  └─ d: cp ../d1 (1.0.0)",
      '│  └─ b: cp ../b2 (lost to "cp ../b1")',
      "└─ b: cp ../b1 (1.0.0)",
      '   └─ d: cp ../d2 (lost to "cp ../d1")',
      "",
    ]);
    const { result } = JSON.parse((await rig.run("query-deps --json")).stdout);
    assert.deepEqual(
      result.find(({ name }) => name === "d").requests.map(({ by }) => by),
      ["c", "b"],
    );
    assert.deepEqual(await rig.make("list-deps"), ["deps/a", "deps/b", "deps/c", "deps/d"]);
  });

  it("of a random graph are those of erlang.mk's order", async (t) => {
    const names = [..."abcde"];
    const pick = (from) =>
      fc
        .shuffledSubarray(from)
        .chain((some) => fc.tuple(...some.map((name) => fc.constantFrom(`${name}1`, `${name}2`))));
    const graphs = fc.record(
      Object.fromEntries(
        names.flatMap((name, at) => [1, 2].map((version) => [name + version, pick(names.slice(at + 1))])),
      ),
    );
    await fc.assert(
      fc.asyncProperty(graphs, pick(names), async (graph, direct) => {
        const chosen = new Map();
        const visit = (needs) => {
          for (const folder of needs) if (!chosen.has(folder[0])) chosen.set(folder[0], folder);
          for (const folder of needs) visit(graph[chosen.get(folder[0])]);
        };
        visit(direct);
        const rig = withVersions(t, graph);
        rig.configure({ deps: specsOf(direct) });
        await rig.warns("fetch-deps");
        const sources = rig.has("tsmk.lock") ? Object.values(rig.lock).map(({ source }) => source) : [];
        assert.deepEqual(
          sources,
          [...chosen.values()].sort().map((folder) => `cp ../${folder}`),
        );
      }),
      { seed: 3, numRuns: 6, endOnFailure: true },
    );
  });

  it("are fetched side by side, and the one that is done first does not win for that", async (t) => {
    const rig = withVersions(t, { x1: [], x2: [] });
    for (const [name, version] of [
      ["a", "x1"],
      ["b", "x2"],
    ])
      rig.beside(name, {
        ...prebuilt(name, name),
        ...configOf({ deps: { x: `cp ${rig.scratch}/${version}` } }),
      });
    const gate = await openGate(t, rig);
    rig.configure({
      deps: { a: "slow", b: "slow" },
      fetchMethods: { slow: `cp -R ../$*/. $@; ${waitAt("$*")}` },
    });
    const run = rig.start("deps");
    const [a, b] = [await gate.reached("a"), await gate.reached("b")];
    b.release();
    await b.gone;
    a.release();
    assert.match((await run.done).stdout, /^ DEP +a\n DEP +b\n DEP +x\n/);
    assert.equal(await rig.valueOf("x"), "x1");
  });

  it("are left out by ignoreDeps, but for those of the tests", async (t) => {
    const rig = withVersions(t, { a: ["x"], b: [], x: [] });
    rig.configure({ deps: specsOf(["a", "b"]), testDeps: specsOf(["x"]), ignoreDeps: ["b", "x"] });
    assert.deepEqual(fetched(await rig.make("deps")), ["a"]);
    assert.deepEqual(fetched(await rig.make("test-deps")), ["x"]);
  });

  it("give way to a local application, which is built first, and cannot take its name", async (t) => {
    const rig = new DepsRig(t, inFolder("apps/base", library("base", '"local"')));
    rig.beside("user", {
      ...library("user", "base", {}, ["base"]),
      ...configOf({ deps: { base: "cp ../nowhere" } }),
    });
    rig.configure({ deps: { user: "cp ../user" } });
    assert.deepEqual(
      (await rig.make()).filter((line) => /^(TSC|DEP)/.test(line)),
      ["DEP user", "TSC base", "TSC user"],
    );
    assert.deepEqual([await rig.valueOf("user"), await rig.make()], ["local", []]);
    rig.configure({ deps: { base: "cp ../user" } });
    await rig.refuses(
      "",
      'tsmk.config.js: deps.base: "base" is the local application in apps/base, which always wins. Remove this entry, and name it in localDeps.',
    );
  });

  it("take another source or ref from the command line, for that run alone", async (t) => {
    const rig = withVersions(t, { other: [] });
    rig.commit("left", prebuilt("left", 1), "v1");
    rig.commit("left", prebuilt("left", 2), "v2");
    rig.configure({ deps: { "@s/left": `git ${rig.url("left")} v1` } });
    await rig.make();
    const lock = rig.read("tsmk.lock");
    for (const [words, value] of [
      [["dep_@s/left_commit=v2"], 2],
      [["dep_@s/left=cp ../other"], "other"],
      [[], 1],
    ]) {
      await rig.make(words, { env: { CI: "1" } });
      assert.deepEqual([await rig.valueOf("@s/left"), rig.read("tsmk.lock")], [value, lock]);
    }
    await rig.refuses(
      "dep_@s/lft_commit=v2",
      'dep_@s/lft_commit: no source dependency "@s/lft". Did you mean "@s/left"?',
    );
  });

  it("heed DEPS_DIR and SKIP_DEPS, and go when they are declared no longer", async (t) => {
    const rig = new DepsRig(t);
    rig.configure({ deps: { left: `cp ${rig.beside("left", library("left", "1"))}` } });
    assert.deepEqual([await rig.make("SKIP_DEPS=1"), rig.has("deps")], [[], false]);
    for (const folder of ["third/party", "../shared"]) {
      await rig.make(`DEPS_DIR=${folder}`);
      assert.deepEqual(
        [
          await rig.valueOf("left"),
          rig.has(`${folder}/left/dist/index.js`),
          await rig.make(`DEPS_DIR=${folder}`),
        ],
        [1, true, []],
      );
      await rig.make(`distclean DEPS_DIR=${folder}`);
      assert.equal(rig.has(folder), false);
    }
    await rig.make("all distclean SKIP_DEPS=0 deps");
    await rig.make("distclean SKIP_DEPS=1");
    assert.deepEqual([await rig.valueOf("left"), await rig.make()], [1, []]);
    rig.configure({});
    assert.deepEqual(await rig.make(), ["LOCK tsmk.lock", "RM deps/left", "LINK node_modules/left"]);
    assert.deepEqual([rig.has("deps"), rig.has("node_modules/left"), rig.lock], [false, false, {}]);
  });

  it("may lie inside the dependency that asks for them", async (t) => {
    const rig = new DepsRig(t);
    rig.commit("top", {
      ...library("top", "one + two", {}, ["one", "two"]),
      ...configOf({ deps: { one: "cp ./vendor/one", two: "ln vendor/two" } }),
      ...inFolder("vendor/one", library("one", "1")),
      ...inFolder("vendor/two", library("two", "2")),
    });
    rig.configure({ deps: { top: "git ../top" } });
    assert.deepEqual(
      [fetched(await rig.make()), await rig.valueOf("top"), await rig.make()],
      [["top", "one", "two"], 3, []],
    );
    await rig.make("distclean");
  });

  it("may lie beside the repository that asks for them, and are built once in a project with a typed config", async (t) => {
    for (const isUrl of [false, true]) {
      const rig = new DepsRig(t);
      rig.commit("base", {
        ...library("base", "1"),
        "src/a.test.ts": 'import "unheard/of"; broken(',
        "tsconfig.json": {
          compilerOptions: { module: "nodenext", rootDir: "src", outDir: "dist", declaration: true },
        },
      });
      rig.commit("top", {
        ...library("top", "base", {}, ["base"]),
        ...configOf({ deps: { base: "git ../base" } }),
      });
      rig.write({
        "tsmk.config.ts": `export default { deps: { top: "git ${isUrl ? rig.url("top") : "../top"}" }, patches: { tpo: [] } };`,
      });
      assert.deepEqual((await rig.warns(""))[1], [
        'patches names "tpo", which is no source dependency. Did you mean "top"?',
      ]);
      assert.deepEqual([await rig.valueOf("top"), await rig.make("--explain")], [1, []]);
    }
  });

  it("are only named by a dry run", async (t) => {
    const rig = withVersions(t, { a: [] });
    rig.configure({ deps: specsOf(["a"]) });
    const before = rig.list();
    assert.deepEqual(
      [await rig.make("-n"), (await rig.run("-q")).status, rig.list()],
      [["DEP a"], 1, before],
    );
    await rig.make();
    assert.equal((await rig.run("-q")).status, 0);
  });

  it("are refused with the place and the fix when they make no sense", async (t) => {
    const rig = withVersions(t, { a: ["b"], b: ["a"] });
    const cases = [
      [{ deps: { "../x": "cp ../a" } }, /deps\["\.\.\/x"\]: a dependency's name must be a package name/],
      [{ deps: { "@s/../../x": "cp ../a" } }, /must be a package name/],
      [{ deps: { a: 1 } }, 'tsmk.config.js: deps.a must be a string, such as "git URL REF".'],
      [{ deps: { a: "gti x" } }, 'tsmk.config.js: deps.a: no fetch method "gti". Did you mean "git"?'],
      [{ testDeps: { a: "git" } }, /testDeps\.a: write "git URL \[REF\]"/],
      [{ deps: { a: "cp ../a" } }, /these dependencies need each other: a -> b -> a\./],
      [{ deps: { a: "cp ../a" }, depsDir: "." }, /DEPS_DIR: "\." holds the project's own files/],
      [
        { deps: { a: "cp ../a" }, depBuilds: { a: { output: [] } } },
        'tsmk.config.js: depBuilds.a has no field "output". Did you mean "outputs"?',
      ],
    ];
    for (const [values, message] of cases) {
      rig.configure(values);
      await rig.refuses("", message);
    }
    assert.equal(rig.has("deps"), false);
  });
});
