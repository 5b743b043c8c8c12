// From a path as the system spells it to the engine's one spelling: relative to the root, with forward slashes.
import path from "node:path";

export const slashes = (file: string): string => (path.sep === "/" ? file : file.replaceAll(path.sep, "/"));

const NOT_NORMAL = /(?:^|\/)\.{0,2}(?:\/|$)|[\\:]/;

/** `file`, absolute or relative to `root`, in its one spelling. */
export function relativeTo(root: string, file: string): string {
  // Most paths come from lists of thousands, and are already normal.
  const inside = file.startsWith(root) && file[root.length] === "/" ? file.slice(root.length + 1) : file;
  if (!NOT_NORMAL.test(inside)) return inside;
  const tidied = path.posix.normalize(inside);
  if (!NOT_NORMAL.test(tidied)) return tidied;
  return slashes(path.relative(root, path.resolve(root, file))) || ".";
}

/** The same for two names that macOS takes for one. */
export const foldedName = (name: string): string => name.normalize("NFC").toLowerCase();
