import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { after, before, describe, it } from "node:test";
import definitions from "@npmcli/config/lib/definitions/index.js";
import { list } from "tar";
import { withoutYarnMirror } from "../../../dist/lib/plugins/shared/http/npm-config.js";
import { startRegistry, useRegistry } from "../../support/registry.js";
import { config, executable, linesOf, link, repository, rules } from "../../support/rig.js";
import { DepsRig, configOf, inFolder, library, prebuilt, serve } from "../../support/sources.js";
import { installed } from "../../support/test-project.js";
import { tsconfig } from "../../support/typescript.js";

/** The default registry of every test, and one for a scope. */
let [main, scoped] = [];
before(async () => ([main, scoped] = await Promise.all([startRegistry(), startRegistry()])));
after(() => [main, scoped].forEach((registry) => registry.stop()));

function project(t, files, manager = "npm") {
  // publint lies above the project, where no package manager removes it.
  const rig = new DepsRig(t, { ...inFolder("..", installed("publint")), ...files });
  useRegistry(rig, main, manager);
  return rig;
}

function unpack(rig, name) {
  const [texts, programs] = [{}, []];
  const onReadEntry = (entry) => {
    const [path, parts] = [entry.path.replace("package/", ""), []];
    if (entry.mode === 0o755) programs.push(path);
    entry
      .on("data", (bytes) => parts.push(bytes))
      .on("end", () => (texts[path] = String(Buffer.concat(parts))));
  };
  list({ file: rig.path(`_pack/${name}.tgz`), sync: true, onReadEntry });
  return { names: Object.keys(texts), texts, programs, manifest: JSON.parse(texts["package.json"]) };
}

async function listing({ url, token }, name) {
  const response = await fetch(url + name, { headers: { authorization: `Bearer ${token}` } });
  return response.status === 404 ? undefined : response.json();
}

const utf16 = (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");
const member = (name, manifest) => inFolder(`packages/${name}`, prebuilt(name, name, manifest));
const ROOT = { "package.json": { name: "root", version: "1.0.0", workspaces: ["packages/*"] } };

describe("pack", { concurrency: 2 }, () => {
  it("builds a tarball once, again for each change to it, and cleans it away", async (t) => {
    const long = `dist/${"é long name ".repeat(12)}.txt`;
    const manifest = { files: ["dist", "cli.js", "notes.txt"], bin: "cli.js", scripts: { prepack: "tsc" } };
    const rig = project(t, {
      ...library("solo", "1", manifest),
      ...rules({ "notes.txt": { run: "echo notes > $@" } }),
      "tsconfig.json": tsconfig({ tsBuildInfoFile: "dist/.tsbuildinfo" }),
      "cli.js": "#!/usr/bin/env node\n",
      "README.md": "# solo",
      [long]: "long",
    });
    const [PACK, written] = ["PACK _pack/solo-1.0.0.tgz", rig.read("package.json")];
    assert.deepEqual((await rig.make("pack")).slice(-3), ["TSC solo", "GEN notes.txt", PACK]);
    const { names, programs, manifest: packed } = unpack(rig, "solo-1.0.0");
    const built = ["dist/index.d.ts", "dist/index.js", long];
    assert.deepEqual(names, ["README.md", "cli.js", ...built, "notes.txt", "package.json"]);
    assert.deepEqual([programs, packed.scripts, rig.read("package.json")], [["cli.js"], {}, written]);
    rig.write({ "unrelated.txt": "" });
    assert.deepEqual(await rig.make("pack"), []);

    rig.write({ "src/index.ts": "export const value = 2;\n" });
    assert.deepEqual(
      (await rig.make("-n pack")).filter((line) => /^(TSC|PACK) /.test(line)),
      ["TSC solo", PACK],
    );
    assert.deepEqual(await rig.make("pack RESIDENT=0"), ["TSC solo", PACK]);
    for (const change of [{ LICENSE: "ISC" }, { [long]: null }, { "_pack/solo-1.0.0.tgz": "damaged" }]) {
      rig.write(change);
      assert.deepEqual(await rig.make("pack"), [PACK]);
    }
    const rebuilt = fs.readFileSync(rig.path("_pack/solo-1.0.0.tgz"));
    assert.equal(rebuilt[9], 255, "the gzip header names no system");
    await rig.make("clean");
    assert.equal(rig.has("_pack"), false);
    await rig.make("pack");
    assert.deepEqual(fs.readFileSync(rig.path("_pack/solo-1.0.0.tgz")), rebuilt);
    rig.write({ "package.json": { ...JSON.parse(written), version: "1.1.0" } });
    await rig.make("pack");
    assert.deepEqual(rig.list("_pack"), ["_pack/solo-1.1.0.tgz"]);
  });

  it("follows the ignore files, and leaves out secrets and what tsmk made for itself", async (t) => {
    const rig = project(t, {
      ...prebuilt("solo", 1, { scripts: { prepublishOnly: "npm test" } }),
      ...configOf({ builds: { solo: "echo 1 > dist.js" } }),
      ".npmignore": utf16("drafts\n*.tmp\n"),
      ...Object.fromEntries(
        ["drafts/a", "a.tmp", ".env", ".env.example", ".npmrc", "logs/a", "_rel/a"].map((name) => [name, ""]),
      ),
      "run.sh": executable(""),
      "linked.js": link("index.js"),
    });
    assert.deepEqual((await rig.warns("pack"))[1], [
      '.env is not packed, since it may hold secrets. Ignore it, or name it in "files".',
      "linked.js is not packed, since it is a link. Ignore it, or copy it.",
      "package.json: tsmk does not run the prepublishOnly script. Make it a rule, and hook that on app or pack.",
    ]);
    const { names, programs } = unpack(rig, "solo-1.0.0");
    assert.deepEqual(names, [
      ".env.example",
      "dist.js",
      "index.js",
      "package.json",
      "run.sh",
      "tsmk.config.js",
    ]);
    assert.deepEqual([programs, await rig.make("pack")], [["run.sh"], []]);
    rig.write({
      ".npmignore": "index.js\n",
      "package.json": { name: "solo", version: "1.0.0", exports: "./index.js" },
    });
    await rig.refuses(
      "pack",
      /\n {2}pkg.exports is .\/index.js .* add it to "files". \(FILE_DOES_NOT_EXIST\)\n$/,
      1,
    );
    assert.equal(rig.has("_pack/solo-1.0.0.tgz"), false);
    await rig.warns("pack PUBLINT_IGNORE=FILE_DOES_NOT_EXIST");
    assert.ok(unpack(rig, "solo-1.0.0").names.includes("a.tmp"));
  });

  it("shows publint's warnings, and says that a prepack script is not run", async (t) => {
    const rig = project(
      t,
      prebuilt("solo", 1, {
        type: "commonjs",
        exports: "./index.js",
        main: undefined,
        scripts: { prepack: "rollup -c" },
      }),
    );
    const [, [script, finding, ...rest]] = await rig.warns("pack");
    assert.match(script, /^package\.json: tsmk does not run the prepack script\. Make it a rule/);
    assert.match(finding, /^package\.json: .*index\.js.* written in ESM, .*\(FILE_INVALID_FORMAT\)$/);
    assert.deepEqual([rest, rig.list("_pack")], [[], ["_pack/solo-1.0.0.tgz"]]);
  });

  it("turns workspace:, catalog: and localDeps into ranges, and applies publishConfig", async (t) => {
    const dependencies = {
      a: "workspace:*",
      b: "workspace:^",
      alias: "workspace:a@~",
      path: "workspace:../b",
      plain: "catalog:",
      named: "catalog:old",
    };
    const rig = project(t, {
      ...ROOT,
      "pnpm-workspace.yaml": utf16(
        "packages: [packages/*]\ncatalog: {plain: 1.10}\ncatalogs: {old: {named: ^1}}\n",
      ),
      LICENSE: "ISC",
      ...member("a"),
      ...member("b", { version: "2.0.0-rc.1" }),
      ...member("c"),
      ...member("tools", { private: true }),
      ...member("top", {
        main: "src/index.ts",
        publishConfig: { main: "index.js", access: "public" },
        dependencies,
        peerDependencies: { a: "workspace:>=1" },
        devDependencies: { tools: "workspace:*" },
      }),
      ...inFolder("packages/top", configOf({ localDeps: ["c"] })),
    });
    await rig.make("pack SKIP_DEPS=1");
    const tarballs = ["a-1.0.0", "b-2.0.0-rc.1", "c-1.0.0", "top-1.0.0"].map((name) => `_pack/${name}.tgz`);
    const { manifest, texts } = unpack(rig, "top-1.0.0");
    assert.deepEqual([rig.list("_pack"), texts.LICENSE], [tarballs, "ISC"]);
    assert.deepEqual(manifest, {
      name: "top",
      version: "1.0.0",
      type: "module",
      main: "index.js",
      publishConfig: { access: "public" },
      dependencies: {
        a: "1.0.0",
        b: "^2.0.0-rc.1",
        alias: "npm:a@~1.0.0",
        path: "npm:b@2.0.0-rc.1",
        plain: "1.10",
        named: "^1",
        c: "^1.0.0",
      },
      peerDependencies: { a: ">=1" },
      devDependencies: {},
    });
    rig.write(member("a", { version: "1.1.0" }));
    assert.equal((await rig.make("pack SKIP_DEPS=1 in=top")).at(-1), "PACK _pack/top-1.0.0.tgz");
    assert.deepEqual(
      [unpack(rig, "top-1.0.0").manifest.dependencies.a, rig.list("_pack")],
      ["1.1.0", tarballs],
    );
  });

  it("refuses a package.json that a consumer could not use", async (t) => {
    const rig = project(t, { ...ROOT, ...member("a"), ...member("tools", { private: true }) });
    for (const [manifest, message] of [
      [
        { dependencies: { tools: "*" } },
        /top needs tools, which is private, so a consumer could not install/,
      ],
      [{ dependencies: { a: "workspace:^2" } }, /asks for \^2, but packages\/a has version 1\.0\.0/],
      [{ peerDependencies: { x: "workspace:*" } }, /the workspace has no such package/],
      [{ optionalDependencies: { x: "file:../x" } }, /is "file:\.\.\/x", which a consumer could not install/],
      [{ dependencies: { x: "catalog:" } }, /that catalog does not list it/],
      [
        { dependencies: { x: "git+https://secret@127.0.0.1/x" } },
        /^(?!.*secret).*has credentials in its URL/,
      ],
      [{ version: "1.0" }, /^tsmk: packages\/top\/package\.json: "version" must be a version/],
      [{ bundleDependencies: ["a"] }, /does not pack bundleDependencies/],
      [{ private: true }, /there is nothing to pack: top is private/],
    ]) {
      rig.write(member("top", manifest));
      await rig.refuses("pack in=top SKIP_DEPS=1", message);
    }
    for (const [file, text] of [
      [".npmignore", "café.txt"],
      ["package.json", '{ "name": "top", "version": "1.0.0", "author": "René" }'],
    ]) {
      rig.write({ ...member("top"), [`packages/top/${file}`]: Buffer.from(text, "latin1") });
      const message = `packages/top/${file}:1: this is not UTF-8 text. Save the file as UTF-8.`;
      await rig.refuses("pack in=top SKIP_DEPS=1", message);
    }
    assert.deepEqual(rig.list("_pack"), []);
  });

  it("names the source dependencies that a consumer can install, and refuses the others", async (t) => {
    const rig = project(t, {
      "package.json": { private: true, type: "module" },
      ...inFolder("apps/lib", prebuilt("lib", 1, { files: ["index.js"] })),
    });
    const commit = rig.commit("left", prebuilt("left", 1));
    rig.commit("raw", library("raw", "1"));
    // git takes these addresses for the repositories beside the project.
    rig.write({ "../.gitconfig": `[url "${rig.url("")}/"]\ninsteadOf = https://127.0.0.1/\n` });
    await main.publish({ name: "size", version: "1.2.0", main: "index.js" }, { "index.js": "" });
    const declare = (deps) => rig.write(inFolder("apps/lib", configOf({ deps })));
    declare({ left: "git https://127.0.0.1/left main", size: "registry" });
    rig.configure({ deps: { near: `cp ${rig.beside("near", prebuilt("near", 1))}` } });
    await rig.make("pack");
    const expected = { left: `git+https://127.0.0.1/left#${commit}`, size: "^1.2.0" };
    assert.deepEqual(unpack(rig, "lib-1.0.0").manifest.dependencies, expected);

    declare({ raw: "git https://127.0.0.1/raw" });
    await rig.refuses(
      "pack",
      /lib needs raw, .* could not install: it needs a build, and has no prepare script/,
    );
    const patch = "--- /dev/null\n+++ b/new.js\n@@ -0,0 +1 @@\n+1\n";
    declare({ size: "registry" });
    rig.configure({ deps: { near: "cp ../near" }, patches: { size: ["size.patch"] } });
    rig.write({ "size.patch": patch });
    await rig.refuses("pack", /lib needs size, .* could not install: it is patched/);
    declare({});
    rig.write({ "apps/lib/index.js": 'export * from "near";\n' });
    await rig.refuses(
      "pack",
      /lib needs near, which is the source dependency "cp \.\.\/near", .* on this machine/,
    );
  });

  it("and publish give way to rules of their names", async (t) => {
    const rule = (word) => ({ phony: true, run: `echo ${word}` });
    const rig = project(t, rules({ pack: rule("mine"), publish: { ...rule("too"), inputs: ["pack"] } }));
    assert.deepEqual(
      (await rig.make("publish")).filter((line) => /^[a-z]+$/.test(line)),
      ["mine", "too"],
    );
    rig.write(rules({ pack: rule("mine") }));
    await rig.refuses(
      "publish",
      'publish needs the built-in "pack", which the config replaces. Rename your own.',
    );
  });
});

describe("publish", { concurrency: 2 }, () => {
  it("takes Yarn 1's default registry for npm's, and no other", (t) => {
    const { dir } = new DepsRig(t, {});
    const yarnDefault = execFileSync(
      process.execPath,
      [repository("test/node_modules/yarn/bin/yarn.js"), "--no-default-rc", "config", "get", "registry"],
      { cwd: dir, env: { HOME: dir }, encoding: "utf8" },
    ).trim();
    assert.notEqual(yarnDefault, definitions.defaults.registry);
    assert.equal(withoutYarnMirror(yarnDefault), definitions.defaults.registry);
    for (const own of [main.url, `${yarnDefault}.example/`, `${main.url}${yarnDefault}`])
      assert.equal(withoutYarnMirror(own), own);
  });

  for (const manager of ["npm", "pnpm", "yarn@1", "yarn@4"]) {
    it(`sends new versions in order with ${manager}, and resumes after a failure`, async (t) => {
      const id = manager.replace("@", "");
      const [base, top] = [`@private/${id}`, `${id}-top`];
      const scope = manager === "pnpm" ? "" : `@private:registry=${scoped.url}`;
      const settings = (...logins) =>
        manager === "yarn@4"
          ? {
              ".yarnrc.yml": JSON.stringify({
                npmScopes: { private: { npmRegistryServer: scoped.url } },
                npmRegistries: Object.fromEntries(
                  logins.map(({ url, token }) => [url, { npmAuthToken: token }]),
                ),
              }),
            }
          : { ".npmrc": [scope, ...logins.map(({ login }) => login)].join("\n") };
      const marks = {
        pnpm: {
          "pnpm-workspace.yaml": {
            packages: ["packages/*"],
            registries: { default: main.url, "@private": scoped.url },
          },
        },
        "yarn@1": { "yarn.lock": "" },
      };
      const files = {
        ...ROOT,
        ...marks[manager],
        ...settings(scoped),
        ...member("a", { name: top, version: "2.0.0-beta.1", dependencies: { [base]: "workspace:^" } }),
        ...member("b", { name: base, scripts: { prepare: "", publish: "exit 1" } }),
        ...member("c", { name: `${id}-secret`, private: true }),
      };
      const rig = project(t, files, manager);
      rig.env.SKIP_DEPS = "1";
      const lines = [
        `PUBLISH ${base}@1.0.0 as latest to ${scoped.url}`,
        `PUBLISH ${top}@2.0.0-beta.1 as beta to ${main.url}`,
      ].map((line) => (manager === "yarn@4" ? line.slice(0, -1) : line));
      assert.deepEqual((await rig.make("-n publish")).slice(-2), lines);
      assert.deepEqual([await listing(scoped, base), rig.has("_pack")], [undefined, false]);

      const failed = await rig.refuses(
        "publish V=1",
        new RegExp(`not published: ${top}@2.0.0-beta.1. Mend`),
        1,
      );
      assert.deepEqual(
        linesOf(failed.stdout).filter((line) => line.startsWith("PUBLISH")),
        lines,
      );
      assert.ok(!(failed.stdout + failed.stderr).includes(scoped.token));
      rig.write(settings(scoped, main));
      assert.deepEqual(await rig.make("publish"), lines.slice(1));

      const { versions, "dist-tags": tags } = await listing(main, top);
      const { dependencies, dist } = versions[tags.beta];
      const tarball = fs.readFileSync(rig.path(`_pack/${top}-2.0.0-beta.1.tgz`));
      assert.deepEqual(
        [dependencies, dist.shasum],
        [{ [base]: "^1.0.0" }, createHash("sha1").update(tarball).digest("hex")],
      );
      assert.deepEqual((await listing(scoped, base))["dist-tags"], { latest: "1.0.0" });
      assert.deepEqual(
        [await listing(main, base), await listing(main, `${id}-secret`)],
        [undefined, undefined],
      );
    });
  }

  it("settles registries and tags first, and sends nothing where one is in doubt", async (t) => {
    const rig = project(t, {
      ...ROOT,
      ".npmrc": `@team:registry=${main.url}\n${scoped.login}\nfetch-retries=0\n`,
      ...member("low"),
      ...member("user", { dependencies: { low: "workspace:*" } }),
    });
    rig.env.SKIP_DEPS = "1";
    await main.publish({ name: "low", version: "2.0.0" }, {});
    await rig.refuses("publish", /low 1\.0\.0 would take the tag "latest" from 2\.0\.0\. Raise the version/);
    await rig.refuses("publish PUBLISH_TAG=1.x", /PUBLISH_TAG: "1\.x" cannot be a dist-tag/);
    await rig.refuses(
      "publish in=user",
      /user needs low 1\.0\.0, which \S+ does not have\. Publish that first/,
    );
    rig.write({ "packages/low/.npmrc": `registry=${scoped.url}` });
    await rig.refuses(
      "publish",
      /packages\/low\/\.npmrc names a registry, but publish reads only the root's/,
    );

    const down = await serve(t, { "/low": (response) => response.writeHead(503).end() });
    rig.write(member("low", { publishConfig: { registry: down.url } }));
    await rig.refuses("publish", /cannot tell which versions of low \S+ has: the server answered 503/, 1);
    assert.equal(await listing(main, "user"), undefined);

    rig.write(member("low", { name: "@team/low", publishConfig: { registry: scoped.url, tag: "old" } }));
    const { result } = JSON.parse((await rig.run("--json publish in=@team/low")).stdout);
    assert.deepEqual(result, [{ name: "@team/low", version: "1.0.0", tag: "old", registry: scoped.url }]);
    assert.equal((await listing(scoped, "@team/low"))["dist-tags"].old, "1.0.0");
    assert.deepEqual(await rig.make("publish in=@team/low"), ["Every version is published already."]);
  });

  it("waits for the hooks of pack, and with -k sends what does not need a failed one", async (t) => {
    const rig = project(t, {
      ...ROOT,
      ...rules({ gate: { phony: true, run: "test -f open" } }, { hooks: { pack: ["gate"] }, skipDeps: true }),
      ".npmrc": main.login,
      ...member("k1", { publishConfig: { registry: scoped.url } }),
      ...member("k2", { dependencies: { k1: "^1.0.0" } }),
      ...member("k3"),
    });
    await rig.refuses("-k publish", /gate/, 1);
    assert.equal(await listing(main, "k3"), undefined);
    rig.write({ open: "" });
    await rig.refuses(
      "-k publish",
      /cannot publish k1@1\.0\.0\. npm says:\n[^]*not published: k1@1\.0\.0, k2@1\.0\.0\. /,
      1,
    );
    assert.deepEqual([await listing(main, "k2"), (await listing(main, "k3")).name], [undefined, "k3"]);
  });

  it("gives a dual-format library that works, with its types, by import and by require", async (t) => {
    const entry = (folder) => ({ types: `./${folder}/index.d.ts`, default: `./${folder}/index.js` });
    const exports = {
      ".": { import: entry("dist"), require: entry("dist/cjs") },
      "./theme.css": "./dist/ui/theme.css",
    };
    const rig = project(t, {
      "package.json": { name: "dual", version: "1.0.0", type: "module", files: ["dist"], exports },
      "tsconfig.json": tsconfig({
        paths: { "@/*": ["./src/*"] },
        resolveJsonModule: true,
        composite: false,
        declaration: true,
      }),
      ...config(`assets: ["src/**/*.css"], rewritePaths: true, formats: ["esm", "cjs"]`),
      ".npmrc": main.login,
      "src/index.ts": `import { Box } from "@/ui/box.js";\nexport const make = (size: number): Box => new Box(size);\n`,
      "src/ui/box.ts": "export class Box {\n  constructor(readonly size: number) {}\n}\n",
      "src/ui/theme.css": "p {}",
    });
    assert.equal((await rig.make("publish")).at(-1), `PUBLISH dual@1.0.0 as latest to ${main.url}`);

    const use = `declare const console: { log(value: number): void };\nconsole.log(dual.make(2).size);\n`;
    const misuse = `dual.make("2");\nexport const text: string = dual.make(2).size;\n`;
    const [esm, cjs] = ['import * as dual from "dual";\n', 'import dual = require("dual");\n'];
    const cwd = rig.path(
      rig.beside("consumer", {
        "package.json": { private: true },
        // Under node16 a CommonJS file may not take the types of an ES module.
        "tsconfig.json": tsconfig({ module: "node16", skipLibCheck: false, composite: false }),
        "src/good.mts": esm + use,
        "src/good.cts": cjs + use,
        "src/wrong.mts": esm + misuse,
        "src/wrong.cts": cjs + misuse,
      }),
    );
    assert.equal((await rig.exec("npm", ["install", "dual", "--no-audit"], { cwd })).status, 0);
    const node = async (...args) => (await rig.exec(process.execPath, args, { cwd })).stdout;
    const checked = await node(repository("node_modules/typescript/bin/tsc"), "--listFiles");
    assert.deepEqual(checked.match(/^\S+: error TS\d+/gm), [
      "src/wrong.cts(2,11): error TS2345",
      "src/wrong.cts(3,14): error TS2322",
      "src/wrong.mts(2,11): error TS2345",
      "src/wrong.mts(3,14): error TS2322",
    ]);
    assert.deepEqual(checked.match(/dual\/.*box\.d\.ts/g).sort(), [
      "dual/dist/cjs/ui/box.d.ts",
      "dual/dist/ui/box.d.ts",
    ]);
    for (const file of ["dist/good.mjs", "dist/good.cjs"])
      assert.equal(await node("--no-experimental-require-module", file), "2\n");
    assert.equal(await node("-p", 'fs.readFileSync(require.resolve("dual/theme.css"), "utf8")'), "p {}\n");
  });
});
