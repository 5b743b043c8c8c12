// A guide as one page, whatever it was written in.
import type { Parent } from "../../shared/pages/html.js";
import type { Place } from "./sources.js";

export interface Book {
  /** Laid out as Asciidoctor does: `#header` with `#toc`, `#content` with a `.sect1` for each chapter, `#footnotes`. */
  readonly page: Parent;
  /** Where the sources say what became this address in the page. */
  placesOf(url: string): readonly Place[];
}

/** An address that is a file's, without its query and fragment. */
export function localPath(url: string): string | undefined {
  if (/^([a-z][a-z\d+.-]*:|[#?]|\/\/|$)/i.test(url)) return undefined;
  return decoded(url.replace(/[?#].*/s, ""));
}

export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export const urlOf = (path: string): string => path.split("/").map(encodeURIComponent).join("/");
