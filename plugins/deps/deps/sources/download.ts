// Filling a draft folder: from the download cache, from a fetch method, or from a folder on this machine.
import { realpathSync, rmSync, writeFileSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { Tools } from "../../../../core/api/command.js";
import type { FetchResult, Pin, SourceQuery } from "../../../../core/api/dependencies.js";
import type { Watcher } from "../../../../core/api/project.js";
import {
  STATE_FOLDER,
  digestOf,
  filesAt,
  isFile,
  isFolder,
  isRecord,
  isStringList,
  isWithin,
  readJson,
  relativeTo,
} from "../../../../core/kit.js";
import { OFTEN_OUTPUT, ignoredInRepository } from "../../../shared/builds/footprint.js";
import { TOOL_FOLDERS, copyTree, isLitter, listTree } from "../../../shared/tree.js";
import { hasSources } from "./build-method.js";
import { DownloadCache } from "./download-cache.js";
import { canonical } from "./lock-file.js";
import { STORE_STATE } from "./requests.js";
import type { PassInput } from "./resolution.js";
import type { Spec } from "./spec.js";

/** tsmk's records say which files to delete, so none may come from outside, under any name that a disk takes for theirs. */
const OWN_STATE = /^.*?\/(\.tsmk|\.git\/tsmk|node_modules\/\.tsmk-\w+)(?=\/|$)/isu;

export function queryFor(
  { build, settings }: Pick<PassInput, "build" | "settings">,
  { name, args, base }: Spec,
  tools: Tools,
  pin: Pin | undefined,
): SourceQuery {
  const { exec, log, onInterrupt } = tools;
  const limits = { idleSeconds: settings.timeout.get(), maxBytes: settings.maxArchive.get() * 1024 * 1024 };
  return { name, args, base, exec, log, onInterrupt, build, pin, offline: settings.offline.get(), ...limits };
}

function resultFrom(returned: unknown): FetchResult {
  const { pin, subfolder, isPublished } = isRecord(returned) ? returned : {};
  if (pin !== undefined && !(isRecord(pin) && isStringList(Object.values(pin))))
    throw new Error("the pin that its fetch method returned must be an object of strings.");
  const path = typeof subfolder === "string" ? posix.normalize(subfolder).replace(/\/$/, "") : ".";
  return {
    pin: pin as Pin | undefined,
    subfolder: path === "." ? undefined : path,
    isPublished: isPublished === true,
  };
}

export async function download(
  input: PassInput,
  spec: Spec,
  tools: Tools,
  pin: Pin | undefined,
  draft: string,
): Promise<FetchResult> {
  const query = queryFor(input, spec, tools, pin);
  const { home } = input.build.project;
  const isPlaced = /^\.\.?(\/|$)/.test(spec.args[0] ?? "");
  const cache = new DownloadCache(home, [
    spec.name,
    spec.identity,
    isPlaced && resolve(spec.base, spec.args[0]!),
  ]);
  const wanted = pin ?? (query.offline ? cache.lastPin() : undefined);
  const cached = wanted && cache.restore(wanted, draft);
  if (cached) return cached;

  const result = resultFrom(await spec.method.fetch?.({ ...query, destination: resolve(draft) }));
  if (
    pin !== undefined &&
    result.pin !== undefined &&
    Object.keys(pin).some((key) => key in result.pin! && pin[key] !== result.pin![key])
  )
    throw new Error(
      `tsmk.lock pins ${canonical(pin)}, but it got ${canonical(result.pin)}. If that is right, run tsmk update n=${spec.name}.`,
    );
  const folder = resolve(draft, result.subfolder ?? ".");
  if (!isFolder(folder) || !isWithin(realpathSync(draft), realpathSync(folder)))
    throw new Error(`it has no folder "${result.subfolder}". Check the path.`);
  const states = filesAt(draft).flatMap((path) => OWN_STATE.exec(path.slice(draft.length))?.[0] ?? []);
  for (const path of new Set(states)) rmSync(draft + path, { recursive: true, force: true });
  await cache.save(result, draft);
  return result;
}

/** A folder on this machine, as it would be checked out: without what was installed, fetched or built in it. */
export class LocalCopy {
  readonly digest: string;
  readonly #folder: string;
  readonly #skips: (path: string) => boolean;

  constructor(root: string, depsFolder: string, folder: string, watch: Watcher) {
    const built = hasSources(folder, watch)
      ? [...ignoredInRepository(folder, watch), ...(isFolder(`${folder}/${STATE_FOLDER}`) ? ["dist"] : [])]
      : [];
    const unwanted = [
      ...built.filter((name) => name === "dist" || OFTEN_OUTPUT.includes(name)),
      // The project may be an example inside the folder.
      ...[root, resolve(root, depsFolder)].map((path) => relativeTo(realpathSync.native(folder), path)),
    ];
    this.#folder = folder;
    this.#skips = (path) =>
      unwanted.includes(path) ||
      isLitter(path) ||
      TOOL_FOLDERS.has(posix.basename(path)) ||
      (path === "deps" && isFolder(`${folder}/deps/${STORE_STATE}`));
    const files = listTree(folder, this.#skips, watch);
    this.digest = digestOf(files.map((path) => `${path}\0${watch.file(`${folder}/${path}`)}`).join("\0"));
  }

  copyTo(draft: string): void {
    copyTree(this.#folder, draft, this.#skips);
  }
}

/** Without a package.json it could not be imported, and would take its module format from the project's. */
export async function supplyManifest(dir: string, name: string): Promise<void> {
  if (isFile(`${dir}/package.json`)) return;
  const tsconfig = isFile(`${dir}/tsconfig.json`)
    ? await readJson(`${dir}/tsconfig.json`, `${name}/tsconfig.json`, true)
    : undefined;
  const { outDir, rootDir } =
    tsconfig === undefined
      ? { outDir: "dist", rootDir: "src" }
      : isRecord(tsconfig["compilerOptions"])
        ? tsconfig["compilerOptions"]
        : {};
  const isKnown = isFile(`${dir}/src/index.ts`) && typeof outDir === "string" && typeof rootDir === "string";
  const main = isKnown ? posix.join(outDir, posix.relative(rootDir, "src/index.js")) : undefined;
  if (main === undefined && tsconfig === undefined && !isFile(`${dir}/index.js`)) return;
  const manifest = { name, type: main && tsconfig === undefined ? "module" : undefined, main };
  writeFileSync(`${dir}/package.json`, `${JSON.stringify(manifest, undefined, 2)}\n`);
}
