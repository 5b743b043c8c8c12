import type { Config } from "./core/api/index.js";
import { OUTPUTS, bundle } from "./scripts/bundle.js";

const [main = "", ...outputs] = OUTPUTS;

export default {
  // The scripts only make a first tsmk, which then does these jobs.
  conventions: ["build", "test"],
  rules: {
    [main]: {
      inputs: ["bin/main.mts", "core/**/*.ts", "plugins/**/*.ts", "package.json", "package-lock.json"],
      outputs,
      help: "The files that ship",
      run: bundle,
    },
  },
  hooks: { app: [main] },
  xrefIgnore: [
    // Tests import these from the compiled sources.
    "plugins/generate/dtl/module.ts:moduleText",
    "plugins/generate/dtl/value-code.ts:FILTERS",
    // These are loaded from beside a project's own c8, Jest, Vitest or TypeDoc.
    "istanbul-lib-coverage",
    "istanbul-lib-report",
    "istanbul-reports",
    "jest-circus",
    "vitest",
    "typedoc",
    // It lies beside its importer once both are bundled.
    "./edoc-hooks.mjs",
  ],
  // Some tests build a project dozens of times.
  testTimeout: 300,
  // They test the daemon and the tracer, neither of which works the same under a trace.
  testCache: false,
} satisfies Config;
