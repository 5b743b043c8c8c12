// The standard streams, and the line of live progress on a terminal.
import type { Stream } from "../api/command.js";
import { errorCode } from "../base/errors.js";
import { fstatSync, writeSync } from "node:fs";

const SPINNER = "|/-\\";
const FRAME_MS = 120;
const CLEAR_LINE = "\r\u001B[K";

// Writing to the descriptor spares a run the loading of Node's stream classes.
function writeAll(stream: Stream, content: string | Uint8Array): void {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(stream === "stdout" ? 1 : 2, bytes, done);
    } catch (error) {
      // A reader that went away must not stop the build; a slow one is waited for.
      if (errorCode(error) !== "EAGAIN") return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

export class Terminal {
  readonly colour: boolean;
  readonly #live: boolean;
  #timer: NodeJS.Timeout | undefined;
  #progressShown = false;
  #midLine = false;

  constructor(plain: boolean) {
    const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
    this.#live = !plain && fstatSync(1).isCharacterDevice() && process.stdout.isTTY && TERM !== "dumb";
    this.colour = !plain && !NO_COLOR && (FORCE_COLOR ? FORCE_COLOR !== "0" : this.#live === true);
  }

  paint(code: number, text: string): string {
    return this.colour ? `\u001B[${code}m${text}\u001B[0m` : text;
  }

  write(stream: Stream, content: string | Uint8Array): void {
    if (content.length === 0) return;
    this.#clearProgress();
    writeAll(stream, content);
    const last = content.at(-1);
    this.#midLine = last !== "\n" && last !== 10;
  }

  /** Starts on a fresh line, even after output that did not end its own. */
  line(stream: Stream, text: string): void {
    this.endLine();
    this.write(stream, `${text}\n`);
  }

  endLine(): void {
    if (this.#midLine) this.write("stdout", "\n");
  }

  /** Keeps `describe()` on the last line until called with nothing. */
  progress(describe?: () => string): void {
    if (!this.#live) return;
    clearInterval(this.#timer);
    this.#clearProgress();
    if (describe === undefined) return;
    let frame = 0;
    this.#timer = setInterval(() => {
      if (this.#midLine) return;
      const text = ` ${SPINNER[frame++ % SPINNER.length]} ${describe()}`;
      writeAll("stdout", CLEAR_LINE + this.paint(2, text.slice(0, (process.stdout.columns || 80) - 1)));
      this.#progressShown = true;
    }, FRAME_MS).unref();
  }

  #clearProgress(): void {
    if (this.#progressShown) writeAll("stdout", CLEAR_LINE);
    this.#progressShown = false;
  }
}
