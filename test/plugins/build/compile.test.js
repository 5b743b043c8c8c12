import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { Rig, config, linesOf, link, repository, rules } from "../../support/rig.js";
import { assertEqualsCleanBuild, single, tsconfig, withCompiler } from "../../support/typescript.js";

const A = "export const a: number = 1;\n";
const TWO = { "src/a.ts": A, "src/b.ts": 'import { a } from "./a.js";\nexport const b = a + 1;\n' };
const INSTALLED = {
  "node_modules/dep/package.json": { name: "dep", version: "1.0.0", types: "index.d.ts" },
  "node_modules/dep/index.d.ts": "export declare const size: number;\n",
  "node_modules/dep/other.d.ts": "export declare const size: string;\n",
  "src/a.ts": 'import { size } from "dep";\nexport const a = size;\n',
};
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, "utf16le");
const keepingStamps = (text) => (path) => {
  const { atime, mtime } = fs.statSync(path);
  fs.writeFileSync(path, text);
  fs.utimesSync(path, atime, mtime);
};

/** Each is the first state of a project, then its changes. */
const HISTORIES = {
  "a source is deleted, then another renamed": [
    single(TWO),
    { "src/b.ts": null },
    { "src/a.ts": null, "src/deep/c.ts": A },
  ],
  "outputs are deleted and edited": [
    single(TWO),
    { "dist/a.js": null },
    { "dist/b.d.ts": "" },
    { dist: null },
  ],
  "an edit keeps the size and the mtime": [single(TWO), { "src/a.ts": keepingStamps(A.replace("1", "2")) }],
  "installed types change, move and go": [
    single(INSTALLED),
    { "node_modules/dep/index.d.ts": "export declare const size: boolean;\n" },
    { "node_modules/dep/package.json": { name: "dep", types: "other.d.ts" } },
    { "node_modules/dep": null },
  ],
  "a nearer package appears": [
    single(INSTALLED),
    { "src/node_modules/dep/index.d.ts": "export declare const size: 7;\n" },
  ],
  "a package's link is turned": [
    single({
      "v1/index.d.ts": "export const size: 1;",
      "v2/index.d.ts": "export const size: 2;",
      "node_modules/dep": link("../v1"),
      "src/a.ts": INSTALLED["src/a.ts"],
    }),
    { "node_modules/dep": (path) => [fs.rmSync(path), fs.symlinkSync("../v2", path)] },
  ],
  "a file outside the includes takes precedence": [
    single(
      { "src/a.ts": 'export { x } from "../extra/x";\n', "extra/x/index.ts": "export const x = 1;\n" },
      { composite: false, rootDir: ".", module: "esnext", moduleResolution: "bundler" },
    ),
    { "extra/x.ts": "export const x = 2;\n" },
    { "extra/x.ts": null },
  ],
  "a folder gets its own package.json": [
    single({ "src/old/a.ts": A }),
    { "src/old/package.json": { type: "commonjs" } },
  ],
  "options come and go": [
    single(TWO, { sourceMap: true, declarationMap: true }),
    { "tsconfig.json": tsconfig({ outDir: "lib", declarationDir: "types" }) },
    { "tsconfig.json": tsconfig({ noEmit: true }) },
    { "tsconfig.json": tsconfig({ emitDeclarationOnly: true }) },
  ],
  "an error stays until it is mended": [
    single(TWO),
    { "src/a.ts": "export const a: number = 'x';\n" },
    {},
    { "src/a.ts": A },
  ],
  "a config has comments, a package as its base, and configDir": [
    {
      ...single(TWO),
      "node_modules/base/package.json": { name: "base" },
      "node_modules/base/tsconfig.json": tsconfig(
        { rootDir: "${configDir}/src", outDir: "${configDir}/dist" },
        { include: ["${configDir}/src"] },
      ),
      "tsconfig.json": '// Ours.\n{ "extends": ["base/tsconfig.json"], /* nothing more */ }',
    },
    { "src/c.ts": A },
    {
      "node_modules/base/tsconfig.json": tsconfig(
        { rootDir: "${configDir}/src", outDir: "${configDir}/lib" },
        { include: ["${configDir}/src"] },
      ),
    },
  ],
  "sources are of every kind": [
    single({
      "tsconfig.json": tsconfig(
        { jsx: "preserve", allowJs: true, resolveJsonModule: true },
        { include: ["src", "src/*.json"] },
      ),
      "src/view.tsx":
        "declare global { namespace JSX { interface IntrinsicElements { p: {} } } }\nexport const view = <p />;\n",
      "src/m.mts": A,
      "src/c.cts": 'import data = require("./data.json");\nexport = data.size;\n',
      "src/data.json": { size: 1 },
      "src/plain.js": "export const plain = 1;\n",
    }),
    { "src/data.json": { size: "large" } },
    { "src/view.tsx": null, "src/m.mts": null, "src/plain.js": null },
  ],
  "files are saved as Windows saves them": [
    single({
      "tsconfig.json": utf16(JSON.stringify(tsconfig(), null, 2).replaceAll("\n", "\r\n")),
      "src/à b.ts": utf16(A),
      "src/bom.ts": `\uFEFF${A}\r\n`,
    }),
    {
      "src/à b.ts": utf16("export const a = 'é';\r\n"),
      "src/bom.ts": "\uFEFFexport const a: string = 1;\r\n",
    },
  ],
  "the includes take in the output folder": [
    single({
      ...TWO,
      "tsconfig.json": tsconfig(
        { composite: false, declaration: true },
        { include: ["**/*"], exclude: ["node_modules"] },
      ),
    }),
    { "src/a.ts": "export const a = 2;\n" },
    { "src/b.ts": null },
  ],
  "an option is unknown, then there are no sources": [
    single(TWO, { strikt: true }),
    { "tsconfig.json": tsconfig() },
    { "src/a.ts": null, "src/b.ts": null },
  ],
};

for (const version of ["7", "6", "5"]) {
  describe(`with TypeScript ${version}, a rebuild equals a clean build when`, { concurrency: 2 }, () => {
    // The older compilers are slow, and differ only in how they report.
    const chosen = { 7: /./, 6: /installed|unknown/, 5: /installed|error stays|unknown|link|every kind/ }[
      version
    ];
    const histories = Object.entries(HISTORIES).filter(([name]) => chosen.test(name));
    for (const [name, [first, ...changes]] of histories) {
      it(name, async (t) => {
        const rig = new Rig(t, withCompiler(version));
        for (const [step, change] of [first, ...changes].entries()) {
          rig.write(change);
          const { status } = await assertEqualsCleanBuild(rig, { message: `step ${step}` });
          if (status === 0)
            assert.deepEqual(await rig.make("app SKIP_DEPS=1 --explain"), [], `step ${step} left work`);
        }
      });
    }
  });
}

describe("tsmk app", { concurrency: 2 }, () => {
  it("explains a tsconfig for version 6 to one who has gone back to 5", async (t) => {
    const rig = new Rig(t, { ...single(TWO, { types: ["*"] }), ...withCompiler("5") });
    await rig.refuses(
      "",
      /^tsmk: tsconfig.json: TypeScript 5.* does not know "\*" among "types"\. Remove/,
      1,
    );
  });

  it("says so where a folder holds no project", async (t) => {
    await new Rig(t).refuses("", /^tsmk: warning: .* holds no project\. .* "tsmk bootstrap"\.\n$/, 0);
  });

  it("uses the project's own compiler, and rebuilds when that changes", async (t) => {
    const rig = new Rig(t, { ...single(TWO), ...withCompiler("5.0") });
    assert.match((await assertEqualsCleanBuild(rig)).stdout, /typescript-5\.0/);
    rig.write({ "node_modules/typescript": null });
    assert.deepEqual(await rig.make("app --explain"), [
      "TSC solo  (the compiler changed; cache miss: its latest entry differs in the compiler)",
    ]);
  });

  it("notices a package that appears among the automatic types", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": "export const a = [].length;\n" }, { types: ["*"] }));
    await assertEqualsCleanBuild(rig);
    for (const name of ["one", "two"]) {
      rig.write({ [`node_modules/@types/${name}/index.d.ts`]: `declare const ${name}: 1;` });
      assert.deepEqual(await rig.make("app"), ["TSC solo"]);
    }
  });

  it("does nothing for files that were only touched, or for a copy of the project", async (t) => {
    const rig = new Rig(t, single(TWO));
    await rig.make();
    rig.write({ "src/a.ts": A, "dist/a.js": rig.read("dist/a.js"), "README.md": "" });
    assert.deepEqual(await rig.make(), []);
    fs.cpSync(rig.dir, `${rig.scratch}/copy`, { recursive: true });
    assert.deepEqual(await rig.make("--explain", { cwd: `${rig.scratch}/copy` }), []);
  });

  it("is not misled by a plain tsc -b between two builds", async (t) => {
    const rig = new Rig(t, single(TWO));
    await rig.make();
    rig.write({ "src/a.ts": "export const a = 2;\n" });
    await rig.make();
    rig.write({ "src/a.ts": A });
    await rig.exec(process.execPath, [repository("node_modules/typescript/bin/tsc"), "-b"]);
    assert.equal(rig.read("dist/a.js"), "export const a = 1;\n");
    rig.write({ "src/a.ts": "export const a = 2;\n" });
    await assertEqualsCleanBuild(rig);
  });

  it("prefers tsconfig.build.json", async (t) => {
    const build = { extends: "./tsconfig.json", exclude: ["src/b.ts"] };
    const rig = new Rig(t, single(TWO));
    await rig.make();
    rig.write({ "tsconfig.build.json": build });
    await rig.make();
    assert.deepEqual(
      rig.list("dist").filter((name) => name.endsWith(".js")),
      ["dist/a.js"],
    );
  });

  for (const version of ["7", "5"]) {
    it(`without a tsconfig compiles src/ to dist/ strictly, tests left out, on TypeScript ${version}`, async (t) => {
      const rig = new Rig(t, {
        ...withCompiler(version),
        "src/a.ts": A,
        "src/a.test.ts": "broken(",
        "src/__tests__/b.ts": "broken(",
      });
      await rig.make();
      assert.deepEqual(
        rig.list("dist").filter((name) => !name.endsWith(".tsbuildinfo")),
        ["dist/a.d.ts", "dist/a.js", "dist/a.js.map"],
      );
      assert.equal(rig.has("tsconfig.json"), false);
      rig.write({ "src/a.ts": "export const f = (x) => x;\n" });
      const { status, stdout } = await rig.run("app");
      assert.equal(status, 1);
      assert.match(stdout, /^src\/a\.ts\(1,19\): error TS7006/m);
    });
  }

  it("has nothing to do in a project without sources", async (t) => {
    assert.deepEqual(await new Rig(t, { "package.json": {} }).make(), []);
  });

  it("lays TSC_OPTS over the tsconfig, and takes them off again", async (t) => {
    const paths = { "@/*": ["${configDir}/src/*"] };
    const rig = new Rig(
      t,
      single({ "src/a.ts": `// note\n${A}`, "src/b.ts": 'export { a } from "@/a.js";\n' }, { paths }),
    );
    await rig.make(["TSC_OPTS=--removeComments --sourceMap --outDir 'my lib'"]);
    assert.equal(rig.read("my lib/a.js"), "export const a = 1;\n//# sourceMappingURL=a.js.map");
    assert.deepEqual(JSON.parse(rig.read("my lib/a.js.map")).sources, ["../src/a.ts"]);
    await assertEqualsCleanBuild(rig);
    assert.equal(rig.has("my lib"), false);
    rig.write(config('tscOpts: { removeComments: true, lib: ["es2023", "dom"] }'));
    await rig.make();
    assert.equal(rig.read("dist/a.js"), "export const a = 1;\n");
  });

  it("says where a bad TSC_OPTS came from", async (t) => {
    const rig = new Rig(t, single(TWO));
    const { stdout } = await rig.refuses(
      "TSC_OPTS=--strikt",
      ".tsmk/tsconfig.json is written by tsmk. Mend TSC_OPTS, TSC_EXCLUDE or tsconfig.json.",
      1,
    );
    assert.match(stdout, /Unknown compiler option 'strikt'/);
    await rig.refuses(
      "TSC_OPTS=strict",
      'TSC_OPTS: "strict" is no option. Write them as for tsc, such as --target es2022.',
    );
  });

  it("leaves out TSC_EXCLUDE, by module name or by glob", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": A, "src/deep/draft.ts": A, "src/old/x.ts": A }));
    await rig.make();
    await rig.make(["TSC_EXCLUDE=draft src/old/**"]);
    assert.deepEqual(rig.list("dist"), ["dist/a.d.ts", "dist/a.js"]);
  });

  it("makes a bin executable for as long as it is one", async (t) => {
    const rig = new Rig(
      t,
      single({
        "src/cli.ts": "#!/usr/bin/env node\nexport {};\n",
        "package.json": { type: "module", bin: { x: "./dist/cli.js" } },
      }),
    );
    const isExecutable = () => (fs.statSync(rig.path("dist/cli.js")).mode & 0o100) !== 0;
    await rig.make();
    assert.equal(isExecutable(), true);
    fs.chmodSync(rig.path("dist/cli.js"), 0o644);
    await rig.make();
    assert.equal(isExecutable(), true);
    rig.write({ "package.json": { type: "module" } });
    await rig.make();
    assert.equal(isExecutable(), false);
  });

  it("compiles beside the sources, and deletes only what it wrote there", async (t) => {
    const rig = new Rig(t, single({ ...TWO, "src/mine.js": "" }, { outDir: undefined }));
    await rig.make();
    rig.write({ "src/b.ts": null });
    await rig.make();
    assert.deepEqual(rig.list("src"), ["src/a.d.ts", "src/a.js", "src/a.ts", "src/mine.js"]);
    await rig.make("clean");
    assert.deepEqual(rig.list(), ["package.json", "src/a.ts", "src/mine.js", "tsconfig.json"]);
  });

  it("keeps the user's files in dist/ through everything, and warns once of one that looks compiled", async (t) => {
    const rig = new Rig(t, single({ ...TWO, "dist/notes.txt": "mine", "dist/old.js": "mine too" }));
    assert.match(
      (await rig.run("")).stderr,
      /^tsmk: warning: dist\/old\.js looks like compiler output without a source\./,
    );
    rig.write({ "src/b.ts": null });
    for (const args of ["", "-B", "clean", "distclean"]) await rig.make(args);
    assert.deepEqual(rig.list("dist"), ["dist/notes.txt", "dist/old.js"]);
  });

  it("makes a rule's target in a source folder unasked, and forgets it with the rule", async (t) => {
    const rig = new Rig(
      t,
      single({
        "src/a.ts": A,
        VALUE: "1",
        ...rules({
          "src/gen/v.ts": { inputs: ["VALUE"], run: 'echo "export default $(cat $<)" > $@' },
          "other.txt": { run: "false" },
        }),
      }),
    );
    assert.deepEqual(await rig.make("app"), [
      "TYPES node_modules/@types/tsmk",
      "GEN src/gen/v.ts",
      "TSC solo",
    ]);
    rig.write({ VALUE: "1\n" });
    assert.deepEqual(await rig.make("app"), ["GEN src/gen/v.ts"]);
    rig.write(rules({}));
    assert.deepEqual(await rig.make("app"), ["RM src/gen/v.ts", "TSC solo"]);
    assert.deepEqual(rig.list("dist"), ["dist/a.d.ts", "dist/a.js"]);
  });

  it("compiles first for a rule that reads its output", async (t) => {
    const table = {
      "one.txt": { inputs: ["dist/a.js"], run: "cp $< $@" },
      "all.txt": { inputs: ["dist/*.js"], run: "echo $^ > $@" },
      "out/%.copy": { inputs: ["dist/%.js"], run: "cp $< $@" },
    };
    const rig = new Rig(t, single({ ...TWO, ...rules(table) }));
    for (const goal of ["one.txt", "all.txt", "dist/b.js", "out/a.copy"]) {
      await rig.make(["clean", goal]);
      assert.equal(rig.has(goal), true);
    }
    rig.write({ "src/b.ts": null, "src/c.ts": A });
    await rig.make("out/%.copy all.txt");
    assert.deepEqual(rig.list("out"), ["out/a.copy", "out/c.copy"]);
    assert.equal(rig.read("all.txt"), "dist/a.js dist/c.js\n");
  });

  it("names files from the folder that it was started in", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": "export const a: string = 1;\n" }));
    assert.match(
      linesOf((await rig.run("", { cwd: rig.path("src") })).stdout)[1],
      /^a\.ts\(1,14\): error TS2322/,
    );
  });

  it("shows errors in colour as tsc does, in full and for a small edit", async (t) => {
    const rig = new Rig(t, single(TWO));
    const args = [
      repository("node_modules/typescript/bin/tsc"),
      "--noEmit",
      "--pretty",
      "--composite",
      "false",
    ];
    for (const value of ["'x'", "[]"]) {
      rig.write({ "src/a.ts": `export const a: number = ${value};\nexport const o: { p: 1 } = {};\n` });
      const { stdout } = await rig.run("-s", { env: { FORCE_COLOR: "1" } });
      assert.equal(
        stdout.trim(),
        (await rig.exec(process.execPath, args)).stdout.replace(/Found \d+ errors.*/s, "").trim(),
      );
    }
  });

  const BROKEN = {
    "tsconfig.json:2:23: comma expected. Mend the JSON there.": '{\n  "include": ["src"]  "exclude": []\n}',
    'tsconfig.json extends "./base.json", which does not exist. Mend the path, or install its package.': {
      extends: "./base.json",
    },
    'these extend each other: tsconfig.json -> tsconfig.json. Remove one "extends".': {
      extends: "./tsconfig.json",
    },
    "tsconfig.json references gone/tsconfig.json, which does not exist. Mend the path.": {
      references: [{ path: "gone" }],
    },
    'tsconfig.json writes to "../out", which is outside the project. Choose a folder inside.': tsconfig({
      outDir: "../out",
    }),
    "tsconfig.json is nested more than 200 levels deep. Is it the right file?": `{"a":${"[".repeat(100_000)}`,
  };
  for (const [message, text] of Object.entries(BROKEN)) {
    it(`says: ${message}`, async (t) => {
      const rig = new Rig(t, single(TWO));
      await rig.make();
      rig.write({ "tsconfig.json": text });
      await rig.refuses("app", message);
      assert.equal(rig.has("dist/a.js"), true);
    });
  }
});
