import assert from "node:assert/strict";
import { test } from "node:test";
import { FormatRig, posingAs, utf16 } from "../../support/formats.js";
import { rules } from "../../support/rig.js";
import { installed } from "../../support/test-project.js";

const project = (t, files, manifest) => new FormatRig(t, { ...installed("peggy"), ...files }, manifest);

test("a parser is typed, and reaches the grammars and modules that it imports", async (t) => {
  const rig = project(t, {
    "src/lang/add.ts": "export const add = (a: number, b: number): number => a + b;\n",
    "src/lang/words.peggy": utf16(
      'word = $[a-zé]+\nnumber "number" = digits:$[0-9]+ { return Number(digits); }\n',
    ),
    "src/lang/calc.peggy": `\uFEFFimport { number as num } from "./words.peggy"
      import * as words from "./words.js"
      {{ import { add } from "./add.js"; const parse = "from './add.js'"; }}
      /** @returns {number} */
      sum = a:num "+" b:sum { return add(a as number, b); } / num
      // @returns {{ name: string }}
      named = name:words.word { return { name: name + parse }; }`,
    "src/main.ts": `import { StartRules, SyntaxError, parse } from "./gen/lang/calc_peggy.js";
      function failure(): unknown {
        try {
          // @ts-expect-error: it is a number
          const wrong: string = parse("1+x");
          // @ts-expect-error: there is no such rule
          return parse(wrong, { startRule: "other" });
        } catch (error) {
          return error instanceof SyntaxError && [error.message, error.location.start.column];
        }
      }
      export const result: unknown = [parse("1+20+300"), parse("é", { startRule: "named" }).name, StartRules, failure()];`,
  });
  await rig.assertResult([
    321,
    "éfrom './add.js'",
    ["sum", "named"],
    ['Expected end of input but "+" found.', 2],
  ]);
});

test("only what changed is made again; results are cached and go with their sources", async (t) => {
  const rig = project(t, {
    "src/a.peggy": 'a = "a"',
    "src/b.peggy": 'import { a } from "./a.peggy"\nb = a',
    "src/c.peggy": 'c = "c"',
  });
  await rig.generate();
  assert.deepEqual(await rig.generate(), []);
  const copy = rig.checkout("copy");
  copy.write({ "src/gen": null });
  assert.deepEqual(await copy.generate(), ["CACHE src/a.peggy", "CACHE src/b.peggy", "CACHE src/c.peggy"]);
  rig.write({ "src/a.peggy": 'a = "A"' });
  assert.deepEqual(await rig.generate(), ["PEGGY src/a.peggy", "PEGGY src/b.peggy"]);
  rig.write({ "src/gen/c_peggy.ts": "edited" });
  assert.deepEqual(await rig.generate(), ["CACHE src/c.peggy"]);
  rig.write({ "src/b.peggy": null, "src/c.peggy": null, ...posingAs("peggy", "5.9.0") });
  assert.ok((await rig.generate()).includes("PEGGY src/a.peggy"));
  assert.deepEqual(rig.list("src/gen"), ["src/gen/a_peggy.ts"]);
});

test("faults have their place in the grammar", async (t) => {
  const rig = project(t, {
    "src/action.peggy": 'a = "a" {\n  return "é" +* 2;\n}',
    "src/deep.peggy": `a = ${"(".repeat(20_000)}"a"${")".repeat(20_000)}`,
    "src/good.peggy": 'number = "1"',
    "src/import.peggy": 'import { numbr } from "./good.peggy"\na = numbr',
    "src/latin.peggy": Buffer.from('// é\na = "é"', "latin1"),
    "src/left.peggy": 'a = a "x"',
    "src/missing.peggy": 'import x from "./none.peggy"\na = x',
    "src/syntax.peggy": 'a = "a"\nb = [z-a]',
    "src/type.peggy": '// @returns {a b}\na = "a"',
    "src/undefined.peggy": utf16('a = "a"\nb = c'),
  });
  assert.deepEqual(await rig.errors(), [
    'src/action.peggy:2:15: Unexpected "*". Mend the code there.',
    "src/deep.peggy:1:1: it is nested too deeply. Split the rule.",
    'src/import.peggy:1:10: src/good.peggy has no rule "numbr". Did you mean "number"?',
    "src/latin.peggy:2:6: this is not UTF-8 text. Save the file as UTF-8.",
    "src/left.peggy:1:1: Possible infinite loop when parsing (left recursion: a -> a).",
    'src/missing.peggy:1:15: "./none.peggy" is no grammar in src/. Mend the path.',
    "src/syntax.peggy:2:6: Invalid character range: z-a.",
    "src/type.peggy:1:14: this is no TypeScript type. Write it as in @returns {number}.",
    'src/undefined.peggy:2:5: Rule "c" is not defined.',
  ]);
  assert.deepEqual(rig.list("src/gen"), ["src/gen/good_peggy.ts"]);
});

test("a part of a grammar does not fail a project that runs Peggy itself", async (t) => {
  const rig = project(
    t,
    { "src/part.peggy": "a = elsewhere" },
    { scripts: { parser: "peggy src/*.peggy -o parser.js" } },
  );
  assert.match(
    await rig.warnings(),
    /^tsmk: warning: src\/part\.peggy:1:5: Rule "elsewhere" is not defined\.\n/,
  );
});

test("names that clash are an error, and a file of the user's is never replaced", async (t) => {
  const rig = project(t, { "src/a.peggy": 'a = "a"', "src/A.peggy": 'a = "a"' });
  await rig.refuses(
    "",
    'src/A.peggy and src/a.peggy both make "src/gen/a_peggy.ts" where case does not count. Rename one.',
  );
  const accented = { "src/\u00E9.peggy": 'a = "a"', "src/e\u0301.peggy": 'a = "a"' };
  await project(t, accented).refuses("", /both make "src\/gen\/\u00E9_peggy.ts"/);
  rig.write({ "src/A.peggy": null, ...rules({ "src/gen/a_peggy.ts": { run: "touch $@" } }) });
  await rig.refuses("", /^tsmk: src\/a\.peggy and .* both make "src\/gen\/a_peggy\.ts"\. Keep one\.\n$/);
  rig.write({ "tsmk.config.ts": null, "src/gen/a_peggy.ts": "export const mine = 1;\n" });
  assert.match(
    await rig.warnings("generate"),
    /nothing is generated, since src\/gen\/a_peggy\.ts is not tsmk's/,
  );
  await rig.make("clean");
  assert.equal(rig.read("src/gen/a_peggy.ts"), "export const mine = 1;\n");
  rig.write({ "src/gen": null });
  assert.deepEqual(await rig.generate(), ["PEGGY src/a.peggy"]);
});

test("each application has its own grammars, and GEN_DIR moves the parsers", async (t) => {
  const rig = project(t, { "apps/web/package.json": { name: "web" }, "apps/web/src/a.peggy": 'a = "a"' });
  await rig.generate();
  assert.deepEqual(rig.list("apps/web/src"), ["apps/web/src/a.peggy", "apps/web/src/gen/a_peggy.ts"]);
  await rig.generate("GEN_DIR=src/made");
  assert.deepEqual(rig.list("apps/web/src"), ["apps/web/src/a.peggy", "apps/web/src/made/a_peggy.ts"]);
});
