// The project's lock, in this process. Each contender borrows the identity of a live process.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { describe, it } from "node:test";
import { ProjectLock } from "../../../dist/lib/core/os/lock.js";
import { identify } from "../../../dist/lib/core/os/system.js";
import { Rig } from "../../support/rig.js";

function contender(t, rig) {
  const child = spawn("cat", { stdio: ["pipe", "ignore", "ignore"] });
  t.after(() => child.kill());
  const identity = identify(child.pid);
  const lock = new ProjectLock(rig.dir, false, identity);
  const attempt = () => lock.acquire((holder) => Promise.reject(holder)).catch((holder) => ({ holder }));
  return { lock, attempt, identity, pid: child.pid, die: () => (child.kill(), once(child, "exit")) };
}

function twoContenders(t) {
  const rig = new Rig(t);
  return { rig, first: contender(t, rig), second: contender(t, rig) };
}

describe("the lock", () => {
  it("has one holder, whom a contender is told of", async (t) => {
    const { first, second } = twoContenders(t);
    await first.attempt();
    assert.deepEqual([await second.attempt(), second.lock.isHeld], [{ holder: first.pid }, false]);
    first.lock.release();
    await second.attempt();
    assert.deepEqual([second.lock.isHeld, await first.attempt()], [true, { holder: second.pid }]);
  });

  it("is taken over from a holder that has died", async (t) => {
    const { rig, first, second } = twoContenders(t);
    await first.attempt();
    await first.die();
    await second.attempt();
    assert.deepEqual(rig.list(".tsmk/locks"), [`.tsmk/locks/${second.identity}`]);
  });

  it("tells a holder that paused whether another had a turn meanwhile", async (t) => {
    const { rig, first, second } = twoContenders(t);
    await first.attempt();
    first.lock.pause();
    assert.deepEqual(await first.attempt(), { wasTakenOver: false });
    first.lock.pause();
    await second.attempt();
    second.lock.release();
    assert.deepEqual(await first.attempt(), { wasTakenOver: true });
    first.lock.pause();
    first.lock.release();
    assert.deepEqual(rig.list(".tsmk/locks"), []);
  });

  it("stays with a child that works under it when the parent lets go", async (t) => {
    const { rig, first: parent, second: stranger } = twoContenders(t);
    const child = contender(t, rig);
    await parent.attempt();
    rig.write({ [`.tsmk/locks/${parent.identity}.nested/${child.identity}`]: "" });
    parent.lock.pause();
    assert.deepEqual(await stranger.attempt(), { holder: child.pid });
    await child.die();
    await stranger.attempt();
    assert.equal(stranger.lock.isHeld, true);
  });

  it("takes the state with it when asked to", async (t) => {
    const { rig, first } = twoContenders(t);
    await first.attempt();
    rig.write({ ".tsmk/tasks/record": "" });
    first.lock.discardsState = true;
    first.lock.release();
    assert.equal(rig.has(".tsmk"), false);
  });

  it("notes why a project cannot be written to, and does not wait", async (t) => {
    const { rig, first } = twoContenders(t);
    rig.write({ ".tsmk": "a file" });
    await first.attempt();
    assert.deepEqual([first.lock.isHeld, first.lock.refusal.code], [false, "EEXIST"]);
  });
});
