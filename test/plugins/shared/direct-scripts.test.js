// Scripts that tsmk starts without their package manager get what the real one would give them.
import assert from "node:assert/strict";
import fs from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { describe, it } from "node:test";
import { managedRig, rootOf } from "../../support/managers.js";
import { executable, repository } from "../../support/rig.js";

const REPORT = `const { SHLVL, OLDPWD, _, ...all } = process.env;
const env = Object.fromEntries(Object.entries(all).filter(([name]) => !name.startsWith("TSMK_")));
const line = JSON.stringify({ args: process.argv.slice(2), cwd: process.cwd(), env });
require("node:fs").appendFileSync("reports", line + "\\n");
`;

const onPath = (name) =>
  process.env.PATH.split(delimiter)
    .map((folder) => join(folder, name))
    .find((file) => fs.existsSync(file));
const ENTRIES = {
  npm: fs.realpathSync(onPath("npm")),
  pnpm: repository("test/node_modules/pnpm/bin/pnpm.cjs"),
};

const member = (name, scripts, fields = {}) => ({
  [`packages/${name}/package.json`]: { name: `@w/${name}`, version: "1.0.0", scripts, ...fields },
  [`packages/${name}/report.cjs`]: REPORT,
});

function rigOf(t, manager, files) {
  const rig = managedRig(t, manager, { ...rootOf(manager, ["packages/*"]), ...files });
  const log = join(rig.scratch, "starts");
  const wrapper = `#!/bin/sh\necho "$*" >> "${log}"\nexec node "${ENTRIES[manager]}" "$@"\n`;
  fs.rmSync(join(rig.scratch, "bin", manager), { force: true });
  executable(wrapper)(join(rig.scratch, "bin", manager));
  rig.env.SKIP_DEPS = "1";

  const take = (file) => {
    const lines = fs.existsSync(file) ? fs.readFileSync(file, "utf8").split("\n").slice(0, -1) : [];
    fs.rmSync(file, { force: true });
    return lines;
  };
  /** Since the last call: "ask" for each question to the manager, and "run" for each script that it ran. */
  rig.starts = () => take(log).map((line) => (line.includes("script-shell=") ? "ask" : "run"));
  rig.reports = (dir) => take(rig.path(`${dir}/reports`)).map((line) => JSON.parse(line));
  /** The status and the reports of the real manager, started with the PATH that tsmk gives any program. */
  rig.byManager = async (dir, args) => {
    const bins = [];
    for (let folder = rig.path(dir); bins.at(-1) !== "/node_modules/.bin"; folder = dirname(folder))
      bins.push(join(folder, "node_modules/.bin"));
    const PATH = [...bins, rig.env.PATH, repository("node_modules/typescript/bin")].join(delimiter);
    const { status } = await rig.exec(manager, ["run", ...args], { cwd: rig.path(dir), env: { PATH } });
    rig.starts();
    return { status, reports: rig.reports(dir) };
  };
  rig.assertSameAsManager = async (dir, script, count) => {
    const reports = rig.reports(dir);
    assert.equal(reports.length, count);
    assert.deepEqual(reports, (await rig.byManager(dir, [script])).reports);
  };
  return rig;
}

const hooked = {
  preshow: "node report.cjs pre",
  show: " node report.cjs $0 $#\n",
  postshow: "node report.cjs",
};

for (const manager of ["npm", "pnpm"]) {
  describe(`a script under ${manager}`, () => {
    it("gets the manager's environment and hooks, which is asked once", async (t) => {
      const rig = rigOf(t, manager, {
        ".npmrc": "save-exact=true\nown-setting=plain\nnode-options=\n",
        ...member("a", hooked, { bin: "./cli.js" }),
        ...member(
          "b",
          { show: "node report.cjs preshow", preshow: "node report.cjs pre" },
          {
            bin: { b_tool: "bin/b.js" },
            engines: { node: ">=1" },
            config: { port: 80, list: [1, null, false, { deep: "two\nlines" }], "odd-name": true },
          },
        ),
      });
      // As under an outer script.
      Object.assign(rig.env, { npm_package_config_outer: "1", npm_other: "1", OWN: "it's mine" });
      await rig.tsmk("each s=show");
      assert.deepEqual(rig.starts(), ["ask"]);
      await rig.assertSameAsManager("packages/a", "show", 3);
      // pnpm leaves out a hook that the script names.
      await rig.assertSameAsManager("packages/b", "show", manager === "npm" ? 2 : 1);

      rig.env.OWN = "another";
      await rig.tsmk("each s=show in=@w/a");
      assert.deepEqual(rig.starts(), []);
      assert.equal(rig.reports("packages/a")[1].env.OWN, "another");
      assert.doesNotMatch(rig.read(".tsmk/memory"), /it's mine|another/);
    });

    it("does so in a package by itself, and stops at a failure with its status", async (t) => {
      const scripts = { ...hooked, show: "node report.cjs; exit 7" };
      const files = { "package.json": { name: "alone", scripts }, "report.cjs": REPORT };
      const rig = rigOf(t, manager, { ...files, "pnpm-workspace.yaml": null, [`${manager}-lock.yaml`]: "" });
      const { stderr } = await rig.tsmk("each s=show", 1);
      assert.deepEqual(rig.starts(), ["ask"]);
      const reports = rig.reports(".");
      assert.deepEqual({ status: 7, reports }, await rig.byManager(".", ["show"]));
      assert.equal(reports.length, 2);
      assert.match(stderr, /status 7/);
    });

    it("follows the config at each level and the environment, and stores no secret", async (t) => {
      const rig = rigOf(t, manager, member("a", { show: "node report.cjs" }));
      const seen = async (name) => {
        await rig.tsmk("each s=show");
        assert.deepEqual(rig.starts(), ["ask"]);
        return rig.reports("packages/a")[0].env[name];
      };
      assert.equal(await seen("npm_config_tag"), undefined);
      fs.writeFileSync(join(rig.scratch, ".npmrc"), "tag=user\n");
      assert.equal(await seen("npm_config_tag"), "user");
      rig.env.npm_config_tag = "given";
      assert.equal(await seen("npm_config_tag"), "given");

      rig.write({ ".npmrc": "message=${OWN_TOKEN}\nheading=s3cret-Heading\n" });
      for (const token of ["sesame", "opensesame"]) {
        rig.env.OWN_TOKEN = token;
        assert.equal(await seen("npm_config_message"), token);
      }
      assert.equal(await seen("npm_config_heading"), "s3cret-Heading");
      assert.doesNotMatch(rig.read(".tsmk/memory"), /sesame|s3cret/);
    });

    it("goes through the manager where that does more than start sh", async (t) => {
      const rig = rigOf(t, manager, {
        ...member("a", hooked),
        ...member("b", { show: "node report.cjs" }, { directories: { bin: "tools" } }),
      });
      await rig.tsmk("each s=show");
      assert.deepEqual(rig.starts().sort(), ["ask", "run"]);
      rig.reports("packages/a");

      const setting = manager === "npm" ? "ignore-scripts=true" : "enable-pre-post-scripts=false";
      rig.write({ ".npmrc": `${setting}\nscript-shell=${onPath("bash")}\n` });
      await rig.tsmk("each s=show in=@w/a");
      assert.deepEqual(rig.starts(), ["run"]);
      assert.deepEqual(
        rig.reports("packages/a").map(({ args }) => args),
        [[onPath("bash"), "0"]],
      );
    });
  });
}

describe("a script goes through its manager", () => {
  it("when a config file that only the manager names says so", async (t) => {
    const rig = rigOf(t, "npm", { ...member("a", hooked), "global.rc": "ignore-scripts=true\n" });
    rig.write({ ".npmrc": `globalconfig="${rig.path("global.rc")}"\n` });
    await rig.tsmk("each s=show");
    assert.deepEqual(rig.starts(), ["ask", "run"]);
    assert.equal(rig.reports("packages/a").length, 1);
  });

  it("when a shim chooses the manager", async (t) => {
    const rig = rigOf(t, "npm", member("a", { show: "node report.cjs" }));
    fs.renameSync(join(rig.scratch, "bin/npm"), join(rig.scratch, "bin/chosen"));
    executable('#!/bin/sh\nexec chosen "$@"\n')(join(rig.scratch, "bin/npm"));
    for (const expected of [["ask", "run"], ["run"]]) {
      await rig.tsmk("each s=show");
      assert.deepEqual(rig.starts(), expected);
    }
  });
});
