import assert from "node:assert/strict";
import fs from "node:fs";
import { SourceMap } from "node:module";
import { describe, it } from "node:test";
import fc from "fast-check";
import { findSpecifiers } from "../../../dist/lib/plugins/build/compile/library/specifiers.js";
import { Rig, config, executable } from "../../support/rig.js";
import { member, single, tsconfig, withCompiler, workspace } from "../../support/typescript.js";

const APP = "app SKIP_DEPS=1";
const ALL = `assets: ["src/**/*.{css,json,sh}", "src/types.d.ts", "images", "!**/draft*"], rewritePaths: true, formats: ["esm", "cjs"]`;
const OPTIONS = {
  paths: { "@/*": ["./src/*"] },
  sourceMap: true,
  declarationMap: true,
  resolveJsonModule: true,
};

const sources = {
  "src/index.ts": `import { make } from "@/deep/make.js"; export const after = make(1);
import data from "@/data.json" with { type: "json" };
import type { Brand } from "@/types.js";
export * from "@/deep/box.js";
export const words = ['from "@/deep/box.js"', /import "@\\/x"/.source, data.word];
export const brand: Brand = "b";
export const later = () => import("@/deep/make.js");
`,
  "src/deep/make.ts": `import { Box } from "@/deep/box.js";\nexport function make(n: number): Box {\n  return new Box(n);\n}\n`,
  "src/deep/box.ts": "export class Box {\n  constructor(readonly n: number) {}\n}\n",
  "src/types.d.ts": `export type Brand = "b";\n`,
  "src/data.json": `{"word":"é"}`,
  "src/deep/à b.css": "p {}",
  "src/draft.css": "",
  "src/run.sh": executable("#!/bin/sh\n"),
  "images/logo.png": Buffer.from([137, 80, 0, 255]),
};
const library = (fields = ALL) => ({
  ...single(sources, { ...OPTIONS, composite: false, declaration: true }),
  ...config(fields),
});

const outputsOf = (rig) =>
  Object.fromEntries(
    rig
      .list()
      .filter((path) => /(^|\/)dist\//.test(path) && !path.endsWith(".tsbuildinfo"))
      .map((path) => [path, [rig.read(path), fs.statSync(rig.path(path)).mode]]),
  );

/** Returns what the rebuild printed. */
async function assertRebuildIsClean(rig, flags = "") {
  const fresh = rig.checkout("fresh");
  const [lines] = await Promise.all([rig.make(`${APP} V=1 ${flags}`), fresh.make(`${APP} CACHE=0 ${flags}`)]);
  assert.deepEqual(outputsOf(rig), outputsOf(fresh));
  return lines.join("\n");
}

async function evaluate(rig, code) {
  const { stdout, stderr } = await rig.exec(process.execPath, [
    "--no-warnings",
    "--no-experimental-require-module",
    "-e",
    code,
  ]);
  return stdout.trim() + stderr;
}

/** Where a source map says that this word of an output comes from. */
function originOf(rig, output, word) {
  const text = rig.read(output);
  const inline = /base64,(.*)/.exec(text)?.[1];
  const map = JSON.parse(inline === undefined ? rig.read(`${output}.map`) : Buffer.from(inline, "base64"));
  const lines = text.slice(0, text.indexOf(word)).split("\n");
  const entry = new SourceMap(map).findEntry(lines.length - 1, lines.at(-1).length);
  assert.equal(entry.generatedColumn, lines.at(-1).length);
  return rig.read("src/index.ts").split("\n")[entry.originalLine].slice(entry.originalColumn);
}

describe("a library", () => {
  it("gets assets, relative imports and both formats, and keeps them right through changes", async (t) => {
    const rig = new Rig(t, library());
    assert.deepEqual((await rig.make(APP)).slice(1), ["TSC solo", "TSC solo (cjs)"]);
    for (const folder of ["dist", "dist/cjs"]) {
      const load = folder === "dist" ? `import("./dist/index.js")` : `Promise.resolve(require("./dist/cjs"))`;
      const code = `${load}.then(async (m) => console.log(m.after.n, (await m.later()).make(2) instanceof m.Box, m.words.join()))`;
      assert.equal(await evaluate(rig, code), `1 true from "@/deep/box.js",import "@\\/x",é`);
      assert.doesNotMatch(rig.read(`${folder}/index.d.ts`), /"@\//);
      assert.match(rig.read(`${folder}/index.d.ts`), /from "\.\/types\.js"/);
      const assets = rig
        .list(folder)
        .filter((path) => /^dist(\/cjs)?\/.*(css|png|sh|types\.d\.ts)$/.test(path));
      assert.deepEqual(
        assets.filter((path) => folder !== "dist" || !path.includes("/cjs/")),
        ["deep/à b.css", "images/logo.png", "run.sh", "types.d.ts"].map((path) => `${folder}/${path}`),
      );
      assert.ok(fs.statSync(rig.path(`${folder}/run.sh`)).mode & 0o100);
    }
    assert.deepEqual(await rig.make(APP), []);

    rig.write({ "src/deep/make.ts": sources["src/deep/make.ts"].replace("(n)", "(n + 1)") });
    assert.equal((await assertRebuildIsClean(rig)).match(/small edit: checked 1 of/g).length, 2);
    rig.write({ "src/deep/à b.css": "a {}" });
    assert.match(await assertRebuildIsClean(rig), /checked 0 files/);
    const changes = [
      { "src/data.json": `{ "word" : "x" }`, "src/types.d.ts": `export type Brand = string;\n` },
      { "src/index.ts": `${sources["src/index.ts"]}export const more = make(3);\n` },
      { "src/deep/à b.css": null, "images/new/one.png": "1", "dist/cjs/run.sh": "altered" },
      config(`rewritePaths: true`),
      config(""),
    ];
    for (const change of changes) {
      rig.write(change);
      await assertRebuildIsClean(rig);
    }
    assert.match(rig.read("dist/index.js"), /from "@\/deep\/make\.js"/);
  });

  it("comes whole from the cache, and goes with clean", async (t) => {
    const rig = new Rig(t, library());
    await rig.make(APP);
    const other = rig.checkout("other");
    assert.deepEqual((await other.make(APP)).slice(-2), ["CACHE solo", "CACHE solo (cjs)"]);
    assert.deepEqual(outputsOf(other), outputsOf(rig));
    await other.make("clean");
    assert.equal(other.has("dist"), false);
  });

  for (const maps of [{}, { sourceMap: false, inlineSourceMap: true, newLine: "crlf" }]) {
    it(`keeps source maps right: ${JSON.stringify(maps)}`, async (t) => {
      const index = `export const pair = ["😀", () => import("~"), () => import('~'), "last"] as const;\nexport type Both = [import("~").Box, Date];\n`;
      const options = { ...OPTIONS, ...maps, paths: { "~": ["./src/deep/box.ts"] } };
      const files = { "src/index.ts": index, "src/deep/box.ts": sources["src/deep/box.ts"] };
      const rig = new Rig(t, single(files, options));
      await rig.make(`${APP} REWRITE_PATHS=1`);
      assert.match(
        rig.read("dist/index.js"),
        /import\("\.\/deep\/box\.js"\), \(\) => import\('\.\/deep\/box\.js'\)/,
      );
      assert.match(originOf(rig, "dist/index.js", '"last"'), /^"last"/);
      assert.match(originOf(rig, "dist/index.d.ts", "Date"), /^Date/);
    });
  }

  for (const version of ["7", "5"]) {
    it(`makes ES modules of a CommonJS package, with TypeScript ${version}`, async (t) => {
      const aliases = version === "5" ? { baseUrl: "src" } : { paths: { "*": ["./src/*"] } };
      const rig = new Rig(t, {
        ...withCompiler(version),
        "package.json": { name: "old", imports: { "#one": "./dist/one.js" } },
        "tsconfig.json": tsconfig(aliases),
        "src/index.ts": `export * from "./lib";\nexport { two } from "lib/two";\nexport { one } from "#one";\n`,
        "src/lib/index.ts": `import { two } from "./two";\nexport const four = two * 2;\n`,
        "src/lib/two.ts": "export const two = 2;\n",
        "src/one.ts": "export const one = 1;\n",
      });
      await rig.make(`${APP} REWRITE_PATHS=1 FORMATS=esm`);
      const code = `import("./dist/esm/index.js").then((m) => console.log({ ...m }, require("./dist").two))`;
      assert.equal(await evaluate(rig, code), "{ four: 4, one: 1, two: 2 } 2");
      assert.match(rig.read("dist/esm/index.d.ts"), /"\.\/lib\/index\.js"/);
    });
  }

  it("gives the packages that need it declarations that they can follow", async (t) => {
    const own = { paths: { "@/*": ["./src/*"] } };
    const user = (name) => ({
      [`${name}.ts`]: `import { make } from "base/make";\nexport const n = make(1).n;\nexport function f(): number {\n  return 1;\n}\n`,
    });
    const base = { "make.ts": sources["src/deep/make.ts"], "deep/box.ts": sources["src/deep/box.ts"] };
    const rig = new Rig(t, {
      ...workspace(["base", "linked", "loose"]),
      ...member("base", { options: own, files: base }),
      ...member("linked", { needs: ["base"], files: user("linked") }),
      ...member("loose", { needs: ["base"], references: [], files: user("loose") }),
      ...config("rewritePaths: true"),
    });
    const types = () =>
      ["linked", "loose"].map((name) => /n: (\w+)/.exec(rig.read(`packages/${name}/dist/${name}.d.ts`))[1]);
    await rig.make(APP);
    assert.deepEqual(types(), ["number", "number"]);
    rig.write({ "packages/base/src/deep/box.ts": base["deep/box.ts"].replace("n: number", "n: unknown") });
    await assertRebuildIsClean(rig);
    assert.deepEqual(types(), ["unknown", "unknown"]);
    // The compiler now emits the reference again, since the edit left it without its own state.
    rig.write({ "packages/linked/src/new.ts": "export {};\n", "packages/loose/src/new.ts": "export {};\n" });
    await assertRebuildIsClean(rig);
    assert.deepEqual(await rig.make(APP), []);
  });

  it("runs its tests with the aliases", async (t) => {
    const test = `import { it } from "node:test";\nimport { make } from "@/deep/make.js";\nit("makes", () => void make(1));\n`;
    const rig = new Rig(t, { ...library("rewritePaths: true"), "test/make.test.ts": test });
    assert.equal((await rig.make("tests SKIP_DEPS=1")).at(-1), "1 passed, 0 failed, 0 skipped");
  });

  it("tells of an error once, and of what one format cannot say", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": `export const a: number = "";\n` }));
    const errors = async () => (await rig.run(`${APP} FORMATS=cjs`)).stdout.match(/TS\d+/g);
    assert.deepEqual(await errors(), ["TS2322"]);
    rig.write({ "src/a.ts": "export const a = import.meta;\n" });
    assert.deepEqual(await errors(), ["TS1343"]);
  });

  it("refuses what cannot be placed", async (t) => {
    const rig = new Rig(t, single({ "src/cjs/a.ts": "export {};\n", "src/a.txt": "", "a.txt": "" }));
    await rig.refuses(`${APP} FORMATS=umd`, 'FORMATS: there is no format "umd". Use esm, cjs or both.');
    await rig.refuses(`${APP} FORMATS=cjs`, /dist\/cjs\/a\.js lies in the folder for the other format/);
    await rig.refuses(`${APP} ASSETS=../*.txt`, /"\.\.\/\*\.txt" leads out of the folder of solo/);
    await rig.refuses(
      `${APP} ASSETS=**/*.txt`,
      /a\.txt and src\/a\.txt would both be copied to dist\/a\.txt/,
    );
    rig.write({ "tsconfig.json": tsconfig({ outDir: undefined }) });
    await rig.refuses(`${APP} ASSETS=*.txt`, /ASSETS needs an output folder apart from the sources/);
  });

  it("finds module names, and nothing that only looks like one", () => {
    const real = [
      'import "@";',
      "export * from '@';",
      'require("@");',
      "import(`@`);",
      'import(/* c */ "@", {});',
      'declare module "@" {}',
      'require.resolve("@");',
    ];
    const fake = [
      '// from "@"\n',
      '/* import "@" */',
      `'from "@"';`,
      '`${a} from "@"`;',
      'x = /from "@"/;',
      'a.require("@");',
      'Array.from("@");',
      '$require("@");',
      'require("@" + a);',
      "from`@`;",
    ];
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...real, ...fake)), (pieces) => {
        const text = pieces.map((piece, index) => piece.replace("@", `m${index}`)).join(" ");
        assert.deepEqual(
          findSpecifiers(text, false).map(({ start, end }) => text.slice(start, end)),
          pieces.flatMap((piece, index) => (real.includes(piece) ? [`m${index}`] : [])),
        );
      }),
      { seed: 8 },
    );
  });
});
