import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { FormatRig, posingAs, utf16 } from "../../support/formats.js";
import { Rig } from "../../support/rig.js";
import { installed } from "../../support/test-project.js";
import { member, tsconfig } from "../../support/typescript.js";

const TOOL = "json-schema-to-typescript";
const project = (t, files) => new FormatRig(t, { ...installed(TOOL), ...files });
const object = (properties, rest) => ({ type: "object", properties, additionalProperties: false, ...rest });

test("types follow $ref by path, pointer, anchor and $id, and a schema's text stays text", async (t) => {
  const escape = "*/ */ export const leak = 1; /*";
  const user = object(
    {
      name: { type: "string", description: `Größe ${escape}`, tsType: "number" },
      role: { enum: ["admin", '"\u2028'], tsEnumNames: ["A", "B"] },
      home: { $ref: "parts/common.schema.json#/definitions/street%20address" },
      age: { $ref: "https://example.com/common#years" },
      friends: { type: "array", items: { $ref: "#" } },
      point: {
        type: "array",
        prefixItems: [{ type: "number" }, { type: "string" }],
        items: false,
        minItems: 2,
      },
      $ref: { const: { $ref: "#/kept" } },
      labels: {
        type: "object",
        patternProperties: { [escape]: { type: "string" } },
        additionalProperties: false,
      },
    },
    { $id: "https://example.com/user", required: ["name"], $defs: { [escape]: { type: "null" } } },
  );
  const rig = project(t, {
    "schemas/user-account.schema.json": utf16(JSON.stringify(user, null, 2)),
    "schemas/parts/common.schema.json": `\uFEFF// Shared.\n${JSON.stringify({
      $id: "https://example.com/common",
      title: "Общее",
      definitions: {
        "street address": object({ owner: { $ref: "../user-account.schema.json" }, zip: { type: "string" } }),
        age: { $anchor: "years", type: "integer" },
      },
    })}`,
    "schemas/any.schema.json": "true",
    "schemas/list.schema.json": {
      title: "Tag list",
      type: "array",
      items: { $ref: "#/$defs/tag" },
      $defs: { tag: { type: "string" }, spare: { type: "boolean" } },
    },
    "src/main.ts": `import type { Any } from "./gen/any_schema.js";
      import type { Spare, Tag, TagList } from "./gen/list_schema.js";
      import type { Age, StreetAddress } from "./gen/parts/common_schema.js";
      import * as types from "./gen/user-account_schema.js";
      type User = types.UserAccount;
      const home: StreetAddress = { zip: "1", owner: { name: "b" } };
      export const good: [User, Age, TagList, Tag, Spare, Any] = [
        { name: "a", role: "admin", home, age: 3, friends: [{ name: "c" }], point: [1, "x"], $ref: { $ref: "#/kept" } }, 1, ["t"], "t", true, 1];
      export const bad: User[] = [
        // @ts-expect-error
        {},
        // @ts-expect-error
        { name: "a", age: "3" },
        // @ts-expect-error
        { name: "a", home: { owner: { name: 1 } } },
        // @ts-expect-error
        { name: "a", point: [1, 2] },
        // @ts-expect-error
        { name: "a", role: "guest" },
        // @ts-expect-error
        { name: "a", labels: { x: 1 } },
      ];
      export const result: unknown = Object.keys(types).filter((name) => name !== "default");`,
  });
  await rig.assertResult([]);
  assert.match(rig.read("src/gen/user-account_schema.ts"), /Größe/);
});

test("a schema that only refers to its namesake is one type, and keywords beside a $ref add to it", async (t) => {
  const user = {
    $ref: "#/definitions/named",
    properties: { id: { type: "number" } },
    required: ["id"],
    additionalProperties: false,
  };
  const named = object({ name: { type: "string" } });
  const rig = project(t, {
    "schemas/user.schema.json": { $ref: "#/definitions/User", definitions: { User: user, named } },
  });
  await rig.generate();
  assert.equal(
    rig.read("src/gen/user_schema.ts").split("@ts-nocheck")[1].replaceAll(/\s+/g, " ").trim(),
    "export type User = Named & { id: number; }; export interface Named { name?: string; }",
  );
});

test("what a schema refers to is tracked; results are cached and go with their sources", async (t) => {
  const rig = project(t, {
    "schemas/a.schema.json": object({ b: { $ref: "b.schema.json" } }),
    "schemas/b.schema.json": object({ leaf: { $ref: "../shared/leaf.json" } }),
    "schemas/c.schema.json": { type: "null" },
    "shared/leaf.json": { type: "string" },
  });
  await rig.generate();
  assert.deepEqual(await rig.generate(), []);
  const copy = rig.checkout("copy");
  copy.write({ "src/gen": null });
  assert.deepEqual(
    await copy.generate(),
    ["a", "b", "c"].map((name) => `CACHE schemas/${name}.schema.json`),
  );
  rig.write({ "shared/leaf.json": { type: "number" } });
  assert.deepEqual(await rig.generate(), ["SCHEMA schemas/a.schema.json", "SCHEMA schemas/b.schema.json"]);
  assert.match(rig.read("src/gen/a_schema.ts"), /^export type Leaf = number;$/m);
  rig.write({ "schemas/a.schema.json": null, "schemas/b.schema.json": null, ...posingAs(TOOL, "16.9.0") });
  assert.ok((await rig.generate()).includes("SCHEMA schemas/c.schema.json"));
  assert.deepEqual(rig.list("src/gen"), ["src/gen/c_schema.ts"]);
});

test("faults have their place", async (t) => {
  const rig = project(t, { "schemas/comma.schema.json": utf16('{\n  "a": 1\n  "b": 2\n}') });
  assert.deepEqual(await rig.errors(""), [
    "schemas/comma.schema.json:3:3: comma expected. Mend the JSON there.",
  ]);
  rig.write({
    "schemas/comma.schema.json": null,
    "schemas/deep.schema.json": "[".repeat(50_000),
    "schemas/file.schema.json": { $ref: "none.json" },
    "schemas/kind.schema.json": { properties: [] },
    "schemas/list.schema.json": [],
    "schemas/outside.schema.json": { $ref: "../../outside.json" },
    "../outside.json": {},
    "schemas/pointer.schema.json": { $ref: "#/$defs/none" },
    "schemas/type.schema.json": { type: "strnig" },
    "schemas/range.schema.json": { minItems: 2, maxItems: 1 },
    "schemas/loop.schema.json": { $ref: "#" },
  });
  assert.deepEqual(await rig.errors(), [
    "schemas/deep.schema.json:1:201: it is nested more than 200 levels deep. Move a part to $defs.",
    'schemas/file.schema.json:2:11: "none.json" is no file in the project. Mend the path.',
    'schemas/kind.schema.json:2:17: "properties" takes object, and this is array. Mend it.',
    "schemas/list.schema.json:1:1: this is no schema. Write an object, true or false.",
    "schemas/loop.schema.json:2:11: this $ref leads back to itself. Point it at a schema.",
    'schemas/outside.schema.json:2:11: "../../outside.json" is no file in the project. Mend the path.',
    'schemas/pointer.schema.json:2:11: schemas/pointer.schema.json has nothing at "#/$defs/none". Mend the $ref.',
    "schemas/range.schema.json:1:1: no array has this minItems and maxItems. Mend them.",
    'schemas/type.schema.json:2:11: "strnig" is no type. Did you mean "string"?',
  ]);
});

test("an address is never fetched, and fails the build only once the types are imported", async (t) => {
  let requests = 0;
  const server = createServer((_, response) => response.end(`{"maxItems":${++requests}}`)).listen(
    0,
    "127.0.0.1",
  );
  t.after(() => server.close());
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}/geo`;
  const rig = project(t, { "schemas/a.schema.json": object({ at: { $ref: url } }) });
  const fault = `schemas/a.schema.json:5:15: "${url}" is no $id in schemas/, and nothing is fetched. Save a copy there as NAME.schema.json, with that $id.`;
  assert.equal(
    await rig.warnings(),
    `tsmk: warning: ${fault}\nsrc/gen/a_schema.ts is left empty, since nothing imports it.\n`,
  );
  rig.write({ "src/main.ts": 'export type { A } from "./gen/a_schema.js";' });
  await rig.refuses("", `${fault}\nsrc/main.ts:1:24 imports src/gen/a_schema.ts.`, 1);
  rig.write({ "schemas/vendor/geo.schema.json": { $id: url, type: "number" } });
  await rig.make();
  assert.match(rig.read("src/gen/a_schema.ts"), /^export type Geo = number;$/m);
  assert.equal(requests, 0);
});

test("a tool that cannot be installed fails only a build that needs it, and leaves nothing in the cache", async (t) => {
  const rig = new FormatRig(t, { "schemas/a.schema.json": { type: "string" } });
  assert.match(await rig.warnings(), /^tsmk: warning: cannot install json-schema-to-typescript\./);
  assert.deepEqual(await rig.make(), []);
  const copy = rig.checkout("copy");
  copy.write({ "src/gen": null, ...installed(TOOL) });
  assert.deepEqual(await copy.make(), ["SCHEMA schemas/a.schema.json", "TSC solo"]);
  rig.write({ "src/main.ts": 'export type { A } from "./gen/a_schema.js";' });
  await rig.refuses(
    "CACHE=0",
    /cannot install json-schema-to-typescript\. Try again, or add it to devDependencies/,
    1,
  );
  rig.write(installed(TOOL));
  await rig.make();
});

test("a project that keeps its code outside src/ gets no src/", async (t) => {
  const rig = project(t, {
    "src/main.ts": null,
    "tsconfig.json": tsconfig({ rootDir: "lib" }, { include: undefined }),
    "lib/main.ts": "export {};",
    "schemas/a.schema.json": { type: "string" },
  });
  assert.deepEqual(await rig.make(), ["TSC solo"]);
  assert.equal(rig.has("src"), false);
  assert.deepEqual(await rig.make("GEN_DIR=lib/gen"), ["SCHEMA schemas/a.schema.json", "TSC solo"]);
});

test("nor does a workspace's root, whose tsconfig is only there to be extended", async (t) => {
  const rig = new Rig(t, {
    "package.json": { name: "root", workspaces: ["packages/*"] },
    "tsconfig.json": { compilerOptions: { strict: true } },
    ...member("web", { files: { "main.ts": "export {};" } }),
    "schemas/a.schema.json": { type: "string" },
  });
  assert.deepEqual(await rig.make("SKIP_DEPS=1 RESIDENT=0 OFFLINE=1"), ["TSC web"]);
  assert.equal(rig.has("src"), false);
});
