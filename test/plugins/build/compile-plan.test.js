// `tsmk app` makes what the root's build script makes, and nothing else.
import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { MANAGERS, managedRig, programOf, rootOf, siblingRange } from "../../support/managers.js";
import { Rig, TSMK, config, executable, linesOf, link, repository } from "../../support/rig.js";
import { tsconfig, withCompiler } from "../../support/typescript.js";

const work = (lines) => lines.filter((line) => /^(TSC|BUILD|CACHE) /.test(line));
const plain = (options) => tsconfig({ composite: false, ...options });

function single(t, scripts, files = {}) {
  const rig = new Rig(t, {
    "package.json": { name: "solo", type: "module", scripts },
    "tsconfig.json": plain(),
    "tsconfig.build.json": plain({ outDir: "unasked" }),
    "src/a.ts": "export const a = 1; // note\n",
    ...files,
  });
  Object.assign(rig.env, { RESIDENT: "0", SKIP_DEPS: "1" });
  return rig;
}

const madeIn = (rig) =>
  rig.list().filter((path) => /\.(js|d\.ts|map)$/.test(path) && !path.startsWith("node_modules"));
const compiler = (name) => link(repository(`test/node_modules/${name}`));

describe("a root's build script", { concurrency: 2 }, () => {
  const CALLS = [
    [{ build: "tsc" }, "TSC"],
    [{ build: "npx tsc -p ./tsconfig.build.json --pretty false" }, "TSC"],
    [{ build: "npm run -s compile -- --outdir lib", compile: "tsc --sourcemap -d --removeComments" }, "TSC"],
    [{ build: "tsc -b tsconfig.json tsconfig.build.json" }, "TSC"],
    [{ build: "tsc --noEmitOnError --preserveSymlinks" }, "BUILD"],
    [{ build: "tsc && tsc -p tsconfig.build.json" }, "BUILD"],
    [{ build: "tsc", postbuild: "cp dist/a.js dist/b.js" }, "BUILD"],
    [{ build: "cd src && tsc -p .. --outDir ../lib" }, "BUILD"],
  ];
  for (const [scripts, label] of CALLS) {
    it(`${JSON.stringify(scripts)} gives the files that npm gives, by ${label}`, async (t) => {
      const rig = single(t, scripts, {
        "node_modules/typescript": link(repository("node_modules/typescript")),
        "node_modules/.bin/tsc": link("../typescript/bin/tsc"),
      });
      const contents = () => madeIn(rig).map((path) => [path, rig.read(path)]);
      assert.deepEqual([...new Set((await rig.make()).map((line) => line.split(" ")[0]))], [label]);
      const got = contents();
      assert.deepEqual(await rig.make(), []);
      rig.write({ dist: null, lib: null, unasked: null });
      assert.equal((await rig.exec("npm", ["run", "build"])).status, 0);
      assert.deepEqual(got, contents());
    });
  }

  it("gives way to builds and to the setting conventions", async (t) => {
    const rig = single(t, { build: "exit 1" });
    await rig.make("CONVENTIONS=build");
    assert.deepEqual(madeIn(rig), ["unasked/a.js"]);
    rig.write(config('builds: { ".": "touch other.js" }'));
    await rig.make("app");
    assert.deepEqual(madeIn(rig), ["other.js"]);
    await rig.refuses(
      "app TSC_OPTS=--strict",
      /^tsmk: warning: TSC_OPTS was not used: scripts build this project/,
      0,
    );
    rig.write(config('tscOpts: "--declaration"'));
    await rig.make("app");
    assert.deepEqual(madeIn(rig), ["unasked/a.d.ts", "unasked/a.js"]);
    await rig.refuses("CONVENTIONS=biuld", 'CONVENTIONS: no job "biuld". Did you mean "build"?');
  });

  it("that starts tsmk, however indirectly, gets the conventions, and runs once", async (t) => {
    const rig = single(
      t,
      { build: "sh build.sh" },
      {
        "build.sh": `echo run >> ../runs; env -i PATH="$PATH" TSMK_HOME="$TSMK_HOME" node "${TSMK}" app RESIDENT=0`,
      },
    );
    assert.deepEqual([work(await rig.make()), await rig.make()], [["BUILD solo", "TSC solo"], []]);
    assert.deepEqual([madeIn(rig), rig.read("../runs")], [["unasked/a.js"], "run\n"]);
    rig.write({ "build.sh": `echo run >> ../runs; node "${TSMK}" app`, "../runs": "" });
    assert.deepEqual([(await rig.exec("npm", ["run", "build"])).status, rig.read("../runs")], [0, "run\n"]);
  });

  it("may build the members, whose edits then count", async (t) => {
    const rig = single(t, undefined, {
      "package.json": { name: "top", workspaces: ["packages/*"], scripts: { build: "sh bundle.sh" } },
      "bundle.sh": "cd packages/a; mkdir -p dist; cp src/*.ts dist",
      "packages/a/package.json": { name: "a" },
      "packages/a/src/one.ts": "not for the compiler",
      "packages/docs/package.json": { name: "docs", scripts: { build: "touch ../../../docs" } },
    });
    assert.deepEqual([await rig.make(), await rig.make(), rig.has("../docs")], [["BUILD top"], [], false]);
    rig.write({ "packages/a/src/one.ts": null, "packages/a/src/two.ts": "" });
    assert.deepEqual(
      [await rig.make("in=a"), rig.list("packages/a/dist")],
      [["BUILD top"], ["packages/a/dist/two.ts"]],
    );
    assert.deepEqual(await rig.make("in=docs"), ["BUILD docs"]);
  });

  it("tsc -b builds what is referenced, by the very config, whatever the members' scripts say", async (t) => {
    const member = (name) => ({
      [`packages/${name}/package.json`]: { name, scripts: { build: "exit 1" } },
      [`packages/${name}/tsconfig.json`]: tsconfig(),
      [`packages/${name}/tsconfig.build.json`]: tsconfig({ outDir: "unasked" }),
      [`packages/${name}/src/a.ts`]: "export {};",
    });
    const rig = single(t, undefined, {
      "package.json": { workspaces: ["packages/*"], scripts: { build: "tsc -b" } },
      "tsconfig.json": { files: [], references: [{ path: "packages/a" }] },
      ...member("a"),
      ...member("b"),
    });
    assert.deepEqual(
      [await rig.make(), madeIn(rig)],
      [["TSC a"], ["packages/a/dist/a.d.ts", "packages/a/dist/a.js"]],
    );
  });

  it("is another script, where the conventions would miss what the package holds", async (t) => {
    const rig = single(
      t,
      { prepare: "tsc -p src" },
      {
        "tsconfig.json": { compilerOptions: { noEmit: true } },
        "tsconfig.build.json": null,
        "src/tsconfig.json": { compilerOptions: { outDir: "../lib", types: [] } },
      },
    );
    await rig.make();
    assert.deepEqual(madeIn(rig), ["lib/a.js"]);
  });

  it("is a script named for building, where no source compiles to an entry point", async (t) => {
    const manifest = (fields, prepare = "sh build.sh") => ({
      "package.json": { name: "solo", type: "module", scripts: { prepare }, ...fields },
    });
    const rig = single(t, undefined, {
      "tsconfig.build.json": null,
      "build.sh": "mkdir -p dist && touch dist/a.js dist/a.cjs",
    });
    const dual = { exports: { import: "./dist/a.js", require: "./dist/a.cjs" } };
    for (const [files, expected] of [
      [manifest({ main: "dist/a.js" }), "TSC solo"],
      [manifest({ main: "dist/a" }), "TSC solo"],
      [manifest(dual, "husky"), "TSC solo"],
      [manifest({ main: "dist/solo.min.js" }), "BUILD solo"],
      [manifest(dual), "BUILD solo"],
    ]) {
      rig.write(files);
      assert.deepEqual(work(await rig.make("-n app")), [expected], JSON.stringify(files));
    }
    assert.deepEqual([await rig.make(), await rig.make()], [["BUILD solo"], []]);
    assert.deepEqual(rig.list("dist"), ["dist/a.cjs", "dist/a.js"]);
  });
});

describe("the compiler", { concurrency: 2 }, () => {
  it("runs as a plain command if it is older than 5, with a script or without", async (t) => {
    for (const scripts of [{ build: "tsc" }, undefined]) {
      const rig = single(t, scripts, {
        "tsconfig.build.json": null,
        "src/b.ts": "export {};",
        "node_modules/typescript": compiler("typescript-4"),
        "node_modules/.bin/tsc": link("../typescript/bin/tsc"),
      });
      assert.deepEqual([await rig.make(), await rig.make()], [["BUILD solo"], []]);
      rig.write({ "src/b.ts": null });
      await rig.make();
      assert.deepEqual(madeIn(rig), ["dist/a.js"]);
    }
  });

  it("is the one behind the command, whatever its package is called", async (t) => {
    const rig = single(
      t,
      { build: "tsc" },
      {
        ...withCompiler("5.0"),
        "node_modules/six": compiler("typescript-6"),
        "node_modules/.bin/tsc": executable('#!/bin/sh\nexec node "$basedir/../six/bin/tsc" "$@"\n'),
      },
    );
    assert.match((await rig.make("V=1")).join("\n"), /typescript-6\/bin\/tsc -b /);
  });

  it("finds an extended config by the types condition", async (t) => {
    const rig = single(
      t,
      { build: "tsc" },
      {
        "tsconfig.json": { extends: "shared/strict" },
        "node_modules/shared/package.json": {
          exports: { "./*": { types: "./configs/*.json", default: "./no.js" } },
        },
        "node_modules/shared/configs/strict.json": {
          compilerOptions: { outDir: "${configDir}/lib", rootDir: "${configDir}/src" },
        },
      },
    );
    await rig.make();
    assert.deepEqual(madeIn(rig), ["lib/a.js"]);
  });

  it("is a script named for building, where no source compiles to an entry point", async (t) => {
    const manifest = (fields, prepare = "sh build.sh") => ({
      "package.json": { name: "solo", type: "module", scripts: { prepare }, ...fields },
    });
    const rig = single(t, undefined, {
      "tsconfig.build.json": null,
      "build.sh": "mkdir -p dist && touch dist/a.js dist/a.cjs",
    });
    const dual = { exports: { import: "./dist/a.js", require: "./dist/a.cjs" } };
    for (const [files, expected] of [
      [manifest({ main: "dist/a.js" }), "TSC solo"],
      [manifest({ main: "dist/a" }), "TSC solo"],
      [manifest(dual, "husky"), "TSC solo"],
      [manifest({ main: "dist/solo.min.js" }), "BUILD solo"],
      [manifest(dual), "BUILD solo"],
    ]) {
      rig.write(files);
      assert.deepEqual(work(await rig.make("-n app")), [expected], JSON.stringify(files));
    }
    assert.deepEqual([await rig.make(), await rig.make()], [["BUILD solo"], []]);
    assert.deepEqual(rig.list("dist"), ["dist/a.cjs", "dist/a.js"]);
  });
});

const NOTING = (name) => `echo ${name} >> "$RAN"`;

/** ui needs core, and web needs ui. Only scratch has no scripts. */
function monorepo(t, manager, build, files = {}) {
  const member = (dir, name, needs, fields) => ({
    [`${dir}/package.json`]: {
      name,
      version: "1.0.0",
      license: "ISC",
      dependencies: Object.fromEntries(needs.map((need) => [need, siblingRange(manager)])),
      scripts: { build: NOTING(name), codegen: NOTING(`${name}:codegen`) },
      ...fields,
    },
  });
  const rig = managedRig(t, manager, {
    ...rootOf(manager, ["packages/*", "apps/*"], { scripts: { build } }),
    ...member("packages/core", "@x/core", []),
    ...member("packages/ui", "@x/ui", ["@x/core"]),
    ...member("apps/web", "web", ["@x/ui"], { private: true }),
    ...member("packages/scratch", "scratch", [], { scripts: undefined }),
    "packages/scratch/src/a.ts": "broken(",
    ...files,
  });
  rig.env.RAN = `${rig.scratch}/ran`;
  /** What the scripts note while `run` runs. */
  rig.noted = async (run) => {
    rig.write({ "../ran": "" });
    const result = await run();
    return [linesOf(rig.read("../ran")), result];
  };
  return rig;
}

const withBuild = (rig, build) =>
  rig.write({ "package.json": { ...JSON.parse(rig.read("package.json")), scripts: { build } } });

describe("a script that fans out", { concurrency: 2 }, () => {
  const FAN_OUTS = {
    npm: [
      "npm run build --workspaces --if-present",
      "npm run build -w apps -w @x/core",
      "npm --prefix packages/ui run codegen",
    ],
    pnpm: [
      "pnpm -r build",
      "pnpm --filter './packages/*' --filter '!ui' run build",
      "pnpm -F web^... build",
      "pnpm --filter ...ui build && pnpm -C packages/core codegen",
    ],
    "yarn@1": ["yarn workspace @x/ui build && yarn workspace web run build"],
    "yarn@4": [
      "yarn workspaces foreach -Apt --no-private run build",
      "yarn workspaces foreach -A --include '@x/*' --exclude @x/ui run build",
    ],
    bun: ["bun run --filter '*' build", "bun --filter './packages/*' codegen"],
  };
  for (const [manager, scripts] of Object.entries(FAN_OUTS)) {
    it(`builds the packages that ${manager} builds, each as a task of its own`, async (t) => {
      const rig = monorepo(t, manager, "");
      await rig.tsmk("deps");
      for (const build of scripts) {
        withBuild(rig, build);
        const [expected] = await rig.noted(() => rig.manage("run build"));
        const [got, { stdout }] = await rig.noted(() => rig.tsmk("-B app SKIP_DEPS=1"));
        assert.ok(expected.length > 0, build);
        assert.deepEqual(
          [got.sort(), work(linesOf(stdout)).length],
          [expected.sort(), expected.length],
          build,
        );
        assert.doesNotMatch(stdout, /BUILD +root/, build);
      }
    });
  }

  it("follows the filters and the dependsOn of Turborepo, Nx and Lerna", async (t) => {
    const rig = monorepo(t, "npm", "");
    const turbo = (dependsOn) => ({
      "turbo.json": { envMode: "loose", tasks: { build: { dependsOn }, codegen: {} } },
    });
    const nx = { "nx.json": { targetDefaults: { build: { dependsOn: ["^build"] } } } };
    const cases = [
      ["turbo run build --filter=web", turbo(["^build"]), "@x/core @x/ui web"],
      ["turbo build --filter=web", turbo([]), "web"],
      [
        "npx turbo run build --filter=./packages/* --filter=!@x/core",
        turbo(["codegen"]),
        "@x/ui:codegen @x/ui",
      ],
      ["lerna run build --scope @x/ui --include-dependencies", { "turbo.json": null }, "@x/core @x/ui"],
      ["lerna run build --ignore '@x/*' --stream", {}, "web"],
      ["nx run-many -t build --exclude=web", nx, "@x/core @x/ui"],
      ["nx build web", nx, "@x/core @x/ui web"],
    ];
    for (const [build, files, expected] of cases) {
      withBuild(rig, build);
      rig.write(files);
      assert.equal((await rig.noted(() => rig.make("-B app SKIP_DEPS=1")))[0].join(" "), expected, build);
    }
  });

  it("is run itself where tsmk cannot tell what it would do", async (t) => {
    const rig = monorepo(t, "npm", "", { "packages/ui/project.json": {} });
    for (const build of [
      "turbo run build --affected",
      "turbo run build lint",
      "turbo run build --filter=[main]",
      "nx run-many -t build",
      "npm run build --workspaces",
      "npm run build -w web -- --flag",
      "node prepare.js && npm run build -w web",
    ]) {
      withBuild(rig, build);
      assert.deepEqual(work(await rig.make("-n app SKIP_DEPS=1")), ["BUILD root"], build);
    }
  });

  it("keeps a listed order, builds a member that it leaves out on request, and puts up with a cycle", async (t) => {
    const rig = monorepo(t, "npm", "npm run build -w packages/last && npm run build -w @x/core", {
      "packages/last/package.json": { name: "last", scripts: { build: NOTING("last") } },
    });
    const ran = async (args) => (await rig.noted(() => rig.make(`${args} SKIP_DEPS=1`)))[0];
    assert.deepEqual(
      [await ran("app"), await ran("app in=web"), await ran("app"), await ran("app in=web")],
      [["last", "@x/core"], ["@x/ui", "web"], [], []],
    );
    withBuild(rig, "npm run build --workspaces --if-present");
    rig.write({
      "packages/core/package.json": {
        ...JSON.parse(rig.read("packages/core/package.json")),
        dependencies: { web: "*" },
      },
    });
    assert.equal((await ran("-B app")).length, 4);
  });
});

describe("a member's script", { concurrency: 2 }, () => {
  const SHOW =
    `node -e 'const { env } = process; require("fs").appendFileSync(env.RAN, JSON.stringify([process.argv[1],
    Object.entries(env).filter(([name]) => /^npm_(package|lifecycle|execpath|node|command|config_user)/.test(name)).sort()]) + "\\n")'`.replace(
      /\n +/,
      " ",
    );

  for (const manager of MANAGERS) {
    it(`gets the shell, variables and hooks of ${manager}, and a sibling's command once that is built`, async (t) => {
      const rig = managedRig(t, manager, {
        ...rootOf(manager, ["packages/*"]),
        "packages/tool/package.json": {
          name: "tool",
          version: "1.0.0",
          bin: { "say-it": "dist/cli.js" },
          scripts: { build: "mkdir -p dist && cp cli dist/cli.js" },
        },
        "packages/tool/cli": '#!/usr/bin/env node\nconsole.log("said");\n',
        "packages/site/package.json": {
          name: "site",
          version: "1.0.0",
          config: { port: 80 },
          devDependencies: { tool: siblingRange(manager) },
          scripts: {
            prebuild: "echo pre >> $RAN",
            build: `say-it >> $RAN && ${SHOW}${manager === "yarn@4" ? "" : ' "$0"'}`,
          },
        },
      });
      rig.env.RAN = `${rig.scratch}/ran`;
      const { stdout } = await rig.tsmk("app");
      // Yarn starts each script from a new folder of its own.
      const noted = () => rig.read("../ran").replaceAll(/xfs-\w+/g, "");
      const got = noted();
      rig.write({ "../ran": "" });
      await rig.manage("run build", "packages/site");
      assert.deepEqual([got, got.includes("said\n")], [noted(), true]);
      assert.match(
        stdout,
        new RegExp(`${programOf(manager).toUpperCase()} +install[^]*\\n BUILD  tool\\n BUILD  site\\n$`),
      );
    });
  }

  it("finds pnpm's injected copy of a sibling refreshed", async (t) => {
    const rig = managedRig(t, "pnpm", {
      ...rootOf("pnpm", []),
      "pnpm-workspace.yaml":
        "packages: [packages/*]\ninjectWorkspacePackages: true\ndedupeInjectedDeps: false\n",
      "packages/base/package.json": { name: "base", version: "1.0.0" },
      "packages/base/src/a.ts": "export const a = 1;",
      "packages/top/package.json": {
        name: "top",
        dependencies: { base: "workspace:*" },
        scripts: { build: "mkdir -p dist && cat node_modules/base/dist/*.js > dist/all" },
      },
    });
    await rig.tsmk("app");
    assert.match(fs.realpathSync(rig.path("packages/top/node_modules/base")), /\.pnpm/);
    rig.write({ "packages/base/src/a.ts": null, "packages/base/src/b.ts": "export const b = 2;" });
    await rig.tsmk("app");
    assert.deepEqual(
      [/\ba = 1/.test(rig.read("packages/top/dist/all")), /b = 2/.test(rig.read("packages/top/dist/all"))],
      [false, true],
    );
    assert.deepEqual(await rig.make("app"), []);
  });
});
