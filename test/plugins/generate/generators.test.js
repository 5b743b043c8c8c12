import assert from "node:assert/strict";
import { it } from "node:test";
import { Rig } from "../../support/rig.js";

it("GEN_DIR moves the modules of all formats at once, and clean takes them away", async (t) => {
  const rig = new Rig(t, {
    "package.json": { name: "solo" },
    "templates/page.dtl": "Hello",
    "locales/pt.po": 'msgid "Hello"\nmsgstr "Olá"\n',
    "locales/shop.xml":
      '<translations default-lang="en"><lang iso="en"><text>Hi</text></lang></translations>',
  });
  const modules = () => rig.list("src").filter((path) => !path.includes("/dtl/"));
  const below = (folder) => ["ei18n.ts", "i18n.ts", "page_dtl.ts"].map((name) => `${folder}/${name}`);
  await rig.make("generate");
  assert.deepEqual(modules(), below("src/gen"));
  await rig.make("generate GEN_DIR=src/made");
  assert.deepEqual([modules(), rig.has("src/gen")], [below("src/made"), false]);
  await rig.make("clean");
  assert.deepEqual(rig.list("src"), []);
});

it("a project that its own script builds gets no module until its code imports one", async (t) => {
  const rig = new Rig(t, {
    "package.json": { type: "module", scripts: { build: "true" } },
    "templates/page.dtl": "hi",
    "locales/de.po": 'msgid "a"\nmsgstr "b"\n',
    "src/api.proto": "for another tool",
    "src/main.ts": "export {};",
  });
  const sources = rig.list();
  await rig.make();
  assert.deepEqual(rig.list(), sources);
  rig.write({ "src/api.proto": null, "src/main.ts": 'export * from "./gen/page_dtl.js";' });
  await rig.make();
  assert.equal(rig.has("src/gen/page_dtl.ts"), true);
});
