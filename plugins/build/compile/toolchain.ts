// Finds the TypeScript that compiles a folder, and the command that starts it.
import fs from "node:fs";
import module from "node:module";
import path from "node:path";
import url from "node:url";
import type { Manifest } from "../../../core/api/project.js";
import { UsageError, findPackage, importModule, isFile, isFolder } from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";

export interface Compiler {
  /** The absolute folder of its package. */
  readonly folder: string;
  readonly version: string;
  /** The name of the command that it installs. */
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

/** There is one object for each compiler, since tasks are batched by it. */
const compilers = new Map<string, Compiler>();

function describeCompiler(folder: string, version: string, bin: unknown): Compiler {
  const [ownMajor = 0, ownMinor = 0] = version.split(".").map(Number);
  const isAtLeast = (major: number, minor = 0): boolean =>
    ownMajor > major || (ownMajor === major && ownMinor >= minor);
  const previewDay = /^7\.0\.0-dev\.(\d+)/.exec(version)?.[1];
  const isOldPreview = previewDay !== undefined && Number(previewDay) < OLDEST_PREVIEW;
  const program = Object.hasOwn(Object(bin), "tsgo") ? "tsgo" : "tsc";
  return { folder, version, program, isDriven: isAtLeast(5) && !isOldPreview, isAtLeast };
}

/** `packageFolder` may be a link. */
function compilerIn(packageFolder: string): Compiler {
  const folder = fs.realpathSync.native(packageFolder);
  const manifestText = fs.readFileSync(path.join(folder, "package.json"), "utf8");
  const { version, bin, dependencies } = JSON.parse(manifestText) as Manifest;
  const realSix = dependencies?.[REAL_SIX] === undefined ? undefined : findPackage(folder, REAL_SIX);
  if (realSix !== undefined) return compilerIn(realSix);
  const key = `${folder} ${version}`;
  const compiler = compilers.get(key) ?? describeCompiler(folder, String(version), bin);
  compilers.set(key, compiler);
  return compiler;
}

/** The file that a command in node_modules/.bin starts. The command is a link or, from pnpm, a shell script. */
function targetOf(command: string): string | undefined {
  if (fs.lstatSync(command).isSymbolicLink()) return command;
  const target = /"\$basedir\/(\.\.\/[^"]+)"/.exec(fs.readFileSync(command, "utf8"))?.[1];
  return target === undefined ? undefined : path.resolve(path.dirname(command), target);
}

function packageBehind(command: string): string | undefined {
  const file = isFile(command) ? targetOf(command) : undefined;
  if (file === undefined || !isFile(file)) return undefined;
  const folder = path.resolve(fs.realpathSync.native(file), "../..");
  return isFile(`${folder}/package.json`) ? folder : undefined;
}

/** The compiler that comes with tsmk. */
export function ownCompiler(): Compiler {
  const folder = findPackage(ownFile("."), "typescript");
  if (folder === undefined)
    throw new UsageError("no TypeScript found. Add it to devDependencies, or install tsmk again.");
  return compilerIn(folder);
}

/** tsmk's own compiler stands in for one that is too old to drive. */
export const drivenOrOwn = (compiler: Compiler): Compiler => (compiler.isDriven ? compiler : ownCompiler());

function installedIn(modules: string, program: string): Compiler | undefined {
  if (!isFolder(modules)) return undefined;
  const behindCommand = packageBehind(`${modules}/.bin/${program}`);
  if (behindCommand !== undefined) return compilerIn(behindCommand);
  const usual = `${modules}/typescript`;
  return program !== "tsgo" && isFile(`${usual}/package.json`) ? compilerIn(usual) : undefined;
}

/**
 * Returns a look-up of the compiler that a script in a folder would get by the program's name, or else tsmk's own.
 * It asks the disk nothing twice, so it serves for one run only.
 */
export function compilerFinder(): (dir: string, program?: string) => Compiler {
  const found = new Map<string, Compiler | undefined>();
  let own: Compiler | undefined;

  function nearest(dir: string, program: string): Compiler | undefined {
    const key = `${program} ${dir}`;
    if (found.has(key)) return found.get(key);
    const parent = path.dirname(dir);
    let compiler = installedIn(`${dir}/node_modules`, program);
    if (parent !== dir) compiler ??= nearest(parent, program);
    found.set(key, compiler);
    return compiler;
  }

  return (dir, program = "tsc") => {
    const folder = path.resolve(dir);
    const otherProgram = program === "tsgo" ? "tsc" : "tsgo";
    const installed = nearest(folder, program) ?? nearest(folder, otherProgram);
    if (installed !== undefined) return installed;
    own ??= ownCompiler();
    return own;
  };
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
