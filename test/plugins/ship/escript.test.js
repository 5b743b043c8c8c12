import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { DepsRig, inFolder, library, prebuilt } from "../../support/sources.js";

const MAKE = "escript SKIP_DEPS=1";
const project = (t, files, manifest) => {
  const rig = new DepsRig(t, {
    "package.json": { name: "@team/tool", version: "1.2.3", type: "module", bin: "cli.js", ...manifest },
    ...files,
  });
  rig.env.TMPDIR = rig.scratch;
  return rig;
};
const run = async (rig, path, ...args) => {
  const { status, stdout, stderr } = await rig.exec(rig.path(path), args, { cwd: "/" });
  return [status, stdout + stderr];
};

describe("escript", { concurrency: 2 }, () => {
  it("leaves to run time an optional package that is not installed", async (t) => {
    const rig = project(t, {
      "cli.js": 'import frame from "frame"; console.log(frame);',
      "node_modules/frame/package.json": { peerDependenciesMeta: { extra: { optional: true } } },
      "node_modules/frame/index.js": `const attempt = (load) => { try { return load(); } catch { return "without"; } };
        module.exports = attempt(() => require("extra/part"));`,
    });
    await rig.make(MAKE);
    assert.deepEqual(await run(rig, "tool"), [0, "without\n"]);
    rig.write({ "node_modules/frame/package.json": {} });
    await rig.refuses(MAKE, /could not resolve "extra\/part"/);
  });

  it("bundles both kinds of module, calls main, and runs wherever it lies", async (t) => {
    const rig = project(
      t,
      {
        "src/cli.ts": `#!/usr/bin/env node
        // @ts-nocheck
        import { createRequire } from "node:module";
        import { value } from "left";
        import old from "old";
        const load = createRequire(import.meta.url);
        const late = await import("./late.js");
        export function main(args) {
          console.log(args, value, old, late.text, load("../package.json").version);
          return 3;
        }
        if (import.meta.main) main(["twice"]);`,
        "src/late.ts": 'export const text = "$& `late`";',
        "node_modules/old/package.json": {},
        "node_modules/old/index.js":
          'module.exports = require("path").basename(__filename) + (require.main === module);',
      },
      { bin: "dist/cli.js" },
    );
    rig.configure({ deps: { left: `cp ${rig.beside("left", library("left", '"left"'))}` } });
    assert.equal((await rig.make("escript")).at(-1), "ESCRIPT tool");
    assert.deepEqual(await rig.make("escript"), []);
    const expected = [3, "[ 'a b', '-x' ] left index.jsfalse $& `late` 1.2.3\n"];
    assert.deepEqual(await run(rig, "tool", "a b", "-x"), expected);
    rig.write({ "../other/package.json": { type: "commonjs" } });
    fs.renameSync(rig.path("tool"), rig.path("../other/tool"));
    rig.write({ dist: null, node_modules: null, deps: null });
    assert.deepEqual(await run(rig, "../other/tool", "a b", "-x"), expected);
  });

  it("runs a script that asks whether it is the program", async (t) => {
    const rig = project(t, {
      "cli.js":
        'import { pathToFileURL } from "node:url";\nif (import.meta.url === pathToFileURL(process.argv[1]).href) console.log("module");',
      "old.cjs": 'if (require.main === module) console.log("script");',
      "main.cjs": 'exports.main = async () => { throw new Error("mine"); };',
    });
    await rig.make(MAKE);
    await rig.make(`${MAKE} ESCRIPT_MAIN=old.cjs ESCRIPT_NAME=old`);
    await rig.make(`${MAKE} ESCRIPT_MAIN=main.cjs ESCRIPT_FILE=out/main`);
    assert.deepEqual(
      [await run(rig, "tool"), await run(rig, "old")],
      [
        [0, "module\n"],
        [0, "script\n"],
      ],
    );
    assert.match(String(await run(rig, "out/main")), /^1,[^]*Error: mine/);
    await rig.make("clean");
    assert.deepEqual(
      ["tool", "old", "out"].map((path) => rig.has(path)),
      [false, false, false],
    );
  });

  it("embeds files where the code looks for them, and follows their changes", async (t) => {
    const rig = project(t, {
      "cli.js": `import { readFileSync, readdirSync } from "node:fs";
        const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
        console.log(read("priv/é a.txt"), read("texts/b.md"), readFileSync(new URL("./named.txt", import.meta.url), "utf8"), readdirSync(process.env.ESCRIPT_DIR + "/priv"));`,
      "priv/é a.txt": "a",
      "priv/.env": "SECRET=1",
      "priv/.DS_Store": "",
      "texts/b.md": "b",
      "named.txt": "c",
    });
    rig.configure({ escriptFiles: ["texts/*.md"] });
    await rig.make(MAKE);
    assert.deepEqual(await run(rig, "tool"), [0, "a b c [ 'é a.txt' ]\n"]);
    rig.write({ "priv/new": "", "named.txt": "d" });
    await rig.make(MAKE);
    rig.write({ priv: null, texts: null, "named.txt": null });
    assert.deepEqual(await run(rig, "tool"), [0, "a b d [ 'new', 'é a.txt' ]\n"]);
    assert.equal(fs.statSync(join(rig.scratch, `escripts-${process.getuid()}`)).mode & 0o777, 0o700);
  });

  it("takes a shebang and options for Node", async (t) => {
    const rig = project(t, { "cli.js": "console.log(process.execArgv);" });
    rig.configure({ escriptNodeArgs: ["--stack-trace-limit=3", "--title=it's $HOME \\n"] });
    for (const shebang of ["/usr/bin/env node", process.execPath]) {
      await rig.make(["escript", `ESCRIPT_SHEBANG=${shebang}`]);
      const printed = `[ '--stack-trace-limit=3', "--title=it's $HOME \\\\n" ]\n`;
      assert.deepEqual(await run(rig, "tool"), [0, printed]);
      // As macOS reads the line.
      const [program, ...words] = rig
        .read("tool")
        .split("\n")[0]
        .slice(2)
        .split(/[ \t]+/);
      assert.equal((await rig.exec(program, [...words, "./tool"])).stdout, printed);
    }
    await rig.refuses(["escript", "ESCRIPT_SHEBANG=a\nb"], /must make one line/);
  });

  it("says what cannot be bundled, and overwrites no file of the user's", async (t) => {
    const rig = project(t, {
      "node_modules/addon/index.js": 'module.exports = require("./a.node");',
      "node_modules/addon/a.node": "",
      "node_modules/loose/package.json": {},
      "node_modules/loose/index.js": "exports.load = (name) => require(name);",
      ...inFolder("node_modules/left", prebuilt("left", "outside")),
      "worker.js": "",
    });
    for (const [code, message] of [
      [
        'import "addon";',
        "node_modules/addon/a.node is or loads a native addon, which cannot be bundled. Name its package in escriptExternal, or build a release.",
      ],
      [
        '\nimport "none";',
        'cli.js:2 cannot be bundled: could not resolve "none". Install it, or name it in escriptExternal.',
      ],
      [
        "await import(process.argv[2]);",
        "cli.js:1: a module that is chosen at run time cannot be bundled. Import each by its name, or build a release.",
      ],
      [
        'new Worker(new URL("./worker.js", import.meta.url));',
        "cli.js starts worker.js as a worker or a process, which cannot be bundled. Build a release.",
      ],
    ]) {
      rig.write({ "cli.js": code });
      await rig.refuses(MAKE, message);
    }
    rig.write({ "cli.js": 'import "loose"; import { value } from "left"; console.log(value);' });
    const [, warnings] = await rig.warns(`${MAKE} ESCRIPT_EXTERNAL=left`);
    assert.deepEqual(warnings, [
      "node_modules/loose/index.js:1: a module that is chosen at run time cannot be bundled, so the escript fails if it gets there.",
    ]);
    assert.deepEqual(
      [await run(rig, "tool"), rig.read("tool").includes('"outside"')],
      [[0, "outside\n"], false],
    );
    await rig.refuses(
      `${MAKE} ESCRIPT_NAME=worker.js`,
      "worker.js exists, and is no escript. Remove it, or choose another path with ESCRIPT_FILE.",
    );
  });
});
