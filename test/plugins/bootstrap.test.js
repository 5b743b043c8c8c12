import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { Rig, repository } from "../support/rig.js";

// Nothing listens on port 1, so a question to a registry would fail the build.
const offline = (rig) =>
  Object.assign(rig.env, { npm_config_registry: "http://127.0.0.1:1", npm_config_fetch_retries: "0" });
const evaluate = async (rig, code) =>
  (await rig.exec(process.execPath, ["--input-type=module", "-e", code])).stdout;

describe("bootstrap", { concurrency: 2 }, () => {
  it("makes an application that builds, starts and stops, and that plain tsc accepts", async (t) => {
    const rig = new Rig(t);
    offline(rig);
    await rig.make("bootstrap all");
    assert.equal(
      await evaluate(rig, 'import { start, stop } from "./dist/main.js"; await start(); await stop();'),
      "it-s-e-home started\nit-s-e-home stopped\n",
    );
    assert.deepEqual(await rig.make(), []);
    assert.equal(
      (await rig.exec(process.execPath, [repository("node_modules/typescript/bin/tsc"), "-b"])).status,
      0,
    );
  });

  it("makes a library", async (t) => {
    const rig = new Rig(t);
    await rig.make("bootstrap-lib app");
    assert.equal(
      await evaluate(rig, 'import { greet } from "it-s-e-home"; console.log(greet("you"));'),
      "Hello, you!\n",
    );
  });

  it("adds applications that can use each other", async (t) => {
    const rig = new Rig(t);
    offline(rig);
    await rig.make("new-app in=web");
    await rig.make("new-lib in=@acme/words");
    rig.write({
      "apps/web/package.json": {
        ...JSON.parse(rig.read("apps/web/package.json")),
        dependencies: { "@acme/words": "*" },
      },
      "apps/web/src/hi.ts": 'export { greet } from "@acme/words";\n',
    });
    assert.deepEqual(
      (await rig.make("-C apps/web")).filter((line) => line.startsWith("TSC")),
      ["TSC @acme/words", "TSC web"],
    );
  });

  it("remembers SP, and adds files that build", async (t) => {
    const rig = new Rig(t);
    await rig.make("bootstrap SP=4");
    await rig.make("new-lib in=lib");
    for (const args of [
      "t=module n=util/http-client in=lib",
      "t=module n=class",
      "t=module n=2nd-café",
      "t=plugin n=mine",
    ])
      await rig.make(`new ${args}`);
    assert.match(
      rig.read("apps/lib/src/util/http-client.ts"),
      /^export function httpClient\(\): void \{\n {4}throw/,
    );
    await rig.make("new t=module n=tabs SP=0");
    assert.match(rig.read("src/tabs.ts"), /\n\tthrow/);
    rig.write({
      "tsmk.config.ts": 'import { mine } from "./plugins/mine.js";\nexport default { plugins: [mine] };',
    });
    assert.deepEqual(await rig.make("-s app mine"), ["it-s-e-home", "lib"]);
  });

  it("overwrites nothing", async (t) => {
    const rig = new Rig(t, { "package.json": '{ "name": "kept" }', ".gitignore": "mine" });
    assert.ok((await rig.make("bootstrap app")).includes("KEEP package.json"));
    assert.deepEqual([rig.read("package.json"), rig.read(".gitignore")], ['{ "name": "kept" }', "mine"]);
    await rig.refuses(
      "bootstrap",
      "src/main.ts exists already, so nothing was written. Choose another name or folder, or remove it.",
    );
    await rig.refuses("new t=module n=main", /src\/main\.ts exists already/);
  });

  it("starts a project of its own inside another's folder", async (t) => {
    const rig = new Rig(t, { "package.json": { name: "outer" }, "tsmk.config.ts": "export default {};" });
    fs.mkdirSync(rig.path("inner"));
    assert.equal((await rig.make("-C inner bootstrap app")).at(-1), "TSC inner");
    assert.equal(rig.has("src"), false);
  });

  it("writes nothing under -n", async (t) => {
    const rig = new Rig(t);
    assert.ok((await rig.make("-n bootstrap")).includes("NEW src/main.ts"));
    assert.deepEqual(fs.readdirSync(rig.dir), []);
  });

  const MISTAKES = {
    "new-app": "new-app needs a name. Write tsmk new-app in=NAME.",
    "new-app in=My/../App": /is no package name, which has lower-case letters.* Try in=my-\.\.-app\./,
    "new-lib in=fs": "in=fs is a name that Node keeps for itself. Try in=my-fs.",
    "new t=modul n=a": 't=modul: no such template. Did you mean "module"?',
    "new t=module n=../a":
      'n=../a is no valid name. Use letters, digits, "-", "_" and ".", with "/" between folders.',
    "new t=module": "new needs a template and a name. Write tsmk new t=TEMPLATE n=NAME.",
    "bootstrap SP=99": "SP=99 is too wide. Give 0 for tabs, or 1 to 16.",
  };
  for (const [args, message] of Object.entries(MISTAKES)) {
    it(`refuses ${args}`, async (t) => {
      const rig = new Rig(t);
      await rig.refuses(args, message);
      assert.deepEqual(rig.list(), []);
    });
  }
});
