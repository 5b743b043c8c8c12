import { readFileSync, writeFileSync } from "node:fs";
import type { Config } from "tsmk";

export default {
  rules: {
    // A target in src/ is made before the compiler runs.
    "src/gen/version.ts": {
      inputs: ["VERSION"],
      run: `printf 'export const version = "%s";\\n' "$(cat $<)" > $@`,
    },
    "src/gen/%.data.ts": {
      inputs: ["data/%.csv"],
      run({ target, inputs }) {
        const lines = readFileSync(inputs[0]!, "utf8").trim().split(/\r?\n/);
        writeFileSync(target, `export default ${JSON.stringify(lines.map((line) => line.split(",")))};\n`);
      },
    },
    start: {
      phony: true,
      help: "Run the application",
      inputs: ["app"],
      run: `node -e 'import("./dist/main.js").then((app) => app.start())'`,
    },
  },
} satisfies Config;
