// Bundles around core/kit.ts. Through that one file, every plugin would pull all the kit's modules into its part.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { BuildOptions, Plugin } from "esbuild";

const KIT = "core/kit.ts";
const RE_EXPORT = /(\/\*\* @internal \*\/\n)?export \{([^}]*)\} from "\.\/([^"]+)";/g;
const KIT_IMPORT = /import \{([^}]*)\} from "([./]+\/core)\/kit\.js";/g;

interface KitName {
  readonly name: string;
  /** From core/. */
  readonly module: string;
  readonly isInternal: boolean;
}

const valuesIn = (list: string): string[] =>
  list
    .split(",")
    .map((name) => name.trim())
    .filter((name) => name !== "" && !name.startsWith("type "));

function readKit(): KitName[] {
  return [...readFileSync(KIT, "utf8").matchAll(RE_EXPORT)].flatMap(([, mark, list, module]) =>
    valuesIn(list!).map((name) => ({ name, module: module!, isInternal: mark !== undefined })),
  );
}

/** Turns each import from the kit into one from the module that has the name. */
export function bypassKit(): Plugin {
  const modules = new Map(readKit().map(({ name, module }) => [name, module]));
  const importDirectly = (_: string, list: string, core: string): string =>
    valuesIn(list)
      .map((name) => `import { ${name} } from "${core}/${modules.get(name.split(" ")[0]!)}";`)
      .join("");
  return {
    name: "kit",
    setup: (builder) =>
      builder.onLoad({ filter: /[\\/]plugins[\\/].*\.ts$/ }, ({ path }) => ({
        contents: readFileSync(path, "utf8").replaceAll(KIT_IMPORT, importDirectly),
        loader: "ts",
      })),
  };
}

/** The entry point of "tsmk/kit". */
export function publicKit(): BuildOptions["stdin"] {
  const names = readKit().filter(({ isInternal }) => !isInternal);
  const contents = names.map(({ name, module }) => `export { ${name} } from "./${module}";`).join("\n");
  return { contents, resolveDir: resolve("core") };
}
