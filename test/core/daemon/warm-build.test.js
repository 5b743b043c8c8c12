import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, TSMK, config, linesOf } from "../../support/rig.js";
import { BALLAST, childrenOf, exitOf, probed, daemonsOf, settleWarm } from "../../support/daemon.js";
import { member, workspace } from "../../support/typescript.js";

const base = (body, type = "number") => ({
  "packages/base/src/a.ts": `export function a(): ${type} { return ${body}; }\n`,
});

async function withWarmBuild(t, fields = "", prelude = "") {
  const rig = new Rig(t, {
    ...workspace(["base", "app"]),
    ...member("base"),
    ...base(1),
    ...member("app", {
      needs: ["base"],
      files: { "b.ts": 'import { a } from "base/a";\nexport const b = a();\n' },
    }),
    ...config(`${BALLAST}, ${fields}`, prelude),
  });
  assert.equal((await settleWarm(rig)).isWarm, true);
  return rig;
}

const summary = ({ status, stdout, stderr, isWarm }) => [status, linesOf(stdout + stderr), isWarm];

describe("a warm build", { concurrency: 2, timeout: 120_000, skip: process.platform !== "linux" }, () => {
  it("makes small edits, tells their errors as the run would, and stops on shutdown", async (t) => {
    const rig = await withWarmBuild(t);
    rig.write(base(2));
    assert.deepEqual(summary(await probed(rig)), [0, ["TSC base"], true]);
    assert.match(rig.read("packages/base/dist/a.js"), /return 2/);
    rig.write(base('"two"'));
    for (const env of [{}, { FORCE_COLOR: "1" }]) {
      const [warm, own] = [await probed(rig, [], { env }), await probed(rig, ["-j2"], { env })];
      assert.deepEqual([warm.isWarm, own.isWarm, warm.status], [true, false, 1]);
      assert.equal(warm.stdout.replace("[31mTSC", "[32mTSC"), own.stdout.replace("[31mTSC", "[32mTSC"));
      assert.match(warm.stdout, /TS2322/);
    }
    const [{ pid }] = daemonsOf(rig);
    assert.ok((await rig.make("shutdown")).includes(`STOP daemon ${pid}`));
    assert.deepEqual(daemonsOf(rig), []);
  });

  it("falls back to the client for what starts a program, and each line is told once", async (t) => {
    const rig = await withWarmBuild(
      t,
      'rules: { out: { inputs: ["packages/base/dist/a.js"], run: "echo $PPID > $@" } }, hooks: { app: ["out"] }',
    );
    rig.write(base(2));
    assert.deepEqual(summary(await probed(rig)), [0, ["TSC base", "GEN out"], false]);
    assert.notEqual(Number(rig.read("out")), daemonsOf(rig)[0].pid);
    // The first package is a small edit with an error, and the second needs the whole compiler.
    rig.write({
      ...base('"two"'),
      "packages/app/src/b.ts": "declare global { var b: number; }\nexport {};\n",
    });
    const [status, lines] = summary(await probed(rig));
    assert.deepEqual(
      [status, lines.map((line) => /TS\d+/.exec(line)?.[0] ?? line)],
      [1, ["TSC base", "TS2322", "TSC app"]],
    );
  });

  it("goes by the environment of each run, and writes none of it down", async (t) => {
    const rig = await withWarmBuild(t, 'tscOpts: process.env.MODE ? "--removeComments" : ""');
    assert.deepEqual(summary(await probed(rig, [], { env: { NPM_TOKEN: "hunter2" } })), [0, [], true]);
    rig.write(base(2));
    assert.deepEqual(summary(await probed(rig, [], { env: { NPM_TOKEN: "hunter2" } })), [
      0,
      ["TSC base"],
      true,
    ]);
    assert.equal((await rig.exec("grep", ["-r", "hunter2", rig.scratch])).status, 1);
    for (const child of childrenOf(daemonsOf(rig)[0].pid))
      assert.equal(fs.readFileSync(`/proc/${child}/environ`, "utf8").includes("hunter2"), false);
    for (const env of [{ MODE: "small" }, { TSC_OPTS: "ignored" }]) {
      assert.match((await probed(rig, [], { env })).stdout, / base\n.* app\n/);
      for (let runs = 0; runs < 2; runs++) await probed(rig, [], { env });
    }
    await settleWarm(rig);
    for (const env of [{ CI: "true" }, { RESIDENT: "0" }])
      assert.deepEqual(summary(await probed(rig, [], { env })), [0, [], false]);
  });

  it("leaves a config that can reach a file or print, and a hook's function, to the run", async (t) => {
    const rig = await withWarmBuild(t);
    for (const [fields, prelude] of [
      [BALLAST, 'import fs from "node:fs"; fs.writeSync(1, "said\\n");'],
      [BALLAST, 'console.log("said");'],
      [
        BALLAST.replace(
          /\]$/,
          ', { name: "say", setup: (api) => api.hook("app", (build) => build.log("said")) }]',
        ),
        "",
      ],
    ]) {
      rig.write(config(BALLAST));
      await settleWarm(rig);
      rig.write(config(fields, prelude));
      for (let runs = 0; runs < 2; runs++) assert.deepEqual(summary(await probed(rig)), [0, ["said"], false]);
    }
  });

  it("does not stand in for a run with another umask, nor wait for the lock", async (t) => {
    const rig = await withWarmBuild(
      t,
      `rules: { hold: { run: ${JSON.stringify(`${waitAt("held")} && touch $@`)} } }`,
    );
    const [{ folder }] = daemonsOf(rig);
    rig.write(base(2));
    await rig.exec("sh", ["-c", 'umask 077; exec node "$0" app SKIP_DEPS=1', TSMK]);
    const records = fs
      .readdirSync(rig.path(".tsmk/tasks/compile"))
      .map((id) => rig.path(`.tsmk/tasks/compile/${id}/record`));
    assert.ok(records.some((file) => (fs.statSync(file).mode & 0o077) === 0));

    const gate = await openGate(t, rig);
    const holder = rig.run("hold SKIP_DEPS=1");
    const { release } = await gate.reached("held");
    const waiter = rig.start("app SKIP_DEPS=1");
    await waiter.sees("waiting for another tsmk");
    release();
    assert.deepEqual(
      [(await holder).status, (await waiter.done).status, fs.existsSync(folder)],
      [0, 0, true],
    );
  });

  it("goes on without a compiler that hangs, and the daemon stays", async (t) => {
    const rig = await withWarmBuild(t);
    rig.write(base(2));
    assert.deepEqual(summary(await probed(rig)), [0, ["TSC base"], true]);
    const [daemon, compiler] = JSON.parse((await rig.run("daemon --json")).stdout).result.daemons[0]
      .processes;
    process.kill(compiler.pid, "SIGSTOP");
    rig.write(base(3));
    assert.deepEqual(summary(await probed(rig)), [0, ["TSC base"], false]);
    assert.match(rig.read("packages/base/dist/a.js"), /return 3/);
    await exitOf(compiler.pid);
    assert.equal(daemonsOf(rig)[0].pid, daemon.pid);
  });

  for (const signal of ["SIGKILL", "SIGSTOP"]) {
    it(`is done without, and replaced, after ${signal}`, async (t) => {
      const rig = await withWarmBuild(t);
      const [{ pid }] = daemonsOf(rig);
      process.kill(pid, signal);
      rig.write(base(2));
      assert.deepEqual(summary(await probed(rig)), [0, ["TSC base"], false]);
      await settleWarm(rig);
      assert.notEqual(daemonsOf(rig)[0].pid, pid);
    });
  }
});

describe(
  "a warm build of scripts",
  { concurrency: 2, timeout: 120_000, skip: process.platform !== "linux" },
  () => {
    async function withScript(t, build) {
      const rig = new Rig(t, {
        "package.json": { name: "p", scripts: { build: `mkdir -p dist && ${build}` } },
        word: "one",
        ...config(BALLAST),
      });
      assert.equal((await rig.run("app SKIP_DEPS=1")).status, 0);
      return rig;
    }

    it("restores a result, and tells each stream of its output", async (t) => {
      const rig = await withScript(t, "cp word dist && echo said && echo warned >&2");
      assert.equal((await settleWarm(rig)).isWarm, true);
      rig.write({ dist: null });
      const { stdout, stderr, isWarm } = await probed(rig);
      assert.deepEqual(
        [linesOf(stdout), stderr, isWarm, rig.read("dist/word")],
        [["CACHE p", "said"], "warned\n", true, "one"],
      );
    });

    it("runs a script with the client's environment, and tells a failure once", async (t) => {
      const rig = await withScript(
        t,
        'echo run >> ../runs && test "$(cat word)" != bad && echo "$(cat word)$ENDING" > dist/out',
      );
      await settleWarm(rig);
      rig.write({ word: "two" });
      assert.deepEqual(summary(await probed(rig, [], { env: { ENDING: "!" } })).slice(0, 2), [
        0,
        ["BUILD p"],
      ]);
      assert.equal(rig.read("dist/out"), "two!\n");
      rig.write({ word: "bad", "../runs": "" });
      const failure = ["BUILD p", "tsmk: the build of p: its command exited with status 1."];
      assert.deepEqual(
        [summary(await probed(rig)).slice(0, 2), rig.read("../runs")],
        [[1, failure], "run\n"],
      );
    });

    it("ends a script when its client is killed", async (t) => {
      const rig = await withScript(t, `cp word dist && if [ -e wait ]; then ${waitAt("build")}; fi`);
      const gate = await openGate(t, rig);
      await settleWarm(rig);
      rig.write({ wait: "" });
      const run = rig.start("app SKIP_DEPS=1");
      const waiting = await gate.reached("build");
      run.child.kill("SIGKILL");
      await waiting.gone;
      gate.openWide();
      assert.deepEqual([await rig.make("app SKIP_DEPS=1"), rig.read("dist/word")], [["BUILD p"], "one"]);
    });
  },
);
