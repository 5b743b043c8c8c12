import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { startRegistry, useRegistry } from "../../support/registry.js";
import { linesOf } from "../../support/rig.js";
import { library, prebuilt } from "../../support/sources.js";
import { TestRig, installed, prelude, withoutResident } from "../../support/test-project.js";

const project = (...args) => withoutResident(new TestRig(...args));

describe("analysis", { concurrency: 2 }, () => {
  it("check passes in a new project, with an application and a source dependency", async (t) => {
    const rig = project(t, { "package.json": null, ...installed("knip", "oxlint") });
    await rig.make("bootstrap new-lib in=words");
    rig.beside("left", { ...library("left", "1"), "src/sloppy.ts": "debugger;" });
    rig.write({
      "tsmk.config.ts": 'export default { deps: { left: "cp ../left" }, localDeps: ["words"] };',
      "src/cli.ts": 'import "left";\nimport "words";\n',
    });
    const lines = await rig.make("check");
    assert.deepEqual(
      [lines.filter((line) => /^(XREF|LINT)|config$/.test(line)).length, lines.at(-1)],
      [3, "2 passed, 0 failed, 0 skipped"],
    );
  });

  it("dialyze names each error in the sources, the tests and the config, once", async (t) => {
    const rig = project(t, {
      "src/a.ts": "export const a: string = 1;",
      "test/a.test.ts": `${prelude()}const b: string = 2;`,
      "tsmk.config.ts":
        'import type { Config } from "tsmk";\nconst sp: string = 2;\nexport default {} satisfies Config;',
    });
    const errors = async () =>
      linesOf((await rig.tests("typecheck", 1)).stdout).flatMap(
        (line) => /^(\S+)\(.*TS2322/.exec(line)?.[1] ?? [],
      );
    assert.deepEqual(await errors(), ["src/a.ts", "test/a.test.ts", "tsmk.config.ts"]);
    rig.write({ "src/a.ts": "export {};", "test/a.test.ts": null });
    assert.deepEqual(await errors(), ["tsmk.config.ts"]);
  });

  it("xref finds each kind of fault, heeds its settings, and tells who imports a module", async (t) => {
    const rig = project(t, {
      ...installed("knip"),
      "package.json": { name: "app", type: "module", exports: "./dist/api.js" },
      "src/api.ts":
        'import "./gone.js";\nimport "stranger";\nexport { a } from "./a.js";\nexport type T = 1;\n',
      "src/a.ts":
        'import "./b.js";\nimport type { T } from "./api.js";\nexport const a: T = 1;\nexport const spare = 2;\n',
      "src/b.ts": 'import { a } from "./a.js";\nconsole.log(a, import("./api.js"));\n',
      "src/lonely.ts": "export {};",
      "test/a.test.ts": 'import "../src/a.js";',
    });
    assert.deepEqual(linesOf((await rig.tests("-s xref", 1)).stdout), [
      "src/a.ts: an import cycle: src/a.ts -> src/b.ts -> src/a.ts (cycles)",
      'src/a.ts:4: nothing imports the export "spare" (exports)',
      'src/api.ts:1: the import "./gone.js" leads nowhere (unresolved)',
      'src/api.ts:2: "stranger" is not declared; add it to package.json (undeclared)',
      "src/lonely.ts: nothing imports this file (files)",
    ]);
    await rig.make([
      "xref",
      "XREF_CHECKS=cycles exports files undeclared",
      "XREF_IGNORE=src/a.ts:spare stranger src/{b,lonely}.ts",
    ]);
    assert.deepEqual(
      [await rig.make("xref q=a"), await rig.make("xref q=src/lonely.ts")],
      [["src/api.ts", "src/b.ts", "test/a.test.ts"], []],
    );
    await rig.refuses("xref q=lonly", 'q=lonly: no such module or package. Did you mean "lonely"?');
    await rig.refuses("xref XREF_CHECKS=cycle", 'XREF_CHECKS: no check "cycle". Did you mean "cycles"?');
  });

  it("lint runs oxlint, or the ESLint that the project has a config for, and not on outputs", async (t) => {
    const rig = project(t, {
      ...installed("oxlint", "eslint"),
      "src/a.ts": "debugger;",
      "tool.js": "export const a = 1 == 2;",
    });
    const { stdout } = await rig.tests("app elvis", 1);
    assert.deepEqual([/no-debugger/.test(stdout), stdout.includes("dist/a.js")], [true, false]);
    rig.write({
      "eslint.config.js": 'export default [{ rules: { eqeqeq: "error", "no-debugger": "error" } }];',
    });
    assert.match((await rig.tests("lint", 1)).stdout, /LINT +app \(eslint\)[^]*eqeqeq[^]*1 problem/);
    await rig.make(["lint", "LINT_OPTS=--rule eqeqeq:off"]);
  });

  it("lint and typecheck run the project's scripts, the root's before the members'", async (t) => {
    const noting = (word) => `sh -c 'echo ${word} "$@" >> "$RAN"' --`;
    const root = (scripts) => ({ "package.json": { name: "top", workspaces: ["packages/*"], scripts } });
    const rig = project(t, {
      ...root({}),
      "packages/a/package.json": {
        name: "a",
        scripts: { lint: noting("lint a"), "type-check": noting("types a") },
      },
      "packages/b/package.json": { name: "b", scripts: { lint: noting("lint b"), "check-types": "exit 4" } },
    });
    rig.env.SKIP_DEPS = "1";
    assert.deepEqual(
      [await rig.ran("lint"), await rig.ran("lint in=b LINT_OPTS=--fix")],
      [["lint a", "lint b"], ["lint b --fix"]],
    );
    const { ran, stderr } = await rig.tests("-k typecheck", 1);
    assert.deepEqual(
      [ran, stderr],
      [["types a"], 'tsmk: the script "check-types" of b: it exited with status 4.\n'],
    );
    rig.write(root({ lint: `${noting("first")} && npm run lint -w a`, typecheck: noting("types top") }));
    assert.deepEqual(await rig.ran("lint typecheck"), ["first", "lint a", "types top"]);
  });

  it("passes a linter no flag that its version lacks", async (t) => {
    const rig = project(t, {
      "node_modules/oxlint/package.json": { name: "oxlint", version: "1.0.0", bin: "old.cjs" },
      "node_modules/oxlint/old.cjs": `const known = ["--help", "--ignore-pattern", "--deny-warnings"];
        if (process.argv.includes("--help")) console.log(known.join());
        process.exitCode = process.argv.filter((word) => word.startsWith("--") && !known.includes(word.split("=")[0])).length;`,
    });
    assert.deepEqual(await rig.make("lint"), ["LINT app (oxlint)"]);
  });

  it("installs a tool that the project lacks once, for all projects, without its scripts", async (t) => {
    const registry = await startRegistry();
    t.after(() => registry.stop());
    const rig = project(t);
    useRegistry(rig, registry);
    await rig.refuses(
      "lint",
      /cannot install oxlint\. Try again, or add it to devDependencies\. npm says:\n {2}code E404/,
      1,
    );
    const [, version] = /TOOL +oxlint (\S+)/.exec((await rig.run("-n lint")).stdout);
    await registry.publish(
      { name: "oxlint", version, bin: "index.js", scripts: { postinstall: "exit 1" } },
      { ...prebuilt("oxlint", 0), "index.js": 'console.log("linted");' },
    );
    assert.deepEqual(await rig.make("lint"), [`TOOL oxlint ${version}`, "LINT app (oxlint)", "linted"]);
    rig.beside("other", { "package.json": { name: "other" } });
    assert.deepEqual(
      [await rig.make("-C ../other lint OFFLINE=1"), rig.list()],
      [["LINT other (oxlint)", "linted"], ["package.json"]],
    );
  });
});
