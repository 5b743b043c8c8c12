// Results that hold the project's absolute path, and are known to stay right when that is replaced.
import { digestOf, isExecutable } from "../base/digest.js";
import type { StoredFile } from "./entry.js";

/** No file format has to escape such a path, so one can stand in for another anywhere. */
export const isPlainPath = (root: string): boolean => /^[\w./@+-]+$/.test(root);

/** Each spelling of the path, and the mark that stands for it in an entry. */
const spellingsOf = (root: string): [text: string, mark: string][] => [
  [root, "\0root\0"],
  [encodeURIComponent(root), "\0encoded root\0"],
];

function withText(file: StoredFile, text: string, isRelocated: boolean): StoredFile {
  const bytes = Buffer.from(text, "latin1");
  return { ...file, bytes, isRelocated, digest: digestOf(bytes) + (isExecutable(file.digest) ? "x" : "") };
}

/** A binary file stays as it is: its lengths and offsets would no longer hold. */
export function withoutRoot(file: StoredFile, root: string): StoredFile {
  const spellings = spellingsOf(root).filter(([text]) => file.bytes.includes(text));
  if (spellings.length === 0 || file.isLink || file.bytes.includes(0) || !isPlainPath(root)) return file;
  let text = file.bytes.toString("latin1");
  for (const [spelling, mark] of spellings) {
    const whole = new RegExp(`(?<![\\w.-])${spelling.replaceAll(/[.+]/g, "\\$&")}(?![\\w.-])`, "g");
    text = text.replaceAll(whole, mark);
  }
  return withText(file, text, true);
}

export function withRoot(file: StoredFile, root: string): StoredFile {
  if (!file.isRelocated) return file;
  let text = file.bytes.toString("latin1");
  for (const [spelling, mark] of spellingsOf(root)) text = text.replaceAll(mark, spelling);
  return withText(file, text, false);
}
