import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, it } from "node:test";
import { Rig } from "../../support/rig.js";
import { assertEqualsCleanBuild, single } from "../../support/typescript.js";

let edits = 0;

async function edit(rig, ...args) {
  rig.write({ "src/a.ts": `export const a = ${++edits};\n` });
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
const filesOf = (rig, ending) =>
  fs
    .readdirSync(folderOf(rig))
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folderOf(rig), name));
const residentsOf = (rig) =>
  filesOf(rig, ".pid").map((file) => Number.parseInt(fs.readFileSync(file, "utf8")));

/** `exited` resolves when a connection to the resident ends, as it does with the process. */
async function watchExit(rig) {
  const connection = connect(filesOf(rig, ".sock")[0]).on("error", () => {});
  await once(connection, "connect");
  return { exited: new Promise((resolve) => connection.on("close", resolve).resume()) };
}

describe("the resident compiler", { concurrency: 2, timeout: 120_000 }, () => {
  it("starts on the first small edit, serves the next, is private, and stops on shutdown", async (t) => {
    const rig = await warmProject(t, ({ env }) => (env.NPM_TOKEN = "secret"));
    const [pid] = residentsOf(rig);
    await edit(rig);
    assert.deepEqual(residentsOf(rig), [pid]);
    assert.equal(fs.statSync(folderOf(rig)).mode & 0o777, 0o700);
    if (process.platform === "linux")
      assert.doesNotMatch(fs.readFileSync(`/proc/${pid}/environ`, "utf8"), /secret/);
    const { exited } = await watchExit(rig);
    assert.deepEqual(await rig.make("shutdown"), [`STOP resident compiler ${pid}`]);
    await exited;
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

  it("is replaced after being killed", async (t) => {
    const rig = await warmProject(t);
    const { exited } = await watchExit(rig);
    process.kill(-residentsOf(rig)[0], "SIGKILL");
    await exited;
    assert.match(await edit(rig), /small edit/);
  });

  it("is ended when it hangs, and the build goes on", async (t) => {
    const rig = await warmProject(t);
    const { exited } = await watchExit(rig);
    process.kill(residentsOf(rig)[0], "SIGSTOP");
    assert.match(
      await edit(rig),
      /compiling in full, since the resident compiler is of no use: it does not answer/,
    );
    await exited;
  });

  const ENDINGS = {
    "its project is gone": (rig) => fs.rmSync(rig.dir, { recursive: true }),
    "its socket is gone": (rig) => fs.rmSync(filesOf(rig, ".sock")[0]),
    "it is idle": (rig) => edit(rig, "RESIDENT_IDLE=0"),
    "it holds too much memory": async (rig) =>
      assert.match(await edit(rig, "RESIDENT_MEMORY=1"), /small edit/),
  };
  for (const [name, cause] of Object.entries(ENDINGS)) {
    it(`exits when ${name}`, async (t) => {
      const rig = await warmProject(t);
      const { exited } = await watchExit(rig);
      await cause(rig);
      await exited;
      assert.deepEqual(filesOf(rig, ".sock"), []);
    });
  }

  it("works under a home whose path is too long for a socket", async (t) => {
    const rig = await warmProject(t, ({ env }) => (env.TSMK_HOME = join(env.TSMK_HOME, "long".repeat(40))));
    assert.equal((await rig.make("shutdown")).length, 1);
  });

  it("is done without when its folder is open to others", async (t) => {
    const rig = await warmProject(t);
    fs.chmodSync(folderOf(rig), 0o777);
    assert.match(await edit(rig), /is not private to this user/);
  });
});
