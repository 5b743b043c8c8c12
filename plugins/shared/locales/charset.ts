// Decoding a file that names its own encoding, as catalogs and XML do.
import { isAscii, isUtf8 } from "node:buffer";
import { TextDecoder } from "node:util";
import { SourceError, decodeText, encodingOf } from "../../../core/kit.js";
import { readSource } from "../generators/emit.js";

/** Names that iconv knows and TextDecoder does not, and those that leave the choice open. */
const ALIASES: readonly (readonly [RegExp, string])[] = [
  // A file that is UTF-16 shows it by its first bytes, so this one has been saved again as something else.
  [/^(charset|(us-?)?ascii|ansi_x3\.4-1968|utf[-_]?(8|16([lb]e)?))$/, "utf-8"],
  [/^latin[-_]?9$/, "iso-8859-15"],
  [/^latin[-_](\d)$/, "latin$1"],
  [/^(?:cp|win|windows)[-_]?(125\d|874)$/, "windows-$1"],
  [/^cp932$/, "shift_jis"],
  [/^cp936$/, "gbk"],
  [/^cp949$/, "euc-kr"],
  [/^cp950$/, "big5"],
];
const SINGLE_BYTE = /^(windows-|iso-8859-|koi8-|ibm|macintosh)/;

export interface Decoded {
  readonly text: string;
  /** As TextDecoder calls it. UTF-8 for a file in UTF-16, whose escapes cannot mean anything else. */
  readonly encoding: string;
}

function encodingNamed(name: string): string | undefined {
  const label = ALIASES.reduce((text, [from, to]) => text.replace(from, to), name.toLowerCase());
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

function decodeWith(decoder: TextDecoder, bytes: Uint8Array): string {
  // As a stream, since some versions of Node otherwise take a short cut that reads Windows-1252 as Latin-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** Undefined if the bytes are not text in that encoding. */
export function decodeStrictly(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    return decodeWith(new TextDecoder(encoding, { fatal: true }), bytes);
  } catch {
    return undefined;
  }
}

/**
 * A byte-order mark decides, then the declaration, then UTF-8. `findDeclared` gets the bytes as Latin-1, and returns the
 * name with its offset. `declaration` is what errors call it.
 */
export function readDeclared(
  file: string,
  declaration: string,
  findDeclared: (text: string) => readonly [name: string, offset: number] | undefined,
): Decoded {
  const bytes = readSource(file);
  const seen = encodingOf(bytes);
  if (seen.encoding !== "utf8") {
    const text = decodeText(bytes);
    if (text.includes("\0") || decodeStrictly(bytes, seen.encoding.replace("utf", "utf-")) === undefined)
      throw new SourceError(file, 1, 1, "this is neither UTF-8 nor UTF-16 text. Save the file as UTF-8.");
    return { text, encoding: "utf-8" };
  }
  const raw = bytes.toString("latin1");
  const [name, offset] = (seen.hasMark ? undefined : findDeclared(raw)) ?? ["UTF-8", 0];
  const encoding = encodingNamed(name);
  if (encoding === undefined) {
    const message = `the encoding "${name}" is unknown. Save the file as UTF-8, and say so in ${declaration}.`;
    throw SourceError.at(file, raw, offset, message);
  }
  // Any bytes pass for a legacy code page, so one that an editor has saved as UTF-8 would be garbled in silence.
  if (SINGLE_BYTE.test(encoding) && !isAscii(bytes) && isUtf8(bytes))
    throw SourceError.at(file, raw, offset, `the file is UTF-8, not ${name}. Name UTF-8 in ${declaration}.`);
  const text = decodeStrictly(bytes, encoding);
  if (text !== undefined) return { text, encoding };
  const damaged = decodeWith(new TextDecoder(encoding), bytes);
  const expected = encoding === "utf-8" ? "UTF-8" : name;
  const message = `this is not ${expected} text. Save the file as ${expected}, or name its encoding in ${declaration}.`;
  throw SourceError.at(file, damaged, Math.max(0, damaged.indexOf("\uFFFD")), message);
}
