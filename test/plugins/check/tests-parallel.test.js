// What runs beside a test: other packages' builds in the same tsmk, and another tsmk in the same project.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { linesOf, link } from "../../support/rig.js";
import { inFolder, library } from "../../support/sources.js";
import { TestRig, installed, prelude, withoutResident } from "../../support/test-project.js";

/** A test file in TypeScript or JavaScript, which has `ran(word)` and `waitAt(name)`. */
const testFile = (body) => `import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { it } from "node:test";
const ran = (word = "") => fs.appendFileSync(String(process.env.RAN), word + "\\n");
const waitAt = (name = "") => void execFileSync("node", [String(process.env.GATE_SCRIPT), name]);
it("works", async () => { ${body} });\n`;

/** A package that tsmk compiles. */
const compiled = (name, fields = {}) => ({
  ...inFolder(`packages/${name}`, library(name, `"${name}"`, fields)),
  [`node_modules/${name}`]: link(`../packages/${name}`),
});

/** A package whose build script waits at the gate under its name, and then writes `files`. */
const scripted = (name, { scripts, files = {}, ...fields } = {}) => ({
  [`packages/${name}/package.json`]: {
    name,
    type: "module",
    exports: "./dist/index.js",
    scripts: { build: `${waitAt(name)} && node make.js`, ...scripts },
    ...fields,
  },
  [`packages/${name}/make.js`]: `import fs from "node:fs";
    import { dirname } from "node:path";
    const files = ${JSON.stringify({ "dist/index.js": `export const value = "${name}";`, ...files })};
    for (const [path, text] of Object.entries(files)) {
      fs.mkdirSync(dirname(path), { recursive: true });
      fs.writeFileSync(path, text);
    }`,
  [`node_modules/${name}`]: link(`../packages/${name}`),
});

async function project(t, files) {
  const rig = withoutResident(new TestRig(t, { "../ran": "", ...files }));
  rig.env.SKIP_DEPS = "1";
  return { rig, gate: await openGate(t, rig), ran: () => linesOf(rig.read("../ran")).sort() };
}

const workspace = (t, files, fields = {}) =>
  project(t, { "package.json": { name: "top", workspaces: ["packages/*"], ...fields }, ...files });

/** The status and the last line. */
async function endOf(run) {
  const { status, stdout, stderr } = await run.done;
  return [status, status === 0 && stderr !== "" ? stderr : linesOf(stdout).at(-1)];
}
const passed = (count) => [0, `${count} passed, 0 failed, 0 skipped`];

const TEST_SCRIPT = { scripts: { test: "node --test test/*.js" } };

describe("beside a slow build", { concurrency: 2 }, () => {
  for (const [way, fields, ending] of [
    ["by the conventions", {}, "ts"],
    ["by scripts", TEST_SCRIPT, "js"],
  ]) {
    it(`tests ${way} run, but for those that use its package`, async (t) => {
      const usingSlow = (name) => testFile(`ran("${name} " + (await import("slow")).value);`);
      const { rig, gate, ran } = await workspace(t, {
        ...scripted("slow", fields),
        "packages/slow/test/a.test.js": usingSlow("slow"),
        ...compiled("dev", { ...fields, devDependencies: { slow: "*" } }),
        "packages/dev/test/a.test.js": usingSlow("dev"),
        ...compiled("sloppy", fields),
        "packages/sloppy/test/a.test.js": usingSlow("sloppy"),
        ...compiled("indirect", fields),
        "packages/indirect/helper.js": 'export { value } from "slow";',
        "packages/indirect/test/a.test.js": testFile(
          'ran("indirect " + (await import("../helper.js")).value);',
        ),
        ...compiled("fast", fields),
        [`packages/fast/test/a.test.${ending}`]: testFile('waitAt("fast"); ran("fast");'),
        ...compiled("untested"),
      });
      const run = rig.start("tests -j4");
      const slow = await gate.reached("slow");
      const fast = await gate.reached("fast");
      fast.release();
      await fast.gone;
      slow.release();
      assert.deepEqual(await endOf(run), passed(5));
      assert.deepEqual(
        [ran(), rig.has("packages/untested/dist")],
        [["dev slow", "fast", "indirect slow", "sloppy slow", "slow slow"], fields !== TEST_SCRIPT],
      );
    });
  }

  it("a type-check script runs, but for one that reads its package", async (t) => {
    const checking = (command, need) => ({ scripts: { typecheck: command }, dependencies: { [need]: "*" } });
    const { rig, gate } = await workspace(t, {
      ...scripted("slow"),
      ...compiled("base"),
      ...compiled("fast", checking(`test -f ../base/dist/index.js && ${waitAt("fast")}`, "base")),
      ...compiled("user", checking("test -f ../slow/dist/index.js", "slow")),
      "packages/base/package.json": { name: "base", type: "module", scripts: { typecheck: "true" } },
    });
    const run = rig.start("typecheck -j3");
    const slow = await gate.reached("slow");
    (await gate.reached("fast")).release();
    slow.release();
    const { status, stderr } = await run.done;
    assert.deepEqual([status, stderr, rig.has("packages/user/dist")], [0, "", false]);
  });

  it("tests that have passed do not hide its failure", async (t) => {
    const { rig, gate } = await workspace(t, {
      ...scripted("slow"),
      ...compiled("fast"),
      "packages/fast/test/a.test.js": testFile(""),
    });
    const run = rig.start("tests -j2");
    const slow = await gate.reached("slow");
    await run.sees("a.test.js");
    slow.release(1);
    assert.deepEqual(await endOf(run), [1, "1 passed, 0 failed, 0 skipped"]);
  });

  it("its failure keeps only the tests that need it from running under -k", async (t) => {
    const { rig, gate, ran } = await workspace(t, {
      ...scripted("slow"),
      ...compiled("user", { devDependencies: { slow: "*" } }),
      "packages/user/test/a.test.js": testFile('ran("user");'),
      ...compiled("fast"),
      "packages/fast/test/a.test.ts": testFile('ran("fast");'),
    });
    const run = rig.start("tests -k -j2");
    (await gate.reached("slow")).release(1);
    assert.deepEqual([await endOf(run), ran()], [[1, "1 passed, 0 failed, 0 skipped"], ["fast"]]);
  });

  it("a failing test leaves out the packages that wait for it, and says so", async (t) => {
    const { rig, gate, ran } = await workspace(t, {
      ...scripted("slow"),
      "packages/slow/test/a.test.js": testFile('ran("slow");'),
      ...compiled("fast"),
      "packages/fast/test/a.test.js": testFile("assert.fail();"),
    });
    const run = rig.start("tests -j2");
    const slow = await gate.reached("slow");
    await run.sees("a.test.js");
    slow.release();
    assert.deepEqual([await endOf(run), ran()], [[1, "0 passed, 1 failed, 0 skipped"], []]);
    assert.match(run.output.stdout, /^1 file of other applications did not run\. Add -k/m);
  });

  it("scripts that do not ask for it all run, though it fails while they wait for their turn", async (t) => {
    const { rig, gate, ran } = await workspace(t, {
      ...scripted("slow", { scripts: { test: 'echo slow >> "$RAN"' } }),
      "packages/a/package.json": { name: "a", scripts: { test: waitAt("a") } },
      "packages/b/package.json": { name: "b", scripts: { test: 'echo b >> "$RAN"' } },
    });
    const run = rig.start("tests -j2");
    const slow = await gate.reached("slow");
    const a = await gate.reached("a");
    slow.release(1);
    await run.sees("the build failed. The test script does not ask for it");
    a.release();
    assert.deepEqual([(await run.done).status, ran()], [0, ["b", "slow"]]);
  });

  it("the tests that it generates are found, in its own package and in another", async (t) => {
    const files = {
      "test/made.test.ts": testFile('ran("own");'),
      "../fast/test/made.test.ts": testFile('ran("other");'),
    };
    const { rig, gate, ran } = await workspace(t, {
      ...scripted("slow", { files }),
      ...compiled("fast"),
      "packages/fast/test/a.test.ts": testFile('ran("fast");'),
    });
    const run = rig.start("tests -j2");
    const slow = await gate.reached("slow");
    await run.sees("a.test.ts");
    slow.release();
    assert.deepEqual([await endOf(run), ran()], [passed(3), ["fast", "other", "own"]]);
    gate.openWide();
    assert.deepEqual(await rig.ran("tests -j2"), ["fast", "other", "own"]);
  });

  it("tests wait for a hook on app, and for testNeeds", async (t) => {
    const { rig, gate } = await workspace(t, {
      ...scripted("slow"),
      ...compiled("fast"),
      "packages/fast/test/a.test.js": testFile('fs.statSync("../../late");'),
    });
    const rules = { copy: { phony: true, inputs: ["app"], run: "cp packages/slow/dist/index.js late" } };
    gate.openWide();
    for (const config of [{ hooks: { app: ["copy"] } }, { testNeeds: ["copy"] }]) {
      rig.write({ late: null, "packages/slow/dist": null });
      rig.configure({ rules, ...config });
      assert.deepEqual(await endOf(rig.start("tests -j2")), passed(1));
    }
  });

  it("-j1 runs one thing at a time", async (t) => {
    const noting = (word) => `echo ${word} >> "$RAN"`;
    const around = (name) => `${noting(`${name}-begins`)} && ${waitAt(name)} && ${noting(`${name}-ends`)}`;
    const waiting = (name) => testFile(`ran("${name}-begins"); waitAt("${name}"); ran("${name}-ends");`);
    const { rig, gate } = await workspace(t, {
      ...scripted("slow", { scripts: { build: around("build"), test: around("script") } }),
      ...compiled("fast"),
      "packages/fast/test/a.test.js": waiting("a"),
      "packages/fast/test/b.test.js": waiting("b"),
    });
    const run = rig.start("tests -j1");
    const order = ["build", "script", "a", "b"];
    for (const name of order) (await gate.reached(name)).release();
    assert.deepEqual(
      [await endOf(run), linesOf(rig.read("../ran"))],
      [passed(2), order.flatMap((name) => [`${name}-begins`, `${name}-ends`])],
    );
  });
});

describe("a second tsmk", { concurrency: 2 }, () => {
  const value = (number) => ({ "src/a.ts": `export const a: number = ${number};` });

  for (const [way, files] of Object.entries({
    "a test file": { "test/a.test.ts": testFile('waitAt("test");') },
    "a test script": {
      "package.json": { name: "app", type: "module", ...TEST_SCRIPT },
      "test/a.test.js": testFile('waitAt("test");'),
    },
  })) {
    it(`builds and cleans while ${way} runs`, async (t) => {
      const { rig, gate } = await project(t, { ...value(1), ...files });
      const run = rig.start("tests");
      const test = await gate.reached("test");
      rig.write(value(2));
      assert.deepEqual([await rig.make("app"), /a = 2/.test(rig.read("dist/a.js"))], [["TSC app"], true]);
      await rig.make("distclean");
      test.release();
      assert.deepEqual([await endOf(run), rig.has("logs/junit.xml")], [passed(1), true]);
    });
  }

  it("cleans what a later test file reads, which is then built again", async (t) => {
    const { rig, gate } = await project(t, {
      ...value(1),
      "test/a.test.ts": testFile('waitAt("test");'),
      "test/b.test.ts": testFile('fs.statSync("dist/a.js");'),
    });
    const run = rig.start("tests -j1");
    const test = await gate.reached("test");
    await rig.make("clean");
    test.release();
    assert.deepEqual(await endOf(run), passed(2));
  });

  it("builds while a lint script or a script of each runs", async (t) => {
    const scripts = { lint: waitAt("script") };
    const { rig, gate } = await project(t, { "package.json": { name: "app", scripts } });
    for (const [number, args] of ["lint", "each s=lint"].entries()) {
      const run = rig.start(args);
      const script = await gate.reached("script");
      rig.write(value(number));
      assert.deepEqual(await rig.make("app"), ["TSC app"]);
      script.release();
      assert.equal((await run.done).status, 0);
    }
  });

  it("compiles, runs and cleans the tests, and each run keeps its own code, report and coverage", async (t) => {
    const { rig, gate } = await project(t, {
      ...installed("c8"),
      ...value(1),
      "test/a.test.ts": testFile('waitAt(String(process.env.WHO));\n(await import("./check.js")).check();'),
      "test/check.ts": `${prelude()}import { a } from "../src/a.js";\nexport const check = () => assert.equal(a, 1);`,
    });
    const first = rig.start("tests COVER=1", { env: { WHO: "first" } });
    const firstTest = await gate.reached("first");
    rig.write(value(2));
    const second = rig.start("tests COVER=1", { env: { WHO: "second" } });
    const secondTest = await gate.reached("second");
    await rig.make("clean");
    const outcomeOf = async (run) => {
      const { status, stdout } = await run.done;
      const failures = /failures="(\d)"/.exec(rig.read("logs/junit.xml"))[1];
      return [status, /^\d passed.*/m.exec(stdout)?.[0], failures, /a\.ts +\| +100/.test(stdout)];
    };
    secondTest.release();
    assert.deepEqual(await outcomeOf(second), [1, "0 passed, 1 failed, 0 skipped", "1", true]);
    firstTest.release();
    assert.deepEqual(await outcomeOf(first), [0, "1 passed, 0 failed, 0 skipped", "0", true]);
  });
});
