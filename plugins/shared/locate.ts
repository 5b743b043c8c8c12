// Where a path leads that a program, such as a compiler or make, has printed.
import { realpathSync } from "node:fs";
import { posix } from "node:path";
import { isFolder } from "../../core/kit.js";

/** Absolute. After a symbolic link, ".." leads elsewhere than its spelling says. */
export function locate(dir: string, path: string): string {
  const whole = path.startsWith("/") ? path : `${posix.resolve(dir)}/${path}`;
  const cut = whole.lastIndexOf("/../") + "/../".length;
  if (cut < "/../".length || !isFolder(whole.slice(0, cut))) return posix.normalize(whole);
  return posix.join(realpathSync.native(whole.slice(0, cut)), whole.slice(cut));
}
