// `SINCE`, and `each`.
import type { Plugin } from "../../../core/api/index.js";
import { UsageError } from "../../../core/kit.js";
import { SINCE } from "../../shared/settings.js";
import { narrowAppSince } from "./since.js";

export const affected: Plugin = {
  name: "affected",
  setup(api) {
    api.setting({
      ...SINCE,
      default: "",
      help: "Work only on what the changes since this git ref reach",
      targets: ["app", "tests", "ct", "eunit", "prop", "check", "each"],
    });
    for (const set of ["c-src", "compile"]) api.narrow(set, narrowAppSince);
    api.target({
      name: "each",
      help: "Run a package.json script in each application that has it, in dependency order",
      arguments: { s: "The script" },
      check(project) {
        if (!project.argument("s")) throw new UsageError("each needs a script. Write s=NAME, as in s=test.");
      },
      yields: true,
    });
    api.tasks({
      name: "each",
      target: "each",
      after: ["deps"],
      list: async (build) => (await import("./each.js")).eachTasks(build),
    });
  },
};
