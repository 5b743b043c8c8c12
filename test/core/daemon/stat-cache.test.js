import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, config, linesOf } from "../../support/rig.js";
import { BALLAST, daemonsOf, settle, traced } from "../../support/daemon.js";
import { member, workspace } from "../../support/typescript.js";

const COPY = '"out.txt": { inputs: ["in.txt"], run: "cat in.txt > $@" }';
const configOf = (rules = COPY, prelude = "") =>
  config(`${BALLAST}, rules: { ${rules} }, hooks: { app: ["out.txt"] }`, prelude);

async function withStatCache(t, files = {}, count = 2) {
  const rig = new Rig(t, { "package.json": {}, "in.txt": "one", ...configOf(), ...files });
  assert.equal((await settle(rig, count)).status, 0);
  return rig;
}

async function assertCopies(rig, text) {
  const run = await traced(rig, ["app"]);
  assert.deepEqual([linesOf(run.stdout), run.stderr, rig.read("out.txt")], [["GEN out.txt"], "", text]);
  return run;
}

describe("the stat cache", { concurrency: 2, timeout: 120_000 }, () => {
  it("starts for a large project alone, is private, and stops on shutdown", async (t) => {
    const rig = new Rig(t, { "package.json": {}, "in.txt": "one", ...config(`rules: { ${COPY} }`) });
    rig.env.NPM_TOKEN = "secret";
    for (let runs = 0; runs < 2; runs++) await rig.make("out.txt");
    rig.write(configOf());
    for (const [args, env] of [["RESIDENT=0"], ["", { CI: "true" }], ["-n"]])
      await rig.make(`app ${args}`, { env });
    assert.deepEqual(daemonsOf(rig), []);
    await settle(rig, 2);
    const [{ folder, pid }] = daemonsOf(rig);
    assert.equal(fs.statSync(folder).mode & 0o777, 0o700);
    if (process.platform === "linux") assert.equal(fs.readFileSync(`/proc/${pid}/environ`, "utf8"), "");
    assert.deepEqual((await traced(rig, ["app", "RESIDENT=0"])).fresh, []);
    assert.deepEqual(await rig.make("shutdown"), [`STOP daemon ${pid}`]);
    assert.deepEqual(daemonsOf(rig), []);
  });

  it("sees what a file watcher would miss: an edit through a new hard link that keeps size and time", async (t) => {
    const rig = await withStatCache(t);
    const [other, { mtime }] = [join(rig.scratch, "other"), fs.statSync(rig.path("in.txt"))];
    fs.linkSync(rig.path("in.txt"), other);
    await settle(rig, 2);
    fs.writeFileSync(other, "two");
    fs.utimesSync(other, mtime, mtime);
    assert.deepEqual((await assertCopies(rig, "two")).fresh, [1]);
  });

  it("does not hide a changed command, a new input, -B or a damaged output", async (t) => {
    const rig = await withStatCache(t, {
      ...configOf(COPY.replace('["in.txt"]', '["i*.txt"]').replace("cat in.txt", "cat $^")),
    });
    rig.write({ "ix.txt": "two" });
    await assertCopies(rig, "onetwo");
    await settle(rig, 2);
    rig.write(configOf(COPY.replace('["in.txt"]', '["i*.txt"]').replace("cat in.txt", "cat $^ $^")));
    await assertCopies(rig, "onetwoonetwo");
    await settle(rig, 2);
    rig.write({ "out.txt": "damaged" });
    await assertCopies(rig, "onetwoonetwo");
    await settle(rig, 2);
    assert.deepEqual(await rig.make("-B app"), ["LOOK ballast", "GEN out.txt"]);
  });

  it("sees what a config writes as it loads, and what an earlier target writes", async (t) => {
    const prelude = `import fs from "node:fs"; import { execSync } from "node:child_process";
      if (fs.existsSync("next")) { execSync(${JSON.stringify(waitAt("config"))}); fs.renameSync("next", "in.txt"); }`;
    const rig = await withStatCache(
      t,
      configOf(`${COPY}, spoil: { phony: true, run: "printf three > in.txt" }`, prelude),
    );
    const [gate, [{ folder }]] = [await openGate(t, rig), daemonsOf(rig)];
    rig.write({ next: "two" });
    const done = assertCopies(rig, "two");
    const { release } = await gate.reached("config");
    await hasAnswered(folder);
    release();
    await done;
    await settle(rig, 2);
    assert.deepEqual(await rig.make("spoil app"), ["RUN spoil", "GEN out.txt"]);
  });

  it("is not believed after another tsmk has built in between", async (t) => {
    const rules = `"in.txt": { inputs: ["first.txt"], env: ["WORD"], run: "printf $WORD > $@" }, ${COPY}`;
    const rig = new Rig(t, { "package.json": {}, "first.txt": "", ...configOf(rules) });
    rig.env.WORD = "one";
    await settle(rig, 3);
    const [gate, [{ folder }]] = [await openGate(t, rig), daemonsOf(rig)];
    // It stops the run after its question, and before its lock.
    const pause = join(rig.scratch, "pause.cjs");
    fs.writeFileSync(
      pause,
      `const { kill } = process; let isFirst = true;
      process.kill = (pid, signal) => { kill(pid, signal); if (signal === "SIGURG" && isFirst) { isFirst = false;
        require("child_process").execSync(${JSON.stringify(waitAt("asked"))}, { env: { ...process.env, NODE_OPTIONS: "" } }); } };`,
    );
    const late = traced(rig, ["app"], { env: { WORD: "two", NODE_OPTIONS: `-r ${pause}` } });
    const { release } = await gate.reached("asked");
    await hasAnswered(folder);
    assert.deepEqual(await rig.make("in.txt WORD=two RESIDENT=0"), ["GEN in.txt"]);
    release();
    assert.deepEqual([linesOf((await late).stdout), rig.read("out.txt")], [["GEN out.txt"], "two"]);
  });

  it("after a small edit, looks again at what was written, under any name", async (t) => {
    const rig = await withStatCache(
      t,
      {
        ...workspace(["base", "app"]),
        ...member("base", { files: { "a.ts": "export function a(): number { return 1; }\n" } }),
        ...member("app", { needs: ["base"], files: { "b.ts": 'export { a } from "base/a";\n' } }),
        ...configOf('"out.txt": { inputs: ["node_modules/base/dist/a.js"], run: "cat $< > $@" }'),
      },
      4,
    );
    rig.write({ "packages/base/src/a.ts": "export function a(): number { return 2; }\n" });
    const run = await traced(rig, ["app"]);
    assert.deepEqual(linesOf(run.stdout), ["TSC base", "GEN out.txt"]);
    assert.match(rig.read("out.txt"), /return 2/);
    assert.equal(run.fresh.length, 2);
  });

  for (const signal of ["SIGKILL", "SIGSTOP"]) {
    it(`is done without, and replaced, after ${signal}`, async (t) => {
      const rig = await withStatCache(t);
      const [{ pid }] = daemonsOf(rig);
      process.kill(pid, signal);
      rig.write({ "in.txt": "two" });
      assert.deepEqual((await assertCopies(rig, "two")).fresh, []);
      await settle(rig, 2);
      assert.notEqual(daemonsOf(rig)[0].pid, pid);
    });
  }

  const ENDINGS = {
    "its project is gone": (rig) => fs.rmSync(rig.dir, { recursive: true }),
    "it is idle": (rig) => rig.make("app RESIDENT_IDLE=0"),
  };
  for (const [name, cause] of Object.entries(ENDINGS)) {
    it(`exits when ${name}`, async (t) => {
      const rig = await withStatCache(t);
      const [{ folder }] = daemonsOf(rig);
      await cause(rig);
      await until(join(folder, ".."), () => !fs.existsSync(folder));
      assert.deepEqual(daemonsOf(rig), []);
    });
  }

  it("is done without when its folder is open to others", async (t) => {
    const rig = await withStatCache(t);
    const [{ folder }] = daemonsOf(rig);
    fs.chmodSync(folder, 0o777);
    assert.deepEqual((await traced(rig, ["app"])).fresh, []);
    fs.chmodSync(folder, 0o700);
  });
});

async function until(folder, holds) {
  const watcher = fs.watch(folder);
  while (!holds()) await once(watcher, "change");
  watcher.close();
}

const hasAnswered = (folder) =>
  until(folder, () => !fs.readdirSync(folder).some((name) => name.endsWith(".request")));
