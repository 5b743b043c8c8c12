// JavaScript for the TypeScript that a release starts or imports, and that the compiler only checks.
import { posix } from "node:path";
import { build, stop, type BuildFailure, type Plugin } from "esbuild";
import type { App, Job, Project } from "../../../core/api/index.js";
import { UsageError, isOutside, relativeTo } from "../../../core/kit.js";
import type { Survey } from "../../build/compile/exports.js";
import { appAt } from "../../shared/apps.js";
import { isTypeScript } from "../../shared/builds/entries.js";
import { scriptNameOf } from "./source-packages.js";

export interface Transpiled {
  /** By source. */
  readonly code: ReadonlyMap<string, string>;
  /** Every file of the project that they import. */
  readonly imported: ReadonlySet<string>;
}

/** Each module stays a file. An import of one of the project's gets its whole path, and JSON is written in. */
const keepingModules = (root: string, watch: Job["watch"], imported: Set<string>): Plugin => ({
  name: "modules",
  setup(builder) {
    builder.onResolve({ filter: /./ }, async ({ path, kind, importer, resolveDir, pluginData }) => {
      if (kind === "entry-point" || pluginData === keepingModules) return undefined;
      const found = await builder.resolve(path, { kind, importer, resolveDir, pluginData: keepingModules });
      const file = found.external || found.errors.length > 0 ? ".." : relativeTo(root, found.path);
      if (isOutside(file) || /(^|\/)node_modules\//.test(file)) return { path, external: true };
      // A new file there may be found first.
      for (const folder of [posix.dirname(file), posix.join(file, "../..")]) watch.folder(folder);
      if (file.endsWith(".json")) return (watch.file(file), { path: found.path });
      imported.add(file);
      const fromImporter = posix.relative(resolveDir, scriptNameOf(found.path));
      return { path: fromImporter.replace(/^(?!\.\.\/)/, "./"), external: true };
    });
  },
});

const formatOf = (file: string, { manifest }: App): "esm" | "cjs" =>
  file.endsWith(".mts") || (!file.endsWith(".cts") && manifest["type"] === "module") ? "esm" : "cjs";

/** These sources, and all that they import. */
export async function transpile(
  project: Project,
  survey: Survey,
  watch: Job["watch"],
  first: readonly string[],
): Promise<Transpiled> {
  const [code, imported] = [new Map<string, string>(), new Set(first)];
  const left = (): string[] => [...imported].filter((file) => isTypeScript(file) && !code.has(file));
  const appOf = (file: string): App => appAt(project.apps, file)!;
  try {
    for (let files = left(); files.length > 0; files = left()) {
      const [app, format] = [appOf(files[0]!), formatOf(files[0]!, appOf(files[0]!))];
      const sources = files.filter((file) => appOf(file) === app && formatOf(file, app) === format);
      const tsconfig = survey.units.find(({ roots }) => roots.matches(sources[0]!))?.config.chain[0];
      for (const file of sources) watch.file(file);
      const { outputFiles } = await build({
        // By number, since two sources may differ only in their endings.
        entryPoints: sources.map((file, index) => ({
          in: `./${file}`,
          out: `${posix.dirname(file)}/${index}`,
        })),
        absWorkingDir: project.root,
        outdir: ".",
        write: false,
        allowOverwrite: true,
        bundle: true,
        format,
        platform: "node",
        target: "node20",
        // As Node resolves, and so without "module".
        conditions: [],
        mainFields: ["main"],
        ...(tsconfig === undefined
          ? { tsconfigRaw: { compilerOptions: { jsx: "react-jsx" } } }
          : { tsconfig }),
        keepNames: true,
        sourcemap: "inline",
        sourcesContent: false,
        logLevel: "silent",
        plugins: [keepingModules(project.root, watch, imported)],
      });
      for (const { path, text } of outputFiles)
        code.set(sources[Number.parseInt(posix.basename(path))]!, text);
    }
    return { code, imported };
  } catch (error) {
    const [{ location, text } = {}] = (error as Partial<BuildFailure>).errors ?? [];
    if (!location) throw error;
    throw new UsageError(
      `${location.file}:${location.line}: this cannot become JavaScript for a release: ${text}. Mend it, or let its tsconfig emit.`,
    );
  } finally {
    await stop();
  }
}
