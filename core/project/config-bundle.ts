// Turns a config and the local files that it imports into one JavaScript module.
import { readFileSync } from "node:fs";
import { SourceMap, isBuiltin, type SourceMapPayload, type SourceMapping } from "node:module";
import { dirname, extname, join, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { BuildFailure, Loader, Plugin } from "esbuild";
import type { Watcher } from "../api/project.js";
import { digestOf } from "../base/digest.js";
import { UsageError, describeError } from "../base/errors.js";
import { ancestors, findPackage, packageNameOf, relativeTo } from "../base/paths.js";
import { redact } from "../base/secrets.js";
import { readText, refuseUndecoded } from "../base/text.js";

export interface ConfigBundle {
  /** What stack traces call the code. */
  readonly name: string;
  readonly code: string;
  readonly sourceMap: string;
  readonly fingerprint: string;
  /** The environment variables that the code names. */
  readonly variables: readonly string[];
  /** The code has no way to a file. */
  readonly isInert: boolean;
}

/** Every way from a script to the world outside it starts with one of these. */
const WAYS_OUT = /import|require|global|eval|Function|constructor|fetch|process(?!\.env\b)/;

const LOADERS: Readonly<Record<string, Loader>> = {
  ".ts": "ts",
  ".mts": "ts",
  ".cts": "ts",
  ".tsx": "tsx",
  ".json": "json",
};
const LOCATION_NAMES = {
  "import.meta.url": "__tsmk_url",
  "import.meta.dirname": "__tsmk_dirname",
  "import.meta.filename": "__tsmk_filename",
  __dirname: "__tsmk_dirname",
  __filename: "__tsmk_filename",
};

/** Bundling must not move a file's idea of where it is. The constants share a line, to keep line numbers. */
function withLocation(text: string, file: string): string {
  if (!/import\.meta|__dirname|__filename/.test(text)) return text;
  const [url, dir, name] = [pathToFileURL(file).href, dirname(file), file].map((value) =>
    JSON.stringify(value),
  );
  const constants = `const __tsmk_url = ${url}, __tsmk_dirname = ${dir}, __tsmk_filename = ${name};`;
  return constants + text.replace(/^#!/, "//");
}

/** `manifests` collects the package.json of each installed package that is imported. */
function localFiles(root: string, watch: Watcher, manifests: Set<string>): Plugin {
  const watchPackage = (specifier: string, from: string): void => {
    const name = packageNameOf(specifier);
    for (const dir of ancestors(from)) watch.link(join(dir, "node_modules", name));
    const folder = findPackage(from, name);
    if (folder === undefined) return;
    watch.file(join(folder, "package.json"));
    manifests.add(join(folder, "package.json"));
  };
  return {
    name: "tsmk-config",
    setup(build) {
      build.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => {
        const file = resolve(resolveDir, path);
        const rivals = ["", ".ts", ".tsx", ".js", "/index.ts"].map((ending) => file + ending);
        for (const rival of [...rivals, file.replace(/js$/, "ts")]) watch.presence(rival);
        return undefined;
      });
      build.onResolve({ filter: /^[^.]/ }, async ({ path, resolveDir, kind, pluginData }) => {
        if (pluginData === "inner" || kind === "entry-point" || isBuiltin(path)) return undefined;
        if (path === "tsmk") return { errors: [{ text: '"tsmk" holds types only. Write "import type"' }] };
        watchPackage(path, resolveDir);
        const found = await build.resolve(path, { resolveDir, kind, pluginData: "inner" });
        if (found.errors.length > 0) {
          return {
            errors: [{ text: `cannot find "${path}". Check the name, or install the package first` }],
          };
        }
        const isInstalled =
          found.path.includes(`${sep}node_modules${sep}`) && /\.([cm]?js|node)$/.test(found.path);
        if (!isInstalled) return { path: found.path };
        watch.file(found.path);
        return {
          path: kind === "require-call" ? found.path : pathToFileURL(found.path).href,
          external: true,
        };
      });
      build.onLoad({ filter: /./ }, ({ path }) => {
        watch.file(path);
        const loader = LOADERS[extname(path)] ?? "js";
        const text = readText(path, relativeTo(root, path));
        refuseUndecoded(text.replaceAll(/\/\*[^]*?\*\/|(^|\s)\/\/.*/g, ""), path, relativeTo(root, path));
        return { loader, contents: loader === "json" ? text : withLocation(text, path) };
      });
    },
  };
}

export async function bundleConfig(root: string, file: string, watch: Watcher): Promise<ConfigBundle> {
  const esbuild = await import("esbuild");
  const manifests = new Set<string>();
  const entry = join(root, file);
  try {
    const { outputFiles } = await esbuild.build({
      entryPoints: [entry],
      absWorkingDir: root,
      outfile: "config.mjs",
      write: false,
      bundle: true,
      format: "esm",
      platform: "node",
      target: `node${process.versions.node}`,
      conditions: [],
      sourcemap: "external",
      sourcesContent: false,
      // The project's tsconfig is not the config's, and may be broken or not generated yet.
      tsconfigRaw: {},
      define: LOCATION_NAMES,
      banner: {
        js: `const require = process.getBuiltinModule("module").createRequire(${JSON.stringify(entry)});`,
      },
      logLevel: "silent",
      plugins: [localFiles(root, watch, manifests)],
    });
    const [sourceMap, code] = [".map", ".mjs"].map(
      (end) => outputFiles.find(({ path }) => path.endsWith(end))!.text,
    );
    const placeless = code!.replaceAll(pathToFileURL(root).href, "").replaceAll(root, "");
    const packages = [...manifests].sort().map((manifest) => readFileSync(manifest, "utf8"));
    const fingerprint = digestOf([placeless, ...packages].join("\0"));
    const named = code!.matchAll(/\benv(?:\??\.|\[["'])(\w+)/g);
    const variables = [...new Set(Array.from(named, ([, name]) => name!))];
    // A token that is written into the config must not be copied to the state folder.
    const literals = code!.replaceAll(/\$\{[^}]*\}/g, " ");
    if (redact(literals) !== literals) watch.forget();
    return {
      // The first line is the banner.
      isInert: !WAYS_OUT.test(code!.slice(code!.indexOf("\n"))),
      name: `tsmk-config-${digestOf(file)}`,
      code: code!,
      sourceMap: sourceMap!,
      fingerprint,
      variables,
    };
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (first === undefined) throw error;
    if (first.detail instanceof UsageError) throw first.detail;
    const { location, text } = first;
    const place = location ? `${location.file}:${location.line}:${location.column + 1}` : file;
    throw new UsageError(`${place}: ${text}.`);
  } finally {
    await esbuild.stop();
  }
}

/** An error thrown while the config ran, placed in the user's own file. */
export function configFailure(error: unknown, bundle: ConfigBundle, file: string): UsageError {
  const stack = error instanceof Error ? (error.stack ?? "") : "";
  const [, line, column] = new RegExp(`${bundle.name}:(\\d+):(\\d+)`).exec(stack) ?? [];
  const map = new SourceMap(JSON.parse(bundle.sourceMap) as SourceMapPayload);
  const entry: Partial<SourceMapping> =
    line === undefined ? {} : map.findEntry(Number(line) - 1, Number(column) - 1);
  const place = entry.originalSource ? `${decodeURI(entry.originalSource)}:${entry.originalLine! + 1}` : file;
  return new UsageError(`${place}: ${describeError(error).replaceAll(/data:text\/\S+/g, file)}`);
}
