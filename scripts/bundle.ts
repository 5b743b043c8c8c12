// Builds what ships: one CommonJS file for start-up, and apart from it what only some runs load.
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { build, type BuildOptions, type Plugin } from "esbuild";

const FOLDER = "dist/bundle";
/** Development dependencies that ship bundled, since each loads several times faster that way. */
const LIBRARIES = ["execa", "jsonc-parser", "yargs-parser"];

const FILES = {
  main: `${FOLDER}/tsmk.cjs`,
  codeCache: `${FOLDER}/tsmk.v8`,
  resident: `${FOLDER}/resident.cjs`,
  notices: `${FOLDER}/NOTICES.txt`,
};
export const OUTPUTS = [...Object.values(FILES), ...LIBRARIES.map((name) => `${FOLDER}/${name}.cjs`)];

const forMainScript: Plugin = {
  name: "main-script",
  setup(builder) {
    builder.onResolve({ filter: /^[a-z]/ }, ({ path }) =>
      LIBRARIES.includes(path) ? { path: `./${path}.cjs`, external: true } : undefined,
    );
    builder.onLoad({ filter: /import-module\.ts$/ }, () => ({
      contents: "export const importModule = __importModule;",
    }));
  },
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

/** Every function compiled, so that a start compiles none. */
function writeCodeCache(): void {
  const source = readFileSync(FILES.main, "utf8");
  setFlagsFromString("--no-lazy");
  const script = new Script(source);
  setFlagsFromString("--lazy");
  writeFileSync(FILES.codeCache, script.createCachedData());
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
    build({
      ...shared,
      entryPoints: ["bin/main.mts"],
      outfile: FILES.main,
      plugins: [forMainScript],
      supported: { "dynamic-import": false },
      // The function that bin/tsmk.js calls.
      banner: { js: `(function (require, __filename, __importModule) { ${shared.banner.js}` },
      footer: { js: "})" },
      minifyWhitespace: true,
      lineLimit: 200,
    }),
    build({ ...shared, entryPoints: ["plugins/compile/resident/server.ts"], outfile: FILES.resident }),
    build({
      ...shared,
      entryPoints: LIBRARIES.map((name) => ({ in: name, out: name })),
      outdir: FOLDER,
      outExtension: { ".js": ".cjs" },
      minify: true,
      // As Node hands a CommonJS file to an importer: its default export is all of it.
      footer: { js: "module.exports = module.exports.default ?? module.exports;" },
    }),
  ]);
  writeCodeCache();
  writeFileSync(FILES.notices, notices(results.flatMap(({ metafile }) => Object.keys(metafile.inputs))));
}
