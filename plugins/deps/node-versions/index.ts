// The Node that the project's tasks run on, and the tests on several.
import type { Plugin } from "../../../core/api/index.js";

export const nodeVersions: Plugin = {
  name: "node-versions",
  setup(api) {
    const pinned = api.setting({
      name: "nodeVersion",
      type: "string",
      default: "",
      help: "The version or range of the Node for rules, scripts, tests and the shell",
      targets: ["app", "tests", "shell"],
    });
    const versions = api.setting({
      name: "ciNode",
      type: "list",
      default: [],
      help: "The versions of Node that ci runs the tests on",
      targets: ["ci"],
    });
    api.runtime({
      key() {
        const range = pinned.get();
        // Docker's images set the variable to their own version, and some hosts to a word such as "lts/*".
        const isForeign = range === process.env["NODE_VERSION"] && !/^[v=^~<>]*\d/.test(range);
        return isForeign || range.replace(/^v/, "") === process.versions.node ? "" : range;
      },
      find: async (build) => (await import("./binaries.js")).provideNode(build, pinned.get()),
    });
    const dry = { handlesDryRun: true };
    api.target({
      ...dry,
      name: "ci",
      help: "Run the tests on each version of CI_NODE",
      run: async (build) => (await import("./matrix.js")).runMatrix(build, versions.get()),
    });
    api.target({
      ...dry,
      name: "ci-NAME",
      help: "Run the tests on one version of Node, as in ci-22",
      instances: () => versions.get(),
      run: async (build, version) => (await import("./matrix.js")).runMatrix(build, [version!]),
    });
    api.target({ name: "ci-setup", help: "Make what is hooked on it; ci does before each version's tests" });
    api.target({ name: "ci-extra", help: "Make what is hooked on it; ci does after each version's tests" });
  },
};
