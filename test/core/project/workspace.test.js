// The members of a workspace and the edges between them, held against the package managers themselves.
import assert from "node:assert/strict";
import { relative } from "node:path";
import { describe, it } from "node:test";
import { MANAGERS, managedRig, rootOf } from "../../support/managers.js";
import { Rig, config, linesOf } from "../../support/rig.js";

const FOLDERS = ["a", "b1", "bb", "legacy", "a/plugins/p"].map((name) => `packages/${name}`);
const PATTERNS = [
  ["packages/*", "!packages/b*", "packages/bb"],
  ["!packages/b*", "packages/*"],
  ["packages/!(legacy)", "deep/**"],
  ["./packages/{a,bb}/", "packages/**/p"],
  ["packages/**", "!**/plugins/**"],
];

const LISTINGS = {
  npm: async (rig) =>
    linesOf(await rig.manage("exec --workspaces --call pwd")).map((dir) => relative(rig.dir, dir)),
  pnpm: async (rig) =>
    JSON.parse(await rig.manage("list -r --depth=-1 --json")).map(({ path }) => relative(rig.dir, path)),
  "yarn@1": async (rig) =>
    Object.values(JSON.parse(await rig.manage("-s workspaces info"))).map(({ location }) => location),
  "yarn@4": async (rig) =>
    linesOf(await rig.manage("workspaces list --json")).map((line) => JSON.parse(line).location),
  async bun(rig) {
    rig.write({ "bun.lock": null });
    await rig.manage("install --lockfile-only");
    return Array.from(rig.read("bun.lock").matchAll(/@workspace:([^"]*)/g), ([, dir]) => dir);
  },
};

/** Prints each application's folder, with those of the applications that it needs. */
const EDGES =
  config(`plugins: [{ name: "edges", setup: (api) => api.target({ name: "edges", help: "", run: ({ project, result }) =>
  result(0, JSON.stringify(Object.fromEntries(project.apps.map((app) => [app.dir, project.localDeps(app).map((dep) => dep.app.dir)])))) }) }]`);
const edgesOf = async (rig) => JSON.parse((await rig.make("edges"))[0]);

const member = (dir, fields) => ({
  [`${dir}/package.json`]: { name: dir.split("/").at(-1), version: "1.0.0", ...fields },
});

describe("the members of a workspace", { concurrency: 2 }, () => {
  for (const manager of MANAGERS) {
    it(`are those that ${manager} lists`, async (t) => {
      const rig = managedRig(t, manager, {
        ...EDGES,
        ...Object.assign(...[...FOLDERS, "deep/x/y", "deep/x/node_modules/z"].map((dir) => member(dir))),
        ...member("packages/a", { private: true, workspaces: ["plugins/*"] }),
        // Bun refuses such a workspace.
        ...(manager !== "bun" && { "packages/nameless/package.json": {} }),
      });
      for (const patterns of PATTERNS) {
        rig.write(rootOf(manager, patterns));
        const listed = (await LISTINGS[manager](rig)).filter((dir) => dir !== "" && dir !== ".");
        assert.deepEqual(
          Object.keys(await edgesOf(rig))
            .slice(1)
            .sort(),
          listed.sort(),
          patterns.join(),
        );
      }
    });
  }

  it("include those of a member under Yarn, from whichever folder tsmk is started", async (t) => {
    const rig = new Rig(t, {
      ...EDGES,
      ...rootOf("yarn@4", ["packages/*"]),
      ...member("packages/a", { workspaces: ["plugins/*"] }),
      ...member("packages/a/plugins/p"),
    });
    assert.match((await rig.make("-C packages/a/plugins/p edges"))[0], /"packages\/a\/plugins\/p"/);
  });

  it("may be nameless, and under pnpm share a name", async (t) => {
    const rig = new Rig(t, {
      ...EDGES,
      ...rootOf("pnpm", ["*/*"]),
      "one/site/package.json": {},
      "two/site/package.json": { dependencies: { site: "workspace:*" } },
      ...member("one/twin"),
      ...member("two/twin"),
    });
    assert.deepEqual(await edgesOf(rig), {
      ".": [],
      "one/site": [],
      "one/twin": [],
      "two/site": [],
      "two/twin": [],
    });
  });
});

describe("an edge between members", { concurrency: 2 }, () => {
  const CASES = [
    ["npm", { base: "^1.0.0" }, true],
    ["npm", { base: ">=0.5 <2" }, true],
    ["npm", { base: "^2.0.0" }, false],
    ["npm", { base: "npm:other@1" }, false],
    ["npm", { renamed: "file:../base" }, true],
    ["yarn@4", { base: "npm:^1.0.0" }, true],
    ["yarn@4", { renamed: "workspace:packages/base" }, true],
    ["bun", { base: "0.9.0" }, false],
    ["pnpm", { base: "^1.0.0" }, false],
    ["pnpm", { base: "^1.0.0" }, true, { ".npmrc": "link-workspace-packages=true\n" }],
    ["pnpm", { renamed: "workspace:base@^" }, true],
    ["pnpm", { renamed: "workspace:../base" }, true],
    [
      "pnpm",
      { base: "catalog:" },
      true,
      { "pnpm-workspace.yaml": "packages: [packages/*]\ncatalog: { base: 'workspace:*' }\n" },
    ],
    [
      "pnpm",
      { base: "9" },
      true,
      { "pnpm-workspace.yaml": "packages: [packages/*]\noverrides: { base: 'workspace:*' }\n" },
    ],
  ];
  for (const [manager, dependencies, isEdge, files] of CASES) {
    it(`under ${manager} is ${isEdge ? "" : "not "}made by ${JSON.stringify(dependencies)} ${Object.values(
      files ?? {},
    )
      .join()
      .trim()
      .split("\n")
      .at(-1)}`, async (t) => {
      const rig = new Rig(t, {
        ...EDGES,
        ...rootOf(manager, ["packages/*"]),
        ...member("packages/base"),
        ...member("packages/top", { dependencies }),
        ...files,
      });
      assert.deepEqual((await edgesOf(rig))["packages/top"], isEdge ? ["packages/base"] : []);
    });
  }
});
