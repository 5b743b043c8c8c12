import type { Config } from "./core/api/index.js";
import { OUTPUTS, bundle } from "./scripts/bundle.js";

const [main = "", ...outputs] = OUTPUTS;

export default {
  rules: {
    [main]: {
      inputs: ["bin/main.mts", "core/**/*.ts", "plugins/**/*.ts", "package.json", "package-lock.json"],
      outputs,
      help: "The files that ship",
      run: bundle,
    },
  },
  hooks: { app: [main] },
  // Some tests build a project dozens of times.
  testTimeout: 300,
} satisfies Config;
