// npm run bench -- [--only speed,real,peers,watch,memory,cache,scripts,tracing,deps,tests,release,templates,scale,large] [--rounds N] [--generator SCRIPT]
//
// The tools take turns on copies of one project, and each figure is a median. Every run's outputs and
// diagnostics must be those of tsc -b, or the benchmark fails.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { peakMegabytes, residentMegabytes } from "./memory.js";
import { measureRelease } from "./release.js";
import { BUNDLERS, RUNNERS, measureScripts, measureTracing } from "./scripts.js";
import { writeSources } from "./sources.js";
import { measureTemplates } from "./templates.js";
import { measureTests } from "./tests.js";
import { TOOLS, forgetBuild, install, run } from "./tools.js";
import { megabytesOf, startWatcher, timeSaves } from "./watch.js";
import { generated, installed, put, realCode } from "./workloads.js";

const { values: options } = parseArgs({
  options: {
    only: {
      type: "string",
      default: "speed,real,peers,watch,memory,cache,scripts,tracing,deps,tests,release,templates,scale,large",
    },
    rounds: { type: "string", default: "5" },
    generator: { type: "string" },
  },
});
const here = fileURLToPath(new URL(".", import.meta.url));
const generator = options.generator && resolve(options.generator);
const scratch = fs.realpathSync(fs.mkdtempSync(join(os.tmpdir(), "tsmk-bench-")));
process.env.TSMK_HOME = join(scratch, "home");

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);
const heading = (...cells) => [console.log(), row(...cells), row(...cells.map(() => "---"))];
const seconds = (milliseconds) => `${(milliseconds / 1000).toFixed(2)} s`;

let [copies, turn] = [0, 0];

function copyFor(workload, tool) {
  const dir = join(scratch, `copy-${copies++}`);
  workload.write(dir);
  install(dir, tool);
  return dir;
}

function scenariosOf(workload) {
  const edit = (change) => (dir) => {
    const file = join(dir, workload.editedFile);
    const before = fs.readFileSync(file, "utf8");
    const after = change(before, turn);
    assert.ok(after !== before, `the edit missed in ${file}`);
    fs.writeFileSync(file, after);
  };
  const edits = Object.entries(workload.edits).map(([name, change]) => [name, edit(change)]);
  return [["cold", forgetBuild], ["nothing changed", () => {}], ...edits];
}

function outputsIn(dir) {
  const files = fs
    .readdirSync(dir, { recursive: true })
    .filter((name) => /^(packages\/\w+\/)?dist\/.*\.(js|ts|map)$/.test(name));
  return new Map(files.sort().map((name) => [name, fs.readFileSync(join(dir, name), "utf8")]));
}

function assertSameResult(label, [expected, actual], [expectedDir, actualDir]) {
  assert.equal(actual.status === 0, expected.status === 0, `${label}: ${actual.stdout}${actual.stderr}`);
  assert.equal(
    actual.stdout.replaceAll(/^ (TSC|CACHE) .*\n/gm, ""),
    expected.stdout,
    `${label}: the diagnostics differ`,
  );
  const [want, got] = [expectedDir, actualDir].map(outputsIn);
  assert.deepEqual([...got.keys()], [...want.keys()], `${label}: the files differ`);
  for (const [name, text] of want) assert.ok(got.get(name) === text, `${label}: ${name} differs`);
}

/** Short runs are noisier and cheaper, so there are `more` times as many. */
function compare(workload, tools, rounds, skipped = [], more = 3) {
  const dirs = tools.map((tool) => copyFor(workload, tool));
  for (const [scenario, prepare] of scenariosOf(workload).filter(([name]) => !skipped.includes(name))) {
    const times = tools.map(() => []);
    const count =
      rounds > 1 && (scenario === "nothing changed" || scenario === "body edit") ? more * rounds : rounds;
    let results;
    for (let round = 0; round < count; round++) {
      turn++;
      results = tools.map((tool, index) => (prepare(dirs[index]), run(TOOLS[tool], dirs[index])));
      results.forEach(({ milliseconds }, index) => times[index].push(milliseconds));
    }
    if (tools[1] === "tsmk") assertSameResult(`${workload.name}, ${scenario}`, results, dirs);
    const failed = tools.find((_, index) => (results[index].status === 0) !== (results[0].status === 0));
    assert.equal(failed, undefined, `${workload.name}, ${scenario}: ${failed} does not end as tsc -b does`);
    const [base, ...others] = times.map(median);
    const errors = results[0].stdout.match(/error TS/g)?.length;
    const name = errors ? `${workload.name} (${errors} errors)` : workload.name;
    row(name, scenario, seconds(base), ...others.map((time) => `${(time / base).toFixed(2)}`));
  }
  run([TOOLS.tsmk[0], "shutdown"], dirs[0]);
  for (const dir of dirs) fs.rmSync(dir, { recursive: true });
}

function ownUsage(modules) {
  const workload = generated(1, modules, generator);
  const dir = copyFor(workload, "tsmk");
  const USAGE_FILE = join(scratch, "usage");
  const usage = {};
  for (const [scenario, prepare] of scenariosOf(workload).slice(0, 3)) {
    const runs = Array.from({ length: scenario === "cold" ? 1 : 5 }, () => {
      turn++;
      prepare(dir);
      // With a flag there is no warm build, so that the work is in the process that is measured.
      const result = run([process.execPath, "-r", join(here, "report-usage.cjs"), ...TOOLS.tsmk, "-s"], dir, {
        USAGE_FILE,
      });
      assert.equal(result.status, 0, result.stderr);
      return JSON.parse(fs.readFileSync(USAGE_FILE, "utf8"));
    });
    usage[scenario] = {
      milliseconds: median(runs.map((each) => each.milliseconds)),
      megabytes: Math.max(...runs.map((each) => each.megabytes)),
    };
  }
  const resident = residentMegabytes().compiler;
  run([TOOLS.tsmk[0], "shutdown"], dir);
  fs.rmSync(dir, { recursive: true });
  return { usage, resident };
}

const rounds = Number(options.rounds);
const pair = () => [generated(1, 2000, generator), generated(50, 40, generator)];
const PARTS = {
  speed() {
    heading("Project", "Run", "tsc -b", "tsmk");
    for (const workload of pair()) compare(workload, ["tsc -b", "tsmk"], rounds, [], 10);
  },
  real() {
    heading("Project", "Run", "tsc -b", "tsmk");
    for (const workload of realCode()) compare(workload, ["tsc -b", "tsmk"], Math.min(rounds, 3));
  },
  peers() {
    heading("Project", "Run, once", "tsc -b", "Turborepo", "Wireit");
    // A task runner has nothing to schedule in a single package.
    compare(generated(50, 40, generator), ["tsc -b", "Turborepo", "Wireit"], 1, ["signature edit"]);
  },
  async watch() {
    heading("Project", "Save to rebuilt", "tsc -b --watch", "tsmk");
    for (const workload of pair()) {
      const tools = ["tsc -b", "tsmk"];
      const dirs = tools.map((tool) => copyFor(workload, tool));
      const watchers = [];
      try {
        for (const [index, tool] of tools.entries()) watchers.push(await startWatcher(tool, dirs[index]));
        for (const [scenario, edit] of scenariosOf(workload).slice(2, 4)) {
          const saves = dirs.map((dir) => () => edit(dir));
          const [base, own] = (await timeSaves(watchers, saves, 5 * rounds, () => turn++)).map(median);
          assert.deepEqual(outputsIn(dirs[1]), outputsIn(dirs[0]));
          row(workload.name, scenario, `${base.toFixed(0)} ms`, (own / base).toFixed(2));
        }
      } finally {
        for (const watcher of watchers) await watcher.stop();
        run([TOOLS.tsmk[0], "shutdown"], dirs[1]);
      }
    }
  },
  async memory() {
    const marks = [100, 250, 500, 750, 1000];
    heading("Project", "Megabytes of", ...marks.map((edits) => `${edits} edits`));
    for (const workload of pair()) {
      const dir = copyFor(workload, "tsmk");
      put(dir, "tsmk.config.js", "export default { rules: { hello: { phony: true, run() {} } } };\n");
      const watcher = await startWatcher("tsmk", dir);
      const [[, edit]] = scenariosOf(workload).slice(2);
      const sizes = [];
      for (let edits = 1; edits <= marks.at(-1); edits++) {
        turn++;
        await pause(100);
        await watcher.after(() => edit(dir));
        if (marks.includes(edits)) sizes.push([megabytesOf(watcher.pid), residentMegabytes().compiler]);
      }
      await watcher.stop();
      run([TOOLS.tsmk[0], "shutdown"], dir);
      for (const [index, name] of ["tsmk --watch", "the resident"].entries())
        row(workload.name, name, ...sizes.map((size) => size[index].toFixed(0)));
    }
  },
  cache() {
    heading("Project", "Run", "Cold tsc -b", "tsmk", "Turborepo");
    const [workload, tools] = [generated(50, 40, generator), ["tsc -b", "tsmk", "Turborepo"]];
    const env = { TURBO_CACHE_DIR: join(scratch, "turbo-cache") };
    const times = tools.map(() => []);
    // The first round fills the caches. Each is in folders of its own.
    for (let round = 0; round <= rounds; round++) {
      const dirs = tools.map((tool) => copyFor(workload, tool));
      const results = tools.map((tool, index) => run(TOOLS[tool], dirs[index], env));
      assertSameResult("a fresh checkout", results, dirs);
      if (round === 0) continue;
      assert.ok(
        !results[1].stdout.includes("TSC") && results[2].stdout.includes("FULL TURBO"),
        "a cache missed",
      );
      results.forEach(({ milliseconds }, index) => times[index].push(milliseconds));
    }
    const [base, ...others] = times.map(median);
    row(
      workload.name,
      "fresh checkout, warm cache",
      seconds(base),
      ...others.map((time) => (time / base).toFixed(2)),
    );
  },
  scripts() {
    heading("30 packages bundled by", "Run", ...RUNNERS, "To Turborepo", "To Vite+");
    for (const [bundler, script] of Object.entries(BUNDLERS)) {
      for (const [name, times] of measureScripts(scratch, rounds, generator, script)) {
        const [turbo, vite, own] = times.map(median);
        row(
          bundler,
          name,
          ...[turbo, vite, own].map(seconds),
          (own / turbo).toFixed(2),
          (own / vite).toFixed(2),
        );
      }
    }
  },
  tracing() {
    heading("Command", "Alone", "Traced", "The whole run of tsmk");
    for (const [name, times] of measureTracing(scratch, 2 * rounds)) {
      const [alone, ...others] = times.map(median);
      row(`\`${name}\``, seconds(alone), ...others.map((time) => (time / alone).toFixed(2)));
    }
  },
  deps() {
    const deps = writeSources(join(scratch, "sources"), 20);
    heading("Project", "Nothing changed, no dependency", "With 20", "Fetching and building the 20");
    for (const workload of [generated(1, 10, generator), ...pair()]) {
      const dirs = [{}, deps].map((each) => {
        const dir = copyFor(workload, "tsmk");
        put(dir, "tsmk.config.js", `export default ${JSON.stringify({ deps: each })};\n`);
        return dir;
      });
      const first = run([TOOLS.tsmk[0], "deps"], dirs[1], {
        TSMK_HOME: fs.mkdtempSync(join(scratch, "home-")),
      });
      for (const result of [first, ...dirs.map((dir) => run(TOOLS.tsmk, dir))])
        assert.equal(result.status, 0, result.stdout + result.stderr);
      const times = dirs.map(() => []);
      for (let round = 0; round < 6 * rounds; round++) {
        dirs.forEach((dir, index) => {
          const { status, stdout, stderr, milliseconds } = run(TOOLS.tsmk, dir);
          assert.deepEqual([status, stdout + stderr], [0, ""]);
          times[index].push(milliseconds);
        });
      }
      const spied = run(
        [process.execPath, "-r", join(here, "report-usage.cjs"), ...TOOLS.tsmk, "-s"],
        dirs[1],
        {
          USAGE_FILE: join(scratch, "usage"),
        },
      );
      assert.deepEqual(
        [spied.status, JSON.parse(fs.readFileSync(join(scratch, "usage"), "utf8")).reachesOut],
        [0, false],
      );
      const [without, withDeps] = times.map(median);
      row(
        workload.name,
        `${without.toFixed(0)} ms`,
        (withDeps / without).toFixed(2),
        seconds(first.milliseconds),
      );
    }
  },
  tests() {
    heading("Run", "Peer", "Its time", "tsmk");
    const copy = (modules, tool) => copyFor(generated(1, modules, generator), tool);
    for (const [name, peer, times] of measureTests(copy, rounds)) {
      const [base, own] = times.map(median);
      row(name, `\`${peer}\``, seconds(base), (own / base).toFixed(2));
    }
  },
  async release() {
    heading("Run", "Peer", "Its time", "tsmk");
    for (const [name, peer, times] of await measureRelease(scratch, generated(1, 200, generator), rounds)) {
      const [base, own] = times.map(median);
      row(name, peer, base < 1000 ? `${base.toFixed(0)} ms` : seconds(base), (own / base).toFixed(2));
    }
  },
  async templates() {
    const { renders, builds } = await measureTemplates(join(scratch, "templates"), rounds);
    const [peer, own] = renders.map(median);
    heading("Run", "Precompiled Nunjucks", "tsmk");
    row("A page with 1,000 rows", `${peer.toFixed(2)} ms`, (own / peer).toFixed(2));
    heading("500 templates", "tsmk app");
    for (const [name, times] of Object.entries(builds)) row(name, seconds(median(times)));
  },
  scale() {
    const [small, large] = [2000, 20_000].map(ownUsage);
    heading(
      "tsmk's own process",
      "CPU, 2,000 modules",
      "CPU, 20,000",
      "Growth",
      "Memory, 2,000",
      "Memory, 20,000",
      "Growth",
    );
    for (const [scenario, from] of Object.entries(small.usage)) {
      const to = large.usage[scenario];
      const growth = (key) => (to[key] / from[key]).toFixed(1);
      const memory = [from, to].map(({ megabytes }) => `${megabytes.toFixed(0)} MB`);
      row(
        scenario,
        seconds(from.milliseconds),
        seconds(to.milliseconds),
        growth("milliseconds"),
        ...memory,
        growth("megabytes"),
      );
    }
    const held = [small, large].map(({ resident }) =>
      resident ? `${resident.toFixed(0)} MB` : "more than its limit",
    );
    console.log(`\nThe resident compiler holds ${held[0]} at 2,000 modules and ${held[1]} at 20,000.`);
  },
  async large() {
    const [workload, tools] = [generated(500, 40, generator), ["tsc -b", "tsmk"]];
    heading("Project", "Run", "tsc -b", "tsmk");
    compare(workload, tools, Math.min(rounds, 3), ["signature edit"]);
    heading("Peak memory, with child processes", ...tools, "Resident compiler", "Daemon");
    const dirs = tools.map((tool) => copyFor(workload, tool));
    for (const [scenario, prepare] of scenariosOf(workload).slice(0, 3)) {
      const peaks = [];
      // The first of two runs starts what stays.
      for (const [index, tool] of tools.entries())
        for (let runs = scenario === "cold" ? 1 : 2; runs > 0; runs--) {
          turn++;
          prepare(dirs[index]);
          peaks[index] = await peakMegabytes(TOOLS[tool], dirs[index]);
        }
      const { compiler, daemon } = residentMegabytes();
      row(scenario, ...[...peaks, compiler, daemon].map((size) => `${size.toFixed(0)} MB`));
    }
    run([TOOLS.tsmk[0], "shutdown"], dirs[1]);
  },
};

try {
  const parts = options.only.split(",");
  assert.ok(
    parts.every((part) => part in PARTS),
    `--only takes some of ${Object.keys(PARTS)}`,
  );
  if (!fs.existsSync(installed("vite-plus")))
    execFileSync("npm", ["ci", "--ignore-scripts"], { cwd: here, stdio: ["ignore", 2, 2] });
  console.log(
    `${os.availableParallelism()} cores of ${os.cpus()[0]?.model}, Node ${process.versions.node}. Ratios are to tsc -b.`,
  );
  for (const part of parts) await PARTS[part]();
} finally {
  // A daemon whose folder is gone exits by itself.
  fs.rmSync(scratch, { recursive: true, force: true });
}
