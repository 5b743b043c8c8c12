// The promise: whatever happened before, a build gives what a clean build gives.
// SEEDS=10-40 STEPS=50 npm test -- test/rebuild.test.js looks further.
import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { RandomProject } from "./support/random-project.js";
import { Rig, config, repository } from "./support/rig.js";
import { BALLAST, probed, settle, settleWarm, traced } from "./support/daemon.js";
import { assertEqualsCleanBuild, assertSameBuild, cleanBuildOf } from "./support/typescript.js";
import { startWatch } from "./support/watch.js";

const [firstSeed, lastSeed = firstSeed] = (process.env.SEEDS ?? "1-4").split("-").map(Number);
const seeds = Array.from({ length: lastSeed - firstSeed + 1 }, (_, index) => firstSeed + index);
const steps = Number(process.env.STEPS ?? 14);

describe("a rebuild equals a clean build", { concurrency: 2 }, () => {
  for (const seed of seeds) {
    const resident = seed % 4 === 0 ? 0 : 1;
    it(`after each random change, seed ${seed}, RESIDENT=${resident}`, async (t) => {
      const project = new RandomProject(new Rig(t), seed);
      const story = ["start"];
      let [smallEdits, successes] = [0, 0];
      for (let step = 0; step <= steps; step++) {
        const { stdout, status } = await assertEqualsCleanBuild(project.rig, {
          args: [`RESIDENT=${resident}`],
          message: story.join(", "),
        });
        if (stdout.includes("small edit")) smallEdits++;
        if (status === 0) successes++;
        story.push(project.change(status !== 0));
      }
      t.diagnostic(`${smallEdits} small edits, ${successes} builds without errors`);
      assert.ok(successes > 0);
      assert.equal(smallEdits > 0, resident === 1);
    });
  }

  for (const seed of seeds.slice(0, Math.ceil(seeds.length / 2))) {
    it(`after SIGKILL at a random write, seed ${seed}`, async (t) => {
      const project = new RandomProject(new Rig(t), seed);
      let kills = 0;
      for (let step = 0; step < steps / 2; step++) {
        const env = {
          NODE_OPTIONS: `-r "${repository("test/support/die-at-write.cjs")}"`,
          DIE_AT: 1 + project.random(30),
        };
        if ((await project.rig.run("app", { env })).signal === "SIGKILL") kills++;
        // The sources move on before the next build can tidy up.
        project.change();
        await assertEqualsCleanBuild(project.rig, { message: `step ${step}, write ${env.DIE_AT}` });
        project.change();
      }
      assert.ok(kills > 0);
    });
  }

  for (const seed of seeds.slice(0, Math.ceil(seeds.length / 2))) {
    it(`in other checkouts that share a warm cache, seed ${seed}`, async (t) => {
      const project = new RandomProject(new Rig(t), 100 + seed);
      const { rig } = project;
      const follower = rig.checkout("follower");
      const story = ["start"];
      let restores = 0;
      for (let step = 0; step <= steps / 2; step++) {
        const expected = await cleanBuildOf(rig);
        // One has the outputs of the step before, and the other has none.
        for (const name of follower.list().filter((path) => !path.includes("/dist/") && !rig.has(path)))
          follower.write({ [name]: null });
        for (const name of rig.list().filter((path) => !/\/dist\/|^node_modules\/\w+$/.test(path)))
          follower.write({ [name]: rig.read(name) });
        const checkouts = [rig, follower, rig.checkout("fresh")];
        for (const checkout of project.random(2) ? checkouts : checkouts.toReversed()) {
          const actual = await checkout.run("app SKIP_DEPS=1 RESIDENT=0");
          assertSameBuild(checkout, actual, expected, story.join(", "));
          if (actual.stdout.includes(" CACHE ")) restores++;
        }
        story.push(project.change(expected.status !== 0));
      }
      assert.ok(restores > steps / 2, `only ${restores} builds used the cache`);
    });

    it(`with a stat cache, and each change made the instant before the run, seed ${seed}`, async (t) => {
      const project = new RandomProject(new Rig(t, config(BALLAST)), 300 + seed);
      const { rig } = project;
      const story = ["start"];
      let vouched = 0;
      for (let step = 0; step <= steps / 2; step++) {
        const { status } = await settle(rig, 3);
        story.push(project.change(status !== 0));
        const actual = await traced(rig, ["app"]);
        assertSameBuild(rig, actual, await cleanBuildOf(rig), story.join(", "));
        if (actual.fresh[0] > 0) vouched++;
      }
      assert.ok(vouched > steps / 4, `the stat cache took part in only ${vouched} builds`);
    });

    it(
      `with warm builds, and each change made the instant before the run, seed ${seed}`,
      { skip: process.platform !== "linux" },
      async (t) => {
        const project = new RandomProject(new Rig(t, config(BALLAST)), 399 + 2 * seed);
        const { rig } = project;
        const story = ["start"];
        let warmBuilds = 0;
        for (let step = 0; step <= steps / 2; step++) {
          const { status } = await settleWarm(rig);
          story.push(project.change(status !== 0));
          const actual = await probed(rig);
          assertSameBuild(rig, actual, await cleanBuildOf(rig), story.join(", "));
          if (actual.isWarm) warmBuilds++;
        }
        t.diagnostic(`${warmBuilds} warm builds`);
        assert.ok(warmBuilds > 0, "the daemon made none of the builds");
      },
    );

    it(`under --watch, seed ${seed}`, async (t) => {
      const project = new RandomProject(new Rig(t), 200 + seed);
      const { rig } = project;
      const watch = startWatch(rig, "--watch --json app SKIP_DEPS=1");
      const story = ["start"];
      for (let step = 0; step <= steps; step++) {
        // A damaged output is mended only with the next change.
        if (story.at(-1).startsWith("damage"))
          rig.write({ "packages/app/src/step.ts": `export const step = ${step};\n` });
        const expected = await cleanBuildOf(rig);
        await watch.eventually(({ exitStatus, tasks }) => {
          const stdout = tasks.map(({ output }) => output).join("");
          assertSameBuild(rig, { status: exitStatus, stdout, stderr: "" }, expected, story.join(", "));
        });
        story.push(project.change(expected.status !== 0));
      }
    });
  }

  it("after any state file is cut short or filled with noise", async (t) => {
    const project = new RandomProject(new Rig(t), firstSeed);
    const { rig, random } = project;
    const edit = (mark) =>
      rig.write({
        "packages/base/src/m0.ts": `${rig.read("packages/base/src/m0.ts")}export const mark${mark} = 1;\n`,
      });
    for (const [index, name] of ["record", "baseline", "texts", "overlay", "memory"].entries()) {
      edit(`${index}a`);
      await rig.run("app");
      edit(`${index}b`);
      await rig.run("app");
      const files = fs
        .readdirSync(rig.path(".tsmk"), { recursive: true })
        .filter((file) => file.endsWith(name));
      for (const file of name === "memory" ? [name] : files) {
        const bytes = rig.has(`.tsmk/${file}`)
          ? fs.readFileSync(rig.path(`.tsmk/${file}`))
          : Buffer.from("noise");
        rig.write({
          [`.tsmk/${file}`]: random(2)
            ? bytes.subarray(0, random(bytes.length))
            : bytes.fill(55, bytes.length >> 1),
        });
      }
      assert.ok(name === "memory" || files.length > 0, `there is no ${name}`);
      await rig.make("shutdown");
      edit(`${index}c`);
      await assertEqualsCleanBuild(rig, { message: name });
    }
  });

  it("after several builds at once", async (t) => {
    const project = new RandomProject(new Rig(t), firstSeed);
    for (let round = 0; round < 2; round++) {
      await Promise.all(["app", "app", "clean app"].map((args) => project.rig.run(args)));
      await assertEqualsCleanBuild(project.rig);
      project.change();
    }
  });
});
