import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { Rig, config, link, repository, rules } from "../../support/rig.js";
import { withCompiler } from "../../support/typescript.js";
import { startWatch } from "../../support/watch.js";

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

  it("writes a tsconfig that the project's TypeScript 5 takes, installed or not yet", async (t) => {
    const rig = new Rig(t, { "package.json": { type: "module", devDependencies: { typescript: "~5.9" } } });
    await rig.make("bootstrap");
    rig.write({ "package.json": { type: "module" }, ...withCompiler("5") });
    await rig.make("new-lib in=lib");
    // Where "*" is not understood, it is a package that cannot be found.
    for (const dir of [".", "apps/lib"]) {
      const args = ["node_modules/typescript/bin/tsc", "-p", dir, "--noEmit", "--noCheck", "--lib", "es5"];
      const { status, stdout } = await rig.exec(process.execPath, args);
      assert.deepEqual([status, stdout], [0, ""]);
    }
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
      /^export function httpClient\(text: string\): string \{\n {4}return/m,
    );
    await rig.make("new t=module n=tabs SP=0");
    assert.match(rig.read("src/tabs.ts"), /\n\treturn/);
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

  it("writes its files once under a watch", async (t) => {
    const rig = new Rig(t);
    const watch = startWatch(rig, "--watch --json bootstrap-lib app RESIDENT=0");
    await watch.next();
    rig.write({ "src/index.ts": "export const edited = 1;\n" });
    await watch.eventually(() => assert.match(rig.read("dist/index.js"), /edited/));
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
    "bootstrap-web SP=99": "SP=99 is too wide. Give 0 for tabs, or 1 to 16.",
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

const utf16 = (text) => Buffer.from(`\uFEFF${text}`, "utf16le");
const manifestOf = (rig, dir = ".") => JSON.parse(rig.read(`${dir}/package.json`));

describe("the packages of a template", { concurrency: 2 }, () => {
  it("join a package.json in its own encoding, indentation and line ends, beside the user's versions", async (t) => {
    const manifest = (...lines) =>
      utf16(["{", '\t"name": "café",', '\t"dependencies": {', ...lines, "\t}", "}", ""].join("\r\n"));
    const rig = new Rig(t, { "package.json": manifest('\t\t"@types/node": "22",', '\t\t"zod": "4"') });
    assert.deepEqual(await rig.make("new t=middleware n=a"), ["ADD hono to package.json", "NEW src/a.ts"]);
    assert.deepEqual(
      fs.readFileSync(rig.path("package.json")),
      manifest('\t\t"@types/node": "22",', '\t\t"hono": "^4.13.28",', '\t\t"zod": "4"'),
    );
    assert.deepEqual(await rig.make("new t=middleware n=b"), ["NEW src/b.ts"]);
  });

  it("go to the chosen application, but for the root's types and source dependencies", async (t) => {
    const rig = new Rig(t, {
      "package.json": { workspaces: ["apps/*"], devDependencies: { "@types/node": "22" } },
      "apps/site/package.json": { name: "site" },
      ...config('deps: { hono: "index" }'),
    });
    await rig.make("new t=static_handler n=files in=site");
    assert.deepEqual(manifestOf(rig, "apps/site"), {
      name: "site",
      dependencies: { "@hono/node-server": "^2.1.13" },
    });
  });

  it("are not added under -n or when a file is in the way, and nothing is written if they cannot be", async (t) => {
    const rig = new Rig(t, { "package.json": "{}", "src/a.ts": "", "src/file": "" });
    assert.ok((await rig.make("-n new t=cli n=b")).includes("ADD @types/node to package.json"));
    await rig.refuses("new t=cli n=a", /src\/a\.ts exists already/);
    await rig.refuses(
      "new t=cli n=file/b",
      "src/file is no folder, so nothing was written. Move it, to make way for src/file/b.ts.",
    );
    assert.equal(rig.read("package.json"), "{}");
    rig.write({ "package.json": Buffer.from('{ "description": "café" }', "latin1") });
    await rig.refuses("new t=cli n=b", /package\.json is not UTF-8 text/, 2);
    assert.deepEqual(rig.list(), ["package.json", "src/a.ts", "src/file"]);
  });
});

describe("bootstrap-web in a folder that is not empty", { concurrency: 2 }, () => {
  it("completes the package.json of npm init, and keeps the config files", async (t) => {
    const rig = new Rig(t, {
      "package.json": { name: "mine", type: "commonjs", dependencies: { hono: "4.14.0" } },
      "config/app.env": "A=1",
      ...config(""),
    });
    await rig.make("bootstrap-web");
    const { name, type, dependencies } = manifestOf(rig);
    assert.deepEqual(
      [name, type, dependencies.hono, Object.keys(dependencies), rig.read("config/app.env")],
      ["mine", "module", "4.14.0", ["@hono/node-server", "hono", "ws"], "A=1"],
    );
  });

  it("writes nothing over a page of the user's, or where it would change how their code loads", async (t) => {
    const rig = new Rig(t, { "package.json": "{}", "tool.js": "", "templates/base.dtl": "" });
    await rig.refuses("bootstrap-web", /templates\/base\.dtl exists already, so nothing was written/);
    rig.write({ templates: null });
    await rig.refuses(
      "bootstrap-web",
      'package.json: the web project needs "type": "module", which would change how tool.js loads, so nothing was ' +
        "written. Set it yourself, or start in an empty folder.",
    );
    assert.deepEqual([rig.list(), rig.read("package.json")], [["package.json", "tool.js"], "{}"]);
  });

  it("gives way to a rule of its name", async (t) => {
    const rig = new Rig(t, rules({ "bootstrap-web": { phony: true, run: "echo mine" } }));
    assert.deepEqual(await rig.make("-s bootstrap-web"), ["mine"]);
  });
});

describe("one's own template", { concurrency: 2 }, () => {
  it("can be a plugin's, with packages and the name of a built-in one", async (t) => {
    const template = `{ name: "service", help: "Ours", dependencies: { ours: "1" },
      files: (name, app) => ({ [name + ".txt"]: "\\t" + app.dir }) }`;
    const plugin = (name) => `{ name: "${name}", setup(api) { api.template(${template}); } }`;
    const rig = new Rig(t, config(`plugins: [${plugin("one")}]`));
    await rig.make("new t=service n=a");
    assert.deepEqual([rig.read("a.txt"), manifestOf(rig)], ["  .", { dependencies: { ours: "1" } }]);
    rig.write(config(`plugins: [${plugin("one")}, ${plugin("two")}]`));
    await rig.refuses("list-templates", /the template "service" belongs to plugin "one"/);
  });

  it("can be a folder of files, however they were saved", async (t) => {
    const rig = new Rig(t, {
      ...config('newTemplates: { cli: "my é/page" }'),
      "my é/page/package.json": `\uFEFF{ "description": "A page", "devDependencies": { "left": "1" } }`,
      "my é/page/src/{{name}}.ts.tmpl": utf16("// é {{root}}\r\n\texport const {{identifier}} = '$&';\r\n"),
      "my é/page/templates/{{base}}.dtl": "\uFEFF{{ name }} {{title}} {{constructor}}",
      "my é/page/{{base}}.mk": "all:\n\ttrue\n",
      "my é/page/.DS_Store": Buffer.of(0, 0, 1),
    });
    assert.ok((await rig.make("list-templates")).includes("cli              A page; adds left"));
    await rig.make("new t=cli n=shop/new-cart");
    assert.deepEqual(["src/shop/new-cart.ts", "templates/new-cart.dtl", "new-cart.mk"].map(rig.read, rig), [
      "// é ../..\n  export const newCart = '$&';\n",
      "{{ name }} {{title}} {{constructor}}",
      "all:\n\ttrue\n",
    ]);
    assert.deepEqual(manifestOf(rig), { devDependencies: { left: "1" } });
  });

  it("is refused whole, with the place and the fix", async (t) => {
    const rig = new Rig(t, config('newTemplates: { x: "x" }'));
    const many = Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [`x/${index}`, ""]));
    for (const [files, message] of [
      [{}, "tsmk.config.ts: newTemplates.x: x is no folder. Mend the path."],
      [many, /x holds 1001 files, and a template has 1 to 1000\./],
      [{ "x/a": "", "x/b": Buffer.from("\ncafé", "latin1") }, /x\/b:2: this is not UTF-8 text\. Save/],
      [{ "x/a": Buffer.alloc(1024 * 1024 + 1, "a") }, /x\/a is larger than 1 MiB/],
      [{ "x/a": link("nowhere") }, /x\/a is no file, nor a link to one\./],
      [
        { "x/package.json": { dependencies: ["ws"] } },
        /x\/package\.json: "dependencies" must give a version/,
      ],
      [config("newTemplates: { x: 1 }"), /newTemplates\.x must be the path of a folder/],
    ]) {
      rig.write({ x: null, ...files });
      await rig.refuses("new t=x n=a", message);
    }
    assert.deepEqual(rig.list(), ["tsmk.config.ts"]);
  });
});
