// Checks that run no test: types, cross-references and lint.
import type { Plugin } from "../../../core/api/index.js";

export const analysis: Plugin = {
  name: "analysis",
  setup(api) {
    const checks = api.setting({
      name: "xrefChecks",
      type: "list",
      default: [],
      help: "What xref looks for, if not all but unused dependencies",
      targets: ["xref", "check"],
    });
    const ignored = api.setting({
      name: "xrefIgnore",
      type: "list",
      default: [],
      help: "What xref passes over: a glob, a name, or GLOB:NAME",
      targets: ["xref", "check"],
    });
    const lintOptions = api.setting({
      name: "lintOpts",
      type: "list",
      default: [],
      help: "Options for the linter",
      targets: ["lint", "check"],
    });
    const dry = { handlesDryRun: true };

    api.target({
      ...dry,
      name: "check",
      help: "Make dialyze, xref, lint and tests",
      run: (build) => build.make(["dialyze", "xref", "lint", "tests"]),
    });
    api.target({
      ...dry,
      name: "dialyze",
      help: "Run the type-check script; without one, check the sources, tests and config from scratch",
      run: async (build) => (await import("./dialyze.js")).dialyze(build),
    });
    api.target({ name: "typecheck", help: "The same as dialyze", needs: ["dialyze"] });
    api.target({
      ...dry,
      name: "xref",
      help: "Find unresolved imports, undeclared dependencies, unused code and import cycles",
      arguments: { q: "A module or package whose importers to list" },
      run: async (build) => (await import("./xref.js")).xref(build, checks.get(), ignored.get()),
    });
    api.target({
      ...dry,
      name: "lint",
      help: "Run the lint script; without one, the project's ESLint or Biome, else oxlint",
      needs: ["deps"],
      run: async (build) => (await import("./lint.js")).lint(build, lintOptions.get()),
    });
    api.target({ name: "elvis", help: "The same as lint", needs: ["lint"] });
  },
};
