import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { TSMK, start } from "../../support/rig.js";
import { DepsRig, prebuilt } from "../../support/sources.js";

describe("shell", { concurrency: 2, timeout: 60_000, skip: process.platform !== "linux" }, () => {
  it("on a terminal has the modules at hand, reloads, keeps its history, and outlives Ctrl-C", async (t) => {
    const source = (word) => ({ "src/util/word-list.ts": `export const word: string = "${word}";` });
    const rig = new DepsRig(t, {
      ...source("one"),
      "src/slow.ts": "export const value = await Promise.resolve(6);",
    });
    rig.configure({ shellDeps: { "my-kit": `cp ${rig.beside("kit", prebuilt("my-kit", 7))}` } });
    const env = { ...rig.env, TSMK, TERM: "xterm", SHELL: "/bin/sh", NO_COLOR: "1" };
    const shell = start("script", ["-qec", 'exec node "$TSMK" shell SHELL_OPTS=--title=mine', "/dev/null"], {
      cwd: rig.dir,
      env,
      stdio: "pipe",
    });
    t.after(() => shell.child.kill());
    let seen = "";
    shell.child.stdout.on("data", (text) => (seen += text));
    /** Types, and waits for the answer and the next prompt. */
    const type = (keys, answer) =>
      new Promise((resolve) => {
        const look = () =>
          seen.includes(answer) &&
          seen.lastIndexOf("app> ") > seen.indexOf(answer) &&
          (shell.child.stdout.off("data", look), resolve());
        seen = "";
        shell.child.stdout.on("data", look);
        shell.child.stdin.write(keys);
      });
    await type("", "LINK");
    await type('[wordList.word, process.title, (await slow).value * myKit.value].join("+")\r', "one+mine+42");
    rig.write(source("two"));
    await rig.make("deps");
    rig.write({ "src/broken.ts": "broken(" });
    await type(".reload\r", "error TS");
    // Not console.log: a stream that Ctrl-C stops in the middle of a write never writes again.
    shell.child.stdin.write('fs.writeSync(1, "spin" + "ning"); for (;;);\r');
    await shell.sees("spinning");
    await type("\u0003", "interrupted");
    rig.write({ "src/broken.ts": null });
    await type(".reload\r", "TSC");
    await type(`${"\u001B[A".repeat(4)}\r`, "two+mine+42");
    shell.child.stdin.write("\u0004");
    assert.equal((await shell.done).status, 0);
  });

  it("is another program by SHELL_REPL", async (t) => {
    const rig = new DepsRig(t, { "src/a.ts": "export {};" });
    assert.deepEqual(await rig.make(["-s", "shell", "SHELL_REPL=ls", "SHELL_OPTS=dist/a.js"]), ["dist/a.js"]);
  });
});
