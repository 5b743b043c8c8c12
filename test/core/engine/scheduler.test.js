// The scheduler by itself, on tasks that end when the test says so.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import fc from "fast-check";
import { Scheduler } from "../../../dist/lib/core/engine/scheduler.js";

class Bench {
  /** The names of each start, joined by "+". */
  starts = [];
  nodes = {};
  fresh = new Set();
  toRedo = [];
  isInterrupted = false;
  #endings = new Map();

  /** `tasks` gives each task's fields, with `needs` by name, after those that it needs. */
  constructor(tasks, options = {}) {
    for (const [name, { needs = [], after = [], ...fields }] of Object.entries(tasks)) {
      this.nodes[name] = {
        task: { name, ...(fields.batch ? {} : { run() {} }), ...fields },
        state: "waiting",
        needs: needs.map((need) => this.nodes[need]),
        orderedAfter: after.map((other) => this.nodes[other]),
      };
    }
    const runner = {
      prepare: async () => this.toRedo.splice(0).map((name) => this.nodes[name]),
      check: async ({ task }) => ({ reason: this.fresh.has(task.name) ? undefined : "it is stale" }),
      run: (start) => this.#run([...start.keys()]),
      catchUp() {},
      rest() {},
      isInterrupted: () => this.isInterrupted,
    };
    this.scheduler = new Scheduler(runner, { jobLimit: 2, keepGoing: false, isDryRun: false, ...options });
  }

  #run(nodes) {
    const name = nodes.map(({ task }) => task.name).join("+");
    this.starts.push(name);
    for (const node of nodes) node.state = "running";
    return new Promise((resolve, reject) => this.#endings.set(name, { nodes, resolve, reject }));
  }

  get running() {
    return [...this.#endings.keys()];
  }

  get states() {
    return Object.fromEntries(Object.entries(this.nodes).map(([name, { state }]) => [name, state]));
  }

  /** Returns an object whose `outcome` is set once the call is over. */
  async ask(names = Object.keys(this.nodes), isCalledByTask = false) {
    const call = {};
    const nodes = names.map((name) => this.nodes[name]);
    this.scheduler.run(nodes, isCalledByTask).then(
      () => (call.outcome = "over"),
      (error) => (call.outcome = error),
    );
    await turn();
    return call;
  }

  async end(name, { failing = [], error } = {}) {
    const { nodes, resolve, reject } = this.#endings.get(name);
    this.#endings.delete(name);
    for (const node of nodes) node.state = failing.includes(node.task.name) ? "failed" : "done";
    if (error === undefined) resolve();
    else reject(error);
    await turn();
  }
}

describe("the scheduler", () => {
  it("starts a task once its own needs are over, whatever else runs", async () => {
    const bench = new Bench({ slow: {}, fast: {}, reader: { needs: ["fast"] } });
    await bench.ask();
    assert.deepEqual(bench.running, ["slow", "fast"]);
    await bench.end("fast");
    assert.deepEqual(bench.running, ["slow", "reader"]);
  });

  it("answers each call when its own tasks are over, and counts -j over all calls", async () => {
    const bench = new Bench({ slow: {}, fast: {}, third: {} });
    const calls = [await bench.ask(["slow"]), await bench.ask(["fast"]), await bench.ask(["third"])];
    assert.deepEqual(bench.running, ["slow", "fast"]);
    await bench.end("fast");
    assert.deepEqual(bench.running, ["slow", "third"]);
    assert.deepEqual(calls, [{}, { outcome: "over" }, {}]);
  });

  it("lends the place of a task that waits for others", async () => {
    const bench = new Bench({ outer: {}, inner: {} }, { jobLimit: 1 });
    await bench.ask(["outer"]);
    await bench.ask(["inner"], true);
    assert.deepEqual(bench.running, ["outer", "inner"]);
  });

  it("hands a batch its stale tasks together, and checks one that follows them afterwards", async () => {
    const batch = {};
    const bench = new Bench({
      a: { batch },
      b: { batch, needs: ["a"] },
      c: { batch, needs: ["b"] },
      d: { batch },
    });
    bench.fresh = new Set(["c", "d"]);
    await bench.ask();
    assert.deepEqual(bench.states, { a: "running", b: "running", c: "waiting", d: "done" });
    bench.fresh.delete("c");
    await bench.end("a+b");
    assert.deepEqual(bench.starts, ["a+b", "c"]);
  });

  it("starts nothing after a failure, but for the rest of a group that has begun", async () => {
    const tasks = {
      a1: { failureGroup: "a" },
      b1: { failureGroup: "b" },
      a2: { failureGroup: "a" },
      plain: {},
    };
    const bench = new Bench(tasks, { jobLimit: 1 });
    const call = await bench.ask();
    await bench.end("a1", { failing: ["a1"] });
    await bench.end("a2");
    assert.deepEqual(bench.states, { a1: "failed", b1: "skipped", a2: "done", plain: "skipped" });
    assert.equal(call.outcome, "over");
  });

  it("under -k skips what needs a failure, and not what merely comes after it", async () => {
    const bench = new Bench(
      { bad: {}, needing: { needs: ["bad"] }, later: { after: ["bad"] } },
      { keepGoing: true },
    );
    await bench.ask();
    assert.deepEqual(bench.running, ["bad"]);
    await bench.end("bad", { failing: ["bad"] });
    assert.deepEqual(bench.states, { bad: "failed", needing: "skipped", later: "running" });
  });

  it("throws an error of the engine only once nothing runs", async () => {
    const bench = new Bench({ a: {}, b: {}, c: {} });
    const error = new Error("the disk is full");
    const call = await bench.ask();
    await bench.end("a", { error });
    assert.deepEqual([bench.running, call], [["b"], {}]);
    await bench.end("b");
    assert.deepEqual([bench.starts, call.outcome], [["a", "b"], error]);
  });

  it("starts nothing after a signal", async () => {
    const bench = new Bench({ a: {}, b: { needs: ["a"] } });
    const call = await bench.ask();
    bench.isInterrupted = true;
    await bench.end("a");
    assert.deepEqual([bench.starts, call.outcome], [["a"], "over"]);
  });

  it("does again what another run has undone, before anything else", async () => {
    const bench = new Bench({ built: {}, next: {} });
    await bench.ask(["built"]);
    await bench.end("built");
    bench.toRedo = ["built"];
    await bench.ask(["next"]);
    assert.deepEqual(bench.running, ["built"]);
    await bench.end("built");
    assert.deepEqual(bench.running, ["next"]);
  });

  it("runs each stale task of any graph once, after its needs, within -j, and leaves no place idle", async () => {
    const task = fc.record({
      needs: fc.array(fc.nat(), { maxLength: 3 }),
      isFresh: fc.boolean(),
      fails: fc.nat(5),
    });
    const scenario = fc.tuple(
      fc.array(task, { minLength: 1, maxLength: 12 }),
      fc.integer({ min: 1, max: 4 }),
      fc.infiniteStream(fc.nat()),
    );
    const holds = async ([tasks, jobLimit, choices]) => {
      const needsOf = (index) => (index === 0 ? [] : tasks[index].needs.map((pick) => `t${pick % index}`));
      const table = Object.fromEntries(tasks.map((_, index) => [`t${index}`, { needs: needsOf(index) }]));
      const bench = new Bench(table, { jobLimit, keepGoing: true });
      bench.fresh = new Set(Object.keys(table).filter((_, index) => tasks[index].isFresh));
      const failing = Object.keys(table).filter((_, index) => tasks[index].fails === 0);
      const call = await bench.ask();
      while (bench.running.length > 0) {
        const { running, states } = bench;
        const isFree = (name) => table[name].needs.every((need) => states[need] === "done");
        assert.ok(running.length <= jobLimit && running.every(isFree));
        const couldStart = Object.keys(table).filter((name) => states[name] === "waiting" && isFree(name));
        if (running.length < jobLimit) assert.deepEqual(couldStart, []);
        await bench.end(running[choices.next().value % running.length], { failing });
      }
      const expected = {};
      for (const [name, { needs }] of Object.entries(table)) {
        const fails = failing.includes(name) && !bench.fresh.has(name);
        expected[name] = needs.some((need) => expected[need] !== "done")
          ? "skipped"
          : fails
            ? "failed"
            : "done";
      }
      const run = Object.keys(table).filter((name) => expected[name] !== "skipped" && !bench.fresh.has(name));
      assert.deepEqual([call.outcome, bench.states, bench.starts.toSorted()], ["over", expected, run.sort()]);
    };
    await fc.assert(fc.asyncProperty(scenario, holds), { seed: 1, numRuns: 300 });
  });
});
