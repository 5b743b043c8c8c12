// Workspaces under each real package manager, with no registry behind them.
import assert from "node:assert/strict";
import { useRegistry } from "./registry.js";
import { Rig } from "./rig.js";

/** Nothing listens there: every dependency is on this disk. */
const NO_REGISTRY = { url: "http://127.0.0.1:9/" };

const MARKS = {
  npm: () => ({}),
  pnpm: (packages) => ({ "pnpm-workspace.yaml": JSON.stringify({ packages }) }),
  "yarn@1": () => ({ "yarn.lock": "" }),
  "yarn@4": () => ({ ".yarnrc.yml": "nodeLinker: node-modules\n", "yarn.lock": "" }),
  bun: () => ({}),
};
export const MANAGERS = Object.keys(MARKS);

export const programOf = (manager) => manager.split("@")[0];

/** The range by which a package asks for a sibling. */
export const siblingRange = (manager) => (manager === "npm" || manager === "yarn@1" ? "*" : "workspace:*");

export const rootOf = (manager, workspaces, fields = {}) => ({
  ...MARKS[manager](workspaces),
  "package.json": {
    name: "root",
    private: true,
    workspaces,
    ...(manager === "bun" && { devEngines: { packageManager: { name: "bun" } } }),
    ...fields,
  },
});

export function managedRig(t, manager, files, registry = NO_REGISTRY) {
  const rig = new Rig(t, files, "it's é");
  useRegistry(rig, registry, manager);
  rig.env.RESIDENT = "0";
  /** Expects success, and returns what it printed. */
  rig.manage = async (args, dir = ".") => {
    const { status, stdout, stderr } = await rig.exec(programOf(manager), args.split(" "), {
      cwd: rig.path(dir),
    });
    assert.equal(status, 0, stdout + stderr);
    return stdout;
  };
  /** Expects this status. A manager may print warnings. */
  rig.tsmk = async (args, expected = 0) => {
    const result = await rig.run(args);
    assert.equal(result.status, expected, result.stdout + result.stderr);
    return result;
  };
  return rig;
}
