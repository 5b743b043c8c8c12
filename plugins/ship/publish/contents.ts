// Which files go into a tarball: those that npm would take, but for what tsmk leaves about and what is secret.
import type { Build } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import {
  PNPM_WORKSPACE,
  STATE_FOLDER,
  isFile,
  isStringList,
  isWithin,
  joinPath,
  readText,
  refuseUndecoded,
  relativeTo,
} from "../../../core/kit.js";
import { binsOf } from "../../shared/builds/entries.js";
import { CT_LOGS_DIR, REL_OUTPUT_DIR } from "../../shared/settings.js";
import { PACK_FOLDER, isLitter } from "../../shared/tree.js";
import { isSecret } from "../release/exports.js";
import { shapedManifest } from "./manifest.js";
import type { Package } from "./packages.js";
import { readdirSync } from "node:fs";
import { posix, resolve } from "node:path";
import packlist from "npm-packlist";

export interface Contents {
  /** Each as its path in the package and its path in the project. */
  readonly files: readonly (readonly [name: string, path: string])[];
  readonly warnings: readonly string[];
}

const LICENCE = /^licen[cs]e(\.\w+)?$/i;
const OF_TOOLS = /^(\.yarn|\.yarnrc(\.yml)?|\.pnp\.[\w.]+|tsmk\.lock)$/;
const SAMPLE = /\.(example|sample|template)$/;

/** The paths that `files` names, with those of its globs cut before the first wildcard. */
export const namedPlaces = (files: unknown): string[] =>
  (isStringList(files) ? files : [])
    .filter((entry) => !entry.startsWith("!"))
    .map((entry) => posix.join(".", entry.replace(/[^/]*[*?[{].*/, "")).replace(/\/$/, ""));

function rulesIn(file: string, watch: Watcher): string[] {
  watch.file(file);
  const rules = readText(file).split(/\r\n|\r|\n/);
  // A rule with a lost letter would match nothing, and its file would be published.
  refuseUndecoded(rules.filter((rule) => !rule.startsWith("#")).join("\n"), file);
  return rules;
}

/** As npm has it, the ignore files of a workspace count for its packages. */
function rulesAbove(dir: string, watch: Watcher): string[] {
  if (dir === ".") return [];
  const above = posix.dirname(dir);
  const files = [".npmignore", ".gitignore"].map((name) => joinPath(above, name));
  for (const file of files) watch.presence(file);
  const found = files.find((file) => isFile(file));
  return [...rulesAbove(above, watch), ...(found === undefined ? [] : rulesIn(found, watch))];
}

async function walk(build: Build, pack: Package, foreign: string[], watch: Watcher): Promise<Contents> {
  const { root } = build.project;
  const { dir } = pack.app;
  const manifest = shapedManifest(pack);
  const named = namedPlaces(manifest["files"]);
  const warnings: string[] = [];
  function isLeftOut(path: string): boolean {
    const name = posix.relative(dir, path);
    if (path === PACK_FOLDER || posix.basename(name) === STATE_FOLDER) return true;
    if (named.some((place) => isWithin(name, place))) return false;
    if (foreign.includes(path) || isLitter(name) || OF_TOOLS.test(name)) return true;
    if (!isSecret(name) || SAMPLE.test(name)) return false;
    warnings.push(`${path} is not packed, since it may hold secrets. Ignore it, or name it in "files".`);
    return true;
  }

  // The library's walk, which here tells what it reads, and reads ignore files in any encoding.
  class Walker extends packlist.Walker {
    pathOf(entry: string): string {
      return relativeTo(root, `${this.path}/${entry}`);
    }
    override start(): this {
      watch.folder(this.pathOf("."));
      return super.start();
    }
    override addIgnoreFile(name: string, done: () => void): void {
      if (name === "package.json") return super.addIgnoreFile(name, done);
      try {
        this.injectRules(name, rulesIn(this.pathOf(name), watch), done);
      } catch (error) {
        this.emit("error", error);
      }
    }
    override stat(found: { entry: string }, done: () => void): void {
      if (isLeftOut(this.pathOf(found.entry))) done();
      else super.stat(found, done);
    }
    override onstat(found: { st: { isSymbolicLink(): boolean }; entry: string }, done: () => void): void {
      if (found.st.isSymbolicLink())
        warnings.push(
          `${this.pathOf(found.entry)} is not packed, since it is a link. Ignore it, or copy it.`,
        );
      super.onstat(found, done);
    }
    override walker(entry: string, options: object, done: () => void): void {
      new Walker(this.tree, this.walkerOpt(entry, options)).on("done", done).start();
    }
  }

  const plain = (path: unknown): unknown => typeof path === "string" && posix.normalize(path);
  const { files, main, browser } = manifest;
  const bin = Object.fromEntries(binsOf(manifest));
  const tree = { package: { files, bin, main: plain(main), browser: plain(browser) }, isProjectRoot: true };
  const walker = new Walker(tree, { path: resolve(dir), isPackage: true });
  watch.presence(PNPM_WORKSPACE);
  const isPnpm = isFile(PNPM_WORKSPACE);
  if (files === undefined && !isPnpm) {
    walker.ignoreFiles.unshift("above");
    walker.injectRules("above", rulesAbove(dir, watch));
  }
  const listed = await new Promise<string[]>((done, fail) =>
    walker.on("done", done).on("error", fail).start(),
  );
  const found = listed.map((name) => [posix.normalize(name), posix.join(dir, name)] as const);
  // pnpm lends the workspace's licence to a package that has none.
  if (isPnpm && !found.some(([name]) => LICENCE.test(name))) {
    watch.folder(".");
    for (const name of readdirSync(".")) if (LICENCE.test(name) && isFile(name)) found.push([name, name]);
  }
  return { files: found.sort(([a], [b]) => (a < b ? -1 : 1)), warnings: warnings.sort() };
}

export function listContents(build: Build, pack: Package): Promise<Contents> {
  const { project, declared } = build;
  const foreign = [
    ...project.apps.map(({ dir }) => dir),
    build.depsFolder() ?? [],
    ...[REL_OUTPUT_DIR, CT_LOGS_DIR].map((key) => posix.join(String(declared.setting(key)?.get()), ".")),
  ].flat();
  return project.remember(`pack ${pack.app.dir}`, (watch) => walk(build, pack, foreign, watch), [
    pack.app.manifest,
    foreign,
  ]);
}
