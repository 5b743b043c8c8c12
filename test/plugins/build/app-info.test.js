import assert from "node:assert/strict";
import { it } from "node:test";
import { DepsRig } from "../../support/sources.js";

it("app-info tells an application's name, version, id, modules and dependencies", async (t) => {
  const rig = new DepsRig(t, {
    "package.json": { name: "app", version: "1.2.0", description: "Does it", dependencies: { size: "^1" } },
    "src/main.ts": "",
    "src/util/a.ts": "",
    "src/main.test.ts": "",
    "apps/base/src/index.ts": "",
  });
  rig.configure({
    deps: { left: "git ../left v1" },
    testDeps: { kit: "cp ../kit" },
    localDeps: ["base"],
    rules: { "src/version.ts": { run: "true" } },
  });
  const info = async (args) => JSON.parse((await rig.run(args)).stdout);
  assert.deepEqual(
    (await info("app-info")).map(({ name, id }) => [name, id]),
    [
      ["app", ""],
      ["base", ""],
    ],
  );
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Start"], ["tag", "v1.2.0"]])
    rig.tool("git", ".", ...args);
  assert.deepEqual(await info("app-info in=app"), {
    name: "app",
    description: "Does it",
    version: "1.2.0",
    id: "v1.2.0",
    modules: ["main", "util/a", "version"],
    dependencies: [
      { name: "base", from: "local", spec: "apps/base" },
      { name: "left", from: "source", spec: "git ../left v1" },
      { name: "size", from: "npm", spec: "^1" },
    ],
  });
});
