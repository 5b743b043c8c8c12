import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig, TSMK, rules, start } from "../../support/rig.js";

const ESCAPE = "\u001B";

describe("output", { concurrency: 2, timeout: 120_000, skip: process.platform !== "linux" }, () => {
  async function onTerminal(t, env) {
    const rig = new Rig(t, rules({ out: { run: `${waitAt("x")}; touch $@` } }));
    const gate = await openGate(t, rig);
    const options = {
      cwd: rig.dir,
      env: { ...rig.env, TSMK, TERM: "xterm", SHELL: "/bin/sh", ...env },
      stdio: "pipe",
    };
    const build = start("script", ["-qec", 'node "$TSMK" out', "/dev/null"], options);
    const waiting = await gate.reached("x");
    await build.sees("/ GEN out");
    waiting.release();
    return (await build.done).stdout;
  }

  it("has colour and live progress on a terminal", async (t) => {
    const output = await onTerminal(t, {});
    assert.ok(output.includes(`${ESCAPE}[32mGEN`));
    assert.ok(output.endsWith(`\r${ESCAPE}[K`), "the progress line is cleared");
  });

  it("has no colour under NO_COLOR", async (t) => {
    assert.doesNotMatch((await onTerminal(t, { NO_COLOR: "1" })).replaceAll(ESCAPE, "^"), /\^\[\d+m/);
  });

  it("is plain in a pipe", async (t) => {
    assert.equal((await new Rig(t, rules({ out: { run: "touch $@" } })).run("out")).stdout, " GEN    out\n");
  });
});
