// The package index: where a dependency comes from, by its name alone.
import type { Plugin } from "../../../core/api/index.js";

export const packageIndex: Plugin = {
  name: "package-index",
  setup(api) {
    const extra = api.setting({
      name: "packageIndexes",
      type: "list",
      default: [],
      help: "Further package indexes, by path or URL; an earlier one wins",
      targets: ["deps", "search"],
    });
    api.fetchMethod({
      name: "index",
      usage: "[VERSION]",
      expand: async (query) => (await import("./lookup.js")).expand(query, extra.get()),
    });
    const searches = {
      search: "Search the package index",
      "pkg-search": "The same as search",
      "pkg-list": "The same as search",
    };
    for (const [name, help] of Object.entries(searches)) {
      api.target({
        name,
        help,
        arguments: { q: "Words to find in names and descriptions; without it, all are listed" },
        handlesDryRun: true,
        standalone: true,
        run: async (build) => (await import("./lookup.js")).search(build, extra.get()),
      });
    }
    api.target({
      name: "pkg-add",
      help: "Add a package to the project's index, or one of the index to deps",
      arguments: {
        n: "Its name",
        source: 'Its spec, such as "git URL REF", for the index; without it, the package is added to deps',
        homepage: "Its home page",
        description: "One line about it",
      },
      handlesDryRun: true,
      changesProject: true,
      run: async (build) => (await import("./add.js")).addPackage(build, extra.get()),
    });
  },
};
