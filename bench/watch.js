// From a save to the line that says it is built, in watchers that run side by side.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as pause } from "node:timers/promises";
import { TOOLS, environment } from "./tools.js";

/** Time for the last round's afterwork to end, as it would while someone types. */
const REST_MS = 500;
/** The first edits also start a resident compiler, or warm one up. */
const UNCOUNTED = 3;

export async function startWatcher(tool, dir) {
  const [program, ...args] = TOOLS[tool];
  const more = tool === "tsmk" ? [] : ["--preserveWatchOutput"];
  const child = spawn(program, [...args, "--watch", ...more], {
    cwd: dir,
    env: environment(),
    detached: true,
  });
  const end = () => process.kill(-child.pid, "SIGTERM");
  process.on("exit", end);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on(
      "data",
      (text) => /watching for/i.test((output += text)) && child.emit("built", performance.now()),
    );
  }
  const built = async () => {
    // tsc may have had another round, for its own outputs.
    output = "";
    const [time] = await once(child, "built", { signal: AbortSignal.timeout(120_000) });
    assert.match(output, /Found 0 errors|done in/);
    return time;
  };
  await built();
  return {
    pid: child.pid,
    /** Returns the milliseconds that it took. */
    async after(save) {
      const [ending, started] = [built(), performance.now()];
      save();
      return (await ending) - started;
    },
    stop: () => (process.off("exit", end), end(), once(child, "close")),
  };
}

/** `saves` holds a function for each tool. Returns each tool's times. */
export async function timeSaves(watchers, saves, count, nextTurn) {
  const times = watchers.map(() => []);
  for (let round = 0; round < UNCOUNTED + count; round++) {
    nextTurn();
    for (const [index, watcher] of watchers.entries()) {
      await pause(REST_MS);
      const milliseconds = await watcher.after(saves[index]);
      if (round >= UNCOUNTED) times[index].push(milliseconds);
    }
  }
  return times;
}

export const megabytesOf = (pid) =>
  Number(execFileSync("ps", ["-o", "rss=", "-p", pid], { encoding: "utf8" })) / 1024;
