import type { Plugin } from "../../../core/api/index.js";

export const appInfo: Plugin = {
  name: "app-info",
  setup(api) {
    api.target({
      name: "app-info",
      help: "Print an application's name, version, modules and dependencies",
      handlesDryRun: true,
      run: async (build) => (await import("./describe.js")).describe(build),
    });
  },
};
