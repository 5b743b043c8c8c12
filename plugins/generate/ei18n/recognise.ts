// Tells translations from the other XML that a project may keep in locales/, however large or broken that is.
import { closeSync, openSync, readSync } from "node:fs";
import { SaxesParser } from "saxes";
import { decodeText, isFile } from "../../../core/kit.js";

const HEAD_BYTES = 256 * 1024;
const STEP = 1024;

function headOf(file: string): string {
  const [descriptor, bytes] = [openSync(file, "r"), Buffer.alloc(HEAD_BYTES)];
  try {
    return decodeText(bytes.subarray(0, readSync(descriptor, bytes)));
  } finally {
    closeSync(descriptor);
  }
}

/** Other formats have a root of this name too, so it takes `default-lang` or a `<lang iso>` as well. */
export function holdsTranslations(file: string): boolean {
  if (!isFile(file)) return false;
  const text = headOf(file);
  const parser = new SaxesParser();
  let root: string | undefined;
  // Faults are for the reader to report, if the file is its to read.
  parser.on("error", () => {});
  parser.on("opentagstart", ({ name }) => (root ??= name));
  for (let at = 0; root === undefined && at < text.length; at += STEP)
    parser.write(text.slice(at, at + STEP));
  return root === "translations" && /\sdefault-lang\s*=|<lang\s[^<>]*\biso\s*=/.test(text);
}
