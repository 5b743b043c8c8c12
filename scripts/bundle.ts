// Builds what ships: one CommonJS file for start-up, and apart from it what only some runs load.
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { build, type BuildOptions, type Plugin } from "esbuild";

export const BUNDLE = {
  main: "dist/bundle/tsmk.cjs",
  resident: "dist/bundle/resident.cjs",
  execa: "dist/bundle/execa.cjs",
  notices: "dist/bundle/NOTICES.txt",
};

const execaApart: Plugin = {
  name: "execa-apart",
  setup: (builder) =>
    builder.onResolve({ filter: /^execa$/ }, () => ({ path: "./execa.cjs", external: true })),
};

function notices(inputs: readonly string[]): string {
  const folders = new Set(
    inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const texts = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8")) as Record<
      string,
      string
    >;
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, "utf8") : ""}`;
  });
  return texts.join("\n----\n\n");
}

export async function bundle(): Promise<void> {
  const { dependencies } = JSON.parse(readFileSync("package.json", "utf8")) as { dependencies: object };
  const shared = {
    bundle: true,
    platform: "node",
    format: "cjs",
    target: "node20",
    mainFields: ["module", "main"],
    external: Object.keys(dependencies),
    define: { "import.meta.url": "__moduleUrl" },
    banner: { js: '"use strict"; const __moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
    legalComments: "none",
    metafile: true,
  } satisfies BuildOptions;
  const results = await Promise.all([
    build({ ...shared, entryPoints: ["bin/main.mts"], outfile: BUNDLE.main, plugins: [execaApart] }),
    build({ ...shared, entryPoints: ["plugins/compile/resident/server.ts"], outfile: BUNDLE.resident }),
    build({
      ...shared,
      stdin: { contents: 'export { execa } from "execa";', resolveDir: "." },
      outfile: BUNDLE.execa,
      minify: true,
    }),
  ]);
  writeFileSync(BUNDLE.notices, notices(results.flatMap(({ metafile }) => Object.keys(metafile.inputs))));
}
