// `tsmk edoc`: API pages from doc comments, through TypeDoc.
import type { Build, Plugin } from "../../../core/api/index.js";
import { isFile } from "../../../core/kit.js";
import { askedApps } from "../../shared/apps.js";
import { overviewOf } from "./overview.js";

const GUIDES = ["asciidoc-guide", "asciidoc-manual"];

function hasOverview({ project }: Build, outputs: readonly string[]): boolean {
  const overviews = askedApps(project).map(overviewOf);
  return overviews.some((file) => isFile(file) || outputs.includes(file));
}

export const edoc: Plugin = {
  name: "edoc",
  setup(api) {
    const options = api.setting({
      name: "edocOpts",
      type: "flags",
      default: [],
      help: "Options for TypeDoc",
      targets: ["edoc", "typedoc", "docs"],
      perApp: true,
    });
    api.target({ name: "edoc", help: "Write API pages from the doc comments to doc/api/", yields: true });
    api.target({ name: "typedoc", help: "The same as edoc", needs: ["edoc"], yields: true });
    api.tasks({
      name: "edoc",
      target: "edoc",
      after: ["app", "doc-deps"],
      list: async (build, outputs) => [await (await import("./task.js")).edocTask(build, options, outputs)],
      // The pages of another choice of applications stay, as long as their application does.
      find: (name, { project }) =>
        project.apps.some(({ dir }) => name === `edoc:${dir}`) ? { name, label: "EDOC" } : undefined,
    });
    // A hook by name could not depend on a file, and one by function would hide the pages from what needs `docs`.
    api.tasks({
      name: "edoc-in-docs",
      target: "docs",
      after: [],
      async list(build, outputs) {
        if (!hasOverview(build, outputs)) return [];
        // The overview may link to the guide, which TypeDoc then copies.
        await build.make([...GUIDES.filter((name) => build.declared.targets.has(name)), "edoc"]);
        return [];
      },
      fingerprint: async (build) => (await import("./task.js")).fingerprintOf(build),
    });
  },
};
