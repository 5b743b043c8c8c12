import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { Rig, config, executable, link, rules } from "../../support/rig.js";

const FS = 'import fs from "node:fs";';

describe("a rule", { concurrency: 2 }, () => {
  it("follows its globs and folders as files come and go", async (t) => {
    const table = {
      "list.txt": {
        inputs: ["first", "*.txt", "data/**/*.csv", "!data/skip", "assets"],
        run: "echo $^ > $@",
      },
      "made.txt": { run: "touch $@" },
    };
    const rig = new Rig(t, {
      first: "",
      "data/a.csv": "",
      "data/skip/x.csv": "",
      "assets/.hidden": "",
      ...rules(table),
    });
    await rig.make("list.txt");
    assert.equal(rig.read("list.txt"), "first made.txt data/a.csv assets/.hidden\n");
    assert.deepEqual(await rig.make("list.txt"), []);
    rig.write({ "data/a.csv": null, "data/new/b.csv": "", "assets/deep/c": "" });
    await rig.make("list.txt");
    assert.equal(rig.read("list.txt"), "first made.txt data/new/b.csv assets/.hidden assets/deep/c\n");
  });

  it("with a pattern makes a file for each source, in chains, and drops it with the source", async (t) => {
    const table = {
      "out/%.two": { inputs: ["mid/%.one"], run: "(cat $<; echo $*) > $@" },
      "mid/%.one": { inputs: ["in/%.txt"], run: "cp $< $@" },
      "out/special.two": { run: "echo special > $@" },
    };
    const rig = new Rig(t, {
      "in/a.txt": "A",
      "in/deep/[b].txt": "B",
      "in/special.txt": "",
      ...rules(table, { hooks: { docs: ["out/%.two"] } }),
    });
    await rig.make("docs out/special.two");
    assert.deepEqual(
      rig.list("out").map((name) => rig.read(name)),
      ["Aa\n", "Bdeep/[b]\n", "special\n"],
    );
    rig.write({ "in/deep": null });
    assert.deepEqual((await rig.make("docs")).sort(), ["RM mid/deep/[b].one", "RM out/deep/[b].two"]);
    assert.equal(rig.has("out/deep"), false);
  });

  it("with a pattern does not feed on its own products", async (t) => {
    const rig = new Rig(t, {
      "a.js": "",
      ...rules({ "%.min.js": { inputs: ["%.js"], run: "cp $< $@" }, "%.stamp": { run: "echo $* > $@" } }),
    });
    assert.deepEqual(await rig.make("%.min.js x.stamp"), ["GEN a.min.js", "GEN x.stamp"]);
    assert.deepEqual(await rig.make("%.min.js x.stamp"), []);
  });

  it("with several outputs runs once, and again if any is lost", async (t) => {
    const rig = new Rig(
      t,
      rules({
        a: { outputs: ["sub/b"], run: "touch a sub/b" },
        both: { phony: true, inputs: ["a", "sub/b"] },
      }),
    );
    assert.deepEqual(await rig.make("both"), ["GEN a"]);
    rig.write({ sub: null });
    assert.deepEqual(await rig.make("sub/b"), ["GEN a"]);
  });

  it("with a folder as its target owns what it puts there, and nothing else", async (t) => {
    const rig = new Rig(t, {
      names: "a b",
      ...rules({ site: { inputs: ["names"], run: "mkdir -p $@; for n in $(cat $<); do touch $@/$n; done" } }),
    });
    await rig.make("site");
    rig.write({ names: "b c", "site/mine": "" });
    await rig.make("site/c");
    assert.deepEqual(rig.list("site"), ["site/b", "site/c", "site/mine"]);
    assert.deepEqual(await rig.make("site --explain"), []);
    await rig.make("clean");
    assert.deepEqual(rig.list("site"), ["site/mine"]);
  });

  it("depends on its declared variables, and stores none of their values", async (t) => {
    const rig = new Rig(t, rules({ out: { env: ["TOKEN"], run: 'echo "${#TOKEN}" > $@' } }));
    await rig.make("out", { env: { TOKEN: "hunter2" } });
    assert.deepEqual(await rig.make("out TOKEN=hunter2", { env: { OTHER: "1" } }), []);
    assert.deepEqual(await rig.make("out --explain TOKEN=hunter22"), ["GEN out  ($TOKEN changed)"]);
    assert.equal(rig.read("out"), "8\n");
    assert.equal((await rig.exec("grep", ["-r", "hunter2", "."])).status, 1);
  });

  it("gets a declared variable from the command line, though a setting has its name", async (t) => {
    const rig = new Rig(t, rules({ out: { env: ["SEED"], run: 'echo "$SEED" > $@' } }));
    await rig.make("out SEED=1");
    assert.deepEqual([await rig.make("out SEED=2"), rig.read("out")], [["GEN out"], "2\n"]);
  });

  it("finds tools in node_modules/.bin, and runs again when one is upgraded", async (t) => {
    const rig = new Rig(t, {
      "node_modules/tool/cli": executable("#!/bin/sh\necho made"),
      "node_modules/tool/package.json": { version: "1.0.0" },
      "node_modules/.bin/tool": link("../tool/cli"),
      ...rules({ out: { run: "tool > $@" } }),
    });
    await rig.make("out");
    rig.write({ "node_modules/tool/cli": executable("#!/bin/sh\necho better") });
    assert.deepEqual(await rig.make("out --explain"), ["GEN out  (node_modules/tool/cli changed)"]);
    // Without a trace, its package's version stands for all that it may read.
    rig.env.FILE_TRACE = "0";
    await rig.make("-B out");
    rig.write({ "node_modules/tool/package.json": { version: "2.0.0" } });
    assert.deepEqual(await rig.make("out --explain"), ["GEN out  (node_modules/tool/package.json changed)"]);
  });

  it("may be a function, which runs again when what it calls changes", async (t) => {
    const rig = new Rig(t, {
      "word.ts": 'export const word = () => "one";',
      ...config(
        'rules: { out: { run: async ({ target }) => { console.log("busy"); fs.writeFileSync(target, word()); } } }',
        `${FS} import { word } from "./word.js";`,
      ),
    });
    assert.equal(JSON.parse((await rig.run("--json out")).stdout).tasks[0].output, "busy\n");
    assert.deepEqual(await rig.make("out"), []);
    rig.write({ "word.ts": 'export const word = () => "two";' });
    await rig.make("out");
    assert.equal(rig.read("out"), "two");
  });

  it("that is phony always runs, and so does whatever needs it", async (t) => {
    const rig = new Rig(t, {
      tick: "a file of that name",
      ...rules({ tick: { phony: true, run: "true" }, out: { inputs: ["tick"], run: "touch $@" } }),
    });
    for (let run = 0; run < 2; run++) assert.deepEqual(await rig.make("out"), ["RUN tick", "GEN out"]);
  });

  it("that needs a target runs again only when that target made something new", async (t) => {
    const table = {
      part: { inputs: ["source"], run: "cp $< $@" },
      out: { inputs: ["docs"], run: "cp part $@" },
    };
    const rig = new Rig(t, { source: "one", ...rules(table, { hooks: { docs: ["part"] } }) });
    await rig.make("out");
    assert.deepEqual(await rig.make("out"), []);
    rig.write({ source: "two" });
    assert.deepEqual(await rig.make("out"), ["GEN part", "GEN out"]);
  });

  it("that fails leaves no target, and never deletes a file that was there before it", async (t) => {
    const rig = new Rig(t, {
      mine: "precious",
      ...rules({ out: { run: "echo half > $@; false; echo whole > $@" }, mine: { run: "false" } }),
    });
    await rig.refuses("out", /exited with status 1/, 1);
    await rig.refuses("mine", /exited with status 1/, 1);
    await rig.make("clean");
    assert.deepEqual([rig.has("out"), rig.read("mine")], [false, "precious"]);
  });

  it("whose output was edited by hand leaves that file when the rule goes", async (t) => {
    const rig = new Rig(t, rules({ out: { run: "touch $@" } }));
    await rig.make("out");
    rig.write({ out: "my work", ...rules({}) });
    assert.match((await rig.run("app")).stderr, /out was edited after tsmk made it, so it is kept/);
    assert.equal(rig.read("out"), "my work");
  });

  it("in an application's config works from that application's folder", async (t) => {
    const rig = new Rig(t, {
      "package.json": {},
      "apps/a/in": "text",
      "apps/a/tsmk.config.js":
        'export default { rules: { out: { inputs: ["in"], run: "cat in $< > $@" } } };',
    });
    assert.deepEqual(await rig.make("-C apps/a out"), ["GEN apps/a/out"]);
    assert.equal(rig.read("apps/a/out"), "texttext");
  });

  it("takes any file name as text, however the command quotes it (seeded)", async (t) => {
    const pieces = fc.constantFrom(
      " ",
      "'",
      '"',
      "$(touch hacked)",
      "`touch hacked`",
      "$x",
      "*",
      ";",
      "é",
      "\\",
      "&",
      "#",
      "a\nb",
      "-",
      "a",
    );
    const names = new Set(
      fc.sample(
        fc.array(pieces, { minLength: 1, maxLength: 4 }).map((parts) => parts.join("")),
        { seed: 7, numRuns: 25 },
      ),
    );
    const run = [
      `# it's a comment`,
      `cat $< "$<" '$<' $^ > $@`,
      `printf %s "[$*]" "$(cat $<)" >> "$@"`,
      "cat >> $@ <<END",
      "it's $*",
      "END",
    ].join("\n");
    const rig = new Rig(t, {
      ...Object.fromEntries([...names].map((name) => [`${name}.in`, "x"])),
      ...rules({ "%.out": { inputs: ["%.in"], run } }),
    });
    await rig.make("%.out");
    for (const name of names) assert.equal(rig.read(`${name}.out`), `xxxx[${name}]xit's ${name}\n`);
    assert.equal(rig.has("hacked"), false);
  });

  const MISTAKES = [
    [
      { a: { inputs: ["gen.sh"], run: "true" } },
      'tsmk.config.ts: rules["a"] needs "gen.sh", which does not exist and which no rule makes.',
    ],
    [
      {
        a: { inputs: ["b"], run: "true" },
        b: { inputs: ["c"], run: "true" },
        c: { inputs: ["b"], run: "true" },
      },
      "these need each other: b -> c -> b. Remove one of the links.",
    ],
    [
      { a: { run: "true" }, b: { outputs: ["./a"], run: "true" } },
      'tsmk.config.ts: rules["b"] and tsmk.config.ts: rules["a"] both make "a". Keep one.',
    ],
    [
      { a: { outputs: ["../b"], run: "true" } },
      'tsmk.config.ts: rules["a"] makes "../b", which is outside the project. Make it inside.',
    ],
    [
      { a: { input: [], run: "true" } },
      'tsmk.config.ts: rules["a"] has no field "input". Did you mean "inputs"?',
    ],
    [{ a: { inputs: "b", run: "true" } }, 'tsmk.config.ts: rules["a"].inputs must be a list of strings.'],
    [
      { a: {} },
      'tsmk.config.ts: rules["a"] has no run. Add one, or phony: true if it only groups its inputs.',
    ],
    [
      { app: { run: "true" } },
      'tsmk.config.ts: rules["app"] has the name of a target of plugin "lifecycle". Rename it; hooks.app extends that target.',
    ],
    [
      { a: { run: "true" } },
      'tsmk.config.ts: rules["a"] did not make "a". Write to that path, or mark the rule phony.',
      1,
    ],
  ];
  for (const [table, message, status] of MISTAKES)
    it(`says: ${message}`, (t) => new Rig(t, rules(table)).refuses("a", message, status));
});

describe("hooks", { concurrency: 2 }, () => {
  const say = (inputs = []) => ({ phony: true, inputs, run: "true" });

  it("run before the compiler on generate, and after it on app", async (t) => {
    const rig = new Rig(t, {
      "src/a.ts": "export {};",
      ...rules(
        { before: say(), after: say(["app"]) },
        { hooks: { app: ["after"], generate: ["before"] }, disable: ["config-types"] },
      ),
    });
    for (const goal of ["app", "after"]) {
      assert.deepEqual(
        (await rig.make(`-B ${goal}`)).map((line) => line.replace(/^TSC .*/, "TSC")),
        ["RUN before", "TSC", "RUN after"],
      );
    }
  });

  it("extend a rule too", async (t) => {
    const rig = new Rig(
      t,
      rules({ deploy: say(), notify: say(), top: say(["deploy"]) }, { hooks: { deploy: ["notify"] } }),
    );
    assert.deepEqual(await rig.make("top"), ["RUN deploy", "RUN notify", "RUN top"]);
  });

  it("that form a cycle through targets have it printed whole", async (t) => {
    const rig = new Rig(t, rules({ early: say(["app"]) }, { hooks: { generate: ["early"] } }));
    await rig.refuses(
      "app",
      "these need each other: app -> generate -> early -> app. Remove one of the links.",
    );
  });
});
