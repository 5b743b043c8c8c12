// Workspace packages that their own build script builds.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, TSMK, link } from "../../support/rig.js";
import { configOf, inFolder, library } from "../../support/sources.js";

/** Like a bundler, it names its result after the content, and removes nothing. */
const BUNDLE =
  'mkdir -p dist && cat src/* ../base/dist/index.js > dist/all-$(cat src/*)$VITE_MODE.js && echo "export const value = 1;" | tee dist/index.js > dist/index.d.ts';

function workspace(t, build = BUNDLE, files = {}) {
  return new Rig(t, {
    "package.json": { private: true, workspaces: ["packages/*"], scripts: { build: "turbo run build" } },
    ...inFolder("packages/base", library("base", "1", { scripts: { build: "tsc -b" } })),
    "packages/web/package.json": {
      name: "web",
      type: "module",
      main: "dist/index.js",
      dependencies: { base: "*" },
      scripts: { build },
    },
    "packages/web/src/page": "one",
    ...inFolder(
      "packages/top",
      library("top", "web", { dependencies: { web: "*" }, scripts: { build: "tsmk" } }, ["web"]),
    ),
    "node_modules/base": link("../packages/base"),
    "node_modules/web": link("../packages/web"),
    ...files,
  });
}

const untraced = (rig) => Object.assign(rig, { env: { ...rig.env, FILE_TRACE: "0" } });

describe("a package's build script", { concurrency: 2 }, () => {
  it("runs in order among the compiled packages, and untraced, when something that it may read changes", async (t) => {
    const rig = untraced(workspace(t, BUNDLE, { "packages/web/dist/mine.txt": "mine" }));
    assert.deepEqual(await rig.make(), ["TSC base", "BUILD web", "TSC top"]);
    rig.write({ "README.md": "", "packages/web/debug.log": "", "packages/top/src/more.ts": "export {};" });
    assert.deepEqual(await rig.make(), ["TSC top"]);
    const changes = [
      [{ "packages/web/src/page": "two" }, /packages\/web\/src\/page changed/],
      [{ "packages/web/.env": "" }, /what is at packages\/web changed/],
      [{ "vite.shared.ts": "" }, /what is at \. changed/],
      [{ "packages/web/dist/index.js": null }, /index\.js is missing/],
      [
        inFolder("packages/base", { "src/index.ts": "export const value = 2;" }),
        /packages\/base\/\S+ changed/,
      ],
    ];
    for (const [files, reason] of changes) {
      rig.write(files);
      assert.match((await rig.make("--explain CACHE=0")).at(-1), new RegExp(`^BUILD web .*${reason.source}`));
    }
    assert.match(rig.read("packages/web/dist/all-two.js"), /value = 2/);
    assert.deepEqual(await rig.make("in=web", { env: { VITE_MODE: "-x" } }), ["BUILD web"]);
    assert.deepEqual(
      rig.list("packages/web/dist").map((path) => path.slice(18)),
      ["all-two-x.js", "index.d.ts", "index.js", "mine.txt"],
    );
    await rig.make("clean");
    assert.deepEqual(rig.list("packages/web/dist"), ["packages/web/dist/mine.txt"]);
  });

  it("takes its inputs, outputs and variables from builds or turbo.json, and false for the compiler", async (t) => {
    const rig = workspace(t, "mkdir -p site && cp src/page site/$(printenv TARGET)", {
      "packages/top": null,
      "turbo.json": '// hints\n{ "tasks": { "build": { "outputs": ["site/**"], "env": ["TARGET"] } } }',
    });
    untraced(rig);
    for (const TARGET of ["a", "b"]) await rig.make("", { env: { TARGET } });
    // What turbo.json caches is not thereby tsmk's to delete. What git ignores as well is.
    assert.deepEqual(rig.list("packages/web/site"), ["packages/web/site/a", "packages/web/site/b"]);
    rig.write({ "packages/web/site": null, ".gitignore": "site\n" });
    for (const TARGET of ["a", "b"]) await rig.make("", { env: { TARGET } });
    assert.deepEqual(rig.list("packages/web/site"), ["packages/web/site/b"]);
    rig.write({
      "turbo.json": null,
      notes: "",
      ...configOf({
        builds: {
          web: {
            run: "cat src/* > page.html",
            inputs: ["src", "!**/*.md", "../../notes"],
            outputs: ["*.html"],
          },
        },
      }),
    });
    await rig.make();
    rig.write({ "packages/web/README.md": "", "packages/web/src/a.md": "", "other.json": "" });
    assert.deepEqual([await rig.make(), rig.has("packages/web/site")], [[], false]);
    rig.write({ notes: "new" });
    assert.deepEqual(await rig.make(), ["BUILD web"]);
    rig.write({ "packages/web/src/index.ts": "export {};", ...configOf({ builds: { web: false } }) });
    assert.deepEqual(await rig.make(), ["RM packages/web/page.html", "TSC web"]);
    rig.write(configOf({ builds: { wbe: false } }));
    await rig.refuses("", 'tsmk.config.js: builds["wbe"] names no application. Did you mean "web"?');
  });

  it("runs again after a failure or an edit made meanwhile, and deletes no file saved meanwhile", async (t) => {
    const rig = workspace(t, `${BUNDLE} && ${waitAt("build")}`);
    const gate = await openGate(t, rig);
    for (const [status, files] of [
      [1, {}],
      [0, { "packages/web/src/page": "two", "packages/web/new/mine": "mine" }],
    ]) {
      const run = rig.start("");
      const waiting = await gate.reached("build");
      rig.write(files);
      waiting.release(status);
      assert.equal((await run.done).status, status);
    }
    gate.openWide();
    assert.deepEqual(
      [await rig.make(), rig.has("packages/web/dist/all-two.js"), await rig.make()],
      [["BUILD web"], true, []],
    );
    await rig.make("clean");
    assert.equal(rig.read("packages/web/new/mine"), "mine");
  });

  it("may write sources, call tsc -b and be referenced, and is still skipped when fresh", async (t) => {
    const tsconfig = (rest) => ({
      compilerOptions: { composite: true, module: "nodenext", rootDir: "src", outDir: "dist" },
      include: ["src"],
      ...rest,
    });
    const rig = workspace(
      t,
      'cat src/page > /dev/null; echo "export const value = 1;" > src/index.ts && echo run >> runs && tsc -b',
      {
        "packages/web/src/index.ts": "export const value = 1;\n",
        "packages/web/tsconfig.json": tsconfig(),
        "packages/top/tsconfig.json": tsconfig({ references: [{ path: "../web" }] }),
        "tsconfig.json": { files: [], references: [{ path: "packages/top" }, { path: "packages/web" }] },
      },
    );
    assert.deepEqual(
      [await rig.make(), await rig.make("--explain")],
      [["TSC base", "BUILD web", "TSC top"], []],
    );
    rig.write({ "packages/web/src/page": "two" });
    assert.deepEqual(
      [await rig.make(), await rig.make("--explain"), rig.has("packages/web/dist/index.js")],
      [["BUILD web"], [], true],
    );
  });

  it("may call tsmk itself", async (t) => {
    const rig = workspace(t, `node "${TSMK}" -s && cp src/page dist/page`, {
      "packages/web/src/index.ts": "export const value = 1;",
    });
    await rig.make();
    assert.deepEqual(await rig.make("--explain"), []);
    rig.write({ "packages/web/src/page": "two" });
    await rig.make();
    assert.deepEqual(
      [
        rig.read("packages/web/dist/page"),
        rig.has("packages/web/dist/index.js"),
        await rig.make("--explain"),
      ],
      ["two", true, []],
    );
  });
});
