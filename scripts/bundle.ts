// Builds what ships: one script for start-up, and apart from it what only some runs load.
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { build, type BuildOptions, type Plugin } from "esbuild";
import { makeCodeCache, nodeBuild } from "../core/os/code-cache.js";
import { digestOf } from "../core/base/digest.js";
import { bypassKit, publicKit } from "./kit.js";
import { ENTRY, PARTS, Splitter } from "./parts.js";

const FOLDER = "dist/bundle";
/** Development dependencies that ship bundled, since each loads several times faster that way. */
const LIBRARIES = ["es-module-lexer", "execa", "jsonc-parser", "yargs-parser"];

const KIT = `${FOLDER}/kit.mjs`;
const NOTICES = `${FOLDER}/NOTICES.txt`;
/** Which Node made the code caches, and of which scripts. */
const CACHE_NOTE = `${FOLDER}/code-cache.txt`;
/** What runs in a process or thread of its own, or before the rest, by the file that it ships as. */
const PROGRAMS = {
  "code-cache.cjs": "core/os/code-cache.ts",
  "resident.cjs": "plugins/build/compile/resident/server.ts",
  "stat-thread.cjs": "core/daemon/stat-thread-main.ts",
  "tracer.cjs": "core/os/linux/tracer-main.ts",
  "trace-preload.cjs": "plugins/shared/commands/trace/preload.ts",
  "watcher.cjs": "core/watch/worker.ts",
  "dev.cjs": "plugins/develop/watch/dev-main.ts",
  "shell.cjs": "plugins/develop/shell/repl.ts",
  "asciidoc.cjs": "plugins/docs/asciidoc/program.ts",
  "edoc.cjs": "plugins/docs/edoc/program.ts",
  "edoc-hooks.mjs": "plugins/docs/edoc/hooks.ts",
  "test-node.cjs": "plugins/check/tests/runtime/node-main.ts",
  "test-node-facade.mjs": "plugins/check/tests/runtime/node-facade.ts",
  "test-node-cli-child.cjs": "plugins/check/tests/runtime/node-cli-child.ts",
  "test-node-cli-reporter.cjs": "plugins/check/tests/runtime/node-cli-reporter.ts",
  "test-mocha-hook.cjs": "plugins/check/tests/runtime/mocha-hook.ts",
  "test-jest-filter.cjs": "plugins/check/tests/runtime/jest-filter.ts",
  "test-vitest-reporter.mjs": "plugins/check/tests/runtime/vitest-reporter.ts",
  "test-vitest.cjs": "plugins/check/tests/runtime/vitest-main.ts",
  "test-vitest-runner.mjs": "plugins/check/tests/runtime/vitest-runner.ts",
  "test-vitest-worker.cjs": "plugins/check/tests/runtime/vitest-worker.ts",
  "test-jest-worker.cjs": "plugins/check/tests/runtime/jest-worker.ts",
  "test-jest.cjs": "plugins/check/tests/runtime/jest-main.ts",
  "test-jest-runner.cjs": "plugins/check/tests/runtime/jest-runner.ts",
  "test-jest-snapshots.cjs": "plugins/check/tests/runtime/jest-snapshots.ts",
};
/** What goes into a release, where nothing is installed beside it. */
const STANDALONE = {
  "release-control.cjs": "plugins/ship/release/runtime/control.ts",
  "release-agent.cjs": "plugins/ship/release/runtime/agent.ts",
  "release-install.cjs": "plugins/ship/release/runtime/install.ts",
};
const RELEASE_NOTICES = `${FOLDER}/release-NOTICES.txt`;
/** As Node hands a CommonJS file to an importer: its default export is all of it. */
const DEFAULT_AS_WHOLE = { js: "module.exports = module.exports.default ?? module.exports;" };
const EARLY = "early";
/** What bin/tsmk.js loads, each with a code cache. */
const SCRIPTS = [EARLY, ...PARTS];
export const OUTPUTS = [
  ...SCRIPTS.flatMap((part) => [`${FOLDER}/${part}.cjs`, `${FOLDER}/${part}.v8`]),
  CACHE_NOTE,
  KIT,
  NOTICES,
  RELEASE_NOTICES,
  ...Object.keys({ ...PROGRAMS, ...STANDALONE }).map((name) => `${FOLDER}/${name}`),
  ...LIBRARIES.map((name) => `${FOLDER}/${name}.cjs`),
];

const forScripts: Plugin = {
  name: "scripts",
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

function writeCodeCaches(): void {
  const sources = SCRIPTS.map((part) => readFileSync(`${FOLDER}/${part}.cjs`, "utf8"));
  SCRIPTS.forEach((part, index) => writeFileSync(`${FOLDER}/${part}.v8`, makeCodeCache(sources[index]!)));
  writeFileSync(CACHE_NOTE, `${nodeBuild()}\n${digestOf(sources.join(""))}\n`);
}

export async function bundle(): Promise<void> {
  const manifest = JSON.parse(readFileSync("package.json", "utf8")) as Record<string, object>;
  const kit = bypassKit();
  const shared = {
    bundle: true,
    platform: "node",
    format: "cjs",
    target: "node20",
    mainFields: ["module", "main"],
    external: Object.keys({ ...manifest["dependencies"], ...manifest["optionalDependencies"] }),
    define: { "import.meta.url": "__moduleUrl" },
    banner: { js: '"use strict"; const __moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
    plugins: [kit],
    legalComments: "none",
    metafile: true,
  } satisfies BuildOptions;
  const whole = await build({ ...shared, entryPoints: [ENTRY], plugins: [forScripts, kit], write: false });
  const splitter = new Splitter(whole.metafile);
  const results = await Promise.all([
    ...SCRIPTS.map((part) =>
      build({
        ...shared,
        ...(part === EARLY
          ? { entryPoints: ["core/daemon/early.ts"] }
          : splitter.optionsFor(part, [forScripts, kit])),
        metafile: true,
        outfile: `${FOLDER}/${part}.cjs`,
        supported: { "dynamic-import": false },
        // The function that bin/tsmk.js calls.
        banner: { js: `(function (require, __filename, __importModule, __modules) { ${shared.banner.js}` },
        footer: { js: "})" },
        minifyWhitespace: true,
        lineLimit: 200,
      }),
    ),
    ...Object.entries(PROGRAMS).map(([name, entry]) =>
      build({
        ...shared,
        ...(name.endsWith(".mjs") ? { format: "esm", define: {}, banner: {} } : { footer: DEFAULT_AS_WHOLE }),
        entryPoints: [entry],
        outfile: `${FOLDER}/${name}`,
        metafile: true,
      }),
    ),
    build({ ...shared, stdin: publicKit(), outfile: KIT, format: "esm", define: {}, banner: {} }),
    build({
      ...shared,
      entryPoints: LIBRARIES.map((name) => ({ in: name, out: name })),
      outdir: FOLDER,
      outExtension: { ".js": ".cjs" },
      minify: true,
      footer: DEFAULT_AS_WHOLE,
    }),
  ]);
  const standalone = await build({
    ...shared,
    external: [],
    // Only code that they do not reach asks for it.
    define: { "import.meta.url": "undefined" },
    banner: { js: '"use strict";' },
    entryPoints: Object.entries(STANDALONE).map(([name, entry]) => ({
      in: entry,
      out: name.replace(".cjs", ""),
    })),
    outdir: FOLDER,
    outExtension: { ".js": ".cjs" },
  });
  writeFileSync(
    RELEASE_NOTICES,
    `${readFileSync("LICENSE", "utf8")}\n----\n\n${notices(Object.keys(standalone.metafile.inputs))}`,
  );
  writeCodeCaches();
  writeFileSync(NOTICES, notices(results.flatMap(({ metafile }) => Object.keys(metafile.inputs))));
}
