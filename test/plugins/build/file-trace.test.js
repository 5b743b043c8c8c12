// What scripts and rules are seen to read and write, with nothing declared.
import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, TSMK, executable, link, linesOf, repository, rules } from "../../support/rig.js";
import { startWatch } from "../../support/watch.js";

const ESBUILD = repository(`node_modules/@esbuild/linux-${process.arch}/bin/esbuild`);
const skip = process.platform !== "linux";

function project(t, scripts, files = {}, name = undefined) {
  const table = typeof scripts === "string" ? { build: scripts } : scripts;
  const rig = new Rig(t, { "package.json": { name: "p", scripts: table }, ...files }, name);
  rig.env.SKIP_DEPS = "1";
  return rig;
}

/** A Node program that writes the value of an expression. */
const writing = (expression, prelude = "") => ({
  "make.cjs": `const fs = require("fs"); ${prelude}
fs.mkdirSync("dist", { recursive: true });
fs.writeFileSync("dist/out", String(${expression}));`,
});

const reasonOf = async (rig, args = "app", options = undefined) =>
  /\((.*?)(; cache miss.*)?\)$/.exec((await rig.make(`${args} --explain`, options))[0] ?? "")?.[1];

describe("a traced script depends on", { concurrency: 2, skip }, () => {
  it("what it read, missed, listed and followed, in the project and outside, and on nothing else", async (t) => {
    const rig = project(
      t,
      "mkdir -p dist; { cat now/a ../outside; ls icons; [ -e flag ] && echo on; true; } > dist/out",
      {
        "themes/x/a": "x",
        "themes/y/a": "y",
        now: link("themes/x"),
        "icons/one": "",
        "../outside": "1",
      },
    );
    await rig.make("app");
    rig.write({ "README.md": "", "themes/y/a": "Y", "icons/one": "content", "package-lock.json": {} });
    assert.deepEqual(await rig.make("app"), []);
    for (const [files, reason] of [
      [{ "themes/x/a": "X" }, "themes/x/a changed"],
      [{ "../outside": "2" }, "../outside changed"],
      [{ flag: "" }, "flag now exists"],
      [{ "icons/two": "" }, "what is at icons changed"],
      [{ "./now": null, now: link("themes/y") }, "what is at now changed"],
    ]) {
      rig.write(files);
      assert.equal(await reasonOf(rig), reason);
    }
    assert.deepEqual([rig.read("dist/out"), await rig.make("app")], ["Y2one\ntwo\non\n", []]);
  });

  it("the reads of a static program with an empty environment, and of a child in a session of its own", async (t) => {
    const rig = project(
      t,
      `env -i "${ESBUILD}" --bundle a.js --outfile=dist/a.js --log-level=error && setsid -w cp b dist`,
      {
        "a.js": 'import "./lib/c.js";',
        "lib/c.js": "console.log(1);",
        b: "1",
      },
    );
    await rig.make("app");
    assert.deepEqual(await rig.checkout("b").make("app"), ["CACHE p"]);
    rig.write({ "lib/c.js": "console.log(2);" });
    assert.equal(await reasonOf(rig), "lib/c.js changed");
    rig.write({ b: "2" });
    assert.equal(await reasonOf(rig), "b changed");
    // esbuild lists every folder up to the top, and node_modules as a whole.
    rig.write({ "../stranger": "", "node_modules/.cache/x": "" });
    assert.deepEqual(await rig.make("app"), []);
  });

  it("a file of which it only took the times", async (t) => {
    const rig = project(t, "node make.cjs", { ...writing('fs.statSync("data").size'), data: "1" });
    await rig.make("app");
    rig.write({ data: "22" });
    assert.deepEqual([await rig.make("app"), rig.read("dist/out")], [["BUILD p"], "2"]);
  });

  it("a file in a cache folder that it does not write to", async (t) => {
    const rig = project(t, "mkdir -p dist .cache/own && date > .cache/own/memo && cp .cache/fetched/a dist", {
      ".cache/fetched/a": "1",
    });
    await rig.make("app");
    rig.write({ ".cache/own/memo": "", ".cache/fetched/a": "2" });
    assert.equal(await reasonOf(rig), ".cache/fetched/a changed");
  });

  it("the program that the PATH gives, wherever that lies", async (t) => {
    const tool = (word) => executable(`#!/bin/sh\necho ${word}`);
    const rig = project(t, "mkdir -p dist && tool > dist/out", {
      "../one/tool": tool("one"),
      "../same/tool": tool("one"),
      "../two/tool": tool("two"),
    });
    const from = (folder) => ({ env: { PATH: `${rig.path(`../${folder}`)}:${rig.env.PATH}` } });
    await rig.make("app", from("one"));
    assert.deepEqual(await rig.checkout("b").make("app", from("same")), ["CACHE p"]);
    assert.match(await reasonOf(rig, "app", from("two")), /^the program tool changed/);
    rig.write({ "../two/tool": tool("three") });
    await rig.make("app", from("two"));
    assert.equal(rig.read("dist/out"), "three\n");
  });

  it("the variables that Node reads and that shell text names, whose values reach no file", async (t) => {
    const rig = project(t, 'node make.cjs && sh more.sh && test "${THIRD:-}" != never', {
      ...writing("process.env.FIRST?.length", 'require("child_process").execSync("true");'),
      "more.sh": 'echo "${#SECOND}" > dist/more',
    });
    const env = {};
    await rig.make("app");
    for (const name of ["FIRST", "SECOND", "THIRD"]) {
      env[name] = "a-value-to-hide";
      assert.equal(await reasonOf(rig, "app", { env }), `$${name} changed`);
    }
    assert.deepEqual(await rig.make("app", { env: { ...env, UNREAD: "1" } }), []);
    const found = await rig.exec("grep", ["-rl", "a-value-to-hide", rig.path(".tsmk"), rig.env.TSMK_HOME]);
    assert.deepEqual([found.status, found.stdout], [1, ""]);
  });

  it("the names of the variables that it lists, and the values that it copies, less those of the place", async (t) => {
    const rig = project(
      t,
      "node make.cjs",
      writing("Object.keys(process.env).filter((name) => /^PUB_/.test(name))"),
    );
    const place = { OLDPWD: "/old", GITHUB_RUN_ID: "7", TERM: "other" };
    await rig.make("app", { env: { OTHER: "1" } });
    assert.deepEqual(await rig.make("app", { env: { OTHER: "2", ...place } }), []);
    assert.equal(
      await reasonOf(rig, "app", { env: { OTHER: "2", PUB_A: "" } }),
      "whether $PUB_A is set changed",
    );
    rig.write(writing("structuredClone(process.env).OTHER + process.env.GITHUB_SHA"));
    await rig.make("app", { env: { OTHER: "1" } });
    assert.deepEqual(await rig.make("app", { env: { OTHER: "1", ...place } }), []);
    assert.equal(await reasonOf(rig, "app", { env: { OTHER: "2" } }), "$OTHER changed");
    assert.equal(await reasonOf(rig, "app", { env: { OTHER: "2", GITHUB_SHA: "a" } }), "$GITHUB_SHA changed");
  });

  it("every variable, where a program does not tell which it reads", async (t) => {
    const rig = project(t, "NODE_OPTIONS=--no-warnings node make.cjs", writing("process.env.HIDDEN"));
    for (const HIDDEN of ["1", "2"]) await rig.make("app", { env: { HIDDEN } });
    assert.equal(rig.read("dist/out"), "2");
  });

  it("a file that is deleted or added while it runs", async (t) => {
    const rig = project(t, `mkdir -p dist && cat src/* > dist/out && ${waitAt("build")}`, {
      "src/a": "a",
      "src/b": "b",
    });
    const gate = await openGate(t, rig);
    for (const files of [{ "src/b": null }, { "src/c": "c" }]) {
      const run = rig.make("app");
      const waiting = await gate.reached("build");
      rig.write(files);
      waiting.release();
      assert.deepEqual(await run, ["BUILD p"]);
    }
    gate.openWide();
    assert.deepEqual(
      [await rig.make("app"), rig.read("dist/out"), await rig.make("app")],
      [["BUILD p"], "ac", []],
    );
  });

  it("what a tsmk that it starts found fresh, whose own scripts are traced too", async (t) => {
    const rig = project(t, "sh build.sh", {
      "build.sh": `node "${TSMK}" -s -C inner out && mkdir -p dist && cp inner/out dist`,
      "inner/package.json": {},
      "inner/tsmk.config.js": 'export default { rules: { out: { run: "cat src/* > out" } } };',
      "inner/src/a": "a",
    });
    await rig.make("-C inner out");
    await rig.make("app");
    assert.deepEqual(await rig.make("app"), []);
    for (const name of ["b", "c"]) {
      rig.write({ [`inner/src/${name}`]: name });
      await rig.make("app");
    }
    assert.equal(rig.read("dist/out"), "abc");
  });
});

describe("a traced shell", { skip }, () => {
  it("gets the right answers about files while its jobs end", async (t) => {
    const rig = project(t, "sh ask.sh", {
      "ask.sh": `for i in $(seq 400); do true & true & [ -f ask.sh ] && [ -f ask.sh ] && [ -f ask.sh ] || echo missed; done; wait`,
    });
    assert.deepEqual(await rig.make("app"), ["BUILD p"]);
  });
});

describe("a traced rule", { skip }, () => {
  it("depends on what it read besides its inputs, and owns what it created", async (t) => {
    const rig = new Rig(t, {
      ...rules({ out: { inputs: ["declared"], run: "cat extra > $@; echo $WORD > $@.map" } }),
      declared: "",
      extra: "1",
    });
    await rig.make("out");
    for (const name of ["extra", "declared"]) {
      rig.write({ [name]: "2" });
      assert.equal(await reasonOf(rig, "out"), `${name} changed`);
    }
    assert.equal(await reasonOf(rig, "out", { env: { WORD: "w" } }), "$WORD changed");
    await rig.make("clean");
    assert.deepEqual(rig.list(), ["declared", "extra", "tsmk.config.ts"]);
  });
});

describe("what a traced build writes", { concurrency: 2, skip }, () => {
  it("is its own wherever it lies, and is restored with its links, modes, empty folders and log", async (t) => {
    const script =
      "mkdir -p .draft/empty && cp src/* .draft && ln -s a .draft/link && chmod 700 .draft/a && mv .draft odd && echo made";
    const rig = project(t, script, { "src/a": "a", "src/b": "b" });
    const other = rig.checkout("b");
    await rig.make("app");
    assert.deepEqual(await other.make("app"), ["CACHE p", "made"]);
    assert.deepEqual(
      [
        fs.readlinkSync(other.path("odd/link")),
        fs.statSync(other.path("odd/a")).mode & 0o777,
        other.has("odd/empty"),
      ],
      ["a", 0o700, true],
    );
    assert.deepEqual(await other.make("app"), []);
    other.write({ "odd/mine": "mine" });
    await other.make("clean");
    assert.deepEqual(other.list("odd"), ["odd/mine"]);
  });

  it("causes no second run if it is a cache, a temporary file or an emptied folder", async (t) => {
    const prelude = `fs.rmSync("dist", { recursive: true, force: true });
      fs.mkdirSync("node_modules/.vite-temp", { recursive: true });
      const draft = "node_modules/.vite-temp/" + Math.random();
      fs.writeFileSync(draft, ""); fs.readFileSync(draft); fs.rmSync(draft);
      fs.writeFileSync("memo", fs.readFileSync("memo") + "x");
      fs.writeFileSync("same", fs.readFileSync("same"));`;
    const rig = project(t, "node make.cjs", {
      ...writing('fs.readdirSync(".").length > 0', prelude),
      "dist/old": "",
      memo: "",
      same: "1",
      ".gitignore": "memo\n",
    });
    await rig.exec("git", ["init", "-q"]);
    assert.deepEqual([await rig.make("app"), await rig.make("app")], [["BUILD p"], []]);
  });

  it("is checked if it lies outside the project, or is an input that it rewrote", async (t) => {
    const rig = project(
      t,
      "mkdir -p ../public && sort -o words.local words.local && cp words.local ../public/out",
      {
        "words.local": "b\na\n",
        ".gitignore": "*.local\n",
      },
    );
    await rig.exec("git", ["init", "-q"]);
    assert.deepEqual([await rig.make("app"), await rig.make("app")], [["BUILD p"], []]);
    for (const files of [{ "words.local": "d\nc\n" }, { "../public": null }, { "../public": null }]) {
      rig.write(files);
      assert.deepEqual([await rig.make("app"), rig.read("../public/out")], [["BUILD p"], "c\nd\n"]);
    }
  });

  it("is never deleted if it may be the only copy of a file of the user's", async (t) => {
    for (const move of ["mv inbox/a dist/a", "cp inbox/a dist/a && rm inbox/a"]) {
      const rig = project(t, `mkdir -p dist && ${move}`, { "inbox/a": "precious" });
      await rig.make("app");
      await rig.make("clean");
      assert.equal(rig.read("dist/a"), "precious");
    }
  });

  it("is kept for one folder if it holds that folder's path, and moved with it in .next", async (t) => {
    const rig = project(t, "mkdir -p dist && pwd > dist/where", {}, "plain");
    await rig.make("app");
    assert.equal((await rig.make("clean app")).at(-1), "CACHE p");
    assert.match((await rig.checkout("b").make("app --explain"))[0], /^BUILD p .*the project's folder/);

    rig.write({ "package.json": { name: "p", scripts: { build: "mkdir -p .next && pwd > .next/where" } } });
    const other = new Rig(t, { "package.json": rig.read("package.json") }, "another-name");
    other.env = rig.env;
    await rig.make("app");
    assert.deepEqual([await other.make("app"), other.read(".next/where")], [["CACHE p"], `${other.dir}\n`]);
  });

  it("stays under a watch until the new is there, and still ends as a clean build would", async (t) => {
    const script = "[ -e dist/a ] && echo was-there; mkdir -p dist && cp src/* dist && ls dist > index";
    const rig = project(t, script, { "src/a": "1", "src/b": "1" });
    const watch = startWatch(rig, "--watch app --json");
    await watch.next();
    rig.write({ "src/a": "2" });
    assert.match((await watch.next()).tasks[0].output, /was-there/);
    rig.write({ "src/b": null });
    await watch.eventually(() =>
      assert.deepEqual([rig.list("dist"), rig.read("index")], [["dist/a"], "a\n"]),
    );
  });
});

describe("a task that reads another's output without waiting for it", { skip }, () => {
  it("gets a warning that names the edge", async (t) => {
    const member = (name, build, more) => ({
      [`packages/${name}/package.json`]: { name, scripts: { build }, ...more },
    });
    const copy = "mkdir -p dist && cp ../a/dist/out dist";
    const rig = new Rig(t, {
      "package.json": { workspaces: ["packages/*"] },
      ...member("a", "mkdir -p dist && echo 1 > dist/out"),
      ...member("b", copy),
    });
    await rig.refuses(
      "app -j1 SKIP_DEPS=1",
      "warning: the build of b reads packages/a/dist/out, but does not wait for the build of a, which makes it. Add a to the dependencies of b.",
      0,
    );
    rig.write(member("b", copy, { dependencies: { a: "*" } }));
    assert.deepEqual(await rig.make("app SKIP_DEPS=1"), ["BUILD b"]);
  });
});

describe("where the system forbids tracing", { skip }, () => {
  it("tsmk says so once, goes by the package's files and the preload, and caches only what is declared", async (t) => {
    const rig = project(
      t,
      { build: "node make.mjs" },
      {
        "make.mjs": `import fs from "node:fs"; import word from "../word.mjs";
        fs.mkdirSync("dist", { recursive: true });
        fs.writeFileSync("dist/out", word + fs.readFileSync("../data") + process.env.WORD);`,
        "../word.mjs": "export default 1;",
        "../data": "1",
      },
    );
    const refusing = rig.path("../refuse-seccomp");
    assert.equal(
      (await rig.exec("cc", ["-o", refusing, repository("test/support/refuse-seccomp.c")])).status,
      0,
    );
    const run = (words, env) => rig.exec(refusing, [process.execPath, TSMK, ...words.split(" ")], { env });
    const lines = async (words, env) => {
      const { status, stdout, stderr } = await run(words, env);
      assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
      return linesOf(stdout);
    };
    assert.match(
      (await run("app")).stderr,
      /^tsmk: warning: commands cannot be traced here: the system refuses a seccomp listener \(EPERM\)\./,
    );
    assert.deepEqual(await lines("app"), []);
    for (const files of [{ "../data": "2" }, { "../word.mjs": "export default 2;" }, { unread: "" }]) {
      rig.write(files);
      assert.deepEqual(await lines("app"), ["BUILD p"]);
    }
    assert.deepEqual([await lines("app", { WORD: "w" }), rig.read("dist/out")], [["BUILD p"], "22w"]);
    assert.equal((await lines("clean app")).at(-1), "BUILD p");
    rig.write({ "tsmk.config.js": "export default { builds: { p: { cache: true } } };" });
    await lines("app");
    assert.equal((await lines("clean app")).at(-1), "CACHE p");
  });
});
