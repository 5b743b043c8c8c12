// `tsmk doctor`: what tsmk makes of a project, and what it leaves out.
import type { Plugin } from "../../../core/api/index.js";

export const doctor: Plugin = {
  name: "doctor",
  setup(api) {
    api.target({
      name: "doctor",
      help: "Say what builds, tests and lints each package and why, and what tsmk leaves out",
      handlesDryRun: true,
      standalone: true,
      yields: true,
      run: async (build) => (await import("./report.js")).report(build),
    });
  },
};
