// `tsmk self-update`: moves the tsmk that the project pins.
import type { Plugin } from "../../../core/api/index.js";

export const selfUpdate: Plugin = {
  name: "self-update",
  setup(api) {
    api.target({
      name: "self-update",
      help: "Update the project's tsmk from where it was installed",
      arguments: { to: "Another git ref, or another version range" },
      yields: true,
      standalone: true,
      changesProject: true,
      handlesDryRun: true,
      run: async (build) => (await import("./update.js")).updateSelf(build),
    });
  },
};
