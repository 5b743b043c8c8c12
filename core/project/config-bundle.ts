// Turns a config and the local files that it imports into one JavaScript module.
import { readFileSync } from "node:fs";
import { SourceMap, isBuiltin, type SourceMapPayload, type SourceMapping } from "node:module";
import { dirname, extname, join, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { BuildFailure, Loader, Plugin } from "esbuild";
import type { Watcher } from "../api/project.js";
import { digestOf } from "../base/digest.js";
import { MissingPackage, UsageError, describeError } from "../base/errors.js";
import { ancestors, findPackage, packageNameOf } from "../base/paths.js";
import { redact } from "../base/secrets.js";
import { readText, refuseUndecoded } from "../base/text.js";
import { relativeTo } from "../os/system.js";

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
  const values = { url: pathToFileURL(file).href, dirname: dirname(file), filename: file };
  const constants = Object.entries(values).map(
    ([name, value]) => `__tsmk_${name} = ${JSON.stringify(value)}`,
  );
  return `const ${constants.join(", ")};${text.replace(/^#!/, "//")}`;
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
          const text = `cannot find "${path}". Check the name, or install the package first`;
          return { errors: [{ text, detail: MissingPackage }] };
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

/** The same wherever the project lies. */
function fingerprintOf(root: string, code: string, manifests: ReadonlySet<string>): string {
  const placeless = code.replaceAll(pathToFileURL(root).href, "").replaceAll(root, "");
  const packages = [...manifests].sort().map((manifest) => readFileSync(manifest, "utf8"));
  return digestOf([placeless, ...packages].join("\0"));
}

/** esbuild's first complaint, placed in the user's own file. */
function bundlingFailure(error: unknown, file: string): unknown {
  const [first] = (error as Partial<BuildFailure>).errors ?? [];
  if (first === undefined) return error;
  if (first.detail instanceof UsageError) return first.detail;
  const { location, text } = first;
  const place = location ? `${location.file}:${location.line}:${location.column + 1}` : file;
  const Failure = first.detail === MissingPackage ? MissingPackage : UsageError;
  return new Failure(`${place}: ${text}.`);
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
    const textOf = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))!.text;
    const code = textOf(".mjs");
    // A token that is written into the config must not be copied to the state folder.
    const literals = code.replaceAll(/\$\{[^}]*\}/g, " ");
    if (redact(literals) !== literals) watch.forget();
    const variables = Array.from(code.matchAll(/\benv(?:\??\.|\[["'])(\w+)/g), ([, name]) => name!);
    const afterBanner = code.slice(code.indexOf("\n"));
    return {
      isInert: !WAYS_OUT.test(afterBanner),
      name: `tsmk-config-${digestOf(file)}`,
      code,
      sourceMap: textOf(".map"),
      fingerprint: fingerprintOf(root, code, manifests),
      variables: [...new Set(variables)],
    };
  } catch (error) {
    throw bundlingFailure(error, file);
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
