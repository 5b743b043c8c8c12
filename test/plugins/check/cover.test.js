import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { link } from "../../support/rig.js";
import { library } from "../../support/sources.js";
import { TestRig, installed, prelude, withoutResident } from "../../support/test-project.js";

const project = (...args) => withoutResident(new TestRig(...args));
const SIGN =
  "interface Padding {\n  a: 1;\n}\nexport function sign(n: number): string {\n  if (n < 0) {\n    return 'minus';\n  }\n  if (n > 0) {\n    return 'plus';\n  }\n  return 'zero';\n}\n";
const calling = (runner, number) =>
  `${prelude(runner)}import { sign } from "../src/sign.js";\nit("a", () => void sign(${number}));`;

/** For each file, those of these lines that ran. */
function linesRun(rig, lines = [6, 9, 11]) {
  const records = rig.read("cover/lcov.info").split("end_of_record").slice(0, -1);
  return Object.fromEntries(
    records.map((record) => [
      /SF:(.*)/.exec(record)[1],
      lines.filter((line) => new RegExp(`^DA:${line},[1-9]`, "m").test(record)),
    ]),
  );
}

describe("coverage", { concurrency: 2 }, () => {
  for (const runner of ["vitest", "jest"]) {
    it(`is by TypeScript line, and merges node:test with ${runner}`, async (t) => {
      const rig = project(
        t,
        {
          ...installed("c8"),
          "src/sign.ts": SIGN,
          "test/a.test.ts": calling(runner, -1),
          "test/b_SUITE.ts": calling("node", 1),
        },
        runner,
      );
      // Through a link, as /tmp and /var are on macOS.
      rig.write({ "../linked": link(".") });
      rig.env.TMPDIR = `${rig.scratch}/linked`;
      await rig.tests(["-C", rig.dir.replace(rig.scratch, rig.env.TMPDIR), "eunit", "COVER=1"]);
      assert.deepEqual(linesRun(rig), { "src/sign.ts": [6] });
      await rig.tests("ct COVER=1");
      assert.deepEqual(linesRun(rig), { "src/sign.ts": [6, 9] });
    });
  }

  it("counts unloaded files and all applications, heeds exclusions and a threshold, and forgets what has changed", async (t) => {
    const rig = project(t, {
      ...installed("c8"),
      "src/sign.ts": SIGN,
      "src/types.ts": "export interface Only {}\n",
      "apps/other/src/idle.ts": SIGN,
      "test/a.test.ts": `import "left";\n${calling("node", 0)}`,
      "cover/mine.txt": "mine",
    });
    rig.configure({ deps: { left: `cp ${rig.beside("left", library("left", "1"))}` } });
    await rig.refuses("cover-report", "no coverage has been measured. Run tsmk tests COVER=1 first.");
    const { stdout, stderr } = await rig.tests("tests COVER=1 COVER_THRESHOLD=50", 1);
    assert.match(stdout, /sign\.ts +\| +66\.66/);
    assert.match(stderr, /the tests run 33\.33% of the lines, and COVER_THRESHOLD asks for 50%/);
    assert.deepEqual(
      [linesRun(rig), rig.read("cover/index.html").includes("33.33%")],
      [{ "src/sign.ts": [11], "apps/other/src/idle.ts": [] }, true],
    );
    await rig.make("cover-report COVER_THRESHOLD=50 COVER_EXCLUDE=idle COVER_DEPS=left");
    assert.deepEqual(linesRun(rig, [1]), { "src/sign.ts": [1], "deps/left/src/index.ts": [1] });
    rig.write({ "src/sign.ts": `\n${SIGN}` });
    await rig.make("cover-report in=.");
    assert.deepEqual(linesRun(rig), { "src/sign.ts": [] });
    await rig.make("distclean");
    assert.deepEqual(rig.list("cover"), ["cover/mine.txt"]);
  });
});
