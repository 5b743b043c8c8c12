// Which scripts, besides builds, may be skipped or restored.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig } from "../../support/rig.js";

const skip = process.platform !== "linux";

function project(t, scripts, files = {}) {
  const rig = new Rig(t, { "package.json": { name: "p", scripts }, ...files });
  rig.env.SKIP_DEPS = "1";
  return rig;
}

const reasonOf = async (rig, args) =>
  /\((.*?)(; cache miss.*)?\)$/.exec((await rig.make(`${args} --explain`))[0] ?? "")?.[1];

describe("a script that is no build", { concurrency: 2, skip }, () => {
  const twice = async (rig) => (await rig.make(":go"), reasonOf(rig, ":go"));

  it("is skipped, and shows its output again if that is all that it makes", async (t) => {
    const rig = project(t, { go: "cat word > made", say: "cat word" }, { word: "hello\n" });
    const other = rig.checkout("b");
    assert.equal(await twice(rig), undefined);
    assert.deepEqual([await other.make(":go"), other.read("made")], [["CACHE //#go"], "hello\n"]);
    assert.deepEqual(await rig.make(":say"), ["RUN //#say", "hello"]);
    assert.deepEqual(await rig.make(":say"), ["CACHE //#say", "hello"]);
    await rig.make("clean");
    assert.equal(rig.read("made"), "hello\n");
  });

  it("runs every time if it reaches a server that is not its own", async (t) => {
    const server = createServer((_, response) => response.end());
    await once(server.listen(0, "127.0.0.1"), "listening");
    t.after(() => server.close());
    const { port } = server.address();
    const ask = (target) => `fetch("http://127.0.0.1:" + ${target}).then(() => process.exit())`;
    const rig = project(t, { go: "node go.cjs" }, { "go.cjs": ask(port) });
    assert.equal(
      await twice(rig),
      `it runs every time, since it reached 127.0.0.1:${port}, which it does not serve itself`,
    );
    rig.write({ "turbo.json": { tasks: { "//#go": { cache: true } } } });
    await rig.make(":go");
    assert.equal(await twice(rig), undefined);
    rig.write({
      "turbo.json": null,
      "go.cjs": `const own = require("http").createServer((_, response) => response.end());
        own.listen(0, "127.0.0.1", () => ${ask("own.address().port")});`,
    });
    assert.equal(await twice(rig), undefined);
  });

  it("runs every time if it writes outside the project, adds to a file or names one by the time", async (t) => {
    for (const [go, reason] of [
      ["echo 1 > ../deployed", /it wrote \/.*\/deployed, which is outside the project$/],
      ["touch ../restart", /it wrote \/.*\/restart, which is outside the project$/],
      ["ps > /dev/null", /it looked at the machine's processes$/],
      ["echo 1 >> notes", /it added to notes$/],
      ["touch backup-$(date +%s%N)", /it created backup-\d+, and may create another$/],
    ])
      assert.match(await twice(project(t, { go }, { "../restart": "" })), reason);
    assert.equal(await twice(project(t, { go: 'f=$(mktemp) && echo 1 > "$f" && rm "$f"' })), undefined);
  });

  it("runs every time without a trace", async (t) => {
    const rig = project(t, { go: "true" });
    rig.env.FILE_TRACE = "0";
    assert.equal(await twice(rig), "it runs every time, since FILE_TRACE is off");
  });

  it("runs every time if it leaves a program running, which goes on working after tsmk has ended", async (t) => {
    const rig = project(
      t,
      { go: `(${waitAt("left")} && cat word > later && ${waitAt("done")}) > /dev/null 2>&1 &` },
      { word: "1" },
    );
    const gate = await openGate(t, rig);
    assert.match(
      (await rig.make(":go --explain")).at(-1),
      /^not stored in the cache: it (left \w+ running|reached 127)/,
    );
    (await gate.reached("left")).release();
    (await gate.reached("done")).release();
    assert.equal(rig.read("later"), "1");
  });
});
