import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { BALLAST, childrenOf, daemonsOf, exitOf, isRunning } from "../../support/daemon.js";
import { Rig, config, rules, start } from "../../support/rig.js";
import { assertEqualsCleanBuild, single } from "../../support/typescript.js";
import { startWatch } from "../../support/watch.js";

let edits = 0;

const change = (rig) => rig.write({ "src/a.ts": `export const a = ${++edits};\n` });

async function edit(rig, ...args) {
  change(rig);
  return (await assertEqualsCleanBuild(rig, { args })).stdout;
}

async function warmProject(t, adjust = () => {}) {
  const rig = new Rig(t, single({ "src/a.ts": "export const a = 0;\n" }));
  adjust(rig);
  await rig.make();
  assert.match(await edit(rig), /small edit/);
  return rig;
}

const folderOf = (rig) => join(rig.env.TSMK_HOME, "resident");

/** Asked from outside the projects, so that it counts as no use of one. */
const listing = async (rig) =>
  JSON.parse((await rig.run("daemon --json", { cwd: rig.scratch })).stdout).result;

/** `all` holds the native compiler too, and whatever else the daemon has started. */
async function processesOf(rig) {
  const [daemon, compiler] = (await listing(rig)).daemons[0].processes.map(({ pid }) => pid);
  const native = childrenOf(compiler);
  assert.ok(childrenOf(daemon).includes(compiler));
  return { daemon, compiler, native, all: [daemon, ...childrenOf(daemon), ...native] };
}

describe("the resident compiler", { concurrency: 2, timeout: 240_000 }, () => {
  it("starts on the first small edit, serves the next, is private, and stops on shutdown", async (t) => {
    const rig = await warmProject(t, ({ env }) => (env.NPM_TOKEN = "secret"));
    const processes = await processesOf(rig);
    await edit(rig);
    assert.deepEqual(await processesOf(rig), processes);
    assert.equal(fs.statSync(folderOf(rig)).mode & 0o777, 0o700);
    for (const pid of process.platform === "linux" ? processes.all : [])
      assert.doesNotMatch(fs.readFileSync(`/proc/${pid}/environ`, "utf8"), /secret/);
    assert.equal((await rig.exec("grep", ["-r", "secret", folderOf(rig)])).status, 1);
    assert.deepEqual(await rig.make("shutdown"), [`STOP daemon ${processes.daemon}`]);
    assert.deepEqual([processes.daemon, processes.compiler].filter(isRunning), []);
    await exitOf(...processes.all);
    assert.deepEqual(fs.readdirSync(folderOf(rig)), []);
  });

  for (const [name, args, env] of [
    ["RESIDENT=0", "RESIDENT=0", {}],
    ["CI", "", { CI: "true" }],
  ]) {
    it(`is off under ${name}`, async (t) => {
      const rig = new Rig(t, single({ "src/a.ts": "export const a = 0;\n" }));
      await rig.make();
      rig.write({ "src/a.ts": "export const a = 1;\n" });
      assert.deepEqual(await rig.make(args, { env }), ["TSC solo"]);
      assert.equal(fs.existsSync(folderOf(rig)), false);
    });
  }

  it("serves a watch too", async (t) => {
    const rig = new Rig(t, single({ "src/a.ts": "export const a = 0;\n" }));
    const watch = startWatch(rig, "--watch --json app SKIP_DEPS=1 V=1");
    await watch.eventually(() => assert.ok(rig.has("dist/a.js")));
    change(rig);
    await watch.eventually(({ tasks }) =>
      assert.match(tasks.map(({ output }) => output).join(), /small edit/),
    );
    await processesOf(rig);
  });

  for (const victim of ["compiler", "daemon"]) {
    it(`is replaced after the ${victim} is killed`, async (t) => {
      const rig = await warmProject(t);
      const processes = await processesOf(rig);
      process.kill(processes[victim], "SIGKILL");
      await exitOf(processes.compiler, ...processes.native);
      assert.match(await edit(rig), /small edit/);
    });
  }

  for (const [victim, why] of [
    ["compiler", "it does not answer"],
    ["daemon", "the daemon does not answer"],
  ]) {
    it(`is ended when the ${victim} hangs, and the build goes on`, async (t) => {
      const rig = await warmProject(t);
      const processes = await processesOf(rig);
      process.kill(processes[victim], "SIGSTOP");
      assert.match(
        await edit(rig),
        new RegExp(`compiling in full, since the resident compiler is of no use: ${why}`),
      );
      await exitOf(processes[victim], processes.compiler, ...processes.native);
      assert.match(await edit(rig), /small edit/);
    });
  }

  it("does not outlive a killed daemon, even while it hangs", async (t) => {
    const { daemon, compiler, all } = await processesOf(await warmProject(t));
    process.kill(-compiler, "SIGSTOP");
    process.kill(daemon, "SIGKILL");
    await exitOf(...all);
  });

  it("is ended when the build that waits for it is interrupted", async (t) => {
    const rig = await warmProject(t);
    const { daemon, compiler, native } = await processesOf(rig);
    const [{ folder }] = daemonsOf(rig);
    process.kill(native[0], "SIGSTOP");
    change(rig);
    const watcher = fs.watch(folder);
    const run = rig.start("app");
    while (!fs.readdirSync(folder).some((name) => name.endsWith(".pulse"))) await once(watcher, "change");
    watcher.close();
    run.child.kill("SIGINT");
    assert.equal((await run.done).status, 130);
    await exitOf(compiler, ...native);
    assert.ok(isRunning(daemon));
    await edit(rig);
  });

  const ENDINGS = {
    "its project is gone": (rig) => fs.rmSync(rig.dir, { recursive: true }),
    "the daemon's folder is gone": (rig) => fs.rmSync(daemonsOf(rig)[0].folder, { recursive: true }),
    "it is idle": (rig) => edit(rig, "RESIDENT_IDLE=0"),
    "the daemon alone is over the total": (rig) => edit(rig, "RESIDENT_TOTAL_MEMORY=1"),
  };
  for (const [name, cause] of Object.entries(ENDINGS)) {
    it(`exits with the daemon when ${name}`, async (t) => {
      const rig = await warmProject(t);
      const { all } = await processesOf(rig);
      await cause(rig);
      await exitOf(...all);
      assert.deepEqual(fs.readdirSync(folderOf(rig)), []);
    });
  }

  it("exits when it holds too much memory", async (t) => {
    const rig = await warmProject(t);
    const { daemon, compiler, native } = await processesOf(rig);
    assert.match(await edit(rig, "RESIDENT_MEMORY=1"), /small edit/);
    await exitOf(compiler, ...native);
    assert.deepEqual(
      (await listing(rig)).daemons[0].processes.map(({ pid }) => pid),
      [daemon],
    );
  });

  it("works under a home with a very long path", async (t) => {
    const rig = await warmProject(t, ({ env }) => (env.TSMK_HOME = join(env.TSMK_HOME, "long".repeat(40))));
    assert.equal((await rig.make("shutdown")).length, 1);
  });

  it("is done without when its folder is open to others", async (t) => {
    const rig = await warmProject(t);
    fs.chmodSync(folderOf(rig), 0o777);
    assert.match(await edit(rig), /is not private to this user/);
  });
});

describe("tsmk daemon", { concurrency: 2, timeout: 120_000 }, () => {
  it("lists each project with its processes and their memory", async (t) => {
    const rig = await warmProject(t);
    const { daemon, compiler } = await processesOf(rig);
    const lines = (await rig.make("daemon")).map((line) =>
      line.replace(/[1-9]\d* MB/, "N MB").replaceAll(/ +/g, " "),
    );
    assert.deepEqual(lines, [
      rig.dir,
      `daemon process ${daemon} N MB`,
      `resident compiler process ${compiler} N MB`,
      "N MB in all, of at most 4096 MB.",
    ]);
    const { daemons, megabytes } = await listing(rig);
    assert.equal(megabytes, daemons[0].processes[0].megabytes + daemons[0].processes[1].megabytes);
    await rig.make("shutdown");
    assert.deepEqual(await rig.make("daemon"), ["No daemon is running."]);
    assert.deepEqual(await listing(rig), { daemons: [], megabytes: 0, limitMegabytes: 4096 });
  });

  it("gives way to a rule of that name", async (t) => {
    const rig = new Rig(t, rules({ daemon: { phony: true, run: "echo mine" } }));
    assert.deepEqual(await rig.make("daemon"), ["RUN daemon", "mine"]);
  });

  it("neither lists nor stops another program that has come by a daemon's id", async (t) => {
    const rig = new Rig(t);
    const folder = join(folderOf(rig), "left");
    const other = start("cat", [], { stdio: "pipe", detached: true });
    t.after(() => other.child.kill());
    const stat = process.platform === "linux" ? fs.readFileSync(`/proc/${other.child.pid}/stat`, "utf8") : "";
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    fs.writeFileSync(join(folder, "owner"), `${other.child.pid}-${stat.split(" ")[21] ?? ""}`);
    assert.deepEqual(await rig.make("daemon shutdown"), ["No daemon is running."]);
    assert.deepEqual([isRunning(other.child.pid), fs.existsSync(folder)], [true, false]);
  });
});

describe("the daemons' total memory", { timeout: 120_000 }, () => {
  it("is bounded by ending the least recently used", async (t) => {
    const first = new Rig(t, { "package.json": {}, ...config(BALLAST) });
    const [second, third] = [first.checkout("second"), first.checkout("third")];
    // The second run of each waits for its daemon.
    for (const rig of [first, first, second, second, third, third, first]) await rig.make("app -j2");
    const { daemons, megabytes } = await listing(first);
    assert.deepEqual(
      daemons.map(({ project }) => project),
      [first.dir, third.dir, second.dir],
    );
    const oldest = daemons.at(-1);
    await third.make(`app -j2 RESIDENT_TOTAL_MEMORY=${megabytes - Math.round(oldest.megabytes / 3)}`);
    await exitOf(oldest.processes[0].pid);
    assert.deepEqual(
      (await listing(first)).daemons.map(({ project }) => project),
      [third.dir, first.dir],
    );
  });
});
