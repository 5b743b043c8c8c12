// Selection, judged by what really ran.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { TestRig, prelude } from "../../support/test-project.js";

const CART = `
before(ran("file before"));
describe("add", () => {
  before(ran("add before"));
  beforeEach(ran("add each"));
  it("one", ran("add:one"));
  it("one more", ran("add:one more"));
  describe("inner", () => {
    after(ran("inner after"));
    it("one", ran("add:inner:one"));
  });
});
describe("add one", () => {
  before(ran("other before"));
  it("more", ran("add one:more"));
  it("a.*: (é) $x 'y'", ran("odd"));
});
it("one", ran("one"));
`;
const USERS = 'before(ran("users before"));\ndescribe("login", () => { it("one", ran("login:one")); });\n';

for (const runner of ["node", "vitest", "jest"]) {
  describe(`selection on ${runner}`, { concurrency: 2 }, () => {
    const project = (t) =>
      new TestRig(
        t,
        {
          "test/cart_SUITE.ts": prelude(runner) + CART,
          "test/api/users.suite.ts": prelude(runner) + USERS,
          "src/math.test.ts": `${prelude(runner)}describe("math", () => { it("adds", ran("adds")); it("adds twice", ran("twice")); });`,
        },
        runner,
      );

    it("runs the named group or case, with its hooks and nothing else", async (t) => {
      const rig = project(t);
      const hooks = ["add before", "add each", "file before"];
      const cases = [
        [
          ["ct-cart", "t=add:one more"],
          [...hooks, "add:one more"],
        ],
        [
          ["ct-suite", "t=add:inner"],
          [...hooks, "add:inner:one", "inner after"],
        ],
        [
          ["ct-cart", "t=add one:a.*: (é) $x 'y'"],
          ["file before", "odd", "other before"],
        ],
        [
          ["ct", "CT_SUITES=users", "c=one"],
          ["login:one", "users before"],
        ],
        [["eunit", "t=math:adds"], ["adds"]],
      ];
      for (const [args, expected] of cases)
        assert.deepEqual(await rig.ran(args), expected.sort(), args.join(" "));
    });

    it("fails, runs nothing and lists the nearest names if nothing matches; and lists every case", async (t) => {
      const rig = project(t);
      const { ran, stderr } = await rig.tests("ct t=add:on", 2);
      assert.deepEqual(
        [ran, stderr.split("\n").slice(0, 2)],
        [[], ["tsmk: no test matches t=add:on. The nearest names are:", "  add:one"]],
      );
      const listed = await rig.tests("list-tests");
      assert.deepEqual(
        [listed.ran, listed.stdout.trimEnd().split("\n").sort()],
        [
          [],
          [
            "ct-api/users t=login:one",
            "ct-cart t='add one:a.*\\: (é) $x '\\''y'\\'''",
            "ct-cart t='add one:more'",
            "ct-cart t='add:one more'",
            "ct-cart t=add:inner:one",
            "ct-cart t=add:one",
            "ct-cart t=one",
            "eunit t=math:math:adds",
            "eunit t='math:math:adds twice'",
          ].sort(),
        ],
      );
    });
  });
}

describe("selection on node:test", { concurrency: 2 }, () => {
  const WAYS = {
    "a default import": ["test/a_SUITE.ts", 'import test from "node:test";\nimport fs from "node:fs";'],
    CommonJS: ["test/a_SUITE.cjs", 'const test = require("node:test"), fs = require("node:fs");'],
  };
  for (const [way, [file, start]] of Object.entries(WAYS)) {
    it(`holds for ${way}, async groups, subtests and skipped cases`, async (t) => {
      const rig = new TestRig(t, {
        [file]: `${start}
          const ran = (word = "") => fs.appendFileSync(process.env.RAN ?? "", word + "\\n");
          test("top", async (t) => { ran("top"); await t.test("sub", () => ran("sub")); });
          test.describe("late", async () => { await null; test("a", (_, done) => { ran("late:a"); done(); }); test.skip("b", () => ran("b")); });
          test.describe.skip("off", () => ran("off"));
          test("last", () => ran("last"));`,
      });
      assert.deepEqual(
        [await rig.ran("ct t=late"), await rig.ran("ct t=top"), await rig.ran("ct c=last")],
        [["late:a"], ["sub", "top"], ["last"]],
      );
      assert.match((await rig.tests("ct t=off:any")).stdout, /^0 passed, 0 failed, 1 skipped$/m);
    });
  }

  it("takes exactly the cases below a random path", async (t) => {
    const name = fc.constantFrom("a", "a a", "a.", "é", "^a$", "a > a");
    const paths = fc.uniqueArray(fc.array(name, { minLength: 1, maxLength: 3 }), {
      minLength: 6,
      maxLength: 12,
      selector: String,
    });
    const rig = new TestRig(t);
    await fc.assert(
      fc.asyncProperty(paths, fc.nat(), async (all, pick) => {
        const write = (path, [first, ...rest]) =>
          rest.length === 0
            ? `it("${first}", ran("${path}"));`
            : `describe("${first}", () => { ${write(path, rest)} });`;
        rig.write({ "test/a_SUITE.ts": prelude() + all.map((path) => write(path, path)).join("\n") });
        const start = all[pick % all.length].slice(0, 1 + (pick % 2));
        const expected = all.filter((path) => start.every((part, at) => path[at] === part)).map(String);
        assert.deepEqual(await rig.ran(["ct", `t=${start.join(":")}`]), expected.sort());
      }),
      { seed: 4, numRuns: 5, endOnFailure: true },
    );
  });

  it("explains a suite or module that is not there", async (t) => {
    const rig = new TestRig(t, { "test/cart_SUITE.ts": prelude() + CART });
    await rig.refuses("ct-crat", 'no suite "crat". The nearest names are:\n  cart');
    await rig.refuses("eunit t=cart", 'no module of unit tests "cart".');
    await rig.refuses("tests t=add", /t= and c= need one kind of test/);
    assert.ok((await rig.make("completion t=words")).includes("ct-cart"));
  });
});
