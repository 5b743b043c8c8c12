// tsmk deletes or overwrites only a file that it can show it made.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { openGate, waitAt } from "./support/gate.js";
import { config, rules } from "./support/rig.js";
import { DepsRig, configOf, inFolder, library } from "./support/sources.js";
import { tsconfig } from "./support/typescript.js";

function project(t, files) {
  const rig = new DepsRig(t, files);
  Object.assign(rig.env, { RESIDENT: "0", SKIP_DEPS: "1" });
  rig.tool("git", ".", "init");
  rig.track = (...paths) => rig.tool("git", ".", "add", "--force", ...paths);
  return rig;
}

describe("a file that git tracks", { concurrency: 2 }, () => {
  it("is written again by the task that made it, and outlives clean and its source", async (t) => {
    const rig = project(t, {
      "src/a.ts": "export const a = 1;",
      "src/b.ts": "export {};",
      ...rules({ out: { run: "echo made > $@" } }),
    });
    await rig.make("app out");
    rig.track("dist/a.js", "dist/b.js", "out");
    await rig.make("clean");
    assert.deepEqual([rig.list("dist"), rig.has("out")], [["dist/a.js", "dist/b.js"], true]);
    rig.write({ "src/a.ts": "export const a = 2;", "src/b.ts": null });
    const [, warnings] = await rig.warns("app");
    assert.match(warnings[0], /^dist\/b\.js: no longer made, but kept, since git tracks it\./);
    assert.deepEqual([/a = 2/.test(rig.read("dist/a.js")), rig.has("dist/b.js")], [true, true]);
  });

  it("is not overwritten by the conventions, unless they would write the same", async (t) => {
    const rig = project(t, {
      "src/a.ts": "export const a = 1;",
      "tsconfig.json": tsconfig({ sourceMap: true }),
    });
    await rig.make("app");
    rig.track("dist/a.js", "dist/a.js.map");
    rig.write({ ".tsmk": null });
    assert.deepEqual(await rig.make("app CACHE=0"), ["TSC app"]);
    rig.write({ ".tsmk": null, "dist/a.js": "// a bundle" });
    for (const args of ["app", "-B app"])
      await rig.refuses(
        args,
        /compiling app would overwrite dist\/a\.js, which git tracks and tsmk did not make\./,
        1,
      );
    await rig.make("clean");
    assert.equal(rig.read("dist/a.js"), "// a bundle");
  });
});

describe("the sources", { concurrency: 2 }, () => {
  it("get no JavaScript beside them, unless the project's build puts it there", async (t) => {
    const manifest = (scripts) => ({ "package.json": { name: "app", scripts } });
    const rig = project(t, {
      ...manifest({ start: "tsx src/a.ts" }),
      "tsconfig.json": { include: ["src"] },
      "src/a.ts": "export {};",
    });
    const [, [warning]] = await rig.warns("app");
    assert.match(warning, /^app was only type-checked: tsconfig\.json has no outDir\./);
    assert.deepEqual(rig.list("src"), ["src/a.ts"]);
    rig.write(manifest({ build: "tsc" }));
    await rig.make("app");
    assert.deepEqual(rig.list("src"), ["src/a.js", "src/a.ts"]);
  });

  it("get JavaScript beside them on a .gitignore's word only if that covers them", async (t) => {
    const rig = project(t, {
      "package.json": { name: "app", scripts: { start: "tsx src/a.ts" } },
      "tsconfig.json": { include: ["src"] },
      "src/a.ts": "export {};",
    });
    for (const [lines, isEmitted] of [
      ["/test/*.js\n!*.js\nsrc/draft*.js", false],
      ["src/**/*.js", true],
      ["dist/**/*.js", false],
      ["dist\r\n*.js\r", true],
    ]) {
      rig.write({ ".gitignore": `${lines}\n` });
      assert.deepEqual([(await rig.run("app")).status, rig.has("src/a.js")], [0, isEmitted], lines);
    }
  });

  it("are not joined by tsmk's own configs", async (t) => {
    const rig = project(t, {
      "package.json": { name: "app", version: "1.0.0", scripts: { build: "tsc && true" } },
      "tsconfig.json": { compilerOptions: { rootDir: "src", outDir: "dist" } },
      "src/main.ts": "export {};",
    });
    await rig.make("bootstrap-rel app");
    assert.deepEqual([rig.has("release.config.mjs"), rig.list("dist")], [true, ["dist/main.js"]]);
    assert.ok((await rig.make("-n rel")).some((line) => line.startsWith("REL")));
    rig.write(config(""));
    await rig.refuses("app", /takes tsmk\.config\.ts for a source.* or write it as tsmk\.config\.mjs\./);
    rig.write({ "package.json": { name: "app", scripts: { build: "tsc" } } });
    await rig.make("app");
    assert.deepEqual(rig.list("dist"), ["dist/main.js"]);
  });
});

const builtBefore = {
  "package.json": { name: "app", scripts: { build: "cp src/* dist" } },
  ...Object.fromEntries(["src/a", "src/b", "dist/a", "dist/b"].map((path) => [path, ""])),
};

it("a result from before tsmk becomes the build's once a trace shows that it wrote all of it", async (t) => {
  const rig = project(t, { ...builtBefore, "dist/mine": "mine" });
  await rig.make("app");
  rig.write({ "src/b": null });
  await rig.make("app");
  assert.deepEqual(rig.list("dist"), ["dist/a", "dist/mine"]);
});

it("without a trace it is never deleted, and is named once the build stops making it", async (t) => {
  const rig = project(t, builtBefore);
  rig.env.FILE_TRACE = "0";
  await rig.make("app");
  rig.write({ "src/b": null });
  assert.match(
    (await rig.warns("app clean"))[1].join(),
    /^dist\/b: no longer written by the build, but kept/,
  );
  assert.deepEqual(rig.list("dist"), ["dist/a", "dist/b"]);
});

it("the reports of tests take the place of no page of the user's", async (t) => {
  const rig = project(t, { "logs/index.html": "mine", "logs/junit.xml": "mine" });
  assert.match(
    (await rig.warns("tests distclean"))[1].join(),
    /^logs\/index\.html is not tsmk's, so no reports were written/,
  );
  assert.deepEqual([rig.read("logs/index.html"), rig.read("logs/junit.xml")], ["mine", "mine"]);
});

describe("files of the user's", { concurrency: 2 }, () => {
  /** Where a file may be saved at any time, even while the script runs. */
  const ANY_TIME = [
    "lib/mine.js",
    "out/mine.js",
    "notes/a.txt",
    "site/mine.html",
    "src/mine.js",
    "README.md",
  ].map((path) => `packages/web/${path}`);
  /** In a folder of results, or at the very path of an output. */
  const BETWEEN_BUILDS = [
    "packages/web/dist/mine.js",
    "packages/base/dist/mine.js",
    "packages/base/src/gen/mine.ts",
    "log",
  ];
  const GENERATED = [
    "src/gen/page_dtl.ts",
    "src/gen/dtl/tags.ts",
    "src/gen/i18n.ts",
    "src/gen/ei18n.ts",
    "priv/ei18n.json",
  ].map((path) => `packages/base/${path}`);

  const PROJECT = {
    "package.json": { private: true, workspaces: ["packages/*"] },
    "turbo.json": { tasks: { build: { outputs: ["dist/**", "site/**", "README.md"] } } },
    ".gitignore": "dist\nnotes\n",
    ...configOf({
      rules: { log: { inputs: ["packages/web/src/page"], run: "echo more >> $@" } },
      hooks: { app: ["log"] },
    }),
    ...inFolder("packages/base", {
      ...library("base", 1),
      "templates/page.dtl": "hi",
      "locales/de.po": 'msgid "a"\nmsgstr "b"\n',
      "locales/texts.xml":
        '<translations default-lang="en"><lang iso="en"><text>Hi</text></lang></translations>',
    }),
    "packages/web/src/page": "",
    "packages/web/package.json": {
      name: "web",
      scripts: {
        build: `mkdir -p dist site && cp src/page dist && cp src/page site && touch dist/* site/* && echo more >> README.md && ${waitAt("build")}`,
      },
    },
  };

  const step = fc.record({
    before: fc.subarray([...ANY_TIME, ...BETWEEN_BUILDS]),
    during: fc.subarray(ANY_TIME),
    tracks: fc.boolean(),
    ending: fc.constantFrom("passes", "fails", "is killed"),
    next: fc.constantFrom("", "clean", "distclean"),
  });

  for (const seed of [1, 2]) {
    it(`outlive builds, failures, kills and cleaning, wherever and whenever they are saved (seed ${seed})`, (t) =>
      fc.assert(
        fc.asyncProperty(
          fc.subarray(GENERATED),
          fc.array(step, { minLength: 3, maxLength: 3 }),
          async (inTheWay, steps) => {
            const rig = project(t, PROJECT);
            const gate = await openGate(t, rig);
            /** What each file has to start with. Commands may add to it. */
            const mine = new Map();
            const save = (paths, text) => {
              for (const path of paths) mine.set(path, `// ${text}\n`);
              rig.write(Object.fromEntries(paths.map((path) => [path, mine.get(path)])));
            };
            const assertIntact = () => {
              for (const [path, text] of mine)
                assert.ok(rig.has(path) && rig.read(path).startsWith(text), path);
            };
            save([...inTheWay, "log"], "from the start");
            await rig.run("-k generate");
            assertIntact();
            for (const path of inTheWay) mine.delete(path);
            rig.write(Object.fromEntries(inTheWay.map((path) => [path, null])));
            for (const [index, { before, during, tracks, ending, next }] of steps.entries()) {
              save(before, `before ${index}`);
              rig.write({ "packages/web/src/page": String(index) });
              const run = rig.start("app");
              const waiting = await gate.reached("build");
              save(during, `during ${index}`);
              if (ending === "is killed") run.child.kill("SIGKILL");
              else waiting.release(Number(ending === "fails"));
              await Promise.all([run.done, waiting.gone]);
              if (tracks) {
                rig.track("packages/base/src/gen/page_dtl.ts");
                mine.set("packages/base/src/gen/page_dtl.ts", "// Generated");
              }
              if (next !== "") await rig.run(next);
              assertIntact();
            }
          },
        ),
        { seed, numRuns: 2, endOnFailure: true },
      ));
  }
});
