import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { Rig, config, link, repository } from "./support/rig.js";
import { tsconfig } from "./support/typescript.js";

it("the packed tarball works with its declared dependencies alone", async (t) => {
  const rig = new Rig(t);
  const manifest = JSON.parse(fs.readFileSync(repository("package.json"), "utf8"));
  // Packing in place would run `prepare`, and rebuild the tsmk that other tests are running.
  const staged = join(rig.scratch, "staged");
  for (const name of ["bin", "core", "plugins", "dist", "packages.index.tsv"])
    fs.cpSync(repository(name), join(staged, name), { recursive: true });
  fs.writeFileSync(join(staged, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  const tarball = (await rig.exec("npm", ["pack", "--silent"], { cwd: staged })).stdout.trim();
  await rig.exec("tar", ["xzf", join(staged, tarball)], { cwd: rig.scratch });
  rig.write(
    Object.fromEntries(
      Object.keys(manifest.dependencies).map((name) => [
        `../package/node_modules/${name}`,
        link(repository(`node_modules/${name}`)),
      ]),
    ),
  );

  const tsmk = async (...args) => {
    const { status, stdout, stderr } = await rig.exec(join(rig.scratch, "package", manifest.bin.tsmk), args);
    assert.deepEqual([status, stderr], [0, ""]);
    return stdout;
  };
  assert.equal(await tsmk("--version"), `${manifest.version}\n`);
  await tsmk("bootstrap", "app", "completion", "t=bash");
  rig.write({
    "src/main.ts": rig.read("src/main.ts").replace("started", "is up"),
    "pnpm-workspace.yaml": "packages: []\n",
    "tsmk.config.ts": 'export default { rules: { out: { inputs: ["src/*.ts"], run: "cat $^ > $@" } } };',
  });
  assert.match(await tsmk("app", "out", "V=1"), /small edit/);
  assert.deepEqual(
    [
      rig.has("node_modules/@types/tsmk/index.d.ts"),
      rig.has(".gitignore"),
      rig.read("out").includes("is up"),
    ],
    [true, true, true],
  );
});

it("a Node that did not make the code caches never gets them, and keeps caches of its own", async (t) => {
  const rig = new Rig(t);
  for (const name of ["bin", "dist/bundle", "package.json"])
    fs.cpSync(repository(name), join(rig.scratch, "copy", name), { recursive: true });
  const note = "../copy/dist/bundle/code-cache.txt";
  rig.write({
    [note]: rig.read(note).replace(/^v\d+/, "v0"),
    // Reading one would fail.
    ...Object.fromEntries(
      rig.list("../copy").flatMap((path) => (path.endsWith(".v8") ? [[path, null]] : [])),
    ),
    "../probe.cjs": `const vm = require("vm");
      vm.Script = class extends vm.Script {
        constructor(source, options) { super(source, options); if (options) console.error(this.cachedDataRejected); }
      };`,
  });
  const start = async (env) => {
    const { status, stderr } = await rig.exec("node", ["-r", "../probe.cjs", "../copy/bin/tsmk.js", "help"], {
      env,
    });
    return [status, stderr];
  };
  const kept = () => rig.list("../home/code").map((path) => fs.statSync(rig.path(path)).ino);
  assert.deepEqual(await start(), [0, "false\n"]);
  const first = kept();
  assert.deepEqual([first.length, await start(), kept()], [1, [0, "false\n"], first]);
  assert.deepEqual(await start({ TSMK_HOME: rig.path(`${note}/home`) }), [0, "undefined\n"]);
});

it("the types that ship stand alone, and hold nothing that only built-in plugins need", async (t) => {
  const rig = new Rig(t, {
    "tsconfig.json": tsconfig({ skipLibCheck: false }),
    "src/a.ts": `import type { Build, Config, PluginApi } from "tsmk";
      export type Offered = [Config["rules"], Build["make"], PluginApi["tasks"]];
      // @ts-expect-error
      export type Dependencies = Build["buildDependencies"];
      // @ts-expect-error
      export type Runtime = PluginApi["runtime"];`,
    ...config(""),
  });
  assert.match((await rig.make()).join(), /^TYPES .*,TSC /);
});

it("a run with nothing to do loads no library", async (t) => {
  const rig = new Rig(t, {
    "src/a.ts": "export {};",
    "tsmk.config.ts": 'export default { rules: { "src/b.ts": { inputs: ["*.ts"], run: "touch $@" } } };',
  });
  for (let run = 0; run < 2; run++) await rig.make();
  rig.write({
    "../probe.cjs":
      'process.on("exit", () => console.log(Object.keys(require.cache).map((file) => require("path").basename(file)).join()));',
  });
  // Another Node than the one that built tsmk has to find its own code caches.
  const builtBy = fs.readFileSync(repository("dist/bundle/code-cache.txt"), "utf8");
  assert.deepEqual(await rig.make("", { env: { NODE_OPTIONS: `-r "${rig.scratch}/probe.cjs"` } }), [
    `probe.cjs,tsmk.js${builtBy.startsWith(`${process.version}-`) ? "" : ",code-cache.cjs"}`,
  ]);
});
