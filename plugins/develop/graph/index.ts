import type { Plugin } from "../../../core/api/index.js";

export const graph: Plugin = {
  name: "graph",
  setup(api) {
    api.target({
      name: "graph",
      help: "Show the tasks of a build, and what each waits for",
      arguments: {
        of: "The targets to show, if not all",
        format: "text, dot, mermaid, json or html",
        out: "A file to write, whose ending may tell the format",
      },
      yields: true,
      handlesDryRun: true,
      run: async (build) => (await import("./show.js")).showGraph(build),
    });
  },
};
