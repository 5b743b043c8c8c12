// A workspace of two packages that changes at random, in the ways that people change theirs.
import fs from "node:fs";
import { member, tsconfig, workspace } from "./typescript.js";

/** A function that returns whole numbers below its argument, the same ones for the same seed. */
export function randomness(seed) {
  let state = Math.imul(seed + 1, 2654435761);
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

const VALUES = ["1", "2", "'one'", "[1]", "{ deep: 1 }", "true"];
const OPTIONS = [
  {},
  { sourceMap: true },
  { declarationMap: true },
  { removeComments: true },
  { target: "es2019" },
  { noUnusedLocals: true },
  { isolatedModules: true },
];

/** Every module exports `value`, `make`, `Box`, `Kind` and `Shape`, each in one of several ways. `x` is some expression. */
const SLOTS = [
  [
    (x) => `export const value = ${x};`,
    (x) => `export const value: unknown = ${x};`,
    (x) => `const hidden = ${x};\nexport { hidden as value };`,
    (x) => `export let value = ${x};`,
  ],
  [
    (x) => `export function make() { return ${x}; }`,
    (x) => `export function make(): string { return String(${x}); }`,
    (x) => `export const make = (): number => Number(${x});`,
    (x) => `export const make = (): {} => ${x};`,
    (x) => `/** Doc. */\nexport const make = () => ({ made: ${x} });`,
  ],
  [
    (x) => `export class Box { private item = ${x}; }`,
    (x) => `export class Box { item; constructor() { this.item = ${x}; } }`,
    (x) => `export class Box { get item() { return ${x}; } }`,
  ],
  [
    () => "export const enum Kind { A = 1 }",
    () => "export const enum Kind { B, A }",
    () => "export enum Kind { A = 'a' }",
  ],
  [
    () => "export interface Shape { size: number }",
    () => "export type Shape = { size: typeof make };",
    () => "export interface Shape { size: Kind }",
  ],
  [
    () => "",
    (x) => `export const spare = ${x};`,
    (x) => `void ${x};`,
    (x) => `export const limit = [LIMIT, ${x}];`,
    (x) => `export default [${x}];`,
  ],
];
const USES = [
  [(as, from) => `import { value as ${as} } from "${from}";`, (as) => as],
  [(as, from) => `import { make as ${as} } from "${from}";`, (as) => `${as}()`],
  [(as, from) => `import { Box as ${as} } from "${from}";`, (as) => `new ${as}()["item"]`],
  [(as, from) => `import { Kind as ${as} } from "${from}";`, (as) => `${as}.A`],
  [(as, from) => `import type { Shape as ${as} } from "${from}";`, (as) => `({} as ${as}).size`],
  [(as, from) => `import * as ${as} from "${from}";`, (as) => `${as}.value`],
  [() => "", (_, from) => `({} as import("${from}").Shape)`],
];

export class RandomProject {
  /** By number; a module imports only lower ones. The first three are in base. */
  #modules = new Map();
  #history = [];

  constructor(rig, seed) {
    this.rig = rig;
    this.random = randomness(seed);
    rig.write({
      ...workspace(["base", "app"]),
      ...member("base"),
      ...member("app", { needs: ["base"] }),
      ...this.#installed(),
      ...this.#globals(),
    });
    for (let number = 0; number < 6; number++) this.#create(number);
  }

  /** Makes one change, and says what it was. A change that broke the build is more often taken back. */
  change(isBroken = false) {
    const number = this.#pick([...this.#modules.keys()]);
    const changes = {
      edit: () => this.#edit(number),
      "edit two": () => [this.#edit(number), this.#edit(this.#pick([...this.#modules.keys()]))],
      comment: () => this.#save({ [this.#path(number)]: `// ${this.random(100)}\n${this.#text(number)}` }),
      revert: () => this.rig.write(this.#history.pop() ?? {}),
      "add or replace": () => this.#create(this.random(8)),
      delete: () => this.#save({ [this.#path(number)]: null }),
      rename: () =>
        this.#save({
          [this.#path(number)]: null,
          [this.#path(number).replace(/m(\d)/, "moved/m$1")]: "export const moved = 1;\n",
        }),
      config: () => this.#configure(this.#pick(["base", "app"])),
      dependency: () => this.#save(this.#installed()),
      global: () => this.#save(this.#globals()),
      "damage an output": () => {
        const outputs = this.rig.list("packages").filter((name) => name.includes("/dist/"));
        this.rig.write({ [this.#pick(outputs)]: this.#pick([null, "damaged"]) });
      },
    };
    const name = this.#pick([
      ...Object.keys(changes),
      ...Array(12).fill("edit"),
      ...Array(isBroken ? 40 : 0).fill("revert"),
    ]);
    changes[name]();
    return `${name} (module ${number})`;
  }

  #pick(list) {
    return list[this.random(list.length)];
  }

  #installed() {
    return {
      "node_modules/dep/package.json": { name: "dep", types: "index.d.ts" },
      "node_modules/dep/index.d.ts": `export declare const fromDep: ${this.#pick(VALUES)};\n`,
    };
  }

  #globals() {
    const text = `declare const LIMIT: ${this.#pick(VALUES)};\n`;
    return { "packages/base/src/globals.d.ts": text, "packages/app/src/globals.d.ts": text };
  }

  #configure(name) {
    const references = name === "app" ? [{ path: "../base" }] : [];
    this.#save({ [`packages/${name}/tsconfig.json`]: tsconfig(this.#pick(OPTIONS), { references }) });
  }

  #path(number) {
    return `packages/${number < 3 ? "base" : "app"}/src/m${number}.ts`;
  }

  #slot(number, index) {
    const lower = [...this.#modules.keys()].filter((other) => other < number);
    const write = this.#pick(SLOTS[index]);
    if (this.random(8) === 0)
      return { head: `import { fromDep as d${index} } from "dep";`, body: write(`d${index}`) };
    if (lower.length === 0 || this.random(3) === 0) return { head: "", body: write(this.#pick(VALUES)) };
    const other = this.#pick(lower);
    const from = other < 3 && number >= 3 ? `base/m${other}` : `./m${other}.js`;
    const [head, use] = this.#pick(USES);
    return { head: head(`u${index}`, from), body: write(use(`u${index}`, from)) };
  }

  #text(number) {
    const slots = this.#modules.get(number);
    return `${[...slots.map(({ head }) => head), ...slots.map(({ body }) => body)].filter(Boolean).join("\n")}\n`;
  }

  #create(number) {
    this.#modules.set(
      number,
      SLOTS.map((_, index) => this.#slot(number, index)),
    );
    this.#save({ [this.#path(number)]: this.#text(number) });
  }

  #edit(number) {
    const index = this.random(SLOTS.length);
    this.#modules.get(number)[index] = this.#slot(number, index);
    this.#save({ [this.#path(number)]: this.#text(number) });
  }

  #save(files) {
    const before = (name) => (fs.existsSync(this.rig.path(name)) ? this.rig.read(name) : null);
    if (this.rig.has(".tsmk"))
      this.#history.push(Object.fromEntries(Object.keys(files).map((name) => [name, before(name)])));
    this.rig.write(files);
  }
}
