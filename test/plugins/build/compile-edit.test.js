// Small edits: each must give a clean build's result, and by the cheap way unless it says otherwise.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig } from "../../support/rig.js";
import { assertEqualsCleanBuild, member, single, workspace } from "../../support/typescript.js";

const FULL = "in full";
const from = (names, file = "a") => `import { ${names} } from "./${file}.js";\n`;

/** Each: the files, then steps of [what to replace in src/a.ts, by what, how many files are checked]. */
const CASES = {
  "a typed function's body reaches no importer": [
    { a: "export function f(): number { return 1; }", b: `${from("f")}export const b = f();` },
    ["1;", "2;", 1],
    ["2;", "'x';", 1],
    ["'x';", "3;", 1],
  ],
  "an inferred return type reaches whoever uses it": [
    {
      a: "export function f() { return 1; }",
      b: `${from("f")}export const b = f();`,
      c: `${from("b", "b")}export const c: number = b;`,
    },
    ["1;", "'x';", 3],
    ["'x';", "1;", 3],
  ],
  "a typed user stops the spread": [
    {
      a: "export const a = 1;",
      b: `${from("a")}export function b(): number { return a; }`,
      c: `${from("b", "b")}export const c = b();`,
    },
    ["1", "'x'", 2],
  ],
  "an export that nobody imports reaches nobody": [
    { a: "export const a = 1;\nexport const spare = 1;", b: `${from("a")}export const b = a;` },
    ["spare", "other", 1],
    ["const a", "const gone", 2],
    ["const gone", "const a", 2],
  ],
  "a private member's type is not in the declarations": [
    {
      a: "export class A { private p: number = 1; }",
      b: `${from("A")}export const b: number = new A()["p"];`,
    },
    ["number = 1", "string = ''", 2],
  ],
  "a constructor gives a property its type": [
    {
      a: "export class A { p; constructor() { this.p = 1; } }",
      b: `${from("A")}export const b = new A().p;`,
    },
    ["1", "'x'", 2],
  ],
  "a const enum is inlined through a barrel": [
    {
      a: "export const enum E { X = 1 }",
      b: 'export * from "./a.js";',
      c: `${from("E", "b")}export function c(): number { return E.X; }`,
    },
    ["1", "2", 3],
  ],
  "a namespace import and an import() see everything": [
    {
      a: "export const a = 1;",
      b: 'import * as all from "./a.js";\nexport const b = { ...all };',
      c: 'export async function c(): Promise<void> { const all: Record<string, number> = await import("./a.js"); }',
    },
    ["1;", "1;\nexport const more = 'x';", 3],
  ],
  "a local type shadows a global": [
    { a: "export declare const a: Date;", b: `${from("a")}export const b = a.getTime();` },
    ["export", "interface Date { day: 1 }\nexport", 2],
  ],
  "a statement adds a property to a function": [
    { a: "export function f(): void {}\nf.size = 1;", b: `${from("f")}export const b = f.size;` },
    ["= 1", "= 'x'", 2],
  ],
  "an assignment in a body undoes a narrowing": [
    {
      a: "let v: string | number;\nv = 1;\nexport const get = () => v;\nexport function set(): void { void 0; }",
      b: `${from("get")}export const b = get();`,
    },
    ["void 0", "v = 'x'", 2],
  ],
  "declarations change places": [
    {
      a: "export interface X { x: 1 }\nexport interface Y { y: 1 }\nexport declare const x: X, y: Y;",
      b: `${from("x, y")}export const b = [y, x];`,
    },
    [/^(.*)\n(.*)/, "$2\n$1", 2],
  ],
  "an import is added, and its module then edited": [
    { _: "export const base = 1;", a: "export const a = 1;", b: `${from("a")}export const b = a;` },
    ["export const a = 1", `${from("base", "_")}export const a = base`, 2],
    [{ "src/_.ts": "export const base = 'x';" }, 3],
  ],
  "an import finds nothing, until its file comes": [
    { a: "export const a = 1;" },
    ["export", `${from("z", "z")}export`, 1],
    [{ "src/z.ts": "export const z = 1;" }, FULL],
  ],
  "a syntax error hides the other errors, which then return": [
    { a: "export function f(): void { }", b: "export const b: string = 1;" },
    ["{ }", "{ let = ; }", 2],
    ["let = ;", "", 2],
    [{ "src/b.ts": "export const b = 1;" }, 1],
  ],
  "an unrelated error is reported again, with today's places": [
    { a: "export const a = 1;", b: "export const b: string = 1;" },
    ["1", "2", 2],
    [{}, 0],
  ],
  "a global is edited": [
    { a: "export {};\ndeclare global { var g: number }", b: "export const b = g;" },
    ["number", "string", FULL],
  ],
  "an edit reaches a global": [
    {
      a: "export type T = number;",
      g: 'import type { T } from "./a.js";\ndeclare global { var g: T }',
      b: "export const b = g;",
    },
    ["number", "string", FULL],
  ],
  "a re-export is added": [
    { a: "export const a = 1;", _: "export const z = 1;" },
    ["1;", '1;\nexport * from "./_.js";', FULL],
  ],
  "the order of the files changes": [
    { a: "export const a = 1;", z: "export const z = 1;" },
    ["export", 'import "./z.js";\nexport', FULL],
  ],
  "a global type goes missing": [
    { a: "export function f(): void { }" },
    ["{ }", "{ using x = null; }", FULL],
  ],
  "the declarations cannot be written": [
    { a: "export const a = 1;" },
    ["1", "class { private p = 1 }", FULL],
  ],
};

const wayOf = ({ stdout }) =>
  [...stdout.matchAll(/^small edit: checked (\d+)|^.* -b /gm)].map(([, count]) =>
    count ? Number(count) : FULL,
  );

describe("a small edit equals a clean build when", { concurrency: 2 }, () => {
  for (const [name, [sources, ...steps]] of Object.entries(CASES)) {
    it(name, async (t) => {
      const files = Object.fromEntries(
        Object.entries(sources).map(([file, text]) => [`src/${file}.ts`, `${text}\n`]),
      );
      const rig = new Rig(t, single(files, { sourceMap: true, declarationMap: true }));
      await rig.run("app");
      for (const [index, step] of steps.entries()) {
        rig.write(
          step.length === 2 ? step[0] : { "src/a.ts": rig.read("src/a.ts").replace(step[0], step[1]) },
        );
        const result = await assertEqualsCleanBuild(rig, { message: `step ${index}` });
        assert.deepEqual(wayOf(result), [step.at(-1)], `step ${index}: ${result.stdout}`);
      }
    });
  }

  const OPTIONS = [
    { noEmit: true },
    { emitDeclarationOnly: true },
    { noEmitOnError: true },
    { composite: false },
    { emitBOM: true, newLine: "crlf", inlineSourceMap: true, inlineSources: true },
  ];
  for (const options of OPTIONS) {
    it(`the options are ${JSON.stringify(options)}`, async (t) => {
      const rig = new Rig(
        t,
        single(
          {
            "src/a.ts": "export const a = 1;\n",
            "src/b.ts": `${from("a")}export const b: number = a;\nexport const c = a;\n`,
          },
          options,
        ),
      );
      await rig.make();
      for (const value of ["'é😀'", "3"]) {
        rig.write({ "src/a.ts": `/* 😀 */ export const a = ${value};\n` });
        assert.deepEqual(wayOf(await assertEqualsCleanBuild(rig)), [2]);
      }
    });
  }

  it("it crosses from package to package", async (t) => {
    const rig = new Rig(t, {
      ...workspace(["base", "mid", "top"]),
      ...member("base", {
        files: { "x.ts": "export const x = 1;\n", "all.ts": 'export { x } from "./x.js";\n' },
      }),
      ...member("mid", {
        needs: ["base"],
        files: { "y.ts": 'import { x } from "base/all";\nexport const y = [x] as const;\n' },
      }),
      ...member("top", {
        needs: ["base", "mid"],
        files: {
          "z.ts": 'import { x } from "base/x";\nimport { y } from "mid/y";\nexport const z = { x, y };\n',
        },
      }),
    });
    await rig.make();
    rig.write({ "packages/base/src/x.ts": "export const x = 2;\n" });
    assert.deepEqual(wayOf(await assertEqualsCleanBuild(rig)), [2, 3, 3]);
    rig.write({ "packages/top/src/new.ts": "export {};\n" });
    assert.deepEqual(wayOf(await assertEqualsCleanBuild(rig)), [FULL]);
    assert.deepEqual(await rig.make("--explain"), []);
  });

  it("there is no resident, and the project is large", async (t) => {
    const many = Object.fromEntries(
      Array.from({ length: 200 }, (_, index) => [`src/m${index}.ts`, `export const m = ${index};\n`]),
    );
    const rig = new Rig(t, single(many));
    await rig.make("RESIDENT=0");
    rig.write({ "src/m7.ts": "export const m = 'seven';\n" });
    assert.deepEqual(wayOf(await assertEqualsCleanBuild(rig, { args: ["RESIDENT=0"] })), [1]);
    assert.deepEqual(await rig.make("shutdown"), []);
  });
});
