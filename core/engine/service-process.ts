// One run of a service's program, and the wait until it is ready.
import { connect } from "node:net";
import { setTimeout as pause } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import type { Stream } from "../api/command.js";
import type { Readiness, Service } from "../api/task.js";
import { now } from "../base/clock.js";
import { ReportedFailure } from "../base/errors.js";
import { redact } from "../base/secrets.js";
import type { Reporter } from "../report/reporter.js";
import { launch, type LaunchContext } from "./launch.js";

export type ServiceContext = LaunchContext & { readonly reporter: Reporter };

const POLL_MS = 20;
const PROBE_MS = 2000;
const DEFAULT_SECONDS = 60;
/** A line that is not ended is shown after this long, or at this length. */
const PARTIAL_MS = 200;
const MAX_LINE = 65_536;

function accepts(host: string, port: number): Promise<boolean> {
  return new Promise((answer) => {
    const socket = connect({ host, port, timeout: PROBE_MS });
    const settle = (isOpen: boolean) => (): void => {
      socket.destroy();
      answer(isOpen);
    };
    socket.on("connect", settle(true)).on("error", settle(false)).on("timeout", settle(false));
  });
}

const isListening = async (port: number): Promise<boolean> =>
  (await accepts("127.0.0.1", port)) || accepts("::1", port);

async function answers(url: string): Promise<boolean> {
  const { get } = await (url.startsWith("https:") ? import("node:https") : import("node:http"));
  return new Promise((answer) => {
    // Nothing of the reply is used, and a server for development signs its own certificate.
    const request = get(
      url,
      { agent: false, timeout: PROBE_MS, rejectUnauthorized: false },
      ({ statusCode = 500 }) => {
        answer(statusCode < 400);
        request.destroy();
      },
    );
    request.on("error", () => answer(false)).on("timeout", () => request.destroy());
  });
}

export class ServiceProcess {
  /** Its exit status. */
  ended: Promise<number> = Promise.resolve(0);
  readonly #context: ServiceContext;
  readonly #service: Service;
  readonly #print: (stream: Stream, line: string) => void;
  readonly #stopper = new AbortController();
  #hasLogged = false;

  constructor(context: ServiceContext, service: Service, print: (stream: Stream, line: string) => void) {
    this.#context = context;
    this.#service = service;
    this.#print = print;
  }

  /** Throws, with nothing left running, if it does not become ready. */
  async start(): Promise<void> {
    const { ready = {} } = this.#service;
    const { port, url, timeout = DEFAULT_SECONDS } = ready;
    // Otherwise another program's answer would pass for its own.
    if (port !== undefined && (await isListening(port)))
      throw new Error(`port ${port} is in use. Stop what listens there, or choose another.`);
    if (url !== undefined && (await answers(url)))
      throw new Error(`${redact(url)} answers already. Stop what serves it, or choose another.`);
    let outcome: number | Error | undefined;
    this.ended = this.#run().then(
      (status) => (outcome = status),
      (error: unknown) => {
        outcome = error as Error;
        return 1;
      },
    );
    const deadline = now() + timeout * 1000;
    for (;;) {
      const lack = await this.#lack(ready);
      if (lack === undefined) return;
      if (outcome instanceof Error) throw outcome;
      if (outcome !== undefined) throw new Error(`it ended with status ${outcome} before it was ready.`);
      if (now() > deadline) {
        await this.stop();
        if (this.#context.interrupt.signal !== undefined) throw new ReportedFailure();
        throw new Error(`it is not ready after ${timeout} s: ${lack}. Mend its check, or raise its timeout.`);
      }
      await pause(POLL_MS);
    }
  }

  async stop(): Promise<void> {
    this.#stopper.abort();
    await this.ended;
  }

  async #lack({ port, url, log }: Readiness): Promise<string | undefined> {
    if (log !== undefined && !this.#hasLogged)
      return `no line holds ${typeof log === "string" ? JSON.stringify(log) : String(log)}`;
    if (port !== undefined && !(await isListening(port))) return `nothing listens on port ${port}`;
    if (url !== undefined && !(await answers(url))) return `${redact(url)} gives no answer below 400`;
    return undefined;
  }

  async #run(): Promise<number> {
    const { reporter } = this.#context;
    const { program, args, cwd } = this.#service;
    const env = { ...(reporter.colour && { FORCE_COLOR: "1" }), ...this.#service.env };
    const readers = { stdout: this.#reader("stdout"), stderr: this.#reader("stderr") };
    const onOutput = (stream: Stream, bytes: Buffer): void => readers[stream](bytes);
    try {
      return await launch(
        this.#context,
        { program, args, cwd, env },
        { stop: this.#stopper.signal, onOutput },
      );
    } finally {
      for (const read of Object.values(readers)) read();
    }
  }

  /** Call the result with each piece of the stream, and with nothing to have the rest shown. */
  #reader(stream: Stream): (bytes?: Buffer) => void {
    const decoder = new TextDecoder();
    const log = this.#service.ready?.log;
    let rest = "";
    let timer: NodeJS.Timeout | undefined;
    const read = (bytes?: Buffer): void => {
      clearTimeout(timer);
      const lines = (rest + decoder.decode(bytes, { stream: true })).split(/\r?\n/);
      const last = lines.at(-1)!;
      const waitsForMore = last === "" || (bytes !== undefined && last.length < MAX_LINE);
      rest = waitsForMore ? last : "";
      if (waitsForMore) lines.pop();
      if (rest !== "") timer = setTimeout(read, PARTIAL_MS);
      for (const line of lines) {
        this.#print(stream, `${line}\n`);
        if (log === undefined || this.#hasLogged) continue;
        const plain = stripVTControlCharacters(line);
        this.#hasLogged = typeof log === "string" ? plain.includes(log) : plain.search(log) >= 0;
      }
    };
    return read;
  }
}
