// `tsmk shell`: a REPL with the project at hand.
import type { Plugin } from "../../../core/api/index.js";

export const shell: Plugin = {
  name: "shell",
  setup(api) {
    const shared = { type: "list", default: [], targets: ["shell"] } as const;
    const options = api.setting({
      ...shared,
      name: "shellOpts",
      help: "Options for the shell's Node, or for its own REPL",
    });
    const repl = api.setting({
      ...shared,
      name: "shellRepl",
      help: "A command to run in place of Node's REPL",
    });
    api.target({
      name: "shell",
      help: "Build, then open a REPL with the project's modules",
      needs: ["app", "shell-deps"],
      check: (project) => void project.selectedApp(),
      run: async (build) => (await import("./session.js")).openShell(build, repl.get(), options.get()),
    });
  },
};
