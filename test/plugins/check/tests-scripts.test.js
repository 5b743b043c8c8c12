// `tsmk tests` runs the cases that the project's own test script runs, and gives its verdict.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { TSMK, executable, linesOf, link, repository } from "../../support/rig.js";
import { inFolder, library } from "../../support/sources.js";
import { TestRig, installed, prelude, withoutResident } from "../../support/test-project.js";
import { tsconfig, withCompiler } from "../../support/typescript.js";

const BINS = {
  vitest: "vitest/vitest.mjs",
  jest: "jest/bin/jest.js",
  mocha: "mocha/bin/mocha.js",
  tsc: "typescript/bin/tsc",
};
const HEADS = {
  node: 'const { describe, it } = require("node:test");',
  vitest: 'import { describe, it } from "vitest";',
};

/** A test file in JavaScript, which then has `ran(word)`. */
const file = (runner, body) =>
  `${HEADS[runner] ?? ""}\nconst ran = (word) => () => process.getBuiltinModule("fs").appendFileSync(process.env.RAN, word + "\\n");\n${body}`;
const passing = (runner, word) => file(runner, `it("works", ran("${word}"));`);

function project(t, runner, scripts, files, fields = {}) {
  const tool =
    runner === "node"
      ? {}
      : { ...installed(runner), [`node_modules/.bin/${runner}`]: link(`../${BINS[runner]}`) };
  const devDependencies = runner === "node" ? {} : { [runner]: "*" };
  const rig = withoutResident(
    new TestRig(t, {
      "package.json": { name: "app", scripts, devDependencies, ...fields },
      ...tool,
      ...files,
    }),
  );
  rig.env.SKIP_DEPS = "1";
  /** Holds the cases that ran and the verdict against those of `npm test`, and returns tsmk's result. */
  rig.likeNpm = async () => {
    rig.write({ "../ran": "" });
    const { status } = await rig.exec("npm", ["test"]);
    const expected = linesOf(rig.read("../ran")).sort();
    const result = await rig.tests("tests", status === 0 ? 0 : 1);
    assert.deepEqual(result.ran, expected);
    return { ...result, totals: linesOf(result.stdout).at(-1) };
  };
  return rig;
}

const SCRIPTS = {
  node: "node --test checks/*.js",
  vitest: "vitest --dir checks",
  jest: "jest --roots checks",
  mocha: "mocha checks",
};

for (const [runner, command] of Object.entries(SCRIPTS)) {
  describe(`a test script on ${runner}`, { concurrency: 2 }, () => {
    const FILES = {
      "checks/cart.test.js": file(
        runner,
        `describe("a b", () => { it("c", ran("a b:c")); it("env", () => ran(process.env.WORD + process.env.npm_lifecycle_event)()); });
        describe("a", () => { it("b c", ran("a:b c")); it.skip("later", () => {}); });`,
      ),
      "checks/users.test.js": passing(runner, "users"),
      "test/other.test.js": passing(runner, "other"),
      "src/a.ts": "export const a: string = 1;",
    };
    const scripts = {
      pretest: 'echo pre >> "$RAN"',
      test: 'npm run unit && echo after >> "$RAN"',
      unit: `WORD=set ${command}`,
    };

    it("runs its cases and commands, whatever the types say, and names a file that it leaves out", async (t) => {
      const rig = project(t, runner, scripts, FILES);
      const { totals, ran, stderr } = await rig.likeNpm();
      assert.deepEqual(
        [totals, ran],
        ["4 passed, 0 failed, 1 skipped", ["a b:c", "a:b c", "after", "pre", "setunit", "users"]],
      );
      assert.match(stderr, /1 file looks like a test, and did not run:\n {2}test\/other\.test\.js\n/);
      rig.write({
        "checks/users.test.js": file(
          runner,
          'describe("g", () => { it("bad", () => { throw new Error("no luck"); }); });',
        ),
        "src/a.ts": "export {};",
      });
      const { stdout } = await rig.likeNpm();
      assert.match(
        stdout,
        /FAILED checks\/users\.test\.js: g > bad\n +no luck[^]*Rerun: tsmk eunit t=checks\/users:g:bad/,
      );
      rig.write({ "checks/users.test.js": "broken(" });
      assert.match((await rig.likeNpm()).stdout, /FAILED (checks\/users\.test\.js|package\.json)\n/);
    });

    it("is narrowed to a file, a case or a shard", async (t) => {
      const rig = project(t, runner, { test: `WORD=set ${command}` }, { ...FILES, src: null });
      assert.deepEqual(
        [
          await rig.ran("ct-users"),
          await rig.ran(["ct-cart", "t=a:b c"]),
          await rig.ran("eunit t=checks/cart:c"),
        ],
        [["users"], ["a:b c"], ["a b:c"]],
      );
      assert.deepEqual(
        [await rig.ran("tests SHARD=1/2"), await rig.ran("tests SHARD=2/2")],
        [["a b:c", "a:b c", "settest"], ["users"]],
      );
      await rig.refuses("ct-cart t=a:b", /no test matches t=a:b\. The nearest names are:\n {2}a\b/);
      await rig.refuses("ct-other", /test\/other\.test\.js: the test script leaves it out/);
    });
  });
}

describe("a runner's own config", { concurrency: 2 }, () => {
  it("gives Vitest its second config, projects, set-up, in-source tests, type tests and reporters", async (t) => {
    const config = (test) => `export default ${JSON.stringify({ test })};`;
    const rig = project(
      t,
      "vitest",
      { test: "vitest run && vitest run -c second.mjs" },
      {
        ...withCompiler("5"),
        "node_modules/.bin/tsc": link(`../${BINS.tsc}`),
        "tsconfig.json": {
          compilerOptions: { module: "preserve", skipLibCheck: true, types: [] },
          include: ["types"],
        },
        "vitest.config.mjs": config({
          globalSetup: "./setup.mjs",
          projects: ["parts/*"],
          reporters: [["junit", { outputFile: "own.xml" }]],
        }),
        "second.mjs": config({ include: [], includeSource: ["lib/*.mjs"], typecheck: { enabled: true } }),
        "setup.mjs": 'export default () => void (process.env.DB = "up");',
        "parts/a/vitest.config.mjs": config({ include: ["*.check.js"] }),
        "parts/a/one.check.js": file("vitest", 'it("db", () => ran(process.env.DB)());'),
        "lib/sum.mjs": 'if (import.meta.vitest) import.meta.vitest.it("inside", () => {});',
        "types/a.test-d.ts":
          'import { expectTypeOf, it } from "vitest";\ndeclare const box: { size: number };\nit("types", () => expectTypeOf(box.size).toBeNumber());',
      },
    );
    const { ran, totals } = await rig.likeNpm();
    assert.deepEqual([ran, totals], [["up"], "3 passed, 0 failed, 0 skipped"]);
    rig.write({
      "own.xml": null,
      "types/a.test-d.ts": rig.read("types/a.test-d.ts").replace("size: number", "size: string"),
    });
    await rig.tests("tests", 1);
    assert.match(rig.read("own.xml"), /name="db"/);
  });

  it("gives Jest its projects and its threshold, which holds only for a whole run", async (t) => {
    const projects = ["a", "b"].map((P) => ({ testMatch: [`**/${P}.test.js`], globals: { P } }));
    const jest = { projects, collectCoverage: true, coverageThreshold: { global: { functions: 100 } } };
    const body = file("jest", 'require("../lib.js");\nit("own", () => ran(P + process.env.NODE_ENV)());');
    const rig = project(
      t,
      "jest",
      { test: "npx jest" },
      { "lib.js": "exports.idle = () => 1;", "test/a.test.js": body, "test/b.test.js": body },
      { jest },
    );
    const { ran, stdout } = await rig.likeNpm();
    assert.deepEqual([ran, /FAILED package\.json\n[^]*threshold/.test(stdout)], [["atest", "btest"], true]);
    assert.deepEqual(await rig.ran("ct-b"), ["btest"]);
  });

  for (const runner of ["vitest", "jest", "mocha"]) {
    it(`without a script, ${runner} finds its files and the conventions add theirs`, async (t) => {
      const own =
        runner === "mocha" ? { ".mocharc.json": { spec: "spec" }, ...installed("@types/mocha") } : {};
      const rig = project(t, runner, undefined, {
        ...own,
        "spec/a.spec.js": passing(runner, "found"),
        "test/b_SUITE.js": passing(runner, "suite"),
        "test/c.test.cjs": passing("node", "node"),
        ...(runner === "mocha" && {
          "test/d.test.ts": prelude().replace(/.*\n/, "") + 'it("typed", ran("typed"));',
        }),
      });
      assert.deepEqual(await rig.ran("tests"), [
        "found",
        "node",
        "suite",
        ...(runner === "mocha" ? ["typed"] : []),
      ]);
    });
  }
});

describe("a test script", { concurrency: 2 }, () => {
  it("with another runner gives its status, and is handed a file that is asked for", async (t) => {
    const rig = project(
      t,
      "node",
      { test: "ava" },
      {
        "node_modules/.bin/ava": executable('#!/bin/sh\necho ava "$@" >> "$RAN"; exit $(cat status)\n'),
        "test/a.js": 'import test from "ava";\ntest("a", () => {});',
        status: "0",
      },
    );
    assert.deepEqual([(await rig.likeNpm()).stderr, await rig.ran("ct-a")], ["", ["ava test/a.js"]]);
    await rig.refuses("ct-a t=a", /test\/a\.js: .* a runner in which tsmk cannot select/);
    rig.write({ status: "3" });
    assert.equal((await rig.likeNpm()).stderr, 'tsmk: the script "test" of app: ava exited with status 3.\n');
  });

  it("or a file that looks like a test fails the run if no case runs", async (t) => {
    const rig = project(t, "jest", { test: "jest --passWithNoTests" }, {});
    await rig.refuses("tests", /no test case ran, though there is a test script/, 1);
    rig.write({ "package.json": {}, "e2e/a.spec.ts": 'import { test } from "@playwright/test";' });
    await rig.refuses(
      "tests",
      /did not run:\n {2}e2e\/a\.spec\.ts\n.*no test case ran, though e2e\/a\.spec\.ts looks like a test/,
      1,
    );
    rig.write({ e2e: null });
    assert.deepEqual(await rig.make("tests"), ["0 passed, 0 failed, 0 skipped"]);
  });

  it("that starts tsmk gets the conventions, as the setting does", async (t) => {
    const rig = project(
      t,
      "node",
      { test: "sh run.sh" },
      {
        "run.sh": `echo script >> "$RAN"; node "${TSMK}" tests`,
        "test/a.test.js": passing("node", "a"),
      },
    );
    assert.deepEqual(
      [(await rig.likeNpm()).ran, await rig.ran("tests CONVENTIONS=test")],
      [["a", "script"], ["a"]],
    );
  });

  it("fans out to the members that it names, on a fresh build of what they use", async (t) => {
    const member = (name, fields) => ({
      ...inFolder(
        `packages/${name}`,
        library(name, `"${name}"`, { scripts: { test: "node --test" }, ...fields }),
      ),
      [`node_modules/${name}`]: link(`../packages/${name}`),
      [`packages/${name}/a.test.cjs`]: passing("node", name),
    });
    const rig = project(
      t,
      "node",
      { test: "npm test -w client -w server" },
      {
        ...member("client", { dependencies: { server: "*" } }),
        ...member("server", { devDependencies: { client: "*" } }),
        ...member("unlisted"),
        "packages/server/a.test.cjs": file(
          "node",
          'it("uses", async () => ran("with " + (await import("client")).value)());',
        ),
      },
      { workspaces: ["packages/*"] },
    );
    assert.deepEqual(await rig.ran("tests in=server"), ["with client"]);
    rig.write({ "packages/client/src/index.ts": 'export const value = "edited";' });
    const { ran, stderr } = await rig.tests("tests");
    assert.deepEqual(
      [ran, stderr.includes("packages/unlisted/a.test.cjs")],
      [["client", "with edited"], true],
    );
    assert.deepEqual(await rig.ran("tests filter=unlisted,client"), ["client", "unlisted"]);
  });

  it("at the root is narrowed to the selected members", async (t) => {
    const members = ["a", "b"].flatMap((name) => [
      [`packages/${name}/package.json`, { name }],
      [`packages/${name}/x.test.js`, passing("vitest", name)],
    ]);
    const rig = project(t, "vitest", { test: "vitest" }, Object.fromEntries(members), {
      workspaces: ["packages/*"],
    });
    assert.deepEqual([(await rig.likeNpm()).ran, await rig.ran("tests in=b")], [["a", "b"], ["b"]]);
  });
});

describe("tests without a script", { concurrency: 2 }, () => {
  it("are found wherever their calls stand, and one .only hides no other", async (t) => {
    const rig = project(t, "node", undefined, {
      "test/loop.js": file("node", 'for (const word of ["loop"]) {\n  it(word, ran(word));\n}'),
      "test/voided.js": file("node", 'void it.only("one", ran("only"));\nvoid it("two", ran("other"));'),
    });
    assert.deepEqual(await rig.ran("tests"), ["loop", "only", "other"]);
  });

  for (const version of ["5.0", "7"]) {
    it(`run unchecked on TypeScript ${version} by the setting that the error names`, async (t) => {
      const rig = project(
        t,
        "node",
        undefined,
        {
          ...withCompiler(version),
          "tsconfig.json": tsconfig({ composite: false }),
          "node_modules/tsx": link(repository("test/node_modules/tsx")),
          "src/a.ts": "export const a = 1;",
          "test/a.test.ts": `${prelude()}import { a } from "../src/a.js";\nconst word: string = a;\nit("a", ran("a" + word));`,
        },
        { type: "module" },
      );
      const [setting] = /TEST_\w+=0/.exec((await rig.tests("tests", 1)).stderr);
      assert.deepEqual(await rig.ran(`tests ${setting}`), ["a1"]);
    });
  }

  it("are checked with the references of their tsconfig, after a package that the build comes before", async (t) => {
    const rig = project(
      t,
      "node",
      undefined,
      {
        "packages/low/package.json": { name: "low", type: "module", devDependencies: { high: "*" } },
        "packages/low/tsconfig.json": tsconfig(),
        "packages/low/src/ambient.d.ts": "declare const FLAG: boolean | undefined;",
        "packages/low/src/index.ts": 'export const flag = (): boolean => typeof FLAG !== "undefined";',
        "packages/low/test/a.test.js": 'import { it } from "node:test"; import "high"; it("low", () => {});',
        "packages/high/package.json": {
          name: "high",
          type: "module",
          exports: "./dist/index.js",
          dependencies: { low: "*" },
        },
        "packages/high/tsconfig.json": tsconfig({}, { references: [{ path: "../low" }] }),
        "packages/high/src/index.ts": 'export type { flag } from "../../low/src/index.js";',
        "packages/high/test/a.test.ts": `${prelude()}it("a", ran("high"));`,
        "node_modules/high": link("../packages/high"),
      },
      { workspaces: ["packages/*"] },
    );
    assert.equal((await rig.make("tests in=low")).at(-1), "1 passed, 0 failed, 0 skipped");
    assert.deepEqual(await rig.ran("tests typecheck"), ["high"]);
  });
});
