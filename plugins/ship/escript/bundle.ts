// The modules of an escript as one script, and what in them cannot be bundled.
import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix, resolve } from "node:path";
import { build, stop, type BuildFailure, type Message, type Plugin } from "esbuild";
import type { Job } from "../../../core/api/index.js";
import {
  UsageError,
  ancestors,
  decodeText,
  findPackage,
  isFile,
  isFolder,
  isPackageName,
  packageNameOf,
  readManifest,
  relativeTo,
  statIfPresent,
} from "../../../core/kit.js";
import { isModule } from "../release/exports.js";

export interface Request {
  readonly root: string;
  readonly main: string;
  /** It exports no `main`, so it is told that it is the program. */
  readonly isScript: boolean;
  readonly external: readonly string[];
  isOwn(path: string): boolean;
}

export interface Bundle {
  readonly code: string;
  /** Files and folders that modules name from their own place, as paths from the root. */
  readonly named: ReadonlySet<string>;
  /** The modules that ask where they are. */
  readonly located: ReadonlySet<string>;
}

const LOCATION = /\bimport\.meta\b|\b__(dir|file)name\b/;
const OWN_REQUIRE = /^([ \t]*)(?:const|let|var) require = (?:[\w$]+\.)?createRequire\(import\.meta\.url\);?/m;
const FROM_OWN_PLACE =
  /\bnew URL\(\s*["'`](\.[^"'`$]*)["'`]\s*,\s*import\.meta\.url|\b(?:__dirname|import\.meta\.dirname)((?:\s*,\s*["'][^"']+["'])+)\s*\)/g;
const OTHER_REQUIRE =
  /\b(?:(?:const|let|var) ([\w$]+) = )?(?:[\w$]+\.)?_?createRequire\(import\.meta\.url\)/g;
const LOADS_ADDON = /\.node["'`]|["'](bindings|node-gyp-build[\w-]*|@mapbox\/node-pre-gyp|node-pre-gyp)["']/;
const UNFOLLOWED = {
  "unsupported-dynamic-import": "warning",
  "unsupported-require-call": "warning",
} as const;

const INSTEAD = "Name its package in escriptExternal, or build a release.";
const addonError = (path: string): string =>
  `${path} is or loads a native addon, which cannot be bundled. ${INSTEAD}`;

/** Its path below the folder of embedded files. */
export const embeddedPath = (path: string): string => path.replaceAll(/(?<=^|\/)\.\.(?=\/)/g, "__");

/** `require` where an ES module has made its own under any name, which the bundler does not follow. */
function withPlainRequire(text: string): string {
  const plain = text.replace(OWN_REQUIRE, "$1");
  const names = Array.from(
    plain.matchAll(OTHER_REQUIRE),
    ([, name]) => name?.replaceAll("$", "\\$") ?? [],
  ).flat();
  const callee = [
    ...names.map((name) => `(?<![\\w$.])${name}`),
    "(?:[\\w$]+\\.)?createRequire\\(import\\.meta\\.url\\)",
  ];
  return plain.includes("createRequire")
    ? plain.replaceAll(new RegExp(`(?:${callee.join("|")})(?=\\(\\s*["'])`, "g"), "require")
    : plain;
}

/** A package that its importer can do without, and tries for only when it runs. */
async function isAbsentOption(dir: string, name: string): Promise<boolean> {
  if (!isPackageName(name) || findPackage(dir, name) !== undefined) return false;
  const home = ancestors(dir).find((folder) => isFile(`${folder}/package.json`));
  const { optionalDependencies = {}, peerDependenciesMeta } =
    home === undefined ? {} : await readManifest(home, ".");
  return (
    Object.hasOwn(optionalDependencies, name) || Object(Object(peerDependenciesMeta)[name]).optional === true
  );
}

function modules(job: Job, request: Request, found: { named: Set<string>; located: Set<string> }): Plugin {
  const { watch } = job;
  const { root, main, isScript, isOwn } = request;
  const manifestsAbove = (dir: string): string[] =>
    ancestors(dir).map((folder) => posix.join(folder, "package.json"));
  const noteNamedFiles = (path: string, text: string): void => {
    for (const [, url, words = ""] of text.matchAll(FROM_OWN_PLACE)) {
      const parts =
        url === undefined ? Array.from(words.matchAll(/["']([^"']+)["']/g), ([, part]) => part!) : [url];
      const target = posix.join(posix.dirname(path), ...parts).replace(/\/$/, "");
      watch.presence(target);
      const isAbove = posix.relative(target, path).split("/")[0] !== "..";
      if (statIfPresent(target) === undefined || (isFolder(target) && isAbove)) continue;
      if (target.endsWith(".node")) throw new UsageError(addonError(path));
      if (isModule(target) && /\b(Worker|fork)\(/.test(text) && isOwn(path))
        throw new UsageError(
          `${path} starts ${target} as a worker or a process, which cannot be bundled. Build a release.`,
        );
      found.named.add(target);
    }
  };
  return {
    name: "escript",
    setup(builder) {
      builder.onResolve({ filter: /./ }, async ({ path, resolveDir, namespace, kind }) => {
        // As `require`, so that the script has no `import` statement and loads as either kind of module.
        if (namespace === "outside") return { path, external: true };
        if (isBuiltin(path) || request.external.some((name) => path === name || path.startsWith(`${name}/`)))
          return { path, namespace: "outside" };
        if (path[0] === ".")
          for (const ending of ["", ".js", ".json"]) watch.presence(resolve(resolveDir, path + ending));
        else if (path[0] !== "#" && path[0] !== "/")
          for (const dir of ancestors(resolveDir))
            watch.link(posix.join(dir, "node_modules", packageNameOf(path)));
        const isLate = kind === "require-call" || kind === "dynamic-import";
        return isLate && (await isAbsentOption(resolveDir, packageNameOf(path)))
          ? { path, namespace: "outside" }
          : undefined;
      });
      builder.onLoad({ filter: /./, namespace: "outside" }, ({ path }) => ({
        contents: `module.exports = require(${JSON.stringify(path)});`,
      }));
      builder.onLoad({ filter: /./, namespace: "file" }, ({ path: file }) => {
        const path = relativeTo(root, file);
        const manifests = manifestsAbove(posix.dirname(file));
        for (const each of [file, ...manifests]) watch.file(each);
        if (path.endsWith(".node")) throw new UsageError(addonError(path));
        if (!/\.[cm]?js$/.test(path)) return undefined;
        let text = withPlainRequire(decodeText(readFileSync(file)).replace(/^#!/, "//"));
        const home = posix.dirname(manifests.find(isFile) ?? file);
        if (
          LOADS_ADDON.test(text) &&
          ["binding.gyp", "prebuilds"].some((name) => statIfPresent(`${home}/${name}`))
        )
          throw new UsageError(addonError(path));
        const isProgram = String(path === main && isScript);
        text = text.replaceAll(
          /\bimport\.meta\.main\b|\brequire\.main ===? module\b|\bmodule ===? require\.main\b/g,
          isProgram,
        );
        if (!LOCATION.test(text)) return { contents: text };
        noteNamedFiles(path, text);
        found.located.add(path);
        // On the first line, which keeps the others' numbers. A module may declare these names itself.
        const names = ["dirname", "filename"].filter(
          (name) => !new RegExp(`\\b(const|let|var) __${name}\\b`).test(text),
        );
        const own = names.map((name) => `, __${name} = __tsmkMeta.${name}`).join("");
        return {
          contents: `const __tsmkMeta = __tsmkLocate(${JSON.stringify(embeddedPath(path))})${own};${text}`,
        };
      });
    },
  };
}

const placeOf = ({ location }: Message): string =>
  location ? `${location.file}:${location.line}` : "escript";

export async function bundle(job: Job, request: Request): Promise<Bundle> {
  const found = { named: new Set<string>(), located: new Set<string>() };
  try {
    const { outputFiles, warnings } = await build({
      stdin: {
        contents: `import * as exported from ${JSON.stringify(`./${request.main}`)}; __tsmkRun(exported);`,
        resolveDir: request.root,
      },
      absWorkingDir: request.root,
      write: false,
      bundle: true,
      format: "esm",
      platform: "node",
      target: "node20",
      // As Node resolves, and so without "module".
      conditions: [],
      mainFields: ["main"],
      tsconfigRaw: {},
      keepNames: true,
      ignoreAnnotations: true,
      define: { "import.meta": "__tsmkMeta" },
      logLevel: "silent",
      logOverride: UNFOLLOWED,
      plugins: [modules(job, request, found)],
    });
    for (const warning of warnings.filter(({ id }) => id in UNFOLLOWED)) {
      const problem = `${placeOf(warning)}: a module that is chosen at run time cannot be bundled`;
      if (request.isOwn(warning.location?.file ?? ""))
        throw new UsageError(`${problem}. Import each by its name, or build a release.`);
      job.warn(`${problem}, so the escript fails if it gets there.`);
    }
    return { ...found, code: outputFiles[0]!.text };
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (first === undefined) throw error;
    if (first.detail instanceof UsageError) throw first.detail;
    const fix = first.text.startsWith("Could not resolve")
      ? "Install it, or name it in escriptExternal."
      : INSTEAD;
    throw new UsageError(
      `${placeOf(first)} cannot be bundled: ${first.text.replace(/^./, (letter) => letter.toLowerCase())}. ${fix}`,
    );
  } finally {
    await stop();
  }
}
