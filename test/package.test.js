import assert from "node:assert/strict";
import fs from "node:fs";
import { join, posix } from "node:path";
import { it } from "node:test";
import { Rig, config, linesOf, link, repository } from "./support/rig.js";
import { inFolder } from "./support/sources.js";
import { tsconfig } from "./support/typescript.js";

const manifest = JSON.parse(fs.readFileSync(repository("package.json"), "utf8"));

/** Packs tsmk, and unpacks it into a folder of the rig with its declared dependencies alone. */
async function install(rig, folder) {
  // Packing in place would run `prepare`, and rebuild the tsmk that other tests are running.
  const staged = join(rig.scratch, "staged");
  for (const name of ["bin", "core", "plugins", "dist", "packages.index.tsv"])
    fs.cpSync(repository(name), join(staged, name), { recursive: true });
  fs.writeFileSync(join(staged, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  const tarball = (await rig.exec("npm", ["pack", "--silent"], { cwd: staged })).stdout.trim();
  fs.mkdirSync(rig.path(folder), { recursive: true });
  await rig.exec("tar", ["xzf", join(staged, tarball), "--strip-components=1"], { cwd: rig.path(folder) });
  for (const name of Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }))
    rig.write({ [`${folder}/node_modules/${name}`]: link(repository(`node_modules/${name}`)) });
}

/** A source file and all that it reaches in plugins/, with the package's exports in place of the core's files. */
function asOutsideSources(entry) {
  const files = new Map([[entry, ""]]);
  for (const [file] of files) {
    const text = fs.readFileSync(repository(file), "utf8");
    const outside = text
      .replaceAll(/"[./]+\/core\/api\/\w+\.js"/g, '"tsmk"')
      .replaceAll(/"[./]+\/core\/kit\.js"/g, '"tsmk/kit"');
    files.set(file, outside);
    for (const [, path] of outside.matchAll(/(?:from |import\()"(\.\.?\/[^"]+)\.js"/g)) {
      const next = `${posix.join(posix.dirname(file), path)}.ts`;
      if (!files.has(next)) files.set(next, "");
    }
  }
  return Object.fromEntries(files);
}

it("the peggy plugin builds and works as an outside package, against the installed tarball", async (t) => {
  const PLUGIN = "node_modules/my-peggy";
  const template = "plugins/generate/peggy/templates/types.ts.txt";
  const rig = new Rig(t, {
    "package.json": { name: "user", type: "module" },
    "tsconfig.json": tsconfig(),
    "src/sum.peggy": "/** @returns {number} */\nsum = a:[0-9] '+' b:[0-9] { return Number(a) + Number(b); }",
    "src/main.ts": 'import { parse } from "./gen/sum_peggy.js"; export const sum: number = parse("1+2");',
    ...config(
      'plugins: [{ ...peggy, name: "my-peggy" }], disable: ["peggy"]',
      'import { peggy } from "my-peggy";',
    ),
    "node_modules/peggy": link(repository("test/node_modules/peggy")),
    ...Object.fromEntries(
      ["@types/node", "esbuild", "js-tokens", "es-module-lexer"].map((name) => [
        `node_modules/${name}`,
        link(repository(`node_modules/${name}`)),
      ]),
    ),
    ...inFolder(PLUGIN, {
      ...asOutsideSources("plugins/generate/peggy/index.ts"),
      [template]: fs.readFileSync(repository(template)),
      "package.json": { name: "my-peggy", type: "module", exports: "./dist/generate/peggy/index.js" },
      "tsconfig.json": tsconfig(
        { lib: ["es2023"], types: ["node"], skipLibCheck: false, rootDir: "plugins" },
        { include: ["plugins"] },
      ),
    }),
  });
  await install(rig, "node_modules/tsmk");
  const tsmk = (args, cwd = rig.dir) =>
    rig.exec(rig.path("node_modules/tsmk/bin/tsmk.js"), [...args, "SKIP_DEPS=1", "RESIDENT=0", "OFFLINE=1"], {
      cwd,
    });
  const linesOfSuccess = async (running) => {
    const { status, stdout, stderr } = await running;
    assert.deepEqual([status, stderr], [0, ""], stdout);
    return linesOf(stdout);
  };

  assert.deepEqual(await linesOfSuccess(tsmk(["app"], rig.path(PLUGIN))), ["TSC my-peggy"]);
  assert.deepEqual(await linesOfSuccess(tsmk(["app"])), ["PEGGY src/sum.peggy", "TSC user"]);
  const result = await rig.exec(process.execPath, [
    "-e",
    'import("./dist/main.js").then(({ sum }) => console.log(sum))',
  ]);
  assert.deepEqual([result.stdout, await linesOfSuccess(tsmk(["app"]))], ["3\n", []]);

  // The kit's errors are told as the engine's own are.
  const misused = await tsmk(["app", "GEN_DIR=../elsewhere"]);
  assert.deepEqual(
    [misused.status, misused.stderr],
    [2, (await rig.run("app GEN_DIR=../elsewhere SKIP_DEPS=1")).stderr],
  );
  rig.write({ "src/sum.peggy": "sum = missing" });
  assert.match((await tsmk(["app"])).stderr, /^tsmk: src\/sum\.peggy:1:7: /);
});

it("the kit that ships has the names that the manual lists, and no other", async () => {
  const section = fs
    .readFileSync(repository("docs/writing-plugins.md"), "utf8")
    .split("## The kit")[1]
    .split("\n## ")[0];
  const listed = section
    .split("\n")
    .flatMap((line) =>
      line.startsWith("|") ? Array.from(line.matchAll(/`(\w+)`/g), ([, name]) => name) : [],
    );
  assert.deepEqual(Object.keys(await import("../dist/bundle/kit.mjs")).sort(), listed.sort());
});

it("the packed tarball works with its declared dependencies alone", async (t) => {
  const rig = new Rig(t);
  await install(rig, "../package");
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
