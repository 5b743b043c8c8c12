// The texts that a guide or a manual is made from, and places in them.
import { readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { SourceError, slashes } from "../../../core/kit.js";
import { readSourceText } from "../../shared/generators/source-text.js";

const MAX_INCLUDES = 10_000;
const MAX_CHARACTERS = 64 * 1024 * 1024;

export interface Place {
  readonly file: string;
  readonly line: number;
}

export const shown = ({ file, line }: Place): string => `${slashes(relative(".", file))}:${line}`;

export class Sources {
  /** The lines of what the present document has read, by absolute path. */
  readonly #lines = new Map<string, readonly string[]>();
  readonly #abort: (error: string) => never;
  #main = "";
  #reads = 0;
  #characters = 0;

  constructor(abort: (error: string) => never) {
    this.#abort = abort;
  }

  /** Starts a document, and returns its text. */
  open(file: string): string {
    this.#lines.clear();
    [this.#main, this.#reads, this.#characters] = [resolve(file), 0, 0];
    return this.read(file);
  }

  read(given: string): string {
    const file = slashes(relative(".", given));
    let text: string;
    try {
      // A picture says its own encoding.
      text = /\.svg$/i.test(file) ? readFileSync(file).toString() : readSourceText(file);
    } catch (error) {
      if (error instanceof SourceError) this.#abort(error.message);
      throw error;
    }
    this.#characters += text.length;
    if (++this.#reads > MAX_INCLUDES || this.#characters > MAX_CHARACTERS) {
      this.#abort(
        `${shown({ file: this.#main, line: 1 })}: its includes come to more than 10,000 files or 64 MiB, the limit. Include ${file} less often.`,
      );
    }
    this.#lines.set(resolve(file), text.split("\n"));
    return text;
  }

  /** Absolute. */
  files(): string[] {
    return [...this.#lines.keys()];
  }

  /** The first line that matches: at or after `near`, else anywhere. A converter knows only where a block starts. */
  find(pattern: RegExp, near?: Place): Place {
    const starts = this.files().map((file) => ({ file, line: 1 }));
    for (const { file, line } of near === undefined ? starts : [near, ...starts]) {
      const lines = this.#lines.get(resolve(file)) ?? [];
      const index = lines.findIndex(
        (text, at) => at >= line - 1 && !text.startsWith("//") && pattern.test(text),
      );
      if (index >= 0) return { file, line: index + 1 };
    }
    return near ?? { file: this.#main, line: 1 };
  }
}
