// What a task, target or hook uses to run programs and print.
import { basename, dirname, resolve } from "node:path";
import type { Stream, Tools } from "../api/command.js";
import { now } from "../base/clock.js";
import { redact } from "../base/secrets.js";
import { shellQuote } from "../base/text.js";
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
    for (const line of all
      .toString("utf8", 0, end)
      .replace(/\r?\n$/, "")
      .split(/\r?\n/))
      onLine(line);
  };
}

export function makeExec({ disk, host, reporter, interrupt, runtime }: Session, request: ExecRequest): Tools {
  const log = (text: string): void => request.write("stdout", text.endsWith("\n") ? text : `${text}\n`);
  return {
    log,
    onInterrupt: (stop) => interrupt.on(stop),
    async exec(
      program,
      args,
      {
        cwd = ".",
        env,
        capture = false,
        onLine,
        display,
        omits,
        toleratesFailure,
        idleSeconds,
        signal,
        interactive = false,
      } = {},
    ) {
      host.permit("start a program");
      if (reporter.verbose)
        (request.note ?? log)(redact(display ?? [program, ...args.map(redact)].map(shellQuote).join(" ")));
      const node = await runtime.find();
      const { runProcess, runInteractive } = await import("../os/processes.js");
      const captured = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
      const lines = onLine && lineSplitter(onLine);
      const show = (stream: Stream, bytes: Buffer): void => {
        const isOmitted = omits !== undefined && bytes.toString().search(omits) >= 0;
        const shown = isOmitted ? bytes.toString().replace(omits, "") : bytes;
        if (shown.length > 0) request.write(stream, shown);
      };
      const onOutput = (stream: Stream, bytes: Buffer): void => {
        if (!capture) show(stream, bytes);
        else if (lines !== undefined && stream === "stdout") lines(bytes);
        else captured[stream].push(bytes);
      };
      const start = now();
      const status = await (interactive ? runInteractive : runProcess)(
        {
          program,
          args,
          cwd: resolve(disk.root, cwd),
          env: { ...request.env, ...env },
          inheritsInput: request.inheritsInput && !capture,
          idleSeconds,
          signal,
          firstOnPath: node && dirname(node),
          onOutput,
        },
        interrupt,
      );
      lines?.();
      reporter.span("process", redact(display ?? basename(program)).slice(0, 200), start, { status });
      if (status !== 0 && !capture && !interactive && !toleratesFailure) {
        throw new Error(`${display === undefined ? program : "its command"} exited with status ${status}.`);
      }
      const [stdout, stderr] = [captured.stdout, captured.stderr].map((parts) =>
        Buffer.concat(parts).toString(),
      );
      return { status, stdout: stdout!, stderr: stderr! };
    },
  };
}
