import type { Plugin } from "../../core/api/index.js";
import { installTasks } from "./install.js";
import { linkTasks } from "./links.js";
import { sourceTasks } from "./sources.js";

export const deps: Plugin = {
  name: "deps",
  setup(api) {
    const skip = api.setting({
      name: "skipDeps",
      type: "boolean",
      default: false,
      help: "Do not install or fetch dependencies",
      targets: ["deps"],
    });
    const sources = api.setting({
      name: "deps",
      type: "object",
      default: {},
      help: 'Sources to fetch into deps/, each as "METHOD ARGUMENTS"',
      targets: ["deps"],
    });
    api.tasks({
      name: "deps",
      target: "deps",
      after: [],
      kept: true,
      isSuspended: () => skip.get(),
      list: async (build) => [...(await installTasks(build)), ...sourceTasks(build, sources)],
    });
    // After the package manager, which removes the links that it does not know.
    api.tasks({
      name: "links",
      target: "deps",
      after: [],
      kept: true,
      list: ({ project }) => linkTasks(project),
    });
  },
};
