import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { Rig, repository, rules } from "../../support/rig.js";

describe("help", { concurrency: 2 }, () => {
  it("groups the targets by plugin, lists the rules, and writes nothing", async (t) => {
    const rig = new Rig(t, rules({ deploy: { phony: true, help: "Ship it", run: "true" } }));
    const text = (await rig.make("--help")).join("\n");
    assert.match(text, /Targets of clean:\nclean .*\ndistclean /);
    assert.match(text, /Rules of this project:\ndeploy +Ship it/);
    assert.equal(rig.has(".tsmk"), false);
  });

  it("lists one target's arguments and settings", async (t) => {
    const rig = new Rig(t);
    const names = async (target) =>
      (await rig.make(`help t=${target}`)).flatMap((line) => /^\w+(?==)/.exec(line) ?? []);
    assert.deepEqual(await names("new"), ["t", "n", "in", "SP"]);
    assert.deepEqual(await names("distclean"), ["SKIP_DEPS", "FORCE"]);
    assert.ok((await names("all")).includes("TSC_OPTS"));
    await rig.refuses("help t=ap", 't=ap: no such target. Did you mean "app"?');
  });

  it("works in a project whose config is broken", async (t) => {
    const { status, stdout, stderr } = await new Rig(t, { "tsmk.config.ts": "{" }).run("help");
    assert.deepEqual(
      [status, stdout.startsWith("Usage:"), stderr.includes("tsmk.config.ts:1")],
      [0, true, true],
    );
  });

  it("and the reference page say the same", async (t) => {
    const rows = (await new Rig(t).make("help")).filter((line) => / {2}/.test(line) || line.startsWith("-"));
    const page = fs.readFileSync(repository("docs/settings.md"), "utf8").replaceAll("`", "");
    assert.ok(rows.length > 30);
    for (const row of rows) {
      const [, name, text] = /^((?:-\w, )?\S+(?: [A-Z]+(?= +[A-Z]))?) +(.*)$/.exec(row);
      const [key, value] = name.split("=");
      const cells = [key, text.replace(" (config only)", ""), ...(value ? [value] : [])];
      const holdsRow = (line) => cells.every((cell) => line.includes(`| ${cell} |`));
      assert.ok(page.split("\n").some(holdsRow), `docs/settings.md lacks: ${row}`);
    }
  });

  it("knows each target and setting that the pages for those who switch recommend", async (t) => {
    const known = (await new Rig(t).make("help")).map((line) => line.split(/[ =]/)[0]);
    const [erlang, turbo] = ["erlang-mk", "tsc-and-turborepo"].map((name) =>
      fs.readFileSync(repository(`docs/from-${name}.md`), "utf8"),
    );
    const found = (text, pattern) => Array.from(text.matchAll(pattern), ([, match]) => match);
    const [targets, variables] = found(erlang, /^### With the same name\n\n((?:\|.*\n)+)/gm);
    const names = [
      ...found(found(targets, /^\|(.*?)\|/gm).join("") + variables, /`(.*?)`/g),
      ...found(erlang + turbo, /`tsmk (.*?)`/g)
        .flatMap((command) => command.split(" "))
        .filter((word) => !/^(-|[a-z]+=|:|WORDS$)|SCRIPT$/.test(word))
        .map((word) => word.split("=")[0]),
    ];
    assert.ok(names.length > 100);
    assert.deepEqual(
      names.filter((name) => !known.includes(name)),
      [],
    );
  });
});
