import type { Config } from "./core/api/index.js";
import { BUNDLE, bundle } from "./scripts/bundle.js";

const { main, ...others } = BUNDLE;

export default {
  rules: {
    [main]: {
      inputs: ["bin/main.mts", "core/**/*.ts", "plugins/**/*.ts", "package.json", "package-lock.json"],
      outputs: Object.values(others),
      help: "The files that ship",
      run: bundle,
    },
  },
  hooks: { app: [main] },
} satisfies Config;
