// Test coverage, with c8.
import type { Plugin } from "../../core/api/index.js";
import { isFolder } from "../../core/paths.js";

export const cover: Plugin = {
  name: "cover",
  setup(api) {
    const targets = ["tests", "ct", "eunit", "prop", "cover-report"];
    api.setting({
      targets,
      name: "cover",
      type: "boolean",
      default: false,
      help: "Measure which code the tests run",
    });
    api.setting({
      targets,
      name: "coverExclude",
      type: "list",
      default: [],
      perApp: true,
      help: "Globs or module names to leave out of the coverage",
    });
    api.setting({
      targets,
      name: "coverDeps",
      type: "names",
      default: [],
      help: "Source dependencies to measure too; 1 for all",
    });
    api.setting({
      targets,
      name: "coverThreshold",
      type: "integer",
      default: 0,
      help: "The percentage of lines below which coverage fails",
    });
    api.target({
      name: "cover-report",
      help: "Write the coverage that has been measured to cover/",
      run: async (build) => (await import("./report.js")).report(build, true),
    });
    api.hook(
      "distclean",
      async (build) => isFolder("cover") && (await import("./report.js")).discard(build),
      { handlesDryRun: true },
    );
  },
};
