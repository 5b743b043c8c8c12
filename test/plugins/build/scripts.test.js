import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, TSMK, linesOf, start } from "../../support/rig.js";
import { configured, packages, ranIn, runs } from "../../support/scripts.js";
import { tsconfig } from "../../support/typescript.js";
import { startWatch } from "../../support/watch.js";

const SAY = `node -e 'console.log(JSON.stringify(process.argv.slice(1)))' --`;
const SHOW = `node -p 'Object.keys(process.env).filter((name) => /^MY_/.test(name)).sort().join()'`;
const BUNDLE = "mkdir -p dist && cp in.txt dist/out.txt";

function rigFor(t, files) {
  const rig = new Rig(t, files);
  Object.assign(rig.env, { SKIP_DEPS: "1", RESIDENT: "0", CACHE: "0", TSMK });
  return rig;
}

describe("a script on the command line", { concurrency: 2 }, () => {
  it("runs in each package that has it, after the builds that it needs, and only when stale", async (t) => {
    const rig = rigFor(t, {
      ...packages({
        lib: { scripts: { build: BUNDLE } },
        web: {
          needs: ["lib"],
          scripts: { build: BUNDLE, site: "mkdir -p dist && cp ../lib/dist/out.txt dist/site.txt" },
        },
        cli: { scripts: { site: "true" } },
      }),
      "packages/lib/in.txt": "one",
    });
    assert.deepEqual(await rig.make("site -j1"), ["RUN cli#site", "BUILD lib", "RUN web#site"]);
    assert.deepEqual(await rig.make(":site web#site lib#build"), []);
    rig.write({ "packages/lib/in.txt": "two" });
    assert.deepEqual(await rig.make("site", { cwd: rig.path("packages/web") }), [
      "BUILD lib",
      "RUN web#site",
    ]);
    assert.deepEqual([rig.read("packages/web/dist/site.txt"), await rig.make("app in=lib")], ["two", []]);

    rig.write(packages({ web: { needs: ["lib"], scripts: {} } }));
    assert.deepEqual(await rig.make("app in=lib"), ["RM packages/web/dist/site.txt"]);
  });

  it("gives way to targets and rules, unless it has a colon", async (t) => {
    const scripts = { clean: "echo script", greet: "echo script", test: "echo tested", build: "echo built" };
    const rig = rigFor(t, { "package.json": { name: "solo", scripts }, test: "a file" });
    assert.deepEqual(await rig.make("clean :clean"), ["RUN //#clean", "script"]);
    assert.deepEqual(await rig.make("build"), ["BUILD solo", "built"]);
    assert.ok((await rig.run("test")).stdout.includes("TEST   solo"));
    const rule = { phony: true, run: "echo rule" };
    rig.write(configured({ rules: { greet: rule, build: rule } }));
    assert.deepEqual(await rig.make("greet build //#greet"), [
      "RUN greet",
      "rule",
      "RUN build",
      "rule",
      "RUN //#greet",
      "script",
    ]);
    const help = await rig.make("help");
    assert.ok(help.some((line) => /^:greet +echo script$/.test(line)));
    assert.ok((await rig.make("completion t=words")).includes(":clean"));
  });

  it("leaves the root's to be asked for by name, and says so", async (t) => {
    const rig = rigFor(t, packages({ a: { scripts: { fmt: "true" } } }, { fmt: "true", release: "true" }));
    const { stdout, stderr } = await rig.run("fmt");
    assert.deepEqual(linesOf(stdout), ["RUN a#fmt"]);
    assert.match(stderr, /the root's own "fmt" script is left out\. Add \/\/#fmt to run it too\./);
    assert.deepEqual(await rig.make("//#fmt release"), ["RUN //#fmt", "RUN //#release"]);
  });

  it("may call tsmk for its members' scripts of the same name", async (t) => {
    const rig = rigFor(
      t,
      packages({ a: { scripts: { fmt: 'node "$TSMK" fmt && echo a' } } }, { fmt: 'node "$TSMK" fmt # tsmk' }),
    );
    assert.deepEqual(await rig.make("//#fmt"), ["RUN //#fmt", "RUN a#fmt", "a"]);
  });

  it("gets the words after -- as text, which those before it do not", async (t) => {
    const rig = rigFor(t, {
      ...packages({ a: { scripts: { say: SAY, first: SAY, test: SAY, build: SAY } } }),
      ...configured({ scripts: { say: { dependsOn: ["first"] } } }),
    });
    const words = ["--fix", "a b", "$HOME; `x`", "it's", "V=1", "", "--"];
    const said = JSON.stringify(words);
    assert.deepEqual(await rig.make(["say", "--", ...words]), ["RUN a#first", "[]", "RUN a#say", said]);
    assert.match(
      (await rig.make("--explain a#say -- other")).join("\n"),
      /a#say.*its arguments.*\["other"\]/s,
    );
    for (const goal of [["each", "s=say"], ["test"], ["build"], [":build"]])
      assert.ok((await rig.make(["-B", ...goal, "--", ...words])).includes(said), goal);
    const both = await rig.make("-B build a#first -- x");
    assert.deepEqual(both, ["BUILD a", "[]", "RUN a#first", '["x"]']);
    assert.deepEqual(await rig.make("-- V=0 clean"), []);
    await rig.refuses(
      "clean -- x",
      'the words after -- are for scripts, and "clean" runs none with them. For a script of that name, write :clean.',
    );
  });

  it("is refused with the cause and the fix", async (t) => {
    const rig = rigFor(t, packages({ web: { scripts: { deploy: "true" } }, lib: {} }));
    for (const [line, message] of Object.entries({
      deplyo: 'no target "deplyo". Did you mean "deploy"?',
      "web#deploy :deplyo": 'no package has a script "deplyo". Did you mean ":deploy"?',
      "wbe#deploy": 'wbe#deploy names "wbe", which is no package. Did you mean "web"?',
      "lib#deploy": 'lib has no script "deploy". It has no scripts.',
      "deploy in=lib":
        'no package that is selected has a script "deploy". Select another, or write web#deploy.',
    }))
      assert.equal((await rig.refuses(line, message)).stdout, "");
    for (const [scripts, message] of [
      [
        { deploy: { dependOn: [] } },
        'tsmk.config.mjs: scripts.deploy.dependOn is no field. Did you mean "dependsOn"?',
      ],
      [{ deploy: { cache: "no" } }, 'tsmk.config.mjs: scripts.deploy.cache must be true or false, not "no".'],
      [{ deplyo: {} }, 'tsmk.config.mjs: scripts.deplyo names no script. Did you mean "deploy"?'],
      [
        { deploy: { dependsOn: ["lbi#build"] } },
        /scripts\.deploy\.dependsOn names "lbi", which is no package/,
      ],
      [
        { deploy: { dependsOn: ["all"] }, all: { dependsOn: ["deploy"] } },
        /each other: web#deploy -> web#all -> web#deploy/,
      ],
    ]) {
      rig.write(configured({ scripts }));
      await rig.refuses("deploy", message);
    }
  });

  it("is dealt to one shard, unless it picks its own part", async (t) => {
    const scripts = { work: "printenv | grep ^SHAR[D] || true", split: 'echo "part $SHARD"', build: "true" };
    const rig = rigFor(t, packages({ a: { scripts }, b: { scripts }, c: { scripts } }));
    assert.deepEqual(await rig.make("work -j1", { env: { SHARD: "1/2" } }), ["RUN a#work", "RUN c#work"]);
    assert.deepEqual(await rig.make("work SHARD=2/2"), ["RUN b#work"]);
    assert.deepEqual(await rig.make("build SHARD=2/2"), ["BUILD b"]);
    assert.deepEqual(await rig.make("each s=work SHARD=2/2"), ["RUN work in b"]);
    assert.deepEqual(await rig.make("split in=a", { env: { SHARD: "2/2" } }), ["RUN a#split", "part 2/2"]);
  });

  it("runs under SINCE where a change reaches its package, or a script that it waits for", async (t) => {
    const scripts = { probe: "true", gen: "true" };
    const rig = rigFor(t, {
      ...packages({ a: { scripts }, b: { scripts }, c: { scripts } }),
      ...configured({ scripts: { "c#probe": { dependsOn: ["a#gen"] } } }),
    });
    await rig.exec("sh", [
      "-c",
      "git init -q && git add -A && git -c user.name=t -c user.email=t@t commit -qm first",
    ]);
    rig.write({ "packages/a/new.txt": "" });
    assert.deepEqual(ranIn(await rig.make("probe SINCE=HEAD")), ["a#gen", "a#probe", "c#probe"]);
  });
});

describe("a build", { concurrency: 2 }, () => {
  const compiled = (name) => ({
    [`packages/${name}/tsconfig.json`]: tsconfig(),
    [`packages/${name}/src/index.ts`]: "export const v = 1;",
  });

  it("comes after what it depends on, and is the compiler's whoever asks", async (t) => {
    const rig = rigFor(t, {
      ...packages(
        {
          lib: { scripts: { build: "tsc", codegen: "cp model.txt src/made.ts" } },
          web: { needs: ["lib"], scripts: { build: "tsc", e2e: "true" } },
          docs: { scripts: { build: "tsc" } },
        },
        { build: "turbo run build --filter=!docs", schema: "true" },
      ),
      ...compiled("lib"),
      ...compiled("web"),
      ...compiled("docs"),
      "packages/lib/model.txt": 'export const word = "old";',
      "turbo.json": {
        tasks: {
          build: { dependsOn: ["^build", "codegen"] },
          codegen: { dependsOn: ["//#schema"], outputs: ["src/made.ts"] },
          "//#schema": {},
          e2e: { dependsOn: ["build"] },
        },
      },
    });
    assert.deepEqual(await rig.make(), ["RUN //#schema", "RUN lib#codegen", "TSC lib", "TSC web"]);
    assert.deepEqual(await rig.make(":build"), ["TSC docs"]);
    rig.write({ "packages/lib/model.txt": 'export const word = "new";' });
    assert.deepEqual(
      (await rig.make("web#e2e")).filter((line) => /lib|e2e/.test(line)),
      ["RUN lib#codegen", "TSC lib", "RUN web#e2e"],
    );
    assert.match(rig.read("packages/lib/dist/made.js"), /new/);
    assert.deepEqual([await rig.make("app"), rig.has("packages/docs/dist/index.js")], [[], true]);
  });

  it("is the root's command where that builds all, unless a task runner's config speaks of it", async (t) => {
    const members = {
      lib: { scripts: { build: "true" } },
      web: { needs: ["lib"], scripts: { e2e: "true" } },
    };
    const rig = rigFor(t, packages(members, { build: "true && true" }));
    assert.deepEqual(await rig.make("e2e"), ["BUILD top", "RUN web#e2e"]);
    rig.write({ "turbo.json": { tasks: { build: {}, e2e: { dependsOn: ["^build"] } } } });
    assert.deepEqual(await rig.make("-B e2e"), ["BUILD lib", "RUN web#e2e"]);
  });

  it("is finished by the hooks on app before a script reads it", async (t) => {
    const rig = rigFor(t, {
      ...packages({ lib: { scripts: { build: "true" } }, web: { needs: ["lib"], scripts: { e2e: "true" } } }),
      ...configured({ rules: { finish: { phony: true, run: "true" } }, hooks: { app: ["finish"] } }),
    });
    assert.deepEqual(await rig.make("e2e"), ["BUILD lib", "RUN finish", "RUN web#e2e"]);
  });
});

describe("turbo.json", { concurrency: 2 }, () => {
  const env = { MY_URL: "1", MY_KEY: "1", MY_TOKEN: "1", MY_OTHER: "1" };
  const task = { env: ["*_URL", "MY_K*", "!*KEY"], passThroughEnv: ["MY_TOKEN"] };
  const all = "MY_KEY,MY_OTHER,MY_TOKEN,MY_URL";

  for (const [what, turbo, root, expected] of [
    ["is loose by itself", { tasks: { show: task } }, {}, all],
    ["is strict if it says so", { envMode: "strict", tasks: { show: task } }, {}, "MY_TOKEN,MY_URL"],
    [
      "is strict under the root's call",
      { tasks: { show: task } },
      { show: "turbo run show" },
      "MY_TOKEN,MY_URL",
    ],
    [
      "is loose if that call says so",
      { tasks: { show: task } },
      { show: "turbo show --env-mode=loose" },
      all,
    ],
    [
      "is loose in version 1",
      { pipeline: { show: { dependsOn: ["$MY_URL"] } } },
      { show: "turbo show" },
      all,
    ],
  ]) {
    it(`${what}, and its variables count`, async (t) => {
      const rig = rigFor(t, { ...packages({ a: { scripts: { show: SHOW } } }, root), "turbo.json": turbo });
      assert.deepEqual(await rig.make("show", { env }), ["RUN a#show", expected]);
      assert.ok(await runs(rig, "show", { ...env, MY_URL: "2" }));
      if (expected !== all) assert.ok(!(await runs(rig, "show", { ...env, MY_KEY: "2" })));
    });
  }

  it("adds its inputs, and those of an uncached script before it", async (t) => {
    const rig = rigFor(t, {
      ...packages({ a: { scripts: { probe: "true", migrate: "true" } } }),
      "turbo.json": {
        globalDependencies: ["shared/*.txt"],
        tasks: {
          probe: {
            dependsOn: ["migrate"],
            inputs: ["$TURBO_DEFAULT$", "!$TURBO_ROOT$/data/*.md", "$TURBO_ROOT$/data/**"],
          },
          migrate: { cache: false, inputs: ["../../sql/**"] },
        },
      },
    });
    await rig.make("probe");
    for (const [file, counts] of Object.entries({
      "data/a.md": false,
      "data/a.csv": true,
      "shared/a.txt": true,
      "sql/1.sql": true,
    })) {
      rig.write({ [file]: "" });
      assert.equal((await rig.make("probe")).includes("RUN a#probe"), counts, file);
    }
  });

  it("is read as people save it, and names what is not followed or wrong", async (t) => {
    const text =
      '\uFEFF{\r\n// why\r\n"ui": "tui", "tasks": { "b": { "dependsOn": ["a"], "retries": 2, }, "a": {} } }';
    const rig = rigFor(t, {
      ...packages({ p: { scripts: { a: "true", b: "true" } } }),
      "turbo.json": Buffer.from(text, "utf16le"),
    });
    const first = await rig.run("b");
    assert.deepEqual(linesOf(first.stdout), ["RUN p#a", "RUN p#b"]);
    assert.match(first.stderr, /keys that are not followed: turbo\.json: tasks\.b\.retries, ui\.\n$/);
    assert.match((await rig.run("app")).stderr, /turbo\.json: tasks\.b\.retries\.\n$/);
    for (const [files, message] of [
      [
        { "turbo.json": { tasks: { b: { env: "X" } } } },
        'turbo.json: tasks.b.env must be a list of strings, not "X".',
      ],
      [{ "turbo.json": '{ "tasks": {' }, /^tsmk: turbo\.json:1:\d+: /],
      [
        { "turbo.json": { tasks: { b: { dependsOn: ["a"] }, a: { persistent: true } } } },
        /p#b depends on p#a, which is persistent/,
      ],
      [
        { "packages/p/turbo.json": { extends: ["//", "p"] } },
        /these extend each other: packages\/p\/turbo\.json -> /,
      ],
    ]) {
      rig.write(files);
      await rig.refuses("b", message);
    }
  });
});

describe("nx.json", () => {
  it("orders scripts, forwards words, and expands named inputs", async (t) => {
    const rig = rigFor(t, {
      ...packages({
        base: { scripts: { "gen-a": "true", "gen-b": "true" } },
        between: { needs: ["base"] },
        tool: { scripts: { setup: SAY }, nx: { tags: ["infra"] } },
        web: { needs: ["between"], scripts: { probe: "true" } },
      }),
      "nx.json": {
        namedInputs: {
          shared: ["{workspaceRoot}/data/*", "!{workspaceRoot}/data/*.md", { env: "MY_URL" }],
          default: ["{projectRoot}/**/*", "shared"],
        },
        targetDefaults: {
          probe: {
            cache: true,
            dependsOn: ["^gen-*", "absent", { projects: ["tag:infra"], target: "setup", params: "forward" }],
          },
        },
      },
    });
    const lines = await rig.make("probe -- x");
    assert.deepEqual(
      [ranIn(lines), lines.includes('["x"]')],
      [["base#gen-a", "base#gen-b", "tool#setup", "web#probe"], true],
    );
    rig.write({ "data/a.md": "" });
    assert.deepEqual(
      [await runs(rig, "probe -- x"), await runs(rig, "probe -- x", { MY_URL: "1" })],
      [false, true],
    );
    rig.write({ "data/a.csv": "" });
    assert.ok(await runs(rig, "probe -- x"));
  });
});

describe("a script that leaves no record", { concurrency: 2 }, () => {
  it("runs on beside the others, whatever -j says, and takes its companions along", async (t) => {
    const rig = rigFor(t, {
      ...packages({
        api: { scripts: { up: waitAt("api") } },
        web: { scripts: { up: waitAt("web"), e2e: waitAt("e2e") } },
      }),
      "turbo.json": {
        tasks: {
          up: { persistent: true },
          "web#up": { persistent: true, with: ["api#up"] },
          e2e: { with: ["up"] },
        },
      },
    });
    const gate = await openGate(t, rig);
    const serving = rig.start("up in=web -j1");
    const [api, web] = await Promise.all([gate.reached("api"), gate.reached("web")]);
    web.release(3);
    assert.match((await serving.done).stderr, /web#up ended with status 3/);
    await api.gone;

    const testing = rig.start("web#e2e -j1");
    const [server, e2e] = await Promise.all([gate.reached("web"), gate.reached("e2e")]);
    e2e.release();
    assert.equal((await testing.done).status, 0);
    await server.gone;
  });

  it("is restarted by a watch only if it is interruptible", async (t) => {
    const rig = rigFor(t, {
      ...packages({ a: { scripts: { serve: waitAt("a") } }, b: { scripts: { serve: waitAt("b") } } }),
      ...configured({ scripts: { "b#serve": { persistent: true, interruptible: true } } }),
    });
    const gate = await openGate(t, rig);
    const watching = startWatch(rig, "--watch serve");
    const [, first] = await Promise.all([gate.reached("a"), gate.reached("b")]);
    rig.write({ "packages/a/x.js": "", "packages/b/x.js": "" });
    await Promise.all([first.gone, gate.reached("b")]);
    assert.equal(watching.output.stdout.match(/a#serve/g).length, 1);
  });

  it("gets the standard input if it is interactive, and runs every time", async (t) => {
    const rig = rigFor(t, {
      ...packages({ a: { scripts: { ask: 'read answer && echo "got $answer" && test $answer = yes' } } }),
      "turbo.json": { tasks: { ask: { interactive: true, cache: false } } },
    });
    for (const [answer, expected] of [
      ["yes", 0],
      ["no", 1],
    ]) {
      const { child, done } = start(process.execPath, [TSMK, "ask"], {
        cwd: rig.dir,
        env: rig.env,
        stdio: "pipe",
      });
      child.stdin.end(`${answer}\n`);
      const { status, stdout } = await done;
      assert.deepEqual([status, stdout.includes(`got ${answer}`)], [expected, true]);
    }
  });
});
