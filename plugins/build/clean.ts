import type { Plugin } from "../../core/api/index.js";

export const clean: Plugin = {
  name: "clean",
  setup(api) {
    const shared = { changesProject: true, handlesDryRun: true, standalone: true };
    api.target({
      ...shared,
      name: "clean",
      help: "Delete the files that tsmk built",
      run: (build) => build.clean(false),
    });
    api.target({
      ...shared,
      name: "distclean",
      help: "Clean, and delete fetched dependencies and tsmk's state",
      needs: ["clean"],
      run: (build) => build.clean(true),
    });
  },
};
