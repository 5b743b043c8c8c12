// Every dependency ends up built and importable, whatever it was made with.
import assert from "node:assert/strict";
import fs from "node:fs";
import { after, before, describe, it } from "node:test";
import { startRegistry, useRegistry } from "../../support/registry.js";
import { config, executable, rules } from "../../support/rig.js";
import { DepsRig, configOf, library, prebuilt } from "../../support/sources.js";

const manifest = (fields) => ({
  "package.json": { name: "left", type: "module", main: "out/index.js", ...fields },
});
const GENERATE = 'mkdir -p out && echo "export const value = $(cat value);" > out/index.js';
const MAKEFILE = 'out/index.js: value\n\tmkdir -p out\n\techo "export const value = `cat value`;" > $@\n';
const work = (lines) => lines.filter((line) => /^(TSC|TSMK|BUILD|MAKE|GEN|NPM) /.test(line));

function withLeft(t, files, settings = {}) {
  // Autoconf's own scripts break on a quote in their path.
  const rig = new DepsRig(t, {}, "configure.ac" in files ? "plain" : undefined);
  rig.commit("left", files);
  rig.configure({ deps: { left: "git ../left" }, ...settings });
  return rig;
}

describe("a dependency", { concurrency: 2 }, () => {
  const source = { "src/index.ts": "export const value = 1;\n" };
  const generated = { ...library("left", "1"), "src/index.ts": null, value: "1" };
  const WAYS = {
    "its build script": [
      {
        ...manifest({
          scripts: {
            prebuild: "cp value copy",
            build: GENERATE.replace("cat value", "cat copy"),
            prepare: "exit 1",
          },
        }),
        value: "1",
      },
      ["BUILD left"],
    ],
    "its prepare script": [{ ...manifest({ scripts: { prepare: GENERATE } }), value: "1" }, ["BUILD left"]],
    "its tsconfig": [
      {
        ...manifest({ scripts: { prepare: "husky" } }),
        ...source,
        "tsconfig.json": { compilerOptions: { module: "nodenext", rootDir: "src", outDir: "out" } },
      },
      ["TSC left"],
    ],
    "its Makefile": [{ ...manifest({}), Makefile: MAKEFILE, value: "1" }, ["MAKE left"]],
    "autoreconf and configure": [
      {
        ...manifest({}),
        "Makefile.in": MAKEFILE,
        "configure.ac": "AC_INIT([left], [1])\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n",
        value: "1",
      },
      ["MAKE left"],
    ],
    "tsmk's defaults, with no package.json": [source, ["TSC left"]],
    "its tsmk rules, in this process": [
      {
        ...generated,
        ...rules({
          "src/index.ts": { inputs: ["value"], run: 'echo "export const value = $(cat $<);" > $@' },
        }),
      },
      ["GEN deps/left/src/index.ts", "TSC left"],
    ],
    "a tsmk of its own, for a rule's function": [
      {
        ...generated,
        ...config(
          'rules: { "src/index.ts": { inputs: ["value"], run: ({ target }) => fs.writeFileSync(target, "export const value = " + fs.readFileSync("value")) } }',
          'import fs from "node:fs";',
        ),
      },
      ["TSMK left", "GEN src/index.ts", "TSC left"],
    ],
  };
  for (const [way, [files, lines]] of Object.entries(WAYS)) {
    it(`is built by ${way}, once, and again when it changes`, async (t) => {
      const rig = withLeft(t, files);
      assert.deepEqual(work(await rig.make()), lines);
      assert.deepEqual([await rig.valueOf("left"), await rig.make("--explain clean all")], [1, []]);
      const file = `deps/left/${"value" in files ? "value" : "src/index.ts"}`;
      const text = rig.read(file);
      rig.write({ [file]: text.replace("1", "2") });
      assert.deepEqual(
        [work(await rig.make()), await rig.valueOf("left"), await rig.make("--explain")],
        [lines, 2, []],
      );
      rig.write({ [file]: text });
      assert.deepEqual(await rig.make("distclean"), ["RM deps/left"]);
    });
  }

  it("that is prebuilt is left alone", async (t) => {
    const rig = withLeft(t, {
      ...prebuilt("left", 1, { scripts: { build: "exit 1" }, devDependencies: { unheard: "1" } }),
      "tsconfig.json": "{",
      Makefile: "broken",
    });
    assert.deepEqual([work(await rig.make()), await rig.valueOf("left")], [[], 1]);
  });

  it("heeds noAutopatch and depBuilds, and is an error without its entry point", async (t) => {
    const rig = withLeft(t, { ...manifest({ scripts: { build: "true" } }), value: "1" });
    const lack =
      /^tsmk: left lacks its entry point deps\/left\/out\/index\.js: its build did not make it\. Give it a command in depBuilds/;
    for (let run = 0; run < 2; run++) await rig.refuses("", lack, 1);
    assert.deepEqual(await rig.make("NO_AUTOPATCH=1"), []);
    rig.configure({ deps: { left: "git ../left" }, depBuilds: { left: GENERATE } });
    assert.deepEqual([await rig.make(), await rig.valueOf("left")], [["BUILD left"], 1]);
    rig.configure({ deps: { left: "git ../left" }, noAutopatch: ["left"] });
    assert.deepEqual(await rig.make(), ["RM deps/left/out/index.js"]);
    rig.configure({ deps: { left: "git ../left" }, depBuilds: { left: "exit 3" } });
    await rig.refuses("", "the build of left: its command exited with status 3.", 1);
  });

  it("joins one run of the compiler, in order, without the project's options or its tsconfig's reach", async (t) => {
    const rig = new DepsRig(t, {
      "a.ts": 'import { value } from "top";\nexport const a: 1 = value;\n',
      "tsconfig.json": { compilerOptions: { module: "nodenext", outDir: "dist" } },
    });
    rig.beside("base", { ...library("base", "1"), "stray.ts": "broken(" });
    rig.beside("top", {
      ...library("top", "base /* kept */", {}, ["base"]),
      ...configOf({ deps: { base: "cp ../base" } }),
    });
    rig.configure({ deps: { top: "cp ../top" }, tscOpts: "--removeComments" });
    const lines = await rig.make("V=1");
    assert.deepEqual(
      [work(lines), lines.filter((line) => line.includes(" -b ")).length],
      [["TSC base", "TSC top", "TSC app"], 2],
    );
    assert.deepEqual(
      [
        rig.read("deps/top/dist/index.js").includes("kept"),
        rig.list("dist").filter((path) => path.endsWith("js")),
      ],
      [true, ["dist/a.js"]],
    );
    rig.beside("base", library("base", "2"));
    assert.match((await rig.run("")).stdout, /a\.ts\(2,14\): error TS2322/);
  });

  it("gives its bins to rules, which run again when it changes, as do those that need app", async (t) => {
    const rig = new DepsRig(t);
    const tool = (word) =>
      rig.beside("tool", {
        ...library("tool", `"${word}"`, { bin: { "say-it": "cli.js" } }),
        "cli.js": '#!/usr/bin/env node\nimport { value } from "./dist/index.js";\nconsole.log(value);\n',
      });
    const made = {
      "src/a.ts": { run: "echo // $(say-it) > $@" },
      bundle: { inputs: ["app"], run: "cat node_modules/tool/dist/index.js > $@" },
    };
    rig.configure({ buildDeps: { tool: `cp ${tool("one")}` }, rules: made });
    await rig.make("bundle");
    assert.deepEqual(await rig.make("bundle SKIP_DEPS=1 --explain"), []);
    tool("two");
    await rig.make("bundle");
    assert.deepEqual([rig.read("src/a.ts"), rig.read("bundle").includes("two")], ["// two\n", true]);
  });

  it("costs no process and no library while nothing changes", async (t) => {
    const rig = withLeft(t, library("left", "1"));
    rig.beside("right", {
      ...manifest({ name: "right", scripts: { build: GENERATE } }),
      value: "1",
      Makefile: "",
    });
    rig.configure({
      deps: {
        left: "git ../left",
        right: "cp ../right",
        own: `ln ${rig.beside("own", { ...library("own", "1"), ...configOf({}) })}`,
      },
    });
    await rig.make();
    rig.write({
      "../spy.cjs":
        'process.on("exit", () => console.log(JSON.stringify([Object.keys(require.cache).filter((path) => !/spy|tsmk\\.js/.test(path)), process.moduleLoadList.filter((name) => /NativeModule (child_process|https?|tls)$/.test(name))])));',
    });
    assert.deepEqual(await rig.make("", { env: { NODE_OPTIONS: `--require "${rig.scratch}/spy.cjs"` } }), [
      "[[],[]]",
    ]);
  });
});

describe("plugins of dependencies", { concurrency: 2 }, () => {
  it("add rules, hooks, targets, settings and templates", async (t) => {
    const rig = new DepsRig(t);
    rig.beside("kit", {
      ...library("kit", '"built"'),
      "plugins.ts":
        'import { value } from "./dist/index.js";\nexport default { rules: { "stamp.txt": { run: `echo ${value} > $@` } }, hooks: { app: ["stamp.txt"] } };',
      "more/one.ts": `export default { name: "one", setup(api: any) {
        const word = api.setting({ name: "word", type: "string", default: "", help: "" });
        api.target({ name: "say", help: "Say it", run: (build: any) => build.log(word.get()) });
        api.template({ name: "note", help: "", files: (name: string) => ({ [name]: "noted" }) });
      } };`,
    });
    rig.configure({ buildDeps: { kit: "cp ../kit" }, depPlugins: ["kit", "kit/more/one.ts"], word: "hello" });
    assert.deepEqual(
      [(await rig.make("help"))[0].startsWith("Usage"), await rig.make("-n say"), rig.has("deps")],
      [true, ["DEP kit"], false],
    );
    assert.deepEqual(await rig.make("-s say new t=note n=idea all"), ["hello"]);
    assert.deepEqual(
      [rig.read("idea"), rig.read("stamp.txt"), await rig.make("FROZEN=1")],
      ["noted", "built\n", []],
    );
    assert.ok((await rig.make("help")).includes("say                    Say it"));
    await rig.make("distclean");
    assert.deepEqual([rig.has("deps"), rig.has("stamp.txt")], [false, false]);
    for (const [entry, message] of [
      ["kti", /depPlugins names "kti", which is no dependency\. Did you mean "kit"/],
      ["kit/two.ts", /needs deps\/kit\/two\.ts, which does not exist/],
      ["kit/../x.ts", /a path inside that dependency/],
    ]) {
      rig.configure({ buildDeps: { kit: "cp ../kit" }, depPlugins: [entry] });
      await rig.refuses("", message);
    }
  });

  it("serve a dependency that names them too", async (t) => {
    const rig = new DepsRig(t);
    rig.beside("kit", {
      "plugins.ts": `export default { rules: { "src/index.ts": { run: "echo 'export const value = 1' > $@" } } };`,
    });
    rig.beside("left", {
      "package.json": library("left")["package.json"],
      ...configOf({ buildDeps: { kit: "cp ../kit" }, depPlugins: ["kit"] }),
    });
    rig.configure({ deps: { left: "cp ../left" } });
    await rig.make();
    assert.deepEqual([await rig.valueOf("left"), await rig.make("--explain")], [1, []]);
  });

  it("that are early add dependencies and fetch methods", async (t) => {
    const rig = new DepsRig(t);
    rig.beside("left", prebuilt("left", 1));
    rig.beside("kit", {
      "early-plugins.ts":
        'export default { deps: { left: "cp ../left" }, fetchMethods: { near: "cp -R ../$1/. $@" } };',
    });
    rig.configure({
      buildDeps: { kit: "cp ../kit" },
      deps: { right: "near left" },
      depEarlyPlugins: ["kit"],
    });
    await rig.make();
    assert.deepEqual(
      [await rig.valueOf("left"), await rig.valueOf("right"), Object.keys(rig.lock)],
      [1, 1, ["kit", "left", "right"]],
    );
    assert.deepEqual(await rig.make("FROZEN=1"), []);
    rig.forget();
    await rig.make("FROZEN=1");
  });
});

describe("a dependency's npm packages", { concurrency: 2 }, () => {
  let registry;
  const publish = (name, version, fields) =>
    registry.publish(
      { name, version, type: "module", main: "index.js", ...fields },
      { ...prebuilt(name, version), "index.d.ts": "export const value: string;" },
    );
  before(async () => {
    registry = await startRegistry();
    await Promise.all([
      publish("host", "1.0.0").then(() => publish("host", "2.0.0")),
      publish("inner", "1.0.0"),
      publish("outer", "1.0.0", { dependencies: { inner: "^1" }, peerDependencies: { host: "*" } }),
    ]);
  });
  after(() => registry.stop());
  const LEFT = library(
    "left",
    "[host, outer]",
    {
      dependencies: { outer: "^1" },
      peerDependencies: { host: "*" },
      devDependencies: { host: "2", tsmk: "*" },
    },
    ["host", "outer"],
  );

  const MARKS = {
    npm: {},
    pnpm: { "pnpm-workspace.yaml": "" },
    "yarn@1": { "yarn.lock": "" },
    "yarn@4": { ".yarnrc.yml": "nodeLinker: node-modules\n", "yarn.lock": "" },
  };
  for (const [manager, mark] of Object.entries(MARKS)) {
    it(`are installed beside ${manager}'s, with the project's copy for a peer, and outlive its next install`, async (t) => {
      const rig = withLeft(t, LEFT);
      useRegistry(rig, registry, manager);
      if (manager === "yarn@4") rig.env.npm_config_registry = registry.url;
      rig.write({ ...mark, "package.json": { name: "app", type: "module", dependencies: { host: "1" } } });
      await rig.warns("");
      const real = (path) => fs.realpathSync(rig.path(path));
      assert.deepEqual(
        [await rig.valueOf("left"), real("deps/left/node_modules/host")],
        [["1.0.0", "1.0.0"], real("node_modules/host")],
      );
      assert.deepEqual(await rig.make("--explain"), []);
      const lock = rig.read("tsmk.lock");
      const { status, stderr } = await rig.exec(manager.split("@")[0], [
        "install",
        ...(manager === "yarn@1" ? ["--force"] : []),
      ]);
      assert.equal(status, 0, stderr);
      const [lines] = await rig.warns("");
      assert.deepEqual(
        [await rig.valueOf("left"), rig.read("tsmk.lock"), lines.filter((line) => /^(DEP|TSC) /.test(line))],
        [["1.0.0", "1.0.0"], lock, []],
      );
      if (manager === "npm") assert.doesNotMatch(rig.read("package-lock.json"), /deps\/left/);
    });
  }

  it("are pinned by tsmk.lock, kept for OFFLINE=1, and restored when they are removed", async (t) => {
    await publish("moving", "1.0.0");
    const rig = withLeft(t, prebuilt("left", 1, { dependencies: { moving: "^1" } }));
    useRegistry(rig, registry);
    const version = () => rig.valueOf("moving", rig.path("deps/left"));
    await rig.make();
    const lock = rig.read("tsmk.lock");
    await publish("moving", "1.1.0");
    rig.forget({ cache: false });
    await rig.make("OFFLINE=1");
    rig.forget();
    await rig.make("FROZEN=1");
    rig.write({ "deps/left/node_modules/moving": null });
    assert.deepEqual(
      [await rig.make("--explain").then(work), await version(), rig.read("tsmk.lock")],
      [["NPM left  (its npm dependencies are not those in its node_modules)"], "1.0.0", lock],
    );
    assert.doesNotMatch(lock, /127\.0\.0\.1|resolved/);
    await rig.make("update");
    assert.equal(await version(), "1.1.0");
    rig.commit("left", prebuilt("left", 1, { dependencies: { unheard: "1" } }));
    const before = rig.everything();
    await rig.refuses("update", /deps\.left: cannot install what it needs\. npm says:\n {2}code E404/, 1);
    assert.deepEqual(rig.everything(), before);
  });

  it("take their ranges from its catalog as they are written", async (t) => {
    await Promise.all(["1.1.0", "1.10.0"].map((version) => publish("listed", version)));
    const rig = withLeft(t, {
      ...prebuilt("left", 1, { dependencies: { listed: "catalog:" } }),
      "pnpm-workspace.yaml": "catalog:\n  listed: 1.10\n",
    });
    useRegistry(rig, registry);
    await rig.make();
    assert.equal(rig.lock.left.npm["."].packages["node_modules/listed"].version, "1.10.0");
  });

  it("serve its config, and are not installed again for a new copy", async (t) => {
    const rig = new DepsRig(t);
    useRegistry(rig, registry);
    const files = {
      ...library("left", "1", { devDependencies: { inner: "1" } }),
      ...config("tscExclude: [value]", 'import { value } from "inner";'),
    };
    rig.beside("left", files);
    rig.beside("right", library("right", "inner", { dependencies: { inner: "1" } }, ["inner"]));
    rig.configure({ deps: { left: "cp ../left", right: "cp ../right" } });
    await rig.make();
    rig.beside("right", { "src/more.ts": "export {};" });
    assert.deepEqual(
      [await rig.make(), await rig.valueOf("left"), await rig.valueOf("right")],
      [["DEP right", "TSC right"], 1, "1.0.0"],
    );
  });

  it("give way to a source dependency of the same name, as the project's do, until that goes", async (t) => {
    const rig = new DepsRig(t, { "package.json": { type: "module", dependencies: { inner: "1" } } });
    useRegistry(rig, registry);
    rig.beside("inner", prebuilt("inner", "source"));
    rig.beside("user", {
      ...prebuilt("user", 0, { dependencies: { inner: "^1" } }),
      "index.js": 'export * from "inner";',
      cli: executable(""),
    });
    rig.configure({ deps: { inner: "cp ../inner", user: "cp ../user" } });
    await rig.make();
    assert.deepEqual(
      [await rig.valueOf("inner"), await rig.valueOf("user"), await rig.make("--explain")],
      ["source", "source", []],
    );
    rig.configure({ deps: { user: "cp ../user" } });
    await rig.make();
    assert.deepEqual([await rig.valueOf("inner"), await rig.valueOf("user")], ["1.0.0", "1.0.0"]);
  });
});
