// Splits tsmk into the script that every run loads and the parts that only some do.
//
// Loading a code cache costs time by its size, used or not. esbuild splits only ES modules, which have no such
// cache, so each part is a bundle of its own that asks bin/tsmk.js for the modules of the others.
import { posix } from "node:path";
import type { BuildOptions, Metafile, Plugin } from "esbuild";

export const ENTRY = "bin/main.mts";
const MAIN = "tsmk";

const FOLDERS = {
  cache: /^(core\/cache\/|plugins\/build\/cache\/local)/,
  watch: /^core\/(watch\/|report\/profile|engine\/preview)/,
  daemon: /^core\/daemon\/(server|stat-|warm-build|workers)/,
  core: /^(core|plugins\/shared\/commands)\//,
  rewrite: /^plugins\/build\/compile\/library\/(runs|rewrite|specifiers)/,
  compile: /^plugins\/(build\/compile|shared\/(builds|scripts))\//,
  scripts: /^plugins\/(build\/scripts|shared\/pipeline)\//,
  deps: /^plugins\/deps\/deps\//,
  fetch: /^plugins\/(deps\/fetch|shared\/http|build\/cache)\//,
  tests: /^plugins\/check\/(tests|affected)\//,
  release: /^plugins\/(ship\/(release|escript)|develop\/watch)\//,
  publish: /^plugins\/(ship\/publish|develop\/self-update)\//,
  dtl: /^plugins\/generate\/dtl\//,
  i18n: /^plugins\/generate\/(gettext|ei18n)\//,
  native: /^plugins\/build\/c-src\//,
  generators: /^plugins\/(shared\/generators|generate\/(protobuf|peggy|schemas))\//,
  docs: /^plugins\/(docs|shared\/pages)\//,
  other: /./,
};
export const PARTS = [MAIN, ...Object.keys(FOLDERS)];

export class Splitter {
  /** The modules that the entry point imports, directly or not, without waiting for a need. */
  readonly #eager = new Set([ENTRY]);
  /** Those that one part may ask another for. */
  readonly #offered = new Set<string>();

  constructor({ inputs }: Metafile) {
    for (const file of this.#eager) {
      for (const { path, kind } of inputs[file]!.imports)
        if (path in inputs && kind !== "dynamic-import") this.#eager.add(path);
    }
    for (const [file, { imports }] of Object.entries(inputs)) {
      for (const { path, kind } of imports.filter((each) => each.path in inputs))
        if (this.#eager.has(path) ? !this.#eager.has(file) : kind === "dynamic-import")
          this.#offered.add(path);
    }
  }

  optionsFor(part: string, others: readonly Plugin[]): BuildOptions {
    const offered = [...this.#offered].filter((file) => this.#partOf(file) === part).sort();
    const lines = offered.map((file, index) =>
      part === MAIN
        ? `import * as m${index} from "./${file}"; __modules["${this.#idOf(file)}"] = () => m${index};`
        : `__modules["${this.#idOf(file)}"] = () => require("./${file}");`,
    );
    const plugin: Plugin = {
      name: "parts",
      setup: (builder) =>
        builder.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir, kind }) => {
          const file = posix.relative(".", posix.join(resolveDir, path.replace(/js$/, "ts")));
          const isElsewhere =
            this.#partOf(file) !== part && (this.#eager.has(file) || kind === "dynamic-import");
          return isElsewhere ? { path: this.#idOf(file), external: true } : undefined;
        }),
    };
    const contents = [...lines, ...(part === MAIN ? [`import "./${ENTRY}";`] : [])].join("\n");
    return { stdin: { contents, resolveDir: "." }, plugins: [plugin, ...others] };
  }

  #partOf(file: string): string {
    return this.#eager.has(file)
      ? MAIN
      : Object.entries(FOLDERS).find(([, pattern]) => pattern.test(file))![0];
  }

  #idOf(file: string): string {
    return `tsmk:${this.#partOf(file)}:${file}`;
  }
}
