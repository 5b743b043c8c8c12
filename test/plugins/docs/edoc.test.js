import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { utf16 } from "../../support/formats.js";
import { PagesRig, picture } from "../../support/pages.js";
import { link, repository, rules } from "../../support/rig.js";
import { installed } from "../../support/test-project.js";

/** A small `lib` spares each run seconds, and so does a short list of the grammars that TypeDoc loads. */
const tsconfig = (options = {}, rest = {}) => ({
  compilerOptions: {
    module: "nodenext",
    lib: ["es5"],
    types: [],
    declaration: true,
    rootDir: "src",
    outDir: "dist",
    ...options,
  },
  include: ["src"],
  typedocOptions: { highlightLanguages: ["json"] },
  ...rest,
});
const project = (t, files) =>
  new PagesRig(t, { ...installed("typedoc"), "tsconfig.json": tsconfig(), ...files });
const pagesIn = (rig, folder) => rig.names(folder).filter((name) => /^\w+\/.*\.html$/.test(name));
const textOf = (rig, page) => rig.read(page).replaceAll(/<[^>]+>/g, "");

describe("edoc", { concurrency: 2 }, () => {
  it("documents a TypeScript 7 project as a part of docs, without the network, and follows what it reads", async (t) => {
    const rig = project(t, {
      "tsconfig.json": tsconfig({
        target: "es2026",
        lib: ["es2026"],
        deduplicatePackages: true,
        paths: { "#/*": ["./src/*"] },
      }),
      "src/[shape] é.ts": utf16("/** A round café. */\nexport class Circle { radius = 1; }\n"),
      "src/area.ts":
        'import { Circle } from "#/[shape] é.js";\n/** {@include ../doc/note.md} */\nexport const make = () => [new Circle()].toSorted();\n',
      "src/area.test.ts": "export const inTest = 1;\n",
      "doc/note.md": "First note.",
      "doc/my pic (1).svg": picture("teal"),
      ...rules({ "site.txt": { inputs: ["docs"], run: "ls doc/api > $@" } }),
    });
    assert.deepEqual(await rig.work("docs"), []);
    const network = await rig.network();
    rig.write({
      "doc/overview.md": utf16(
        `Welcome, é.\n\n![Pic](<my pic (1).svg>) ![Badge](${network.url}/badge.svg)\n\n<p style="background: url(${network.url}/style)">Raw</p>\n`,
      ),
    });
    assert.deepEqual(await rig.work("site.txt"), ["TSC shapes", "EDOC doc/api", "GEN site.txt"]);
    const [circle, make] = ["classes/_shape__é.Circle.html", "functions/area.make.html"];
    assert.deepEqual(pagesIn(rig, "doc/api"), [circle, make, "modules/_shape__é.html", "modules/area.html"]);
    const [front, page] = await rig.browse(["doc/api/index.html", `doc/api/${make}`], network);
    assert.match(front.text, /Welcome, é\.\s+Badge\s+Raw/);
    assert.deepEqual([front.widths, network.asked], [[40], ["/control"]]);
    assert.match(page.text, /make\(\): Circle\[\].*First note\./s);
    assert.match(textOf(rig, `doc/api/${circle}`), /A round café\./);
    assert.deepEqual(await rig.work("docs typedoc site.txt"), []);

    for (const [file, changed] of Object.entries({
      "doc/note.md": "Other.",
      "doc/my pic (1).svg": picture("red"),
      "typedoc.json": "{}",
    })) {
      const before = rig.has(file) ? rig.read(file) : null;
      rig.write({ [file]: changed });
      assert.deepEqual(await rig.work("-n edoc"), ["EDOC doc/api"], file);
      rig.write({ [file]: before });
    }
    assert.deepEqual(await rig.work("-n edoc"), []);
    rig.write({ "src/area.ts": null, "doc/api/mine.txt": "mine", "tsconfig.json": tsconfig() });
    assert.deepEqual(await rig.work("site.txt"), ["TSC shapes", "EDOC doc/api", "GEN site.txt"]);
    assert.deepEqual(pagesIn(rig, "doc/api"), ["classes/Circle.html"]);
    await rig.make("clean");
    assert.deepEqual(rig.list("doc/api"), ["doc/api/mine.txt"]);
  });

  it("makes one linked site of all applications, or the pages of one", async (t) => {
    const manifest = (name, more) => ({ name, type: "module", exports: "./dist/index.js", ...more });
    const rig = project(t, {
      "tsconfig.json": null,
      "apps/base/package.json": manifest("base"),
      "apps/base/tsconfig.json": tsconfig(),
      "apps/base/src/index.ts":
        "export interface Shape { sides: number }\n/** @internal */\nexport const inner = 1;\n",
      "apps/base/src/unexported.ts": "export const unexported = 1;\n",
      "apps/base/doc/overview.md": "About base.",
      "apps/app/package.json": manifest("app", { dependencies: { base: "*" } }),
      "apps/app/tsconfig.json": tsconfig(),
      "apps/app/src/index.ts":
        'import type { Shape } from "base";\nexport function draw(shape: Shape): void {}\n',
      "node_modules/base": link("../apps/base"),
    });
    await rig.exec("git", ["init"]);
    rig.env.EDOC_OPTS = "--excludeInternal --highlightLanguages json";
    assert.equal((await rig.work("docs")).at(-1), "EDOC doc/api");
    assert.deepEqual(pagesIn(rig, "doc/api"), [
      "functions/app.draw.html",
      "interfaces/base.Shape.html",
      "modules/app.html",
      "modules/base.html",
    ]);
    assert.match(rig.read("doc/api/functions/app.draw.html"), /href="..\/interfaces\/base.Shape.html"/);
    assert.match(textOf(rig, "doc/api/modules/base.html"), /About base\./);
    assert.deepEqual(await rig.work("edoc in=base"), ["EDOC apps/base/doc/api"]);
    assert.deepEqual(pagesIn(rig, "apps/base/doc/api"), ["interfaces/Shape.html"]);
    assert.deepEqual(await rig.work("docs"), []);
  });

  it("takes options, and plugins from docDeps, with the project's TypeDoc beside TypeScript 7", async (t) => {
    const plugin = (word) =>
      `import { JSX } from "typedoc";\nimport { versionMajorMinor } from "typescript";\nexport const load = (app) => app.renderer.hooks.on("body.end", () => JSX.createElement("p", null, "${word} by " + versionMajorMinor));\n`;
    const rig = project(t, {
      "node_modules/typedoc": (path) =>
        fs.cpSync(repository("test/node_modules/typedoc"), path, { recursive: true }),
      ...installed("@gerrit0", "lunr", "markdown-it", "minimatch", "yaml"),
      "node_modules/typescript": link(repository("node_modules/typescript")),
      [`../home/tools/typedoc-0.28.20-${process.platform}-${process.arch}/node_modules`]: link(
        repository("test/node_modules"),
      ),
      "../stamp/package.json": { name: "stamp", type: "module", exports: "./index.js" },
      "../stamp/index.js": plugin("Stamped"),
      "src/index.ts": "/** Has {@link gone}. */\nexport const one = 1;\n",
      "typedoc.json": utf16('{ "name": "Café" }'),
      ...rules(
        {},
        { docDeps: { stamp: "ln ../stamp" }, edocOpts: "--plugin stamp", hooks: { docs: ["edoc"] } },
      ),
    });
    delete rig.env.SKIP_DEPS;
    const { status, stderr } = await rig.run("docs");
    assert.deepEqual(
      [status, stderr],
      [0, 'tsmk: warning: edoc: Failed to resolve link to "gone" in comment for one\n'],
    );
    assert.match(textOf(rig, "doc/api/variables/one.html"), /one \| Café.*Stamped by 6\.0/s);
    assert.deepEqual(await rig.work("docs"), []);
    rig.write({ "../stamp/index.js": plugin("Other") });
    assert.ok((await rig.work("-n docs")).includes("EDOC doc/api"));
    const errors = await rig.errors(["edoc", "EDOC_OPTS=--plugin gone --nmae x"]);
    assert.match(errors.join("\n"), /^edoc: The plugin gone could not be loaded.*Unknown option: --nmae/s);
    rig.write({ "typedoc.json": '{\n  "name" 1 }' });
    assert.match((await rig.errors("edoc"))[0], /^typedoc.json:2:10: /);
    assert.match(textOf(rig, "doc/api/variables/one.html"), /Stamped/);
  });

  it("documents what a script builds, and again for another commit, which its links name", async (t) => {
    const rig = project(t, {
      "src/index.ts": "export const one = 1;\n",
      ...rules({}, { builds: { shapes: "mkdir -p dist && touch dist/a.js" } }),
    });
    const git = async (words) =>
      (
        await rig.exec("git", ["-c", "user.name=A", "-c", "user.email=a@example.com", ...words.split(" ")])
      ).stdout.trim();
    for (const words of ["init", "add src", "commit -m One"]) await git(words);
    rig.env.EDOC_OPTS = "--sourceLinkTemplate /{gitRevision}/{path} --json doc/api/all.json";
    await rig.make("edoc");
    assert.ok(
      rig.read("doc/api/variables/one.html").includes(`"/${await git("rev-parse HEAD")}/src/index.ts"`),
    );
    assert.equal(JSON.parse(rig.read("doc/api/all.json")).name, "shapes");
    assert.deepEqual(await rig.work("edoc"), []);
    await git("commit --allow-empty -m Two");
    assert.deepEqual(await rig.work("-n edoc --explain"), ["EDOC doc/api  (the git repository changed)"]);
  });

  it("says when there is nothing to document", async (t) => {
    await new PagesRig(t, {}).refuses("edoc", "shapes has no module to document. Put one in src/.");
  });
});
