import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { describe, it } from "node:test";
import { CommandFailed } from "../../../dist/lib/core/base/errors.js";
import { runCommand } from "../../../dist/lib/plugins/shared/commands/command.js";
import { execute } from "../../../dist/lib/plugins/shared/commands/execute.js";
import { Rig, executable, link } from "../../support/rig.js";

const tools = {
  async exec(program, args, { cwd, env, capture }) {
    const options = { cwd, env: { ...process.env, ...env }, encoding: "utf8" };
    const { status, stdout, stderr } = spawnSync(program, args, options);
    if (status !== 0 && !capture) throw new CommandFailed(program, status);
    return { status, stdout, stderr };
  },
};

/** Commands run in the project's root, which is the working folder. */
function enter(t, files) {
  const before = process.cwd();
  t.after(() => process.chdir(before));
  const rig = new Rig(t, files);
  process.chdir(rig.dir);
  return rig;
}

/** What the outcome tells a job, as a line for each call. */
function recorded(outcome, policy) {
  const lines = [];
  const note = (call) => (paths) => lines.push(`${call} ${paths}`);
  const job = {
    wrote: note("wrote"),
    wroteScratch: note("scratch"),
    left: note("left"),
    watch: { folder: note("watch") },
    discovered: (found) => lines.push(Object.entries(found)[0].join(" ")),
  };
  outcome.recordIn(job, policy);
  return lines;
}

const changesOf = ({ wrote, untouched }) =>
  Object.fromEntries([...wrote, ...untouched].map(({ path, change }) => [path, change]));

describe("the executor", () => {
  const places = [{ folder: "app", skips: (path) => path === "skipped" }];

  it("returns the status, the output and the changes in the hinted places", async (t) => {
    enter(t, { "app/same": "", "app/edited": "", "app/gone": "" });
    const shell =
      'echo "$1 $WORD"; echo two >&2; rm gone; echo x | tee new skipped ../outside > edited; exit 3';
    const command = { shell, operands: ["a b"], cwd: "app", env: { WORD: "c" }, capture: true };
    const outcome = await execute(tools, command, { places });
    assert.deepEqual([outcome.status, outcome.stdout, outcome.stderr], [3, "a b c\n", "two\n"]);
    assert.deepEqual(changesOf(outcome), {
      "app/edited": "changed",
      "app/new": "created",
      "app/same": "none",
    });
    outcome.throwIfFailed();
  });

  it("tells what a failed command wrote, and keeps its failure for afterwards", async (t) => {
    enter(t, { "app/old": "" });
    const command = { shell: "touch app/half; (exit 7); touch app/never", stopsAtError: true };
    const outcome = await execute(tools, command, { places });
    assert.equal(outcome.status, 7);
    assert.deepEqual(changesOf(outcome), { "app/half": "created", "app/old": "none" });
    assert.throws(() => outcome.throwIfFailed(), /exited with status 7/);
  });

  it("takes several steps as one, so that a file deleted and written again is not new", async (t) => {
    enter(t, { "app/users": "" });
    const steps = async (observed, { found }) => {
      assert.deepEqual([...found], ["app/users"]);
      await runCommand(observed, { shell: "rm app/users; touch app/temporary" });
      await runCommand(observed, { shell: "echo again > app/users; rm app/temporary" });
    };
    const outcome = await execute(tools, steps, { places });
    outcome.throwIfFailed();
    assert.deepEqual(changesOf(outcome), { "app/users": "changed" });
  });

  it("gives a job no file unless a policy says so", async (t) => {
    enter(t, { "app/old": "" });
    const outcome = await execute(tools, { shell: "touch app/a app/b app/c" }, { places });
    assert.deepEqual(recorded(outcome), []);
    const ownershipOf = ({ path }) => ({ "app/a": "output", "app/b": "scratch", "app/old": "left" })[path];
    assert.deepEqual(recorded(outcome, { ownershipOf }), ["wrote app/a", "scratch app/b", "left app/old"]);
  });

  it("counts the installed tools that a command names as read", async (t) => {
    const rig = enter(t, {
      "node_modules/gen/package.json": {},
      "node_modules/gen/cli": executable(""),
      "node_modules/.bin/gen": link("../gen/cli"),
    });
    const outcome = await execute(tools, { shell: "true" }, { namesTools: { text: "gen | sort", dir: "." } });
    const files = ["node_modules/.bin/gen", "node_modules/gen/package.json"];
    assert.deepEqual(
      recorded(outcome),
      files.map((file) => `files ${rig.path(file)}`),
    );
  });

  it("learns from make what it read and made", async (t) => {
    enter(t, { "app/Makefile": "out: in ../common\n\tcat $^ > $@\n", "app/in": "", common: "" });
    const make = { program: "make", args: [], cwd: "app" };
    const outcome = await execute(tools, make, { places, make });
    assert.ok(outcome.made.has("app/out"));
    const isInput = (path) => path !== "app/Makefile";
    assert.deepEqual(recorded(outcome, { isInput }).sort(), ["files app/in", "files common"]);
  });

  it("takes a program's own list of reads, without the absence of the folders that its outputs fill", async (t) => {
    enter(t, {});
    const entries = ["files:a:b", "absentFolders:doc", "absentFolders:other", "folders:.", "folders:src"];
    const command = { shell: "printf '%s\\0' \"$@\" > log", operands: entries };
    const outcome = await execute(tools, command, { readLog: "log" });
    assert.deepEqual(recorded(outcome, { destination: "doc/api" }), [
      "files a:b",
      "absentFolders other",
      "watch .",
      "folders src",
    ]);
  });
});
