// What a task, target or hook uses to run programs and print.
import { basename } from "node:path";
import type { ExecOptions, Stream, Tools } from "../api/command.js";
import { now } from "../base/clock.js";
import { CommandFailed } from "../base/errors.js";
import { redact } from "../base/secrets.js";
import { shellQuote } from "../base/text.js";
import { launch } from "./launch.js";
import type { Session } from "./session.js";

export interface ExecRequest {
  readonly env?: Readonly<Record<string, string>>;
  readonly inheritsInput: boolean;
  write(stream: Stream, content: string | Uint8Array): void;
  /** In place of `write`, for what only `V=1` shows. */
  note?(text: string): void;
}

/** Call the result with each piece of a stream, and with nothing at its end. */
function lineSplitter(onLine: (line: string) => void): (bytes?: Buffer) => void {
  let rest: Buffer = Buffer.alloc(0);
  return (bytes) => {
    const all = bytes === undefined ? rest : Buffer.concat([rest, bytes]);
    const end = bytes === undefined ? all.length : all.lastIndexOf("\n") + 1;
    rest = all.subarray(end);
    if (end === 0) return;
    const text = all.toString("utf8", 0, end).replace(/\r?\n$/, "");
    for (const line of text.split(/\r?\n/)) onLine(line);
  };
}

/** The bytes stay as they are unless there is something to leave out, since they need not be text. */
function without(omits: ExecOptions["omits"], bytes: Buffer): string | Buffer {
  const hasMatch = omits !== undefined && bytes.toString().search(omits) >= 0;
  return hasMatch ? bytes.toString().replace(omits, "") : bytes;
}

export function makeExec(session: Session, request: ExecRequest): Tools {
  const { host, reporter, interrupt } = session;
  const log = (text: string): void => request.write("stdout", text.endsWith("\n") ? text : `${text}\n`);
  const note = request.note ?? log;
  const show: ExecRequest["write"] = (stream, content) => {
    if (content.length > 0) request.write(stream, content);
  };

  const exec: Tools["exec"] = async (program, args, options = {}) => {
    const { cwd, capture, display, idleSeconds, signal, interactive, trace } = options;
    host.permit(trace === undefined ? "start a program" : "start a traced program");
    if (reporter.verbose) note(redact(display ?? [program, ...args.map(redact)].map(shellQuote).join(" ")));

    const captured = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
    const splitLines = options.onLine && lineSplitter(options.onLine);
    const onOutput = (stream: Stream, bytes: Buffer): void => {
      if (!capture) show(stream, without(options.omits, bytes));
      else if (splitLines !== undefined && stream === "stdout") splitLines(bytes);
      else captured[stream].push(bytes);
    };

    const command = { program, args, cwd, env: { ...request.env, ...options.env } };
    const inheritsInput = request.inheritsInput && !capture;
    const start = now();
    const status = await launch(session, command, {
      inheritsInput,
      idleSeconds,
      signal,
      interactive,
      trace,
      onOutput,
    });
    splitLines?.();
    reporter.span("process", redact(display ?? basename(program)).slice(0, 200), start, { status });

    const returnsStatus = capture || interactive || options.toleratesFailure;
    if (status !== 0 && !returnsStatus)
      throw new CommandFailed(display === undefined ? program : "its command", status);
    const textOf = (stream: Stream): string => Buffer.concat(captured[stream]).toString();
    return { status, stdout: textOf("stdout"), stderr: textOf("stderr") };
  };

  return { exec, log, onInterrupt: (stop) => interrupt.on(stop) };
}
