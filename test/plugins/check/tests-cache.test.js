// A test file that passed is not run again until something that it read changes.
import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { describe, it } from "node:test";
import { config, linesOf, link } from "../../support/rig.js";
import { startWatch } from "../../support/watch.js";
import { TestRig, installed, withoutResident } from "../../support/test-project.js";

const SCRIPTS = { node: "node --test", vitest: "vitest run", jest: "jest" };
const BINS = { vitest: "../vitest/vitest.mjs", jest: "../jest/bin/jest.js" };

/** Module syntax for each runner: Jest has no transform here. */
function dialect(runner) {
  const isCommon = runner === "jest";
  const use = (name, from) =>
    isCommon ? `const ${name} = require("${from}");` : `import ${name} from "${from}";`;
  const head = [
    isCommon ? "" : use("{ it }", runner === "node" ? "node:test" : runner),
    use("assert", "node:assert"),
    use("fs", "node:fs"),
  ].join("\n");
  return {
    use,
    source: (value, before = "") =>
      `${before}\n${isCommon ? "exports.value" : "export const value"} = ${value};\n`,
    test: (body, before = "") => `${head}\n${before}\nit("holds", async () => { ${body} });\n`,
  };
}

const readsOne = (name) => `assert.equal(fs.readFileSync(["data", "${name}"].join("/"), "utf8"), "1");`;

function project(t, runner, script, files = {}) {
  const { use, source, test } = dialect(runner);
  const rig = new TestRig(
    t,
    {
      "src/one.js": source(1),
      "src/two.js": source(2),
      "data/a.txt": "1",
      "test/a.test.js": test(
        `assert.equal(value, 1); ${readsOne("a.txt")}`,
        use("{ value }", "../src/one.js"),
      ),
      "test/b.test.js": test("assert.equal(value, 2);", use("{ value }", "../src/two.js")),
      ...files,
    },
    runner,
  );
  const manifest = JSON.parse(rig.read("package.json"));
  if (script) rig.write({ "package.json": { ...manifest, scripts: { test: script } } });
  if (runner !== "node") rig.write({ [`node_modules/.bin/${runner}`]: link(BINS[runner]) });
  rig.env.SKIP_DEPS = "1";
  return withoutResident(rig);
}

/** `ran` holds the first letters of the files that were not taken from the cache. */
async function run(rig, words = "", options = undefined) {
  const { status, stdout, stderr } = await rig.run(`--json --explain -k tests ${words}`, options);
  const { result = [], tasks } = JSON.parse(stdout);
  const letterOf = ({ file }) => file.split("/").at(-1)[0];
  return {
    status,
    ran: [...new Set(result.filter(({ cached }) => !cached).map(letterOf))].sort().join(""),
    cases: result.map(({ file, path, status: state }) => `${file} ${path} ${state}`).sort(),
    started: tasks.some(({ label }) => /^(TEST|EUNIT)$/.test(label)),
    told: tasks.map(({ reason, output }) => `${reason}\n${output}`).join("") + stderr,
  };
}

async function expectRun(rig, ran, status = 0, words = "", options = undefined) {
  const result = await run(rig, words, options);
  assert.deepEqual({ ran: result.ran, status: result.status }, { ran, status }, result.told);
  return result;
}

describe("file by file", { concurrency: 2 }, () => {
  const ways = Object.entries(SCRIPTS).flatMap((way) => [way, [way[0], undefined]]);
  for (const [runner, script] of ways)
    it(`${runner}, by ${script ? "its script" : "the conventions"}`, async (t) => {
      const { source, test } = dialect(runner);
      const rig = project(t, runner, script);
      const first = await expectRun(rig, "ab");
      const second = await expectRun(rig, "");
      assert.deepEqual([second.cases, second.started], [first.cases, false], second.told);
      assert.equal((await expectRun(rig.checkout("second"), "")).started, false);

      rig.write({ "src/two.js": source("1 + 1") });
      assert.match((await expectRun(rig, "b")).told, /its entry differs in src\/two\.js/);
      rig.write({ "data/a.txt": "2", "test/c.test.js": test("") });
      await expectRun(rig, "ac", 1);
      if (script === undefined) return;
      await expectRun(rig, "a", 1);
      rig.write({ "data/a.txt": "1", "test/b.test.js": null });
      assert.equal((await expectRun(rig, "")).cases.length, 2);
    });
});

describe("what always runs", { concurrency: 2 }, () => {
  it("a test that reaches outside or draws its own seed, and all under -B, CACHE=0 or without a tracer", async (t) => {
    const server = createServer((_, response) => response.end()).listen(0, "127.0.0.1");
    t.after(() => server.close());
    await once(server, "listening");
    const { use, test } = dialect("node");
    const rig = project(t, "node", SCRIPTS.node, {
      ...installed("fast-check"),
      "test/n.test.js": test(`await fetch("http://127.0.0.1:${server.address().port}");`),
      "test/o.test.js": test('fs.writeFileSync("../outside", "");'),
      "test/r.test.js": test("fc.assert(fc.property(fc.nat(), () => true));", use("fc", "fast-check")),
      "test/s.test.js": test(
        "fc.assert(fc.property(fc.nat(), () => true), { seed: 1 });",
        use("fc", "fast-check"),
      ),
    });
    await expectRun(rig, "abnors");
    const { told } = await expectRun(rig, "nor");
    assert.match(told, /n\.test\.js: not stored in the cache: it reached 127\.0\.0\.1/);
    assert.match(told, /o\.test\.js: not stored in the cache: it wrote .*outside/);
    assert.match(told, /r\.test\.js: not stored in the cache: it uses fast-check without a fixed seed/);
    rig.write(Object.fromEntries([..."nors"].map((name) => [`test/${name}.test.js`, null])));
    for (const words of ["-B", "CACHE=0", "TEST_CACHE=0"]) await expectRun(rig, "ab", 0, words);
    rig.env.TSMK_HOME += "2";
    await expectRun(rig, "ab", 0, "FILE_TRACE=0");
    await expectRun(rig, "ab", 0, "FILE_TRACE=0");
  });

  it("a file that has failed under -B, or through the cases of a helper", async (t) => {
    const { use, test } = dialect("node");
    // tsmk's own variables do not count, so this stands for chance.
    const rig = project(t, "node", "node --test test/*.test.js", {
      "test/c.test.js": test("assert.ok(!process.env.TSMK_UNLUCKY);"),
    });
    await expectRun(rig, "abc");
    await expectRun(rig, "abc", 1, "-B", { env: { TSMK_UNLUCKY: "1" } });
    assert.match((await expectRun(rig, "c")).told, /it failed when it last ran/);
    rig.write({
      "test/helper.js": test("assert.fail();"),
      "test/c.test.js": use("* as helper", "./helper.js"),
    });
    for (const _ of [1, 2]) assert.equal((await run(rig)).status, 1);
  });

  it("a module of properties, unless SEED is given", async (t) => {
    const property =
      'import fc from "fast-check";\nexport const prop_it = fc.property(fc.nat(), () => true);\n';
    const rig = project(t, "node", undefined, { ...installed("fast-check"), "test/prop_p.js": property });
    await expectRun(rig, "abp");
    await expectRun(rig, "p");
    await expectRun(rig, "p", 0, "SEED=1");
    await expectRun(rig, "", 0, "SEED=1");
    await expectRun(rig, "p", 0, "SEED=2");
  });

  it("a test that changes what it read, or what another reads", async (t) => {
    const { test } = dialect("node");
    const rig = project(t, "node", SCRIPTS.node, {
      "test/c.test.js": test('assert.ok(!fs.existsSync("once")); fs.writeFileSync("once", "");'),
    });
    await expectRun(rig, "abc");
    await expectRun(rig, "c", 1);
    rig.write({ "test/c.test.js": test('fs.writeFileSync("data/a.txt", "2");') });
    await run(rig);
    assert.equal((await run(rig)).status, 1);
  });
});

describe("what counts", { concurrency: 2 }, () => {
  it("compiled tests: their sources, fixtures and variables, and no selection for the whole", async (t) => {
    const rig = project(t, "node", undefined, {
      "src/one.js": null,
      "src/two.js": null,
      "test/a.test.js": null,
      "test/b.test.js": null,
      "src/one.ts": "export const value: number = 1;\n",
      "test/fixture.txt": "1",
      "test/a.test.ts": `import assert from "node:assert";\nimport { it } from "node:test";\nimport { value } from "../src/one.js";
it("good", () => {});\nit("value", () => assert.equal(value, Number(process.env.WANTED ?? 1)));\n`,
      "test/b.test.ts": dialect("node").test(
        'assert.equal(fs.readFileSync(new URL("fixture.txt", import.meta.url), "utf8"), "1");',
      ),
    });
    await expectRun(rig, "ab");
    await expectRun(rig.checkout("second"), "");
    await expectRun(rig, "a", 1, "", { env: { WANTED: "2" } });
    rig.write({ "src/one.ts": "export const value: number = 2;\n", "test/fixture.txt": "2" });
    assert.equal((await rig.run("eunit t=a:good")).status, 0);
    await expectRun(rig, "ab", 1);
  });

  it("Vitest: set-up, globs, what a plugin reads, and snapshots", async (t) => {
    const { source, test } = dialect("vitest");
    const rig = project(t, "vitest", SCRIPTS.vitest, {
      "vitest.config.js": `import fs from "node:fs";
const inline = { name: "inline", transform: (code) => code.replace("INLINED", () => JSON.stringify(fs.readFileSync("src/one.js", "utf8"))) };
export default { plugins: [inline], test: { globalSetup: "./global.js" } };\n`,
      "global.js":
        'import { value } from "./src/two.js";\nexport default ({ provide }) => provide("two", value);\n',
      "parts/x.js": source(1),
      "test/c.test.js": test(
        'assert.match(INLINED, /= 1;/); assert.equal(inject("two"), 2);',
        'import { inject } from "vitest";',
      ),
      "test/d.test.js": test(
        'expect(Object.keys(import.meta.glob("../parts/*.js"))).toMatchSnapshot();',
        'import { expect } from "vitest";',
      ),
    });
    await expectRun(rig, "abcd");
    await expectRun(rig, "d");
    const failures = async () =>
      (await run(rig)).cases
        .filter((line) => line.endsWith("failed"))
        .map((line) => line[5])
        .join("");
    rig.write({ "src/one.js": source("2 - 1") });
    assert.equal(await failures(), "c");
    rig.write({ "src/one.js": source(1), "src/two.js": source(3) });
    assert.equal(await failures(), "bc");
    rig.write({ "src/two.js": source(2), "parts/y.js": source(1) });
    assert.equal(await failures(), "d");
  });

  it("Vitest in threads tells the sources apart", async (t) => {
    const rig = project(t, "vitest", "vitest run --pool=threads");
    await expectRun(rig, "ab");
    rig.write({ "src/two.js": dialect("vitest").source("1 + 1") });
    await expectRun(rig, "b");
    rig.write({ "data/a.txt": "2" });
    await expectRun(rig, "a", 1);
  });

  it("Vitest without isolation is cached as a whole", async (t) => {
    const rig = project(t, "vitest", SCRIPTS.vitest, {
      "vitest.config.js": "export default { test: { isolate: false } };\n",
    });
    assert.match((await expectRun(rig, "ab")).told, /cached as a whole, since its files are not isolated/);
    await expectRun(rig, "");
    rig.write({ "src/two.js": dialect("vitest").source("1 + 1") });
    await expectRun(rig, "ab");
  });

  it("Jest: what a transformer reads once, a new manual mock, and a threshold", async (t) => {
    const { use, source, test } = dialect("jest");
    const rig = project(t, "jest", "jest --runInBand --no-cache", {
      "jest.config.js": 'module.exports = { transform: { "test.js$": "./inline.js" } };\n',
      "inline.js": `let text;
exports.process = (code) => ({ code: code.replace("INLINED", () => (text ??= require("fs").readFileSync("data/inlined", "utf8"))) });\n`,
      "data/inlined": "1",
      "node_modules/dep/index.js": source(1),
      "test/c.test.js": test("assert.equal(INLINED, value);", use("{ value }", "dep")),
      "test/d.test.js": test("assert.equal(INLINED, 1);"),
    });
    const failures = async () =>
      (await run(rig)).cases
        .filter((line) => line.endsWith("failed"))
        .map((line) => line[5])
        .join("");
    assert.equal(await failures(), "");
    rig.write({ "data/inlined": "2" });
    assert.equal(await failures(), "cd");
    rig.write({ "data/inlined": "1", "src/__mocks__/dep.js": source(2) });
    assert.equal(await failures(), "c");

    const covering = {
      collectCoverage: true,
      coverageReporters: [],
      collectCoverageFrom: ["src/*.js"],
      coverageThreshold: { global: { lines: 100 } },
    };
    rig.write({
      "jest.config.js": `module.exports = ${JSON.stringify(covering)};`,
      "test/c.test.js": null,
      "test/d.test.js": null,
    });
    await expectRun(rig, "ab");
    rig.write({ "test/b.test.js": test("") });
    assert.equal((await run(rig)).status, 1);
  });
});

describe("cached cases in the reports", { concurrency: 2 }, () => {
  for (const [runner, script] of Object.entries(SCRIPTS))
    it(`${runner}: the summary, JUnit and coverage`, async (t) => {
      const { source } = dialect(runner);
      const unused = "function unused() {\n  return 0;\n}";
      const rig = project(t, runner, script, { ...installed("c8"), "src/one.js": source(1, unused) });
      await rig.make("tests COVER=1");
      const lcov = rig.read("cover/lcov.info");
      const other = rig.checkout("second");
      other.write({ cover: null, "src/two.js": source("+2") });
      assert.match(
        (await other.make("tests COVER=1")).join("\n"),
        /^1 cached, in 1 of 2 files\n2 passed, 0 failed, 0 skipped$/m,
      );
      assert.equal(other.read("cover/lcov.info"), lcov);
      assert.equal(
        other.read("logs/junit.xml").match(/<testcase [^>]*><properties><property name="cached"/g).length,
        1,
      );
    });
});

describe("random edits", { concurrency: 2 }, () => {
  for (const [runner, rounds] of [
    ["node", 8],
    ["vitest", 4],
    ["jest", 4],
  ])
    it(`${runner}: the verdict and the cases are those of a run without the cache`, async (t) => {
      let state = Number(process.env.SEED ?? 16) + runner.length;
      const pick = (count) => (state = (state * 48_271) % 2_147_483_647) % count;
      const { use, source, test } = dialect(runner);
      const value = () => (pick(4) === 0 ? 2 : 1);
      const moduleAt = (index) =>
        index > 0 && pick(2) === 0
          ? source("inner.value", use(runner === "jest" ? "inner" : "* as inner", `./m${pick(index)}.js`))
          : source(value());
      const bodies = [
        () => ["assert.equal(value, 1);", use("{ value }", `../src/m${pick(3)}.js`)],
        () => [
          `assert.equal((${runner === "jest" ? "require" : "await import"}(["..", "src", "m${pick(3)}.js"].join("/"))).value, 1);`,
        ],
        () => [readsOne(`f${pick(3)}`)],
        () => ['assert.ok(fs.readdirSync("data").length > 3);'],
      ];
      const edits = [
        (index) => ({ [`src/m${index}.js`]: moduleAt(index) }),
        (index) => ({ [`data/f${index}`]: pick(4) === 0 ? null : String(value()) }),
        (index) => ({ [`test/t${index}.test.js`]: test(...bodies[pick(bodies.length)]()) }),
        () => ({ "test/u.test.js": pick(2) === 0 ? null : test(...bodies[pick(bodies.length)]()) }),
      ];
      const rig = project(t, runner, SCRIPTS[runner]);
      for (const edit of edits) for (const index of [0, 1, 2]) rig.write(edit(index));
      for (let round = 0; round < Number(process.env.ROUNDS ?? rounds); round++) {
        const cached = await run(rig);
        assert.ok(!cached.cases.some((line) => line.startsWith("package.json")), cached.told);
        const plain = await run(rig, "CACHE=0");
        assert.deepEqual(
          [cached.status, cached.cases],
          [plain.status, plain.cases],
          `round ${round}: ${cached.told}`,
        );
        for (let count = pick(2); count >= 0; count--) rig.write(edits[pick(edits.length)](pick(3)));
      }
    });
});

describe("checks that are cached as one", { concurrency: 2 }, () => {
  const check =
    'const fs = require("fs"); console.log("checked"); process.exitCode = Number(fs.readFileSync("data/status", "utf8"));\n';

  for (const [target, script, label] of [
    ["lint", "lint", "LINT"],
    ["typecheck", "typecheck", "CHECK"],
    ["tests", "test", "TEST"],
  ])
    it(`the script for ${target}`, async (t) => {
      const manifest = { name: "app", scripts: { [script]: "node check.cjs" } };
      const rig = withoutResident(
        new TestRig(t, { "package.json": manifest, "check.cjs": check, "data/status": "0" }),
      );
      assert.deepEqual(await rig.make(target), [`${label} app (${script})`, "checked"]);
      assert.deepEqual(await rig.checkout("second").make(target), [`CACHE app (${script})`, "checked"]);
      rig.write({ "data/status": "1" });
      assert.equal((await rig.run(target)).status, 1);
    });

  it("declared inputs count, and what it wrote comes back if it is gone", async (t) => {
    const rig = withoutResident(
      new TestRig(t, {
        "package.json": { name: "app", scripts: { lint: "echo clean > report.txt; pwd > lint.xml" } },
        "turbo.json": { globalDependencies: ["rules/*.md"], tasks: { lint: {} } },
        "rules/a.md": "",
      }),
    );
    const lint = async () => (await rig.make("lint")).join();
    await lint();
    rig.write({ "lint.xml": null });
    const other = rig.checkout("second");
    assert.deepEqual(
      [await other.make("lint"), other.read("lint.xml")],
      [["CACHE app (lint)"], `${other.dir}\n`],
    );
    rig.write({ "lint.xml": "edited" });
    assert.equal(await lint(), "LINT app (lint)");
    fs.rmSync(rig.path("report.txt"));
    assert.equal(await lint(), "LINT app (lint)");
    rig.write({ "rules/b.md": "" });
    assert.equal(await lint(), "LINT app (lint)");
  });

  it("a watch follows what a cached test and a cached linter read", async (t) => {
    const rig = project(t, "node", undefined, { "check.cjs": check, "data/status": "0" });
    rig.write({ "package.json": { name: "app", type: "module", scripts: { lint: "node check.cjs" } } });
    await rig.make("lint tests");
    const watch = startWatch(rig, "--watch --json -j1 lint tests");
    const after = async (files) => {
      rig.write(files);
      const { ok, lines } = await watch.next();
      return [ok, ...lines.filter((line) => !line.startsWith("CACHE"))];
    };
    assert.deepEqual(await after({}), [true]);
    assert.deepEqual(await after({ "data/a.txt": "2" }), [false, "EUNIT test/a.test.js"]);
    assert.deepEqual(await after({ "data/status": "1" }), [false, "LINT app (lint)"]);
  });

  it("the conventions' linter and type check", async (t) => {
    const rig = project(t, "node", undefined, {
      ...installed("eslint"),
      ...config(""),
      "src/one.js": null,
      "src/two.js": null,
      test: null,
      "eslint.config.js": 'export default [{ rules: { "no-debugger": "error" } }];\n',
      "src/one.ts": "export const value: number = 1;\n",
    });
    const checksOf = (lines) =>
      lines
        .filter((line) => /eslint|sources/.test(line))
        .map((line) => line.split(" ")[0])
        .join();
    assert.equal(checksOf(await rig.make("typecheck lint")), "CHECK,LINT");
    assert.equal(checksOf(await rig.checkout("second").make("typecheck lint")), "CACHE,CACHE");
    rig.write({ "more.js": "debugger;\n", "test/a.test.ts": 'export const wrong: number = "";\n' });
    for (const target of ["typecheck", "lint"]) {
      const { status, stdout } = await rig.run(target);
      assert.equal(status, 1, linesOf(stdout).join("\n"));
    }
  });
});
