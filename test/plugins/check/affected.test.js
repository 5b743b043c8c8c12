import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { MANAGERS, managedRig, rootOf } from "../../support/managers.js";
import { startRegistry } from "../../support/registry.js";
import { Rig, TSMK, executable, linesOf } from "../../support/rig.js";
import { DepsRig, configOf } from "../../support/sources.js";
import { installed } from "../../support/test-project.js";
import { member, single, tsconfig, workspace } from "../../support/typescript.js";

const value = (code) => `export const value = ${code};\n`;
const test = (head) => `import { it } from "node:test";\n${head}\nit("loads", () => {});\n`;

const project = {
  ...workspace(["base", "web", "solo"]),
  ...member("base", {
    files: {
      "a.ts": value(1),
      "b.ts": 'export { value } from "./a.js";\n',
      "c.ts": value(1),
      "unused.ts": "export {};\n",
    },
  }),
  ...member("web", {
    needs: ["base"],
    files: { "main.ts": 'export { value } from "base/b";\n', "own.ts": value(1) },
  }),
  ...member("solo", { files: { "x.ts": value(1) } }),
  "packages/base/test/b.test.ts": test('import "../src/b.js";'),
  "packages/base/test/c.test.js": test('import "../dist/c.js";'),
  "packages/web/test/main.test.ts": test('import "../src/main.js";'),
  "packages/web/test/own.test.ts": test('import "../src/own.js";'),
  "packages/solo/test/x.test.ts": test('import "../src/x.js";'),
  "packages/base/priv/data.json": "1",
  ".gitignore": "node_modules\n",
};

function repositoryOf(t, files) {
  const rig = new DepsRig(t, files);
  const git = (...args) => rig.tool("git", ".", ...args);
  const commit = () => (
    git("add", "--all", "--", ".", ":!*/dist/*"),
    git("commit", "--allow-empty", "--message=Change")
  );
  git("init", "--initial-branch=main");
  commit();
  git("checkout", "-b", "work");
  /** The test files that would run after these changes, which are then taken back. */
  const reached = async (changes) => {
    const before = Object.fromEntries(
      Object.keys(changes).map((name) => [name, rig.has(name) ? rig.read(name) : null]),
    );
    rig.write(changes);
    const lines = await rig.make("tests -n SINCE=main");
    rig.write(before);
    return lines
      .flatMap((line) => /^EUNIT .*\/(\w+)\.test/.exec(line)?.[1] ?? [])
      .sort()
      .join(" ");
  };
  return { rig, git, commit, reached };
}

describe("SINCE", () => {
  it("builds and tests what the commits since the merge base reach, and nothing else", async (t) => {
    const { rig, git, commit } = repositoryOf(t, project);
    assert.deepEqual(await rig.make("app tests SINCE=main"), ["0 passed, 0 failed, 0 skipped"]);
    git("checkout", "main");
    rig.write({ "packages/solo/src/x.ts": value(2) });
    commit();
    git("checkout", "work");
    rig.write({ "packages/web/src/own.ts": value(2) });
    commit();
    assert.deepEqual(await rig.make("app SINCE=main"), ["TSC base", "TSC web"]);
    assert.deepEqual(await rig.make("tests SINCE=main"), [
      "TSC web (tests)",
      "EUNIT packages/web/test/own.test.ts",
      "1 passed, 0 failed, 0 skipped",
    ]);
    assert.ok((await rig.make("eunit t=x SINCE=main")).includes("EUNIT packages/solo/test/x.test.ts"));
  });

  it("finds the file that git names with joined accents, as it does on macOS", async (t) => {
    const name = "test/cafe\u0301.test.js";
    const { rig } = repositoryOf(t, { [name]: test(""), "test/other.test.js": test("") });
    const git = rig.tool("sh", ".", "-c", "command -v git");
    rig.write({
      [name]: test("// edited"),
      "../bin/git": executable(`#!/bin/sh\n"${git}" "$@" | perl -pe 's/e\\xCC\\x81/\\xC3\\xA9/g'\n`),
    });
    const env = { PATH: `${rig.scratch}/bin:${rig.env.PATH}` };
    assert.deepEqual(await rig.make("eunit -n SINCE=main", { env }), [`EUNIT ${name}`]);
  });

  it("follows imports down to single files, and runs more in doubt", async (t) => {
    const { rig, commit, git, reached } = repositoryOf(t, project);
    await rig.make("app");
    for (const [changes, expected] of [
      [{ "packages/base/src/a.ts": value(2) }, "b main"],
      [{ "packages/base/src/c.ts": value(2) }, "c"],
      [{ "packages/base/src/unused.ts": value(2) }, ""],
      [
        { "packages/solo/test/né w.test.ts": test(""), "packages/solo/test/fresh.test.ts": test("") },
        "fresh",
      ],
      [{ "packages/base/src/unused.ts": null }, "b c main"],
      [{ "packages/base/priv/data.json": "2" }, "b c main"],
      [{ "packages/web/test/setup.ts": "" }, "main own"],
      [
        {
          "packages/web/tsconfig.json": tsconfig({ sourceMap: true }, { references: [{ path: "../base" }] }),
        },
        "main own",
      ],
      [{ "README.md": "" }, "b c main own x"],
    ])
      assert.equal(await reached(changes), expected, JSON.stringify(changes));

    rig.write({
      "packages/web/test/spawns.test.js": test('import "node:child_process";'),
      "packages/web/test/computes.test.js": test('await import(`../dist/${"own"}.js`);'),
      "packages/web/test/reads.test.js": test('new URL("../../solo/src/x.ts", import.meta.url);'),
      "packages/web/test/unknown.test.js": test('import "~/alias";'),
      "packages/web/test/aliased.test.js": test('import "@solo/x";'),
      "packages/web/tsconfig.json": tsconfig(
        { paths: { "@solo/*": ["../solo/src/*"] } },
        { references: [{ path: "../base" }] },
      ),
      "packages/solo/src/made.ts": value(1),
      ...configOf({
        rules: { "packages/solo/src/x.ts": { inputs: ["packages/base/priv/*.csv"], run: "true" } },
      }),
    });
    commit();
    git("branch", "--force", "main");
    assert.equal(await reached({ "packages/base/src/unused.ts": value(2) }), "computes spawns unknown");
    assert.equal(await reached({ "packages/solo/src/made.ts": value(2) }), "unknown");
    assert.equal(
      await reached({ "packages/base/priv/new.csv": "" }),
      "aliased b c computes main reads spawns unknown x",
    );
  });

  it("counts what a runner loads before every test", async (t) => {
    const files = {
      "src/setup.ts": "export {};\n",
      "src/a.ts": value(1),
      "test/a.test.js": test(""),
      ...configOf({ testNodeOpts: ["--import=./dist/setup.js"] }),
    };
    const { reached } = repositoryOf(t, single(files));
    assert.deepEqual(
      [await reached({ "src/setup.ts": value(1) }), await reached({ "src/a.ts": value(2) })],
      ["a", ""],
    );
  });

  it("limits check, deals shards from what is left, and builds everything for a rule that needs app", async (t) => {
    const { rig } = repositoryOf(t, {
      ...project,
      ...configOf({ rules: { ship: { phony: true, inputs: ["app"], run: "true" } } }),
      "packages/solo/src/x.ts": "debugger;\nexport const x: 1 = 2;\n",
    });
    assert.deepEqual(await rig.make("check SINCE=main"), ["0 passed, 0 failed, 0 skipped"]);
    rig.write({ "packages/base/src/a.ts": value(2) });
    rig.write(installed("oxlint"));
    await rig.make("dialyze lint SINCE=main");
    assert.match((await rig.run("lint")).stdout, /debugger/);
    for (const [shard, file] of [
      ["1/2", "base/test/b"],
      ["2/2", "web/test/main"],
    ])
      assert.deepEqual(
        (await rig.make(`tests SINCE=main SHARD=${shard}`)).filter((line) => line.startsWith("EUNIT")),
        [`EUNIT packages/${file}.test.ts`],
      );
    assert.match((await rig.run("ship SINCE=main")).stdout, /TS2322/);
  });

  it("selects one edited test, though the root's tsconfig checks them all", async (t) => {
    const { reached } = repositoryOf(t, {
      ...project,
      "tsconfig.json": { compilerOptions: { noEmit: true }, include: ["packages/*/test", "packages/*/src"] },
      "vite.config.js": "",
    });
    assert.equal(await reached({ "packages/solo/test/x.test.ts": test("") }), "x");
    assert.equal(await reached({ "packages/web/src/own.ts": value(2) }), "own");
  });

  it("works in a hook of a linked work tree, below its top", async (t) => {
    const inner = Object.entries(project).map(([name, content]) => [`js/${name}`, content]);
    const { rig, git } = repositoryOf(t, Object.fromEntries(inner));
    git("worktree", "add", "../linked");
    rig.write({
      ".git/hooks/pre-commit": executable(
        `#!/bin/sh\ncd js && node "${TSMK}" app -n SINCE=main SKIP_DEPS=1 > "${rig.scratch}/seen"\n`,
      ),
      "../linked/js/packages/solo/src/x.ts": value(2),
    });
    rig.tool("git", "../linked", "commit", "--all", "--message=Change");
    assert.deepEqual(linesOf(rig.read("../seen")), ["TSC solo"]);
  });

  it("says what is wrong with the ref or the clone", async (t) => {
    const { rig, git, commit } = repositoryOf(t, single({ "src/a.ts": value(1) }));
    await rig.refuses(
      "app SINCE=--all",
      "SINCE=--all: no such commit. Mend the name, or fetch it; a remote's branch is origin/NAME.",
    );
    commit();
    git("clone", "--depth=1", "--no-single-branch", "--no-local", ".", "../shallow");
    const cwd = rig.path("../shallow");
    const fix = 'Fetch the history and the ref, as with "git fetch --unshallow", or clone in full.';
    await rig.refuses(
      "app SINCE=origin/main",
      `SINCE=origin/main: this clone is shallow, and lacks the commit at which HEAD parted from it. ${fix}`,
      2,
      { cwd },
    );
    await rig.refuses(
      "app SINCE=HEAD~1",
      `SINCE=HEAD~1: this clone is shallow, and lacks that ref. ${fix}`,
      2,
      { cwd },
    );
    fs.rmSync(`${cwd}/.git`, { recursive: true });
    await rig.refuses("app SINCE=main", /is in no git repository/, 2, { cwd });
  });
});

describe("SINCE and the lock file", () => {
  const manifest = (name, dependencies) => ({
    [`packages/${name}/package.json`]: { name, version: "1.0.0", scripts: { probe: "true" }, dependencies },
  });

  for (const manager of MANAGERS) {
    it(`selects the packages for which ${manager} installs something else`, async (t) => {
      const registry = await startRegistry();
      t.after(() => registry.stop());
      const publish = (name, version, dependencies) =>
        registry.publish({ name, version, dependencies }, { "index.js": "" });
      await publish("@deep/leaf", "1.0.0");
      await publish("mid", "1.0.0", { "@deep/leaf": "^1" });
      await publish("other", "1.0.0");
      await publish("other", "2.0.0");
      const rig = managedRig(
        t,
        manager,
        {
          ...rootOf(manager, ["packages/*"]),
          ...manifest("a", { mid: "^1" }),
          ...manifest("b", { other: "^1" }),
          ...manifest("c", {}),
          ...manifest("phantom", {}),
          "packages/phantom/src/index.js": 'require("mid");\n',
          ".gitignore": "node_modules\n.yarn\n",
        },
        registry,
      );
      const git = (...args) => rig.exec("git", ["-c", "user.name=t", "-c", "user.email=t@t", ...args]);
      const commit = async () => {
        await git("add", "--all");
        await git("commit", "--message=Change");
      };
      const selected = async () =>
        linesOf((await rig.tsmk("each s=probe -n SINCE=HEAD SKIP_DEPS=1")).stdout)
          .flatMap((line) => /^RUN probe in (.*)/.exec(line)?.[1] ?? [])
          .sort()
          .join(" ");
      // Where nothing is hoisted, that import cannot be placed, and so every change reaches it.
      const unplaced = () => (rig.has("node_modules/mid") ? "" : " phantom");
      await git("init");
      await rig.manage("install");
      await commit();

      rig.write(manifest("c", { other: "^2", "@deep/leaf": "1.0.0" }));
      await rig.manage("install");
      assert.equal(await selected(), `c${unplaced()}`);

      // Only the lock file tells of a newer indirect dependency.
      await publish("@deep/leaf", "1.1.0");
      rig.write(manifest("c", {}));
      await rig.manage("install");
      await commit();
      const lock = rig.list().find((name) => /^[^/]*lock[^/]*$/.test(name));
      for (const name of ["home", ".npm", ".cache", ".bun", ".yarn", ".local"])
        rig.write({ [`../${name}`]: null });
      for (const name of ["a", "b", "c"]) rig.write({ [`packages/${name}/node_modules`]: null });
      rig.write({ node_modules: null, [lock]: lock === "yarn.lock" ? "" : null });
      await rig.manage("install");
      assert.equal(await selected(), "a phantom");

      rig.write({ [lock]: "<<<<<<< ours\n" });
      assert.equal(await selected(), "a b c phantom");
    });
  }
});

describe("each", () => {
  const scripted = (name, needs, scripts = { greet: "echo $npm_package_name" }) => {
    const files = member(name, { needs });
    return {
      ...files,
      [`packages/${name}/package.json`]: { ...files[`packages/${name}/package.json`], scripts },
    };
  };
  const apps = {
    "package.json": { ...workspace([])["package.json"], scripts: { greet: "tsmk each s=greet" } },
    ...scripted("api", ["mute"]),
    ...scripted("mute", ["zed"], {}),
    ...scripted("solo", []),
    ...scripted("zed", [], { pregreet: "echo first", greet: "echo zed" }),
    ".gitignore": "node_modules\n",
  };

  it("runs a script in dependency order, in the applications that are asked for", async (t) => {
    const { rig } = repositoryOf(t, apps);
    const words = async (args) => (await rig.make(`each s=greet -sj1 ${args}`)).join(" ");
    assert.equal(await words(""), "first zed api solo");
    for (const [args, expected] of Object.entries({
      "filter=api,s*": "api solo",
      "filter=api...": "first zed api",
      "filter=...mute": "api",
      "filter=!./packages/zed": "api solo",
      "in=api": "api",
      "SINCE=main": "",
    }))
      assert.equal(await words(args), expected, args);
    rig.write({ "packages/mute/notes.txt": "" });
    assert.equal(await words("SINCE=main"), "api");
    await rig.refuses("each s=gret", 's=gret: no application has that script. Did you mean "greet"?');
    await rig.refuses("each s=greet filter=apo", 'filter=apo: no such application. Did you mean "api"?');
    await rig.refuses("each", "each needs a script. Write s=NAME, as in s=test.");
  });

  it("runs them side by side, and after a failure none that needs it", async (t) => {
    const rig = new Rig(t, {
      ...apps,
      ...scripted("solo", [], { greet: waitAt("solo") }),
      ...scripted("zed", [], { greet: waitAt("zed") }),
    });
    const gate = await openGate(t, rig);
    const run = rig.run("each s=greet -kj2");
    const [solo, zed] = await Promise.all([gate.reached("solo"), gate.reached("zed")]);
    zed.release(1);
    solo.release();
    const { status, stdout, stderr } = await run;
    assert.deepEqual([status, linesOf(stdout).sort()], [1, ["RUN greet in solo", "RUN greet in zed"]]);
    assert.equal(stderr, 'tsmk: the script "greet" of zed: its command exited with status 1.\n');
  });
});
