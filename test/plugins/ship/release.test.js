import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { gunzipSync } from "node:zlib";
import { startRegistry, useRegistry } from "../../support/registry.js";
import { ReleaseRig, fetchText, releaseConfig, service } from "../../support/release.js";
import { Rig, executable, link, repository } from "../../support/rig.js";
import { inFolder, library, prebuilt } from "../../support/sources.js";

const ARCHIVE = "_rel/svc/svc-1.0.0.tar.gz";
const LIB = "_rel/svc/releases/1.0.0/lib";
const digestOf = (rig, path = ARCHIVE) => hash("sha256", fs.readFileSync(rig.path(path)));
const manifestOf = (rig, name = "svc", version = "1.0.0") =>
  JSON.parse(rig.read(`_rel/${name}/releases/${version}/manifest.json`));
const codeOf = (rig, lib = LIB) => rig.list(lib).map((path) => path.slice(lib.length + 1));
const compiled = { "package.json": { name: "svc", version: "1.0.0", type: "module" } };

/** Compressing Node takes seconds, so the tests share what tsmk keeps of that. */
const runtimes = fs.mkdtempSync(join(tmpdir(), "tsmk-runtimes-"));
const KEPT_RUNTIMES = { "../home/runtimes": link(runtimes) };
after(() => fs.rmSync(runtimes, { recursive: true }));

describe("a release of an installed project", { concurrency: 2 }, () => {
  let registry;
  before(async () => {
    registry = await startRegistry();
    const addon = execFileSync("sh", [
      "-c",
      'f=$(mktemp) && cc -shared -fPIC -o "$f" "$0" && cat "$f" && rm "$f"',
      repository("test/support/addon.c"),
    ]);
    const publish = (name, version, code, manifest = {}, files = {}) =>
      registry.publish({ name, version, license: "MIT", ...manifest }, { "index.js": code, ...files });
    await Promise.all([
      publish("core", "1.0.0", "module.exports = { version: 1 };").then(() =>
        publish("core", "2.0.0", "module.exports = { version: 2 };"),
      ),
      publish("old", "1.0.0", 'module.exports = require("core").version;', { dependencies: { core: "^1" } }),
      publish("plugin", "1.0.0", 'module.exports = require("core");', {
        peerDependencies: { core: "^2", tool: "*" },
        peerDependenciesMeta: { tool: { optional: true } },
      }),
      publish("tool", "1.0.0", ""),
      publish(
        "native-here",
        "1.0.0",
        'module.exports = require("./addon.node");',
        { os: [process.platform] },
        { "addon.node": addon },
      ),
      publish("native-elsewhere", "1.0.0", "", { os: ["aix"] }),
      publish("native", "1.0.0", 'module.exports = require("native-here");', {
        optionalDependencies: { "native-here": "1", "native-elsewhere": "1" },
      }),
    ]);
  });
  after(() => registry.stop());

  for (const manager of ["npm", "pnpm", "yarn@1", "yarn@4"]) {
    it(`runs from ${manager}'s layout, with no project and no Node`, async (t) => {
      const runtime = { npm: true, pnpm: "../node" }[manager] ?? false;
      const named = executable(`#!/bin/sh\nexec "${process.execPath}" "$@"\n`);
      const rig = new ReleaseRig(t, { ...KEPT_RUNTIMES, "../node": named }, { runtime });
      useRegistry(rig, registry, manager);
      delete rig.env.npm_config_offline;
      rig.commit("left", { ...library("left", '"git"'), "test/left.test.js": "", ".env": "SECRET=1" }, "v1");
      rig.configure({
        deps: { left: `git ${rig.url("left")} v1` },
        buildDeps: { maker: `cp ${rig.beside("maker", prebuilt("maker", 0))}` },
        relDeps: { probe: `cp ${rig.beside("probe", prebuilt("probe", 0))}` },
      });
      const imports = `// @ts-nocheck
        import core from "core"; import old from "old"; import plugin from "plugin"; import native from "native";
        import { value as left } from "left"; import { value as lib } from "lib"; import { readFileSync } from "node:fs";
        const asset = readFileSync(new URL("../priv/a.txt", import.meta.url)) + readFileSync("priv/a.txt");`;
      rig.write({
        "package.json": {
          ...compiled["package.json"],
          private: true,
          workspaces: ["packages/*"],
          dependencies: {
            core: "^2",
            lib: manager === "pnpm" ? "workspace:*" : "*",
            native: "1",
            old: "1",
            plugin: "1",
          },
          devDependencies: { tool: "1" },
        },
        ...{
          npm: {},
          pnpm: { "pnpm-workspace.yaml": "packages: [packages/*]\n" },
          "yarn@1": { "yarn.lock": "" },
          "yarn@4": { ".yarnrc.yml": "nodeLinker: node-modules\n", "yarn.lock": "" },
        }[manager],
        ...inFolder("packages/lib", library("lib", '"local"')),
        ...inFolder("packages/unused", library("unused", "0")),
        "src/main.ts": imports + service("[core.version, old, plugin === core, native, left, lib, asset]"),
        "priv/a.txt": "a",
        ".env": "SECRET=1",
        ".npmrc": "fund=false\n",
      });
      const { status, stderr } = await rig.run("");
      assert.equal(status, 0, stderr);
      assert.deepEqual(await rig.make(), []);
      await rig.install();

      const { packages, files } = manifestOf(rig);
      assert.deepEqual(packages.map(({ name, version }) => `${name}@${version}`).sort(), [
        "core@1.0.0",
        "core@2.0.0",
        "left@1.0.0",
        "lib@1.0.0",
        "native-here@1.0.0",
        "native@1.0.0",
        "old@1.0.0",
        "plugin@1.0.0",
        "probe@1.0.0",
        "svc@1.0.0",
      ]);
      assert.equal(packages.find(({ name }) => name === "old").license, "MIT");
      assert.deepEqual(packages.find(({ name }) => name === "left").pin, rig.lock.left.pin);
      for (const path of rig.list("_rel/svc")) {
        assert.doesNotMatch(path, /\/\.(env|npmrc|git)\b|test|\.ts$|tsconfig/);
        assert.ok(fs.realpathSync(rig.path(path)).startsWith(rig.path("_rel/svc/")), path);
        assert.equal(fs.lstatSync(rig.path(path)).nlink, 1, path);
      }
      for (const [path, checksum] of Object.entries(files))
        assert.equal(hash("sha256", fs.readFileSync(join(rig.installed, path))), checksum, path);

      rig.write({ ".": null, "../home": null });
      if (runtime) rig.env.PATH = "/nowhere";
      const port = await rig.choosePort();
      await rig.tell("start");
      assert.equal(await fetchText(port), "2,1,true,42,git,local,aa");
      await rig.tell("stop");
    });
  }
});

describe("rel", { concurrency: 2 }, () => {
  it("follows bootstrap on one line, and is then part of plain tsmk", async (t) => {
    const rig = new Rig(t, KEPT_RUNTIMES, "my_app");
    assert.deepEqual((await rig.make("bootstrap bootstrap-rel")).slice(-3), [
      "NEW release.config.ts",
      "NEW config/app.env",
      "NEW config/node.args",
    ]);
    const made = ["REL my_app 0.1.0", "TAR _rel/my_app/my_app-0.1.0.tar.gz"];
    assert.deepEqual((await rig.make()).slice(-2), made);
    assert.deepEqual(await rig.make(), []);
    await rig.make("dialyze");
    await rig.refuses("bootstrap-rel", /release\.config\.ts exists already/);

    const run = rig.start("run", { stdio: "pipe" });
    run.child.stdin.end("process.execPath.includes('_rel') && process.env.NODE_ENV\n");
    const { status, stdout } = await run.done;
    assert.equal(status, 0);
    assert.match(stdout, /my_app started\n[^]*'production'[^]*my_app stopped\n$/);

    // Only what is kept of the runtime can be in this archive, if it is to be the same.
    const before = digestOf(rig, made[1].slice(4));
    const [kept] = rig.list("../home/runtimes");
    rig.write({ [kept]: "damaged" });
    await rig.make("distclean");
    assert.equal(rig.has("_rel"), false);
    await rig.make();
    assert.equal(digestOf(rig, made[1].slice(4)), before);
  });

  it("leaves out tests and types, and takes along what the code imports by path", async (t) => {
    const rig = new ReleaseRig(
      t,
      {
        ...compiled,
        "tsconfig.json": {
          compilerOptions: {
            module: "nodenext",
            allowJs: true,
            declaration: true,
            outDir: "dist",
            types: [],
          },
          exclude: ["dist", "*.config.ts", "extra"],
        },
        "src/main.ts": 'import "./api.spec.js";\n// @ts-ignore\nawait import("../../extra/" + "a.js");\n',
        "src/api.spec.ts": "export {};",
        "src/a.test.ts": "export {};",
        "test/helper.ts": "export {};",
        "extra/a.js": 'import "./b.js";',
        "extra/b.js": "",
        "extra/c.js": "",
      },
      { main: "src/main.ts", files: ["extra/a.js"] },
    );
    await rig.make();
    assert.deepEqual(codeOf(rig), [
      "dist/src/api.spec.js",
      "dist/src/main.js",
      "extra/a.js",
      "extra/b.js",
      "package.json",
    ]);
    assert.deepEqual(await rig.make(), []);
  });

  it("equals a clean build in another folder, after seeded changes", async (t) => {
    const rig = new ReleaseRig(t, { "main.js": "", "priv/first": "" });
    let state = 5;
    const random = (count) => (state = (state * 48271) % 2147483647) % count;
    const sizes = [0, 511, 512, 70_000, 1024 * 1024, 5_000_001];
    const content = () => Buffer.alloc(sizes[random(sizes.length)], hash("sha256", String(random(1000))));
    const names = ["priv/a", `priv/${"long é ".repeat(30)}`, "priv/b/c", "lib/x.json", "config/y"];
    const changes = [
      (name) => rig.write({ [name]: null }),
      (name) => [null, content()].forEach((each) => rig.write({ [name]: each })),
      (name) => [null, executable(content())].forEach((each) => rig.write({ [name]: each })),
      (name) => [null, link(rig.path("priv/first"))].forEach((each) => rig.write({ [name]: each })),
      () => rig.write({ "package.json": { ...rig.manifest, version: `1.0.${random(2)}` } }),
      () => rig.write({ ".tsmk": null }),
      () =>
        rig
          .list("_rel/svc")
          .filter(() => random(4) === 0)
          .filter((path) => !/current|\.json$/.test(path))
          .forEach((path) => [null, "spoilt"].forEach((each) => rig.write({ [path]: each }))),
    ];
    await rig.make();
    for (let step = 0; step < 8; step++) {
      for (let count = 0; count < 4; count++) changes[random(changes.length)](names[random(names.length)]);
      await rig.make();
      const clean = new Rig(t, {}, "elsewhere");
      fs.cpSync(rig.dir, clean.dir, { recursive: true, filter: (path) => !/\/(_rel|\.tsmk)$/.test(path) });
      for (const name of names)
        if (rig.has(name) && fs.lstatSync(rig.path(name)).isSymbolicLink())
          [null, link(clean.path("priv/first"))].forEach((each) => clean.write({ [name]: each }));
      await clean.make("-j1");
      const contents = (each) =>
        each
          .list("_rel/svc")
          .map((path) => [
            path,
            fs.lstatSync(each.path(path)).mode,
            fs.statSync(each.path(path)).isFile() && digestOf(each, path),
          ]);
      assert.deepEqual(contents(rig), contents(clean), `step ${step}`);
      const archive = rig.list("_rel/svc").find((path) => path.endsWith(".gz"));
      assert.equal(gunzipSync(fs.readFileSync(rig.path(archive))).length % 512, 0);
      const listed = rig
        .tool("tar", ".", "--quoting-style=literal", "-tzf", archive)
        .split("\n")
        .filter((path) => !path.endsWith("/"));
      assert.deepEqual(
        listed
          .map((path) => `_rel/svc/${path}`)
          .concat(archive)
          .sort(),
        rig.list("_rel/svc"),
      );
    }
  });

  it("honours SOURCE_DATE_EPOCH, and keeps logs and data", async (t) => {
    const rig = new ReleaseRig(t, { "main.js": "" });
    await rig.make();
    rig.write({ "_rel/svc/log/svc.log": "log", "_rel/svc/data/db": "data" });
    assert.deepEqual(await rig.make("", { env: { SOURCE_DATE_EPOCH: "1700000000" } }), [`TAR ${ARCHIVE}`]);
    const times = rig.tool("tar", ".", "--utc", "--full-time", "-tvzf", ARCHIVE).split("\n");
    assert.ok(
      times.every((line) => / 0\/0 .* 2023-11-14 22:13:20 /.test(line) && !/ (log|data)\//.test(line)),
    );
    await rig.refuses("", 'SOURCE_DATE_EPOCH must be the seconds since 1970, not "today".', 2, {
      env: { SOURCE_DATE_EPOCH: "today" },
    });
    await rig.nextVersion("2.0.0");
    await rig.make("-B clean all distclean");
    assert.deepEqual(rig.list("_rel"), ["_rel/svc/data/db", "_rel/svc/log/svc.log"]);
  });

  it("takes its version and id from git", async (t) => {
    const rig = new ReleaseRig(t, { "main.js": "" }, { version: "git" });
    await rig.refuses(
      "",
      'release.config.ts: version is "git", but git finds no commit here. Commit, or give the version.',
    );
    const commit = rig.commit(rig.dir.split("/").at(-1), {}, "v3.1.0");
    await rig.make();
    assert.equal(manifestOf(rig, "svc", "3.1.0").git, commit);
    assert.equal(rig.tool("git", ".", "status", "--porcelain"), "");
    rig.write({ "main.js": "1" });
    assert.equal((await rig.make())[0], "REL svc 3.1.0-dirty");
  });

  it("lays overlays over it, with variables as text", async (t) => {
    const overlays = [
      { template: "unit.tmpl", to: "etc/svc.service" },
      { copy: "docs", to: "share" },
      { copy: "made.txt", to: "made.txt" },
      { link: "share/a.md", to: "etc/README" },
      { mkdir: "data/uploads" },
    ];
    const rig = new ReleaseRig(
      t,
      {
        "main.js": "",
        "unit.tmpl": Buffer.from('\uFEFF{{name}} {{ version }} {{odd}} {{"{{"}}x}} é', "utf16le"),
        "docs/a.md": "a",
        "docs/.env": "SECRET=1",
        "docs/.DS_Store": "",
      },
      { overlays, vars: { odd: "$& {{name}}" } },
    );
    rig.configure({ rules: { "made.txt": { run: "echo made > $@" } } });
    await rig.install();
    const read = (path) => fs.readFileSync(join(rig.installed, path), "utf8");
    assert.deepEqual(["etc/svc.service", "etc/README", "made.txt"].map(read), [
      "svc 1.0.0 $& {{name}} {{x}} é",
      "a",
      "made\n",
    ]);
    assert.deepEqual(
      ["share", "data"].map((path) => fs.readdirSync(join(rig.installed, path))),
      [["a.md"], ["uploads"]],
    );
    rig.write({ "unit.tmpl": "\n{{verison}}" });
    await rig.refuses("", 'unit.tmpl:2: no variable "verison". Did you mean "version"?');
  });

  it("builds several, each with what it reaches, and one of dependencies alone", async (t) => {
    const app = (name, code, manifest) =>
      inFolder(`apps/${name}`, {
        "package.json": { name, type: "module", ...manifest },
        "src/main.ts": `${code}\nexport function start() { console.log("${name}"); }`,
      });
    const rig = new ReleaseRig(
      t,
      {
        "package.json": { name: "svc", version: "1.0.0" },
        ...app("api", '// @ts-ignore\nimport "left";', { dependencies: { util: "*" } }),
        ...app("jobs", ""),
        ...app("util", ""),
      },
      { releases: { svc: {}, jobs: { apps: ["jobs"] }, bare: { apps: [], include: ["left"] } } },
    );
    rig.configure({ deps: { left: `cp ${rig.beside("left", prebuilt("left", 7))}` } });
    await rig.install();
    const names = (name) =>
      manifestOf(rig, name)
        .packages.map((each) => each.name)
        .sort();
    assert.deepEqual(["svc", "jobs", "bare"].map(names), [
      ["api", "jobs", "left", "util"],
      ["jobs"],
      ["left"],
    ]);
    await rig.tell("start");
    assert.match(rig.log, /\napi\njobs\n$/);
    await rig.refuses(
      "run",
      "there are several releases. Write tsmk run n=NAME with one of: svc, jobs, bare.",
    );
    const run = rig.start("run n=bare", { stdio: "pipe" });
    run.child.stdin.end('require("left").value\n');
    assert.match((await run.done).stdout, /bare> 7\n/);
  });

  it("keeps what another RELEASE_CONFIG or REL_OUTPUT_DIR built, and removes what none defines", async (t) => {
    const rig = new ReleaseRig(t, {
      "main.js": "",
      "other.ts": 'export default { name: "other", runtime: false };',
    });
    for (const args of ["rel", "rel RELEASE_CONFIG=other.ts", "rel REL_OUTPUT_DIR=out", "rel"])
      await rig.make(args);
    const scripts = ["_rel/svc/bin/svc", "_rel/other/bin/other", "out/svc/bin/svc"];
    assert.deepEqual(
      scripts.map((path) => rig.has(path)),
      [true, true, true],
    );
    rig.write({ "release.config.ts": null });
    await rig.make();
    assert.deepEqual(
      scripts.map((path) => rig.has(path)),
      [false, true, false],
    );
    await rig.refuses("run", 'this project has no release.config.ts. "tsmk bootstrap-rel" adds one.');
    await rig.refuses("RELEASE_CONFIG=none.ts", /none\.ts does not exist/);
  });

  it("links under DEV_MODE, and harms no source on the way back", async (t) => {
    const rig = new ReleaseRig(t, { "main.js": 'console.log("one");', "priv/a": "a" });
    const output = async () => (await rig.exec(rig.path("_rel/svc/bin/svc"), ["foreground"])).stdout;
    await rig.make();
    assert.deepEqual(
      (await rig.make("DEV_MODE=1")).filter((line) => !line.startsWith("RM")),
      ["REL svc 1.0.0"],
    );
    rig.write({ "main.js": 'console.log("two");' });
    assert.equal(await output(), "two\n");
    await rig.refuses("DEV_MODE=1 SFX=1", /Leave DEV_MODE out/);
    rig.write({ ".tsmk": null });
    await rig.make();
    rig.write({ "main.js": 'console.log("three");' });
    assert.deepEqual(
      [await output(), rig.read("priv/a"), rig.has("_rel/svc/releases/1.0.0/checkout")],
      ["two\n", "a", false],
    );
  });

  it("writes one self-extracting file under SFX=1", async (t) => {
    const rig = new ReleaseRig(t, {
      "main.js": "console.log(process.argv.slice(2), process.env.RELEASE_DATA_DIR); process.exitCode = 4;",
    });
    assert.equal((await rig.make("SFX=1")).at(-1), "SFX _rel/svc.run");
    const data = join(rig.scratch, ".local/share/svc/data");
    const run = (...args) => rig.exec(rig.path("_rel/svc.run"), args, { env: { XDG_DATA_HOME: "" } });
    const results = await Promise.all([run("versions"), run("foreground", "a b")]);
    assert.deepEqual(
      results.map(({ status, stdout }) => [status, stdout]),
      [
        [0, "1.0.0 (current)\n"],
        [4, `[ 'a b' ] ${data}\n`],
      ],
    );
    await run("extract", rig.installed);
    assert.equal(await rig.tell("versions"), "1.0.0 (current)");
    fs.truncateSync(rig.path("_rel/svc.run"), 20_000);
    assert.match((await run("extract", "../cut")).stderr, /^svc: cannot unpack .* Is it damaged/);
  });

  it("names a dependency that would be missing", async (t) => {
    const rig = new ReleaseRig(t, {
      "main.js": 'import "./b.js";',
      "b.js": 'import "tool";',
      "script.js": 'import "other";',
      ...inFolder("node_modules/tool", prebuilt("tool", 1)),
    });
    rig.write({ "package.json": { ...rig.manifest, devDependencies: { tool: "1" } } });
    await rig.refuses(
      "SKIP_DEPS=1",
      'b.js imports "tool", which a release does not hold. Move it from devDependencies to dependencies in package.json, or to deps in the config.',
    );
    rig.write({ "package.json": { ...rig.manifest, dependencies: { tool: "1" } } });
    await rig.make("SKIP_DEPS=1");
    rig.write({ "node_modules/tool/index.js": "// patched" });
    await rig.make("SKIP_DEPS=1");
    assert.equal(rig.read(`${LIB}/node_modules/tool/index.js`), "// patched");
    rig.write({ node_modules: null });
    await rig.refuses(
      "SKIP_DEPS=1",
      "release.config.ts: @team/svc needs tool, which is not installed. Install the dependencies again.",
      1,
    );
  });

  it("refuses a bad definition with its place and a fix", async (t) => {
    const rig = new ReleaseRig(t, { "main.js": "" });
    for (const [definition, message] of [
      [{ overlay: [] }, ': overlay is no key of a release. Did you mean "overlays"?'],
      [{ stopTimeout: "1" }, ": stopTimeout must be a number of seconds above 0, up to 1000000."],
      [
        { name: "a/$(b)" },
        ': "a/$(b)" cannot name a release. Set a name of letters, digits, "-", "_" and ".".',
      ],
      [
        { version: "../1" },
        ': "../1" cannot be a release\'s version. Set one of letters, digits, ".", "-" and "+".',
      ],
      [
        { overlays: [{ copy: "main.js", to: "../x" }] },
        ': overlays[0].to is "../x", which is not inside the release. Give a path from its root.',
      ],
      [
        { overlays: [{ copy: "main.js", to: "data/x" }] },
        ": overlays[0].to lies in data/, which the release keeps for itself. Choose another folder.",
      ],
      [
        { overlays: [{ copy: "main.js", to: "Releases/x" }] },
        ": overlays[0].to lies in releases/, which the release keeps for itself. Choose another folder.",
      ],
      [
        { releases: { a: {}, A: {} } },
        ': releases["A"] and release.config.ts: releases["a"] both make _rel/a. Rename one.',
      ],
      [
        { overlays: [{ copy: "main.js", to: "bin" }] },
        ": bin would be both a file and a folder. Move one of the overlays.",
      ],
      [
        { overlays: [{ copy: "none", to: "x" }] },
        ' needs "none", which does not exist and which no rule makes.',
      ],
      [
        { releases: { a: { apps: ["nothing"] } } },
        ': releases["a"] names "nothing", which is no application and no installed dependency. Declare it as a dependency.',
      ],
      [{ main: "other.js" }, ': main names "other.js", which is no file of the project. Mend the path.'],
    ]) {
      rig.write(releaseConfig({ runtime: false, ...definition }));
      await rig.refuses("rel", `release.config.ts${message}`);
    }
    rig.write({ ...releaseConfig({ runtime: false }), "config/app.env": "A=1\nTOKEN secret\n" });
    await rig.refuses(
      "rel",
      "config/app.env:2: expected NAME=value. Close its quotes, or start a comment with #.",
    );
    rig.write({ config: null, "priv/loop": link("../..") });
    await rig.refuses("rel", /priv\/loop is a link to a folder that holds it/);
  });

  it("lets a rule keep the name run", async (t) => {
    const rig = new ReleaseRig(t);
    rig.configure({ rules: { run: { phony: true, run: "echo mine" } } });
    assert.deepEqual(await rig.make("run"), ["RUN run", "mine"]);
  });
});
