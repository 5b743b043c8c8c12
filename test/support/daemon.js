// Small projects that get a stat cache, what the daemon did in a run, and its processes.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { TSMK } from "./rig.js";

/** The fields of a config with one task of its own, which looks for as many files as a large project has. */
export const BALLAST = `disable: ["config-types"], plugins: [{ name: "ballast", setup: (api) => api.tasks({ name: "ballast", target: "generate", list: () => [
  { name: "ballast", label: "LOOK", run: (job) => job.discovered({ absentFiles: Array.from({ length: 2000 }, (_, n) => "no/" + n) }) },
] }) }]`;

/** The result of a run, with `fresh`: for each answer of the stat cache, how many tasks it vouched for. */
export async function traced(rig, args = [], options = undefined) {
  const file = join(rig.scratch, "trace.json");
  const result = await rig.run(["SKIP_DEPS=1", "--trace", file, ...args], options);
  const { traceEvents } = JSON.parse(fs.readFileSync(file, "utf8"));
  return {
    ...result,
    fresh: traceEvents.filter(({ name }) => name === "stat cache").map(({ args }) => args.fresh),
  };
}

/** Runs `app` until the stat cache vouches for this many tasks. It cannot while their files are too new to trust. */
export async function settle(rig, count) {
  for (let runs = 0; runs < 10; runs++) {
    const run = await traced(rig, ["app"]);
    if (run.status !== 0 || run.fresh[0] === count) return run;
  }
  assert.fail(`the stat cache does not come to vouch for ${count} tasks`);
}

const PROBE = `const fs = require("fs"), { readFileSync } = fs;
  fs.readFileSync = (file, ...rest) => (/tsmk\\.v8$/.test(file) && fs.writeFileSync(__filename + ".loaded", ""), readFileSync(file, ...rest));`;

/** The result of `tsmk app`, with `isWarm`: whether the daemon made all of it, so that the engine was not loaded. */
export async function probed(rig, args = [], options = undefined) {
  const probe = join(rig.scratch, "probe.cjs");
  fs.writeFileSync(probe, PROBE);
  fs.rmSync(`${probe}.loaded`, { force: true });
  const result = await rig.exec(
    process.execPath,
    ["-r", probe, TSMK, "app", "SKIP_DEPS=1", ...args],
    options,
  );
  return { ...result, isWarm: !fs.existsSync(`${probe}.loaded`) };
}

/** Runs `app` until it is a warm build, or it fails. */
export async function settleWarm(rig) {
  for (let runs = 0; runs < 30; runs++) {
    const run = await probed(rig);
    if (run.status !== 0 || run.isWarm) return run;
  }
  assert.fail("the daemon does not come to make the run");
}

/** Read from their folders, since a run of tsmk would itself be a request. */
export function daemonsOf({ env }) {
  const parent = join(env.TSMK_HOME, "resident");
  return (fs.existsSync(parent) ? fs.readdirSync(parent) : [])
    .map((name) => join(parent, name))
    .map((folder) => ({ folder, pid: Number.parseInt(fs.readFileSync(join(folder, "owner"), "utf8")) }));
}

export const childrenOf = (pid) =>
  spawnSync("pgrep", ["-P", String(pid)], { encoding: "utf8" })
    .stdout.match(/\d+/g)
    .map(Number);

export function isRunning(pid) {
  const state = spawnSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" }).stdout.trim();
  return state !== "" && !state.startsWith("Z");
}

/** The system tells only a parent of a process's end, so this has to keep looking. */
export async function exitOf(...pids) {
  while (pids.some(isRunning)) await setTimeout(20);
}
