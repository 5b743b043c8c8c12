// The switch for the tracing of scripts and rules. plugins/shared/commands/trace does the work.
import type { Plugin } from "../../core/api/index.js";
import { FILE_TRACE } from "../shared/settings.js";

export const fileTrace: Plugin = {
  name: "file-trace",
  setup(api) {
    api.setting({
      ...FILE_TRACE,
      default: true,
      targets: ["app", "tests"],
      help: "Trace what scripts, rules and tests read and write; off, their inputs are guessed",
    });
  },
};
