// Which TypeScript compiles a folder, and how to start it.
import fs from "node:fs";
import module from "node:module";
import path from "node:path";
import url from "node:url";
import { UsageError } from "../../core/errors.js";
import { importModule } from "../../core/import-module.js";
import { isFile, ownFile, packageFinder } from "../../core/paths.js";

export interface Compiler {
  /** Absolute: its package. */
  readonly folder: string;
  readonly version: string;
  /** Whether it is this release or a later one. */
  isAtLeast(major: number, minor?: number): boolean;
}

const known = new Map<string, Compiler>();

function compilerIn(folder: string): Compiler {
  const { version } = JSON.parse(fs.readFileSync(path.join(folder, "package.json"), "utf8")) as {
    version: string;
  };
  const compiler = known.get(`${folder} ${version}`);
  if (compiler !== undefined) return compiler;
  const [ownMajor = 0, ownMinor = 0] = version.split(".").map(Number);
  if (!(ownMajor >= 5)) {
    throw new UsageError(
      `${folder} is TypeScript ${version}, and tsmk needs 5 or later. Upgrade it in package.json.`,
    );
  }
  const isAtLeast = (major: number, minor = 0): boolean =>
    ownMajor > major || (ownMajor === major && ownMinor >= minor);
  known.set(`${folder} ${version}`, { folder, version, isAtLeast });
  return compilerIn(folder);
}

/** Returns a look-up for one run: the project's own TypeScript for a folder, else tsmk's. */
export function compilerFinder(): (dir: string) => Compiler {
  const byFolder = new Map<string | undefined, Compiler>();
  const find = packageFinder();
  return (dir) => {
    const found = find(dir, "typescript");
    if (!byFolder.has(found)) {
      const folder = found ?? find(ownFile("."), "typescript");
      if (folder === undefined)
        throw new UsageError("no TypeScript found. Add it to devDependencies, or install tsmk again.");
      byFolder.set(found, compilerIn(fs.realpathSync.native(folder)));
    }
    return byFolder.get(found)!;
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
