// Globs, answered from memory while the folders that they read stay the same.
import fs from "node:fs";
import { join } from "node:path";
import type { Options } from "fast-glob";
import type { Project } from "../api/project.js";
import { errorCode } from "../base/errors.js";
import { STATE_FOLDER } from "../base/paths.js";
import { relativeTo } from "../os/system.js";
import type { MemoCache } from "./memo-cache.js";

const SKIPPED = ["node_modules", ".git", STATE_FOLDER];

export const isGlob = (text: string): boolean => /[*?]|\[.+\]|\{.+\}|^!/.test(text);

/** With `dot`, wildcards match hidden names too. */
export async function globMatcher(
  memoCache: Pick<Project, "remember">,
  pattern: string,
  dot = false,
): Promise<(path: string) => boolean> {
  const source = await memoCache.remember(`glob as regex ${dot} ${pattern}`, async () => {
    const { default: picomatch } = await import("picomatch");
    return picomatch.makeRe(pattern, { dot }).source;
  });
  const regex = new RegExp(source);
  return (path) => regex.test(path);
}

/** Matches below `dir`, as sorted paths from the root. */
export function glob(
  memoCache: MemoCache,
  patterns: readonly string[],
  dir: string,
  options: Options = {},
): Promise<string[]> {
  const { root } = memoCache.disk;
  return memoCache.remember(JSON.stringify(["glob", patterns, dir, options]), async (watch) => {
    const { default: fastGlob } = await import("fast-glob");
    const watching = <Read extends (path: string, ...rest: never[]) => unknown>(
      read: Read,
      note: (path: string) => void,
    ): Read =>
      ((path: string, ...rest: never[]) => {
        note(path);
        try {
          return read(path, ...rest);
        } catch (error) {
          // A pattern that leads through a file matches nothing, but fast-glob forgives only ENOENT.
          throw errorCode(error) === "ENOTDIR" ? Object.assign(error as Error, { code: "ENOENT" }) : error;
        }
      }) as Read;
    const unasked = SKIPPED.filter((name) => !patterns.some((pattern) => pattern.split("/").includes(name)));
    const cwd = join(root, dir);
    const matches = fastGlob.sync([...patterns], {
      cwd,
      ignore: unasked.map((name) => `**/${name}/**`),
      fs: {
        readdirSync: watching(fs.readdirSync, watch.folder),
        statSync: watching(fs.statSync, watch.presence),
        lstatSync: watching(fs.lstatSync, watch.presence),
      },
      ...options,
    });
    return matches.map((match) => relativeTo(root, match.startsWith("/") ? match : join(cwd, match))).sort();
  });
}
