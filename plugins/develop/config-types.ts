// Makes `import type { Config } from "tsmk"` resolve in an editor where tsmk is installed only globally.
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Plugin, Task } from "../../core/api/index.js";
import { findPackage, isFolder } from "../../core/kit.js";
import { ownFile } from "../shared/own-files.js";
import { findReleaseFiles } from "../shared/release-files.js";

// Under @types, so that installing tsmk itself later never meets these files.
const FOLDER = "node_modules/@types/tsmk";

const MANIFEST = { name: "@types/tsmk", version: "0.0.0", types: "index.d.ts" };

function copyTypes(source: string): Task {
  const names = readdirSync(source).filter((name) => name.endsWith(".d.ts"));
  return {
    name: FOLDER,
    label: "TYPES",
    inputs: names.map((name) => `${source}/${name}`),
    outputs: [...names, "package.json"].map((name) => `${FOLDER}/${name}`),
    outputFolders: [FOLDER],
    run() {
      mkdirSync(FOLDER, { recursive: true });
      // An ES module finds no index.d.ts without it.
      writeFileSync(`${FOLDER}/package.json`, JSON.stringify(MANIFEST));
      for (const name of names) writeFileSync(`${FOLDER}/${name}`, readFileSync(`${source}/${name}`));
    },
  };
}

export const configTypes: Plugin = {
  name: "config-types",
  setup(api) {
    api.tasks({
      name: "config-types",
      // After the package manager, which removes what it does not know, and before any compiler looks at @types.
      target: "deps",
      after: [],
      kept: true,
      list(build) {
        const { project } = build;
        const configs = [...project.configFiles, ...findReleaseFiles(build).map(({ file }) => file)];
        const source = ownFile("dist/lib/core/api");
        const lacksTypes = configs.some((file) => file.endsWith("ts") && !findPackage(dirname(file), "tsmk"));
        return lacksTypes && project.apps[0]?.name !== "tsmk" && isFolder(source) ? [copyTypes(source)] : [];
      },
    });
  },
};
