import assert from "node:assert/strict";
import { test } from "node:test";
import { FormatRig, posingAs, utf16 } from "../../support/formats.js";
import { link } from "../../support/rig.js";
import { installed } from "../../support/test-project.js";

const RUNTIME = "@bufbuild/protobuf";
const proto = (body) => `syntax = "proto3";\n${body}\n`;
const project = (t, files) =>
  new FormatRig(
    t,
    { ...installed("@bufbuild/buf", "@bufbuild/protoc-gen-es", RUNTIME), ...files },
    { dependencies: { [RUNTIME]: "^2.13.0" } },
  );

test("messages compile and run, however their files were saved and their imports are rooted", async (t) => {
  const rig = project(t, {
    "src/money.proto": utf16(proto("// Größe */ ${x}\nmessage Money { int64 cents = 1; }")),
    "src/api/shop/item.proto": `\uFEFF${proto('package shop;\n// import "none.proto";\nenum Size { SIZE_S = 0; SIZE_L = 1; }')}`,
    "src/api/shop/order.proto": proto(`package shop;
      import "money.proto"; import public 'shop/item.proto'; import "google/protobuf/timestamp.proto";
      message Order { Money total = 1; Size size = 2; google.protobuf.Timestamp at = 3; }
      service Shop { rpc Echo(Order) returns (Order); }`),
    "src/empty.proto": "",
    "src/main.ts": `import { fromBinary, fromJson, toBinary, toJson } from "${RUNTIME}";
      import { OrderSchema } from "./gen/api/shop/order_pb.js";
      const order = fromJson(OrderSchema, { total: { cents: "5" }, size: "SIZE_L", at: "2020-01-02T00:00:00Z" });
      const bytes = toBinary(OrderSchema, order);
      export const result: unknown = [[...bytes.slice(0, 6)], toJson(OrderSchema, fromBinary(OrderSchema, bytes))];`,
  });
  // As /tmp and /var are on macOS.
  rig.write({ "../real/.keep": "", "../linked": link("real") });
  rig.env.TMPDIR = `${rig.scratch}/linked`;
  await rig.assertResult([
    [10, 2, 8, 5, 16, 1],
    { total: { cents: "5" }, size: "SIZE_L", at: "2020-01-02T00:00:00Z" },
  ]);
  assert.ok(rig.read("src/gen/money_pb.ts").includes("Größe *\\/ ${x}\n"));
});

test("one run of buf makes what changed and its importers; results are cached and go with their sources", async (t) => {
  const rig = project(t, {
    "src/a.proto": proto("message A {}"),
    "src/x/b.proto": proto('import "a.proto"; message B { A a = 1; }'),
    "src/y/c.proto": proto('import "x/b.proto"; message C { B b = 1; }'),
    "src/d.proto": proto("message D {}"),
  });
  const all = ["src/a.proto", "src/d.proto", "src/x/b.proto", "src/y/c.proto"];
  assert.equal((await rig.generate("V=1")).filter((line) => line.includes("--error-format")).length, 1);
  assert.deepEqual(await rig.generate(), []);
  const copy = rig.checkout("copy");
  copy.write({ "src/gen": null });
  assert.deepEqual(
    await copy.generate(),
    all.map((path) => `CACHE ${path}`),
  );
  assert.equal(copy.read("src/gen/y/c_pb.ts"), rig.read("src/gen/y/c_pb.ts"));

  rig.write({ "src/a.proto": proto("message A { bool on = 1; }") });
  assert.deepEqual(await rig.generate(), ["PROTO src/a.proto", "PROTO src/x/b.proto", "PROTO src/y/c.proto"]);
  rig.write({ "src/y": null, "src/x": null, "src/d.proto": null, ...posingAs("@bufbuild/buf", "1.99.0") });
  assert.ok((await rig.generate()).includes("PROTO src/a.proto"));
  assert.deepEqual(rig.list("src/gen"), ["src/gen/a_pb.ts"]);
});

test("a fault is told once, at its place, and files that never meet may define the same name", async (t) => {
  const rig = project(t, {
    "src/bad.proto": utf16(proto("message Bad {\n  Nope n = 1;\n}")),
    "src/user.proto": proto('import "bad.proto"; message User { Bad b = 1; }'),
    "src/latin.proto": Buffer.from(proto('// é\noption java_package = "é";'), "latin1"),
    "src/v1/same.proto": proto("message Same { string old = 1; }"),
    "src/v2/same.proto": proto("message Same { string young = 1; }"),
  });
  assert.deepEqual(await rig.errors(), [
    "src/bad.proto:3:3: cannot find `Nope` in this scope.",
    "src/latin.proto:3:24: this is not UTF-8 text. Save the file as UTF-8.",
  ]);
  assert.deepEqual(rig.list("src/gen"), ["src/gen/v1/same_pb.ts", "src/gen/v2/same_pb.ts"]);
  assert.match(rig.read("src/gen/v2/same_pb.ts"), /young: string/);
});

test("an import that is not in src/ fails the build only once the code is imported", async (t) => {
  const rig = project(t, { "src/a.proto": proto('import "google/api/http.proto";\nmessage A {}') });
  const fault = `src/a.proto:2:8: "google/api/http.proto" is not in src/, and imports are never fetched. Mend the path, or copy the file to src/google/api/http.proto.`;
  assert.equal(
    await rig.warnings(),
    `tsmk: warning: ${fault}\nsrc/gen/a_pb.ts is left empty, since nothing imports it.\n`,
  );
  assert.deepEqual(await rig.make(), []);
  rig.write({ "src/main.ts": 'export { ASchema } from "./gen/a_pb.js";\n' });
  await rig.refuses("", `${fault}\nsrc/main.ts:1:25 imports src/gen/a_pb.ts.`, 1);
  rig.write({ "src/google/api/http.proto": proto("package google.api;") });
  assert.deepEqual(await rig.make(), ["PROTO src/a.proto", "PROTO src/google/api/http.proto", "TSC solo"]);
});

test("without the library nothing is generated, and an import of the code says what to add", async (t) => {
  const rig = new FormatRig(t, {
    "src/a.proto": "for another tool",
    "src/main.ts": '// import "./gen/a_pb.js";\nexport {};',
  });
  const fix = `the code for .proto files needs ${RUNTIME} at run time. Add "${RUNTIME}": "^2.13.0" to the dependencies in package.json.`;
  assert.deepEqual(await rig.make(), ["TSC solo"]);
  assert.equal(rig.has("src/gen"), false);
  assert.equal(
    await rig.warnings("generate"),
    `tsmk: warning: src/a.proto: nothing is generated, since ${fix}\n`,
  );
  rig.write({ "src/main.ts": 'import "./gen/a_pb.js";' });
  await rig.refuses("", `${fix}\nsrc/main.ts:1:8 imports src/gen/a_pb.ts.`, 1);
  rig.write(posingAs(RUNTIME, "2.2.3"));
  await rig.refuses(
    "",
    /needs @bufbuild\/protobuf \^2\.13\.0, and 2\.2\.3 is installed\. Install that version, or add/,
    1,
  );
});

test("a project that runs protoc-gen-es itself is left alone", async (t) => {
  const rig = project(t, {
    "buf.gen.yaml": "version: v2\nplugins:\n  - local: protoc-gen-es\n    out: src/gen\n",
    "src/a.proto": proto("message A {}"),
    "src/gen/a_pb.ts": "export const mine = 1;\n",
  });
  assert.deepEqual(await rig.make("generate clean"), []);
  assert.equal(rig.read("src/gen/a_pb.ts"), "export const mine = 1;\n");
});
