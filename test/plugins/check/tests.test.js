import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { SaxesParser } from "saxes";
import { openPage } from "../../support/browser.js";
import { openGate } from "../../support/gate.js";
import { TSMK, linesOf, repository } from "../../support/rig.js";
import { configOf, inFolder, library, prebuilt } from "../../support/sources.js";
import { TestRig, installed, prelude, withoutResident } from "../../support/test-project.js";

const project = (...args) => withoutResident(new TestRig(...args));
const suite = (body, runner = "node") => prelude(runner) + body;
const passing = (word) => suite(`it("works", ran("${word}"));`);
const FAILING = suite('it("fails", () => assert.equal(1, 2));');
const rerunIn = (stdout) => /Rerun: tsmk (.*)/.exec(stdout)[1];
const compiled = ({ stdout }) => linesOf(stdout).filter((line) => line.startsWith("TSC"));

describe("the test build", { concurrency: 2 }, () => {
  it("stands apart from dist/, is type-checked, and follows edits", async (t) => {
    const rig = new TestRig(t, {
      "src/a.ts": "export const a: number = 1;",
      "test/a.test.ts": suite('import { a } from "../src/a.js";\nit("a", ran("a" + a));'),
    });
    assert.deepEqual(compiled(await rig.tests("tests")), ["TSC app", "TSC app (tests)"]);
    assert.deepEqual(
      [
        await rig.make("app"),
        compiled(await rig.tests("tests")),
        rig.list("dist").filter((path) => path.includes("test")),
      ],
      [[], [], []],
    );
    rig.write({ "src/a.ts": "export const a: number = 2;" });
    assert.deepEqual(await rig.ran("tests"), ["a2"]);
    rig.write({ "test/a.test.ts": null, "test/b.test.ts": `${passing("b")}\nconst unused: string = 1;` });
    const { ran, stdout } = await rig.tests("tests", 1);
    assert.deepEqual([ran, /test\/b\.test\.ts\(6,7\): error TS2322/.test(stdout)], [[], true]);
    assert.deepEqual(await rig.ran("tests TEST_TSC_OPTS=--noCheck"), ["b"]);
  });

  it("lets tests find fixtures, priv/, other applications and test dependencies, and writes nothing beside them", async (t) => {
    const read = (path) => `fs.readFileSync(new URL("${path}", import.meta.url), "utf8")`;
    const body = `import { value as kit } from "kit";\nimport { value } from "../src/index.js";\nit("finds", ran([kit, value, ${["fixtures/one", "../priv/two", "../../../three"].map(read)}, fs.readFileSync("priv/two")].join()));`;
    const rig = new TestRig(t, {
      three: "3",
      ...inFolder("apps/base", library("base", '"base"')),
      ...inFolder("apps/top", {
        ...library("top", "base", { dependencies: { base: "*" } }, ["base"]),
        "tsconfig.json": {
          compilerOptions: {
            module: "nodenext",
            composite: true,
            rootDir: "src",
            outDir: "lib",
            declarationDir: "types",
          },
          include: ["src"],
        },
        "priv/two": "2",
        "spec/fixtures/one": "1",
        "spec/fixtures/broken.ts": "broken(",
        "spec/fixtures/data.ts": "export {};",
        "spec/a_SUITE.ts": suite(body),
      }),
    });
    rig.configure({ testDir: "spec", testDeps: { kit: `cp ${rig.beside("kit", library("kit", '"kit"'))}` } });
    assert.deepEqual(await rig.ran("ct"), ["kit,base,1,2,3,2"]);
    const before = rig.list("apps");
    rig.write({ "apps/top/spec/a_SUITE.ts": suite(`import "./fixtures/data.js";\n${body}`) });
    assert.deepEqual([await rig.ran("ct"), rig.list("apps")], [["kit,base,1,2,3,2"], before]);
  });
});

describe("a failure", { concurrency: 2 }, () => {
  for (const runner of ["node", "vitest", "jest"]) {
    it(`on ${runner} shows its diff, its TypeScript line, its output and a command that reruns it; a hang or an early exit is one too`, async (t) => {
      const body = `interface Padding {\n  a: 1;\n}\ndescribe("it's", () => {\n  it("fine", ran("fine"));\n  it("wrong", () => {\n    ran("wrong")();\n    console.log("a clue");\n    assert.deepEqual({ price: 41 }, { price: 42 });\n  });\n});`;
      const rig = project(
        t,
        {
          "test/a_SUITE.ts": suite(body, runner),
          "test/b_SUITE.ts": suite('throw new Error("at the top");', runner),
          "test/hang_SUITE.ts": suite(
            'describe("g", () => { it("waits", () => new Promise(() => setInterval(() => console.log("tick"), 20))); });',
            runner,
          ),
          "test/exit_SUITE.ts": suite('it("leaves", () => process.exit(0));', runner),
        },
        runner,
      );
      const { stdout } = await rig.tests(["ct", "CT_SUITES=a b"], 1);
      for (const part of [
        /FAILED test\/a_SUITE\.ts: it's > wrong\n/,
        /[+-] +"?price"?: 41/,
        /test\/a_SUITE\.ts:13:\d+/,
        /Output:\n +a clue/,
        /FAILED test\/b_SUITE\.ts\n +at the top/,
        /^1 passed, 2 failed, 0 skipped$/m,
      ])
        assert.match(stdout, part);
      rig.write({ "../ran": "" });
      const again = await rig.exec("sh", ["-c", `node "${TSMK}" ${rerunIn(stdout)}`]);
      assert.deepEqual([again.status, rig.read("../ran")], [1, "wrong\n"]);

      // The others stop a waiting case themselves.
      const limit = runner === "node" ? "TEST_TIMEOUT=3" : "CT_OPTS=--testTimeout=50";
      assert.match(
        (await rig.tests(`ct-hang ${limit}`, 1)).stdout,
        /FAILED test\/hang_SUITE\.ts: g > waits\n.*(stopped after 3 s|[Tt]imed? ?out)/,
      );
      assert.match((await rig.tests("ct-exit", 1)).stdout, /FAILED test\/exit_SUITE\.ts: leaves\n.*exit/);
    });
  }

  /** Each suite by its name, with its body and what is said of it. They run side by side. */
  async function assertNamed(t, suites, setting = "") {
    const files = Object.entries(suites).map(([name, [body]]) => [`test/${name}_SUITE.ts`, suite(body)]);
    const { stdout } = await project(t, Object.fromEntries(files)).tests(
      `ct -j${files.length} ${setting}`,
      1,
    );
    const failures = stdout.split(/^FAILED /m);
    for (const [name, [, message]] of Object.entries(suites))
      assert.match(failures.filter((text) => text.startsWith(`test/${name}_SUITE.ts`)).join(""), message);
  }

  it("is named after a blocked thread, or a server left open", (t) =>
    assertNamed(
      t,
      {
        blocked: [
          'it("blocks", () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0));',
          /: blocks\n +it hung: stopped after 3 s/,
        ],
        open: [
          'it("opens", () => void setInterval(() => {}, 1000));',
          /SUITE\.ts\n +a hook hung, or a server or timer kept the process alive/,
        ],
      },
      "TEST_TIMEOUT=3",
    ));

  it("is named after a signal, an early exit, a hook, a late error, or an assertion with its own message", (t) =>
    assertNamed(t, {
      signal: [
        'it("dies", () => void process.kill(process.pid, "SIGKILL"));',
        /: dies\n +the process was killed by signal 9/,
      ],
      exit: ["process.exit(0);", /the process exited with status 0 before the tests were done/],
      hook: [
        'describe("g", () => { before(() => { throw new Error("no database"); }); it("a", () => {}); });',
        /: g\n +no database/,
      ],
      after: [
        'it("a", () => void setImmediate(() => setImmediate(() => { throw new Error("late"); })));',
        /late/,
      ],
      message: [
        'it("a", () => assert.deepEqual([1], [2], "mine"));',
        /mine\n.*actual.*expected[^]*\+ +1\n +- +2/,
      ],
    }));

  it("of a property shows the shrunk case and the command that replays it", async (t) => {
    const rig = project(t, {
      ...installed("fast-check"),
      "test/sums.ts": suite(`import fc from "fast-check";
        export const prop_holds = fc.property(fc.nat(), ran("run"));
        export const propSmall = () => fc.asyncProperty(fc.nat(), async (n) => assert.ok(n < 17));
        export const props = 1;`),
    });
    const { stdout, ran } = await rig.tests("proper RUNS=30", 1);
    assert.deepEqual(
      [ran.length, /sums\.ts: propSmall\n +Counterexample: \[17\]\n/.test(stdout)],
      [30, true],
    );
    assert.match(rerunIn(stdout), /^prop t=sums:propSmall SEED=\d+ RUNS=30$/);
    const found = (text) => /Found in run .*/.exec(text)[0];
    const again = await rig.tests(rerunIn(stdout), 1);
    assert.deepEqual([found(again.stdout), again.ran], [found(stdout), []]);
    await rig.refuses("triq t=sums:prop_hols", /nearest names are:\n {2}sums:prop_holds/);
  });
});

describe("a project's own runner", { concurrency: 2 }, () => {
  const SETUPS = {
    vitest: {
      "vitest.config.js":
        'export default { test: { setupFiles: ["./setup.cjs"], exclude: ["**/e2e.test.ts"] } };',
    },
    jest: {
      "jest.config.js":
        'module.exports = { setupFiles: ["<rootDir>/setup.cjs"], testPathIgnorePatterns: ["/node_modules/", "e2e"] };',
    },
  };
  for (const [runner, files] of Object.entries(SETUPS)) {
    it(`${runner} keeps its config at the root of a workspace`, async (t) => {
      const rig = project(
        t,
        {
          ...files,
          "apps/a/package.json": { name: "a" },
          "setup.cjs": 'process.env.WORD = "set up";',
          "apps/a/test/a_SUITE.ts": suite('it("a", ran(process.env.WORD!));', runner),
          "apps/a/test/e2e.test.ts": suite('it("a", ran("excluded"));', runner),
        },
        runner,
      );
      const { ran, stdout } = await rig.tests("tests TEST_TSC_OPTS=--noCheck");
      assert.deepEqual([ran, linesOf(stdout).at(-1)], [["set up"], "1 passed, 0 failed, 1 skipped"]);
    });
  }

  it("vitest fails as it would by itself, for what it finds while collecting", async (t) => {
    const rig = project(
      t,
      {
        "test/a.test.ts": suite('it.only("a", () => {});', "vitest"),
        "test/b.test.ts": suite('it("a", () => {});\ndescribe("empty", () => {});', "vitest"),
      },
      "vitest",
    );
    const { status, stdout } = await rig.run("tests TEST_TSC_OPTS=--noCheck", { env: { CI: "true" } });
    assert.deepEqual(
      [status, /a\.test\.ts: a\n.*\.only/.test(stdout), /b\.test\.ts: empty\n/.test(stdout)],
      [1, true, true],
      stdout,
    );
  });

  it("jest mocks and keeps snapshots for compiled tests, and by itself does not see them", async (t) => {
    const body =
      'import { a } from "../src/a.js";\njest.mock("../src/a.js", () => ({ a: 2 }));\nit("a", () => expect(a).toMatchSnapshot());';
    const rig = project(t, { "src/a.ts": "export const a = 1;", "test/a.test.ts": body }, "jest");
    await rig.tests("tests");
    assert.match(rig.read("test/__snapshots__/a.test.ts.snap"), /`2`/);
    const { stdout } = await rig.exec(process.execPath, [
      "node_modules/jest/bin/jest.js",
      "--listTests",
      "--watchman=false",
    ]);
    assert.deepEqual(linesOf(stdout), [rig.path("test/a.test.ts")]);
  });
});

describe("tests", { concurrency: 2 }, () => {
  it("finds tests by what they hold, and leaves helpers and other runners' files alone", async (t) => {
    const rig = project(t, {
      "test/plain.ts": passing("plain"),
      "tests/b.test.ts": passing("b"),
      "test/helper.ts": suite(
        'export const propName = "x";\nexport function shared() {\n  it("a", ran("helper"));\n}',
      ),
      "test/page.spec.ts": 'import { test } from "@playwright/test";\ntest("a", () => {});',
    });
    assert.deepEqual(await rig.ran("tests"), ["b", "plain"]);
    await rig.refuses("tests TEST_DIR=nope", 'TEST_DIR: no application has a folder "nope". Mend the name.');
  });

  it("covers every application or one, stops at a failing one without -k, and is split by SHARD", async (t) => {
    const rig = project(t, {
      "apps/a/src/x.test.ts": passing("a1"),
      "apps/a/test/y_SUITE.ts": passing("a2"),
      "apps/b/src/index.ts": "export {};",
      "apps/b/test/z.test.mjs":
        'import { it } from "node:test";\nimport fs from "node:fs";\nit("js", () => fs.appendFileSync(process.env.RAN, "b\\n"));',
    });
    assert.deepEqual(
      [
        await rig.ran("tests"),
        await rig.ran("tests in=b"),
        await rig.ran("-C apps/a tests"),
        await rig.ran("-n tests"),
      ],
      [["a1", "a2", "b"], ["b"], ["a1", "a2"], []],
    );
    assert.deepEqual(
      [await rig.ran("tests SHARD=1/2"), await rig.ran("tests SHARD=2/2"), await rig.ran("tests SHARD=4/4")],
      [["a1", "b"], ["a2"], []],
    );
    await rig.refuses("tests SHARD=3/2", /SHARD=3\/2: write it as i\/n/);
    rig.write({ "apps/a/src/x.test.ts": FAILING });
    assert.deepEqual(
      [await rig.ran("tests -j1", 1), await rig.ran("tests -j1 -k", 1)],
      [["a2"], ["a2", "b"]],
    );
    rig.write({ "apps/a/src/index.ts": "broken(" });
    assert.deepEqual(await rig.ran("tests -k", 1), ["b"]);
  });

  it("runs files side by side, and leaves no process after Ctrl-C", async (t) => {
    const waiting = (name) =>
      `import { it } from "node:test";\nimport { execFileSync } from "node:child_process";\nit("waits", () => void execFileSync("node", [process.env.GATE_SCRIPT, "${name}"]));`;
    const rig = project(t, { "test/a.test.js": waiting("a"), "test/b.test.js": waiting("b") });
    const gate = await openGate(t, rig);
    const run = rig.start("tests -j2");
    const both = [await gate.reached("a"), await gate.reached("b")];
    run.child.kill("SIGINT");
    assert.equal((await run.done).status, 130);
    await Promise.all(both.map(({ gone }) => gone));
  });

  it("runs a dependency's, with its own test dependencies", async (t) => {
    const rig = project(t, { "test/own.test.ts": passing("own") });
    rig.beside("kit", { ...prebuilt("kit", "kit"), "index.d.ts": "export const value: string;" });
    rig.commit("left", {
      ...library("left", "1"),
      ...configOf({ testDeps: { kit: "cp ../kit" } }),
      "test/a.test.ts": suite('import { value } from "kit";\nit("a", ran(value));'),
    });
    rig.configure({ deps: { left: "git ../left" } });
    assert.deepEqual(await rig.ran("tests"), ["own"]);
    const lock = rig.read("tsmk.lock");
    assert.deepEqual([await rig.ran("tests in=left"), rig.read("tsmk.lock")], [["kit"], lock]);
    await rig.make("distclean");
    assert.deepEqual([rig.has("deps"), rig.has("logs")], [false, false]);
  });

  it("hands the options to Node, and makes the hooks of each kind", async (t) => {
    const rig = project(t, {
      "test/a.test.ts": suite('it("a", () => ran(process.title + typeof globalThis.gc)());'),
    });
    rig.configure({
      hooks: { eunit: ["after"] },
      rules: { after: { phony: true, run: 'echo hook >> "$RAN"' } },
    });
    assert.deepEqual(await rig.ran("tests EUNIT_OPTS=--title=mine TEST_NODE_OPTS=--expose-gc"), [
      "hook",
      "minefunction",
    ]);
  });

  it("reports to junit.xml and to a page in which markup stays text", async (t) => {
    const markup = "<img src=x onerror=alert(1)>&amp;]]>";
    const rig = project(t, {
      "test/a_SUITE.ts": suite(
        `describe("${markup}", () => { it("ok", () => console.log("</pre><script>x</script>\\u0000")); it.skip("later"); it("bad", () => assert.fail("${markup}")); });`,
      ),
      "test/b.test.ts": passing("b"),
    });
    await rig.tests("-k eunit ct CT_LOGS_DIR=out", 1);
    const page = await openPage(rig, "out/index.html");
    assert.doesNotMatch(page, /<(img|script|link)\b/);
    for (const text of [
      "<span>&lt;img src=x onerror=alert(1)&gt;&amp;amp;]]&gt;</span>",
      "&lt;/pre&gt;&lt;script&gt;",
      "2 passed, 1 failed, 1 skipped",
    ])
      assert.ok(page.includes(text), text);
    // The parser throws at whatever is not well-formed.
    const [parser, tags] = [new SaxesParser(), []];
    parser.on("opentag", (tag) => tags.push(tag));
    parser.write(rig.read("out/junit.xml")).close();
    const inside = tags.filter(({ name }) => !name.startsWith("testsuite"));
    assert.deepEqual(
      inside.map(({ name, attributes }) => attributes.name ?? name),
      ["works", "ok", "system-out", "later", "skipped", "bad", "failure"],
    );
    assert.equal(inside.at(-1).attributes.message, markup);
  });

  it("pass in what bootstrap and the templates write, and in every example of the manual", async (t) => {
    const rig = project(t, { "package.json": null, ...installed("fast-check", "c8") });
    const page = ["tests", "cover"]
      .map((name) => fs.readFileSync(repository(`docs/plugins/${name}.md`), "utf8"))
      .join("");
    await rig.make("bootstrap-lib");
    rig.write(
      Object.fromEntries(
        Array.from(page.matchAll(/```(?:ts|json)\n\/\/ (\S+)\n([^]*?)```/g), ([, path, text]) => [
          path,
          text,
        ]),
      ),
    );
    const commands = Array.from(page.matchAll(/```sh\n([^]*?)```/g), ([, text]) => text).join("");
    const more = ["suite", "unit", "prop"].map((template) => `tsmk new t=${template} n=more`).join("\n");
    const { status, stdout, stderr } = await rig.exec("sh", [
      "-ec",
      `tsmk() { node "${TSMK}" "$@"; }\n${commands}${more}\ntsmk new-app in=web\ntsmk tests`,
    ]);
    assert.deepEqual(
      [status, stdout.trimEnd().split("\n").at(-1)],
      [0, "9 passed, 0 failed, 0 skipped"],
      stdout + stderr,
    );
  });
});
