// Test coverage, with c8.
import type { Plugin } from "../../../core/api/index.js";
import { isFolder } from "../../../core/kit.js";
import { COVER, COVER_DEPS, COVER_EXCLUDE, COVER_THRESHOLD } from "../../shared/settings.js";

export const cover: Plugin = {
  name: "cover",
  setup(api) {
    const targets = ["tests", "ct", "eunit", "prop", "cover-report"];
    api.setting({
      targets,
      ...COVER,
      default: false,
      help: "Measure which code the tests run",
    });
    api.setting({
      targets,
      ...COVER_EXCLUDE,
      default: [],
      perApp: true,
      help: "Globs or module names to leave out of the coverage",
    });
    api.setting({
      targets,
      ...COVER_DEPS,
      default: [],
      help: "Source dependencies to measure too; 1 for all",
    });
    api.setting({
      targets,
      ...COVER_THRESHOLD,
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
