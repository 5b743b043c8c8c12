// Which TypeScript compiles a folder, and how to start it.
import fs from "node:fs";
import module from "node:module";
import path from "node:path";
import url from "node:url";
import type { Manifest } from "../../../core/api/project.js";
import { UsageError } from "../../../core/base/errors.js";
import { importModule } from "../../../core/base/import-module.js";
import { findPackage, isFile, isFolder, ownFile } from "../../../core/base/paths.js";

export interface Compiler {
  /** Absolute: its package. */
  readonly folder: string;
  readonly version: string;
  /** The command that it installs. */
  readonly program: string;
  /** It reports what it reads and writes in the form that tsmk knows. Any other is run as a plain command. */
  readonly isDriven: boolean;
  /** Whether it is this release or a later one. */
  isAtLeast(major: number, minor?: number): boolean;
}

/** The day of the oldest preview of version 7 that tsmk drives. */
const OLDEST_PREVIEW = 20260421;
/** The package that installs version 6 beside 7 only leads to this one. */
const REAL_SIX = "@typescript/old";

const known = new Map<string, Compiler>();

function compilerIn(folder: string): Compiler {
  const { version, bin, dependencies } = JSON.parse(
    fs.readFileSync(path.join(folder, "package.json"), "utf8"),
  ) as Manifest;
  const real = dependencies?.[REAL_SIX] === undefined ? undefined : findPackage(folder, REAL_SIX);
  if (real !== undefined) return compilerIn(fs.realpathSync.native(real));
  const key = `${folder} ${version}`;
  const [ownMajor = 0, ownMinor = 0] = String(version).split(".").map(Number);
  const isAtLeast = (major: number, minor = 0): boolean =>
    ownMajor > major || (ownMajor === major && ownMinor >= minor);
  const preview = /^7\.0\.0-dev\.(\d+)/.exec(String(version))?.[1];
  const isDriven = isAtLeast(5) && Number(preview ?? OLDEST_PREVIEW) >= OLDEST_PREVIEW;
  const program = Object.hasOwn(Object(bin), "tsgo") ? "tsgo" : "tsc";
  // One object for each, since tasks are batched by it.
  if (!known.has(key)) known.set(key, { folder, version: String(version), program, isDriven, isAtLeast });
  return known.get(key)!;
}

/** The package behind a command in node_modules/.bin, which is a link or, from pnpm, a script. */
function packageBehind(command: string): string | undefined {
  const isLink = fs.lstatSync(command).isSymbolicLink();
  const target = isLink ? command : /"\$basedir\/(\.\.\/[^"]+)"/.exec(fs.readFileSync(command, "utf8"))?.[1];
  const file = target === undefined ? undefined : path.resolve(path.dirname(command), target);
  const folder =
    file !== undefined && isFile(file) ? path.resolve(fs.realpathSync.native(file), "../..") : undefined;
  return folder !== undefined && isFile(`${folder}/package.json`) ? folder : undefined;
}

/** The one that comes with tsmk. */
export function ownCompiler(): Compiler {
  const folder = findPackage(ownFile("."), "typescript");
  if (folder === undefined)
    throw new UsageError("no TypeScript found. Add it to devDependencies, or install tsmk again.");
  return compilerIn(fs.realpathSync.native(folder));
}

function installedIn(modules: string, program: string): Compiler | undefined {
  const command = `${modules}/.bin/${program}`;
  const usual = `${modules}/typescript`;
  const behind = isFile(command) ? packageBehind(command) : undefined;
  const folder = behind ?? (program !== "tsgo" && isFile(`${usual}/package.json`) ? usual : undefined);
  return folder === undefined ? undefined : compilerIn(fs.realpathSync.native(folder));
}

/** Returns a look-up for one run: the compiler that a script in the folder would get by that name, else tsmk's. */
export function compilerFinder(): (dir: string, program?: string) => Compiler {
  const found = new Map<string, Compiler | undefined>();
  const nearest = (dir: string, program: string): Compiler | undefined => {
    const key = `${program} ${dir}`;
    if (!found.has(key)) {
      const [modules, parent] = [`${dir}/node_modules`, path.dirname(dir)];
      const here = isFolder(modules) ? installedIn(modules, program) : undefined;
      found.set(key, here ?? (parent === dir ? undefined : nearest(parent, program)));
    }
    return found.get(key);
  };
  const find = (dir: string, program: string): Compiler | undefined => nearest(path.resolve(dir), program);
  let own: Compiler | undefined;
  return (dir, program = "tsc") =>
    find(dir, program) ?? find(dir, program === "tsgo" ? "tsc" : "tsgo") ?? (own ??= ownCompiler());
}

/** The program and its first arguments. The native compiler is started without its Node wrapper. */
export async function commandOf({ folder }: Compiler): Promise<[string, ...string[]]> {
  const locator = path.join(folder, "lib", "getExePath.js");
  if (!isFile(locator)) return [process.execPath, path.join(folder, "bin", "tsc")];
  const loaded = (await importModule(url.pathToFileURL(locator).href)) as {
    default(modules: object): string;
  };
  return [loaded.default({ fs, module, path, url })];
}
