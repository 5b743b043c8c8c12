import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig, TSMK, linesOf, link, rules } from "../../support/rig.js";

const SCRIPTS = {
  bash: 'eval "$(tsmk completion t=bash)"; COMP_LINE="tsmk $WORD" COMP_POINT=99 _tsmk; printf "%s\\n" "${COMPREPLY[@]}"',
  // Outside a line editor, zsh has no compadd of its own.
  zsh: 'compdef() { :; }; compadd() { print -l -- ${(M)@:#$WORD*}; }; eval "$(tsmk completion t=zsh)"; _tsmk',
  fish: 'tsmk completion t=fish | source; complete --do-complete "tsmk $WORD" | string match "$WORD*"',
};

describe("completion", { concurrency: 2 }, () => {
  for (const [shell, script] of Object.entries(SCRIPTS)) {
    it(`offers targets, rules, settings and applications in ${shell}`, async (t) => {
      const rig = new Rig(t, {
        "bin/tsmk": link(TSMK),
        "apps/web/package.json": {},
        ...rules({ deploy: { phony: true } }),
      });
      const env = { PATH: `${rig.path("bin")}:${rig.env.PATH}`, HOME: rig.scratch };
      if ((await rig.exec("sh", ["-c", `command -v ${shell}`])).status !== 0 && !process.env.CI)
        return t.skip(`${shell} is not installed`);
      const offered = async (WORD) =>
        linesOf((await rig.exec(shell, ["-c", script], { env: { ...env, WORD } })).stdout).sort();
      assert.deepEqual(await offered("dep"), ["deploy", "deps"]);
      assert.deepEqual(await offered("SKIP"), ["SKIP_DEPS="]);
      assert.deepEqual(await offered("in=w"), [shell === "bash" ? "web" : "in=web"]);
    });
  }

  it("refuses another shell", (t) =>
    new Rig(t).refuses("completion t=csh", 'no completion for "csh". Add t=bash, t=zsh or t=fish.'));
});
