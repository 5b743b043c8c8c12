import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig, config, repository } from "../../support/rig.js";

const SAYS = (text) => `export default { rules: { say: { phony: true, run: "echo " + ${text} } } };\n`;
const said = async (rig) => (await rig.make("-s say")).join();

describe("the config", { concurrency: 2 }, () => {
  for (const extension of ["ts", "mts", "js", "mjs"]) {
    it(`may be tsmk.config.${extension}, and follows the files that it imports`, async (t) => {
      const rig = new Rig(t, {
        [`tsmk.config.${extension}`]: `import { word } from "./build/word.js";\n${SAYS("word")}`,
        "build/word.ts": 'enum E { A = "one" }\nexport const word: string = E.A;\n',
      });
      assert.equal(await said(rig), "one");
      rig.write({ "build/word.ts": 'export const word = "two";\n' });
      assert.equal(await said(rig), "two");
    });
  }

  it("may import installed packages, await, and ask where it is", async (t) => {
    const rig = new Rig(t, {
      "node_modules/word/package.json": { name: "word" },
      "node_modules/word/index.js": 'module.exports = "installed";',
      "tsmk.config.ts": `import word from "word";\nconst name = await import.meta.url.split("/").pop();\n${SAYS('word + " " + name')}`,
    });
    assert.equal(await said(rig), "installed tsmk.config.ts");
  });

  it("may be saved with a byte-order mark, as UTF-16, or with CRLF", async (t) => {
    const text = "export default { rules: { say: { phony: true, run: `true\necho é\n` } } };\n".replaceAll(
      "\n",
      "\r\n",
    );
    const rig = new Rig(t);
    for (const bytes of [
      Buffer.from(`\uFEFF${text}`),
      Buffer.from(`\uFEFF${text}`, "utf16le"),
      Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
    ]) {
      rig.write({ "tsmk.config.ts": bytes, "package.json": "\uFEFF{}\r\n" });
      assert.equal(await said(rig), "é");
    }
  });

  it("has types that resolve without tsmk in the project, and that catch a wrong key", async (t) => {
    const typed = (fields) => ({
      "tsmk.config.ts": `import type { Config } from "tsmk";\nexport default { ${fields} } satisfies Config;\n`,
    });
    const rig = new Rig(t, typed("rules: { a: { run: ({ target }) => target.length } }"));
    await rig.make();
    const check = (module) =>
      rig.exec(process.execPath, [
        repository("node_modules/typescript/bin/tsc"),
        "--noEmit",
        "--strict",
        "--module",
        module,
        "tsmk.config.ts",
      ]);
    for (const module of ["nodenext", "preserve"]) assert.equal((await check(module)).stdout, "");
    rig.write({ "package.json": { type: "module" } });
    assert.equal((await check("nodenext")).stdout, "");
    rig.write(typed("rules: { a: { input: [] } }"));
    assert.match((await check("nodenext")).stdout, /'input' does not exist in type 'Rule'/);
  });

  it("in a legacy code page is refused where that would change its meaning, like a tsconfig or a name", async (t) => {
    const rig = new Rig(t, { "src/a.ts": "export {};" });
    const texts = {
      "tsmk.config.ts": (word) => `// é\nexport default { tscExclude: "${word}" };`,
      "tsconfig.json": (word) => `// é\n{ "include": ["src"], "exclude": ["${word}"] }`,
      "package.json": (word) => `{ "author": "é",\n"name": "${word}" }`,
    };
    for (const [file, text] of Object.entries(texts)) {
      rig.write({ [file]: Buffer.from(text("café"), "latin1") });
      await rig.refuses("", `${file}:2: this is not UTF-8 text. Save the file as UTF-8.`);
      rig.write({ [file]: Buffer.from(text("cafe"), "latin1") });
      await rig.make();
    }
  });

  it("gives way to the command line, and comes before the environment", async (t) => {
    const plugin = `{ name: "p", setup(api) {
      const colour = api.setting({ name: "myColour", type: "string", default: "default", help: "" });
      api.target({ name: "say", help: "", run: (build) => build.log(colour.get()) });
    } }`;
    const rig = new Rig(t, config(`plugins: [${plugin}]`));
    assert.equal(await said(rig), "default");
    rig.env.MY_COLOUR = "environment";
    assert.equal(await said(rig), "environment");
    rig.write(config(`plugins: [${plugin}], myColour: "config"`));
    assert.equal(await said(rig), "config");
    assert.deepEqual(await rig.make("say MY_COLOUR=line"), ["line"]);
  });

  const MISTAKES = [
    [
      { "tsmk.config.ts": "export default {\n  rules: {,\n};" },
      'tsmk.config.ts:2:11: Expected identifier but found ",".',
    ],
    [
      { "tsmk.config.ts": 'import "./a.js";\nexport default {};', "a.ts": "\nthrow new Error('no luck');" },
      "a.ts:2: no luck",
    ],
    [
      { "tsmk.config.ts": "export const a = 1;" },
      'tsmk.config.ts must export an object. Write "export default { ... }".',
    ],
    [
      { "tsmk.config.ts": 'import "gone";' },
      'tsmk.config.ts:1:8: cannot find "gone". Check the name, or install the package first.',
    ],
    [config("rule: {}"), 'tsmk.config.ts: no config key "rule". Did you mean "rules"?'],
    [
      config("skipDeps: 'yes'"),
      'tsmk.config.ts: skipDeps must be true or false (1 or 0 on the command line), not "yes".',
    ],
    [
      config("hooks: { ap: [] , dosc: ['x'] }"),
      'tsmk.config.ts: hooks.dosc extends "dosc", which is no target or rule. Did you mean "docs"?',
    ],
    [
      config("hooks: { app: ['gone'] }"),
      'tsmk.config.ts: hooks.app names "gone", which is no target or rule.',
    ],
    [
      config("disable: ['compil']"),
      'tsmk.config.ts: disable names "compil", which is no built-in plugin. Did you mean "compile"?',
    ],
    [
      { ...config(""), "tsmk.config.js": "" },
      /holds both tsmk\.config\.ts and tsmk\.config\.js\. Keep one\./,
    ],
    [
      { "package.json": '{\n  "name": "a",\n}' },
      "package.json:3:1: property name expected. Mend the JSON there.",
    ],
    [
      { "package.json": { dependencies: ["a"] } },
      'package.json: "dependencies" must be an object of names and version ranges.',
    ],
    [
      { "package.json": " ".repeat(17 * 2 ** 20) },
      "package.json is larger than 16 MiB, the limit for a config or manifest. Is it the right file?",
    ],
    [{ "pnpm-workspace.yaml": "packages:\n - a\n b: [" }, /^tsmk: pnpm-workspace\.yaml:3: /],
  ];
  for (const [files, message] of MISTAKES)
    it(`says: ${message}`, (t) => new Rig(t, files).refuses("", message));
});
