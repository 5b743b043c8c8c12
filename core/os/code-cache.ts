// V8's code caches of tsmk's own scripts. A cache serves only the very build of Node that made it: V8 accepts one
// from another build of the same V8, and then crashes.
import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";
import { homeFolder } from "./home.js";

/** Later parts are loaded once tsmk has moved to the project's root. */
const START_DIR = process.cwd();

/** As bin/tsmk.js names it. */
export const nodeBuild = (): string =>
  [
    process.version,
    process.versions.v8,
    process.platform,
    process.arch,
    statSync(process.execPath).size,
  ].join("-");

/** Every function compiled, so that a start compiles none. */
export function makeCodeCache(source: string): Buffer {
  // Only now, since it takes as long to load as a cache saves.
  const { setFlagsFromString } = process.getBuiltinModule("node:v8");
  setFlagsFromString("--no-lazy");
  const script = new Script(source);
  setFlagsFromString("--lazy");
  return script.createCachedData();
}

/**
 * For a Node that did not make the caches that ship: its own, which is made at first use and kept under $TSMK_HOME.
 * `name` tells the build of Node and the script apart from all others. Undefined if none can be kept.
 */
export function localCodeCache(name: string, source: string): Buffer | undefined {
  const folder = join(homeFolder(START_DIR), "code");
  const file = join(folder, name);
  try {
    return readFileSync(file);
  } catch {
    // This is the first use.
  }
  try {
    const draft = `${file}.${process.pid}.tmp`;
    mkdirSync(folder, { recursive: true });
    // Before the work, which a home that cannot be written to would waste at every start.
    writeFileSync(draft, "");
    const cache = makeCodeCache(source);
    // V8 does not check a cache for damage, so it has to be on the disk before it has its name.
    writeFileSync(draft, cache, { flush: true });
    renameSync(draft, file);
    return cache;
  } catch {
    return undefined;
  }
}
