// What the user is told: one line per piece of work with its output under it, or one JSON document.
import type { Stream } from "../api/command.js";
import { now } from "../base/clock.js";
import { redact } from "../base/secrets.js";
import { Terminal } from "./terminal.js";

export type WorkStatus = "done" | "failed" | "pending";

export interface Work {
  readonly name: string;
  readonly label: string;
  readonly subject: string;
  readonly reason?: string;
  /** It gets no line, and no entry in the JSON document. */
  readonly isQuiet?: boolean;
  /** Its program writes to the terminal itself. So its line comes first, and no progress is drawn meanwhile. */
  readonly hasTerminal?: boolean;
}

export interface EndedWork extends Work {
  readonly status: WorkStatus;
  readonly milliseconds: number;
  readonly output: string;
}

/** The report of one piece of work. Its output waits for its end, unless nothing else can print. */
export interface WorkReport {
  readonly isLive: boolean;
  write(stream: Stream, content: string | Uint8Array): void;
  /** Settles the line of tentative work. */
  revise(change: Partial<Work>): void;
  /** `start` is when its own share of a batch's time began. */
  end(status: WorkStatus, error?: string, start?: number): void;
}

export type RetoldWork = Omit<EndedWork, "output"> & {
  readonly output: readonly (readonly [Stream, string])[];
};

/** For `--trace`. Times are those of `now()`. */
export interface Span {
  readonly kind: "target" | "work" | "process";
  readonly name: string;
  readonly start: number;
  readonly end: number;
  readonly details?: object;
}

/** The command line's flags, as far as they bear on what is shown. */
export interface ReportFlags {
  readonly json: boolean;
  readonly silent: boolean;
  readonly question: boolean;
  readonly explain: boolean;
  /** The file for a profile of the run. */
  readonly trace: string | undefined;
}

interface RunningWork {
  readonly work: Work;
  readonly startedAt: number;
  /** Output that waits for the work's end. */
  readonly held: [Stream, string | Uint8Array][];
  isLive: boolean;
  isHeaded: boolean;
  hasOutput: boolean;
}

const RED = 31;
const GREEN = 32;
const YELLOW = 33;
const DIM = 2;

export class Reporter {
  /** `V=1`. */
  verbose = false;
  /** Whether a dry run found anything to do. */
  foundWork = false;
  /** Whether any work was done that leaves no record. */
  didUnrecordedWork = false;
  readonly spans: Span[] = [];
  readonly #flags: ReportFlags;
  readonly #terminal: Terminal;
  readonly #running = new Set<RunningWork>();
  readonly #pieces = new WeakMap<EndedWork, RunningWork["held"]>();
  #lastHeaded: RunningWork | undefined;
  /** Whether anything was printed that can have told of a failure. */
  #hasSpoken = false;
  /** Filled under `--json`. */
  readonly document = {
    tasks: [] as EndedWork[],
    output: "",
    result: undefined as unknown,
    warnings: [] as string[],
    errors: [] as string[],
  };

  /** Whether the output of work may hold colour. */
  readonly colour: boolean;

  constructor(flags: ReportFlags, colour?: boolean) {
    this.#flags = flags;
    this.#terminal = new Terminal(flags.json);
    this.colour = colour ?? this.#terminal.colour;
  }

  /** The line of tentative work waits for `revise`, or for its first output. */
  begin(given: Work, isAlone: boolean, isTentative = false): WorkReport {
    // Work that was printing as it went is no longer alone.
    for (const other of this.#running) other.isLive = false;
    const running: RunningWork = {
      work: { ...given },
      startedAt: Date.now(),
      held: [],
      isLive: (isAlone || given.hasTerminal === true) && !this.#flags.json,
      isHeaded: false,
      hasOutput: false,
    };
    const ownStart = now();
    this.#running.add(running);
    if (running.isLive && !isTentative) this.#head(running, GREEN);
    this.#showProgress();
    return {
      isLive: running.isLive,
      write: (stream, content) => this.#writeFor(running, stream, content),
      revise: (change) => {
        Object.assign(running.work, change);
        if (running.isLive) this.#head(running, GREEN);
      },
      end: (status, error, start = ownStart) => {
        const { label, subject, name, reason } = running.work;
        this.span("work", `${label} ${subject}`, start, { task: name, status, reason });
        this.#end(running, status);
        if (error !== undefined) this.error(error);
      },
    };
  }

  #writeFor(running: RunningWork, stream: Stream, content: string | Uint8Array): void {
    running.hasOutput = true;
    if (running.isLive) {
      this.#head(running, GREEN);
      this.#terminal.write(stream, content);
    } else running.held.push([stream, content]);
  }

  #end(running: RunningWork, status: WorkStatus): void {
    const { work, held, startedAt } = running;
    this.#running.delete(running);
    this.#showProgress();
    if (status === "failed" && running.hasOutput) this.#hasSpoken = true;
    if (this.#flags.json) {
      const output = Buffer.concat(held.map(([, content]) => Buffer.from(content))).toString();
      const ended = { ...work, status, milliseconds: Date.now() - startedAt, output };
      if (work.isQuiet) this.document.output += output;
      else this.document.tasks.push(ended);
      this.#pieces.set(ended, held);
      return;
    }
    // Other lines may stand between its line and the rest of its output.
    if (held.length > 0 && this.#lastHeaded !== running) running.isHeaded = false;
    this.#head(running, status === "failed" ? RED : GREEN);
    for (const [stream, content] of held) this.#terminal.write(stream, content);
    this.#terminal.endLine();
  }

  /** Notes something that ends now. */
  span(kind: Span["kind"], name: string, start: number, details?: object): void {
    if (this.#flags.trace !== undefined) this.spans.push({ kind, name, start, end: now(), details });
  }

  /** The output of a service, which goes on after the JSON document is printed. */
  relay(stream: Stream, text: string): void {
    this.#terminal.endLine();
    this.#terminal.write(this.#flags.json ? "stderr" : stream, text);
  }

  /** Work that a dry run found. */
  pending(work: Work, command?: string): void {
    this.foundWork = true;
    const report = this.begin(work, false);
    if (command !== undefined && !this.#flags.question) report.write("stdout", `${command}\n`);
    report.end("pending");
  }

  /** For another process to retell. It travels in a file, so without secrets. */
  toRetell(work: EndedWork): RetoldWork {
    const pieces: [Stream, Buffer[]][] = [];
    for (const [stream, content] of this.#pieces.get(work) ?? []) {
      if (pieces.at(-1)?.[0] !== stream) pieces.push([stream, []]);
      pieces.at(-1)![1].push(Buffer.from(content));
    }
    return {
      ...work,
      output: pieces.map(([stream, parts]) => [stream, redact(Buffer.concat(parts).toString())]),
    };
  }

  /** Work that another process did. */
  retell(work: RetoldWork): void {
    const report = this.begin(work, false);
    for (const [stream, text] of work.output) report.write(stream, text);
    report.end(work.status);
  }

  /** Output that belongs to no task, such as help. */
  write(stream: Stream, content: string | Uint8Array): void {
    this.#hasSpoken = true;
    if (this.#flags.json) this.document.output += Buffer.from(content).toString();
    else this.#terminal.write(stream, content);
  }

  result(value: unknown, text: string): void {
    this.document.result = value;
    if (text !== "") this.write("stdout", `${text}\n`);
  }

  notice(text: string): void {
    if (!this.#flags.silent) this.#terminal.line("stderr", `tsmk: ${text}`);
  }

  warn(message: string): void {
    const text = redact(message);
    if (this.#flags.json) this.document.warnings.push(text);
    else this.#terminal.line("stderr", `tsmk: ${this.#terminal.paint(YELLOW, "warning:")} ${text}`);
  }

  error(message: string): void {
    this.#hasSpoken = true;
    const text = redact(message);
    if (this.#flags.json) this.document.errors.push(text);
    this.#terminal.line("stderr", `${this.#terminal.paint(RED, "tsmk:")} ${text}`);
  }

  /** The last resort of a run that fails: it never does so in silence. */
  explainFailure(what: string): void {
    if (!this.#hasSpoken)
      this.error(`${what}, and gave no reason. Run it with V=1 --explain to see how far it got.`);
  }

  close(exitStatus: number): void {
    this.#terminal.progress();
    if (!this.#flags.json) return;
    this.#terminal.line("stdout", JSON.stringify({ ok: exitStatus === 0, exitStatus, ...this.document }));
  }

  /** Prints the work's line, once. */
  #head(running: RunningWork, colour: number): void {
    if (running.isHeaded) return;
    running.isHeaded = true;
    this.#lastHeaded = running;
    const { label, subject, reason, isQuiet } = running.work;
    const { silent, question, explain } = this.#flags;
    if (isQuiet || ((silent || question) && !explain)) return;
    const why = explain && reason !== undefined ? this.#terminal.paint(DIM, `  (${reason})`) : "";
    this.#terminal.line("stdout", ` ${this.#terminal.paint(colour, label.padEnd(6))} ${subject}${why}`);
  }

  #showProgress(): void {
    const [first] = this.#running;
    const isTerminalTaken = [...this.#running].some(({ work }) => work.hasTerminal);
    if (first === undefined || this.#flags.silent || isTerminalTaken) return this.#terminal.progress();
    const { label, subject } = first.work;
    const others = this.#running.size > 1 ? ` and ${this.#running.size - 1} more` : "";
    this.#terminal.progress(
      () => `${label} ${subject}${others} ${((Date.now() - first.startedAt) / 1000).toFixed(1)}s`,
    );
  }
}
