// Saves the sources as a full compilation saw them. They lie end to end in one file, so that neither the build nor the
// resident compiler holds them all in memory.
import { closeSync, openSync, readFileSync, readSync, writeFileSync } from "node:fs";
import { decodeText, digestOf } from "../../../../core/kit.js";
import { Declined, type TextPlace } from "./protocol.js";

const BYTES_PER_WRITE = 1024 * 1024;

export const textsFileOf = (baselineFile: string): string => `${baselineFile}-texts`;

/** `known` holds contents that were read for other units, and is given those for which `isShared` is true. */
export function saveTexts(
  file: string,
  sources: readonly string[],
  known: Map<string, Buffer>,
  isShared: (source: string) => boolean,
): Record<string, TextPlace> {
  const places: Record<string, TextPlace> = {};
  let unwritten: Buffer[] = [];
  let written = 0;
  let end = 0;
  const flush = (): void => {
    writeFileSync(file, Buffer.concat(unwritten), { flag: written === 0 ? "w" : "a" });
    unwritten = [];
    written = end;
  };
  for (const source of sources) {
    const bytes = known.get(source) ?? readFileSync(source);
    if (isShared(source)) known.set(source, bytes);
    places[source] = [end, bytes.length, digestOf(bytes)];
    unwritten.push(bytes);
    end += bytes.length;
    if (end - written >= BYTES_PER_WRITE) flush();
  }
  flush();
  return places;
}

export function readSavedText(file: string, [offset, length, digest]: TextPlace): string {
  const bytes = Buffer.alloc(length);
  try {
    const descriptor = openSync(file, "r");
    readSync(descriptor, bytes, 0, length, offset);
    closeSync(descriptor);
  } catch {
    // A missing or short file fails the comparison of the digests below.
  }
  if (digestOf(bytes) !== digest) throw new Declined("the record of the last full compilation is damaged");
  return decodeText(bytes);
}
