import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Rig, config } from "../../support/rig.js";

const FS = 'import fs from "node:fs";';
const withPlugin = (body, fields = "", name = "mine") =>
  config(`plugins: [{ name: "${name}", setup(api) { ${body} } }], ${fields}`, FS);

describe("an outside plugin", { concurrency: 2 }, () => {
  it("adds a target with arguments and a hook, which -n does not run", async (t) => {
    const rig = new Rig(
      t,
      withPlugin(
        `api.target({ name: "greet", help: "Say hello", arguments: { who: "Whom" }, run: (build) => build.log("hello " + build.project.argument("who")) });
         api.hook("greet", (build) => build.log("plugin"));`,
        'hooks: { greet: ["last"] }, rules: { last: { phony: true, run: "echo config" } }',
      ),
    );
    assert.deepEqual(await rig.make("-s greet who=you"), ["hello you", "plugin", "config"]);
    assert.deepEqual(await rig.make("-n greet"), ["RUN greet", "RUN greet", "RUN last", "echo config"]);
    assert.match((await rig.make("help")).join("\n"), /Targets of mine:\ngreet +Say hello/);
  });

  it("adds tasks that run as a batch, discover inputs, and lose their outputs when they go", async (t) => {
    const rig = new Rig(t, {
      "a.page": "part",
      "b.page": "none",
      part: "one",
      ...withPlugin(`
        const batch = { async run(jobs) {
          jobs[0].log("batch of " + jobs.length);
          for (const job of jobs) {
            const part = fs.readFileSync(job.inputs[0], "utf8");
            const isThere = fs.existsSync(part);
            job.discovered(isThere ? { files: [part] } : { absentFiles: [part] });
            fs.writeFileSync(job.task.name, isThere ? fs.readFileSync(part) : "");
          }
        } };
        api.tasks({ name: "pages", target: "docs", list: async ({ project }) =>
          (await project.glob(["*.page"], ".")).map((page) => ({ name: page + ".out", label: "PAGE", inputs: [page], outputs: [page + ".out"], batch })) });`),
    });
    assert.deepEqual(await rig.make("docs"), ["PAGE a.page.out", "batch of 2", "PAGE b.page.out"]);
    rig.write({ part: "two" });
    assert.deepEqual(await rig.make("docs"), ["PAGE a.page.out", "batch of 1"]);
    rig.write({ none: "here" });
    assert.deepEqual(await rig.make("docs --explain"), ["PAGE b.page.out  (none now exists)", "batch of 1"]);
    rig.write({ "b.page": null });
    assert.deepEqual(await rig.make("docs"), ["RM b.page.out"]);
    rig.write(config(""));
    assert.deepEqual(await rig.make("app"), ["RM a.page.out", "TYPES node_modules/@types/tsmk"]);
  });

  it("adds a template", async (t) => {
    const rig = new Rig(
      t,
      withPlugin(
        'api.template({ name: "note", help: "A note", files: (name) => ({ [name + ".md"]: "\\t" + name }) });',
      ),
    );
    assert.ok((await rig.make("list-templates")).some((line) => /^note +A note$/.test(line)));
    await rig.make("new t=note n=idea SP=3");
    assert.equal(rig.read("idea.md"), "   idea");
  });

  it("adds a fetch method", async (t) => {
    const method =
      'api.fetchMethod({ name: "touch", fetch: ({ args, destination }) => fs.writeFileSync(destination + "/" + args[0], "") });';
    const rig = new Rig(t, withPlugin(method, 'deps: { left: "touch one" }'));
    assert.deepEqual(await rig.make("deps"), [
      "DEP left",
      "LOCK tsmk.lock",
      "TYPES node_modules/@types/tsmk",
      "LINK node_modules/left",
    ]);
    assert.deepEqual(await rig.make("clean deps"), []);
    rig.write(withPlugin(method, "deps: { left: \"touch 'two words'\" }"));
    await rig.make("deps");
    assert.deepEqual(rig.list("deps/left"), ["deps/left/two words"]);
    await rig.make("distclean");
    assert.equal(rig.has("deps"), false);
  });

  it("replaces a built-in by taking its name, or stands beside one that is off", async (t) => {
    const rig = new Rig(t, {
      "src/a.ts": "broken(",
      ...withPlugin('api.hook("app", (build) => build.log("mine"));', "", "compile"),
    });
    assert.deepEqual(await rig.make("-s"), ["mine"]);
    rig.write(config('disable: ["compile", "bootstrap", "clean"]'));
    assert.deepEqual(await rig.make("-s"), []);
    await rig.refuses("bootstrap", /no target "bootstrap"/);
  });

  it("is named when it goes wrong", async (t) => {
    const rig = new Rig(t, withPlugin('api.target({ name: "app", help: "" });'));
    await rig.refuses(
      "",
      'plugin "mine": the target "app" belongs to plugin "lifecycle". Rename it, or disable that plugin.',
    );
  });
});
