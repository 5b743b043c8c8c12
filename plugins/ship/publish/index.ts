// `tsmk pack` and `tsmk publish`: the applications as npm packages.
import type { Plugin } from "../../../core/api/index.js";
import { isWithin } from "../../../core/kit.js";
import { PACK_FOLDER } from "../../shared/tree.js";

export const publish: Plugin = {
  name: "publish",
  setup(api) {
    const publintIgnore = api.setting({
      name: "publintIgnore",
      type: "names",
      default: [],
      help: "The rules of publint to pass over; 1 for all",
      targets: ["pack", "publish"],
      perApp: true,
    });
    const tag = api.setting({
      name: "publishTag",
      type: "string",
      default: "",
      help: "The dist-tag to publish under, if not the one that the version implies",
      targets: ["publish"],
      perApp: true,
    });
    api.target({
      name: "pack",
      help: "Build, then write and check a tarball of each public application",
      needs: ["app"],
      yields: true,
    });
    api.tasks({
      name: "pack",
      target: "pack",
      after: ["app"],
      makes: (path) => isWithin(PACK_FOLDER, path) && path.endsWith(".tgz"),
      list: async (build) => (await import("./tasks.js")).packTasks(build, publintIgnore),
    });
    api.target({
      name: "publish",
      help: "Pack, then publish the versions that the registry lacks",
      yields: true,
      handlesDryRun: true,
      run: async (build) => (await import("./publish.js")).publishNew(build, tag),
    });
  },
};
