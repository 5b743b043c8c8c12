// The targets that stand for `--watch`.
import type { Plugin } from "../../../core/api/index.js";
import { DEV_MAIN } from "../../shared/settings.js";

export const watch: Plugin = {
  name: "watch",
  setup(api) {
    const shared = { targets: ["dev"], perApp: true };
    const words = { ...shared, type: "list", default: [] } as const;
    const settings = {
      main: api.setting({
        ...shared,
        ...DEV_MAIN,
        default: "",
        help: "The module that dev runs, if not the one that package.json names",
      }),
      args: api.setting({ ...words, name: "devArgs", help: "Arguments for it" }),
      nodeOptions: api.setting({ ...words, name: "devNodeOpts", help: "Options for its Node" }),
      needs: api.setting({
        ...words,
        name: "devNeeds",
        help: "Services, rules and targets that it waits for",
      }),
    };
    const watching = { watches: true, yields: true, handlesDryRun: true };

    api.target({
      ...watching,
      name: "watch",
      help: "Make app, or the other targets named, under --watch",
      run: async (build) => build.goals.length > 1 || build.make(["app"]),
    });
    api.target({
      ...watching,
      name: "dev",
      help: "Run the application, and restart it after each build that changes it",
    });
    api.tasks({
      name: "dev",
      target: "dev",
      after: ["app"],
      list: async (build) => (await import("./dev.js")).devTasks(build, settings),
    });
  },
};
