// Selecting applications, and what a command line is told when it asks for the wrong thing.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig, config, rules } from "../../support/rig.js";
import { inFolder, library } from "../../support/sources.js";

function workspace(t, files = {}) {
  const rig = new Rig(t, {
    ...inFolder("apps/a", library("a", 1)),
    ...inFolder("apps/b", library("b", 1, { dependencies: { a: "*" } })),
    ...inFolder("apps/c", library("c", 1)),
    ...files,
  });
  rig.env.RESIDENT = "0";
  const built = async (args) =>
    (await rig.make(`-n ${args}`)).flatMap((line) => /^TSC (\w+)$/.exec(line)?.[1] ?? []).join();
  return [rig, built];
}

describe("a selection", { concurrency: 2 }, () => {
  it("is made by filter=, by a repeated in=, or by both", async (t) => {
    const [rig, built] = workspace(t);
    const expected = {
      "app filter=c": "c",
      "app filter={a,c}": "a,c",
      "app filter=a filter=c": "a,c",
      "app filter=!c": "a,b",
      "app filter=b^...": "a",
      "app filter=...a": "a,b",
      "app in=a in=c": "a,c",
      "app in=a in=c filter=!a": "c",
    };
    for (const [args, names] of Object.entries(expected)) assert.equal(await built(args), names, args);
    await rig.make("app clean in=a in=b");
    await rig.make("app");
    await rig.make("clean filter=a,c");
    assert.deepEqual(
      ["a", "b", "c"].map((name) => rig.has(`apps/${name}/dist`)),
      [false, true, false],
    );
    assert.deepEqual(
      JSON.parse((await rig.run("app-info in=a in=c")).stdout).map(({ name }) => name),
      ["a", "c"],
    );
    await rig.refuses(
      "shell in=a in=c",
      "this works on one application, and a, c are selected. Name one with in=.",
    );
  });

  it("defaults to the config's filter, which cleaning does not heed", async (t) => {
    const [rig, built] = workspace(t, config('filter: "!c"'));
    assert.deepEqual(
      [await built("app"), await built("app in=c"), await built("app filter=")],
      ["a,b", "c", "a,b,c"],
    );
    await rig.make("app filter=");
    await rig.make("clean");
    assert.equal(rig.has("apps/c/dist"), false);
    rig.write(config('filter: ["cc"]'));
    await rig.refuses("app", /^tsmk: tsmk\.config\.ts: filter cc: no such application\./);
  });

  it("leaves filter= to a plugin's target that takes it", async (t) => {
    const [rig] = workspace(
      t,
      config(`plugins: [{ name: "p", setup: (api) => api.target({ name: "bench", help: "",
      arguments: { filter: "Its own" }, run: (build) => build.log(build.project.argument("filter")) }) }]`),
    );
    assert.deepEqual(await rig.make("bench filter=quick"), ["quick"]);
  });
});

describe("a command line", { concurrency: 2 }, () => {
  it("is refused before anything runs", async (t) => {
    const [rig] = workspace(t, rules({ first: { phony: true, run: "touch ran" } }));
    const faults = {
      "first ap": /no target "ap"/,
      "first clean nothing": /no target "nothing"/,
      "first app in=d": /in=d: no such application/,
      "first app filter=x*": /filter=x\*: no such application/,
      "first each": /each needs a script/,
      "first tests t=a": /need one kind of test/,
      "first tests SHARD=9": /SHARD=9/,
    };
    for (const [args, message] of Object.entries(faults)) await rig.refuses(args, message);
    assert.equal(rig.has("ran"), false);
  });

  it("earns a warning for an argument that nothing uses, and a word for a file that nothing makes", async (t) => {
    const rig = new Rig(t, { "notes.txt": "" });
    await rig.refuses(
      "generate q=a",
      'warning: q= was not used. "tsmk help t=generate" lists what generate takes.',
      0,
    );
    await rig.refuses(
      "help t=app t=rel",
      "warning: t= is given more than once, and only the last is used.",
      0,
    );
    await rig.refuses("notes.txt", "nothing to do for notes.txt: it exists, and no rule makes it.", 0);
  });
});

describe("a failure", { concurrency: 2 }, () => {
  const withTask = (run) =>
    config(
      `plugins: [{ name: "p", setup: (api) => api.tasks({ name: "p", list: () => [{ name: "job", label: "RUN", phony: true, run: ${run} }] }) }]`,
    );

  it("is never silent", async (t) => {
    const rig = new Rig(t, withTask("(job) => job.fail()"));
    await rig.refuses("-s job", /^tsmk: job failed, and gave no reason\./, 1);
    rig.write(withTask("() => new Promise(() => {})"));
    await rig.refuses("job", /waits for a promise that nothing will settle/, 1);
  });

  it("does not come of a task that ends at once, with many behind it", async (t) => {
    const behind = Array.from(
      { length: 30 },
      (_, index) => `"out${index}": { inputs: ["first"], run: write }`,
    );
    const rig = new Rig(
      t,
      config(
        `rules: { first: { run: write }, ${behind}, every: { phony: true, inputs: [${behind.map((_, index) => `"out${index}"`)}] } }`,
        'import fs from "node:fs";\nconst write = ({ target }) => fs.writeFileSync(target, "");',
      ),
    );
    assert.equal((await rig.make("-j2 every")).length, 31);
  });
});
