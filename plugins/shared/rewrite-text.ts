// Editing a file of the user's.
import { isUtf8 } from "node:buffer";
import { chmodSync, readFileSync, realpathSync } from "node:fs";
import { UsageError, encodingOf, replaceFile, statIfPresent } from "../../core/kit.js";

/** Replaces the text of a file of the user's, and keeps its encoding, its mode and a link to it. */
export function rewriteText(file: string, text: string): void {
  const stats = statIfPresent(file);
  if (stats === undefined) return replaceFile(file, text);
  const old = readFileSync(file);
  const { encoding, hasMark } = encodingOf(old);
  if (encoding === "utf8" && !isUtf8(old))
    throw new UsageError(`${file} is not UTF-8 text, so editing it would lose letters. Save it as UTF-8.`);
  const bytes = Buffer.from(hasMark ? `\uFEFF${text}` : text, encoding === "utf8" ? "utf8" : "utf16le");
  replaceFile(realpathSync(file), encoding === "utf16be" ? bytes.swap16() : bytes);
  chmodSync(file, stats.mode);
}
