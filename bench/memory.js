// The memory of processes, from Linux's /proc.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { fileURLToPath } from "node:url";
import { environment } from "./tools.js";

const SAMPLE_MS = 5;
const LAUNCHER = fileURLToPath(new URL("../bin/tsmk.js", import.meta.url));

function read(file) {
  try {
    return fs.readFileSync(file, "utf8");
  } catch {
    return "";
  }
}

/** Of a process and those below it, but for a daemon that it has just started. */
function treeMegabytes(pid, isTop = true) {
  if (!isTop && /--be-daemon/.test(read(`/proc/${pid}/cmdline`))) return 0;
  const own = Number(/VmRSS:\s*(\d+)/.exec(read(`/proc/${pid}/status`))?.[1] ?? 0) / 1024;
  const children = read(`/proc/${pid}/task/${pid}/children`).split(" ").filter(Boolean);
  return children.reduce((sum, child) => sum + treeMegabytes(child, false), own);
}

export async function peakMegabytes([program, ...args], dir) {
  const child = spawn(program, args, { cwd: dir, env: environment(), stdio: "ignore" });
  let peak = 0;
  const sampling = setInterval(() => (peak = Math.max(peak, treeMegabytes(child.pid))), SAMPLE_MS);
  const [status] = await once(child, "exit");
  clearInterval(sampling);
  assert.equal(status, 0);
  return peak;
}

/** Of the resident compilers, and of the daemons without them. */
export function residentMegabytes() {
  const options = { cwd: process.env.TSMK_HOME, env: environment(), encoding: "utf8" };
  const { daemons } = JSON.parse(
    execFileSync(process.execPath, [LAUNCHER, "daemon", "--json"], options),
  ).result;
  const processes = daemons.flatMap((daemon) => daemon.processes);
  const sumOf = (name) => processes.reduce((sum, each) => sum + (each.name === name ? each.megabytes : 0), 0);
  return { compiler: sumOf("resident compiler"), daemon: sumOf("daemon") };
}
