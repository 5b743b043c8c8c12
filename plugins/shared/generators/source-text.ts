// A user's source as text, however it was saved.
import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { SourceError, decodeText, encodingOf } from "../../../core/kit.js";
import { readSource } from "./emit.js";

/** Spaces in place of all but the line ends, so that places stay as they are. */
export const blank = (text: string): string => text.replaceAll(/[^\n]/g, " ");

/** With LF for every line end. `withoutProse` blanks the parts where bytes of a legacy code page do no harm. */
export function readSourceText(file: string, withoutProse: (text: string) => string = String): string {
  const bytes = readSource(file);
  const text = decodeText(bytes).replaceAll(/\r\n?/g, "\n");
  const offset =
    encodingOf(bytes).encoding !== "utf8" || isUtf8(bytes) ? -1 : withoutProse(text).indexOf("\uFFFD");
  if (offset >= 0)
    throw SourceError.at(file, text, offset, "this is not UTF-8 text. Save the file as UTF-8.");
  return text;
}

/** For a file that is only searched or passed on, and whose faults are another tool's to report. It refuses nothing. */
export const readUncheckedText = (file: string): string => decodeText(readFileSync(file));

/** A tool's message as a sentence. */
export const sentence = (message: string): string => message.trim().replace(/(?<![.?!])$/, ".");
