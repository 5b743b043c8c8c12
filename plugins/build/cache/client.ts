// Requests to a cache server, a few at a time, within one allowance for lateness.
import fetch from "npm-registry-fetch";
import type { Build } from "../../../core/api/index.js";
import { ReportedFailure, Stalled } from "../../../core/kit.js";
import { NO_TIMEOUT_MS } from "../../shared/http/download.js";
import { npmConfig } from "../../shared/http/npm-config.js";

const AT_ONCE = 8;
/** A request may take this long, and as long again for each megabyte, before it counts as late. */
const FAIR_MS = 1000;
const MEGABYTE = 1024 * 1024;
/** The part of npm's settings that says how to reach a server. Its tokens are for registries alone. */
const NETWORK_SETTINGS = ["proxy", "httpsProxy", "noProxy", "ca", "strictSSL"];

export class Oversized extends Error {}

export interface Reply {
  readonly status: number;
  readonly body: Buffer;
}

export class Client {
  readonly #build: Build;
  readonly #headers: Readonly<Record<string, string>>;
  readonly #maxBytes: number;
  readonly #queue: (() => void)[] = [];
  readonly #stops = new Set<(error: Error) => void>();
  #spareMs: number;
  #running = 0;
  #isClosed = false;

  constructor(build: Build, authorization: string | undefined, seconds: number, maxBytes: number) {
    this.#build = build;
    this.#headers = authorization === undefined ? {} : { authorization };
    this.#spareMs = seconds * 1000;
    this.#maxBytes = maxBytes;
  }

  /** A PUT if there is a body. Throws if no whole reply comes. */
  async send(url: string, body?: Buffer): Promise<Reply> {
    if (this.#running === AT_ONCE) await new Promise<void>((resolve) => this.#queue.push(resolve));
    else this.#running++;
    try {
      return await this.#exchange(url, body);
    } finally {
      const next = this.#queue.shift();
      if (next === undefined) this.#running--;
      else next();
    }
  }

  /** Ends the requests that run or wait. */
  close(): void {
    this.#isClosed = true;
    for (const stop of this.#stops) stop(new ReportedFailure());
  }

  async #exchange(url: string, body: Buffer | undefined): Promise<Reply> {
    const config = await npmConfig(this.#build.project.root);
    if (this.#isClosed) throw new ReportedFailure();
    const controller = new AbortController();
    let stop: (error: Error) => void = () => {};
    const stopped = new Promise<never>((_, reject) => (stop = reject));
    let [size, elapsedMs] = [0, 0];
    const lateMs = (): number => elapsedMs - FAIR_MS * (1 + (size + (body?.length ?? 0)) / MEGABYTE);
    // Counting ticks leaves out the time in which this process was too busy to listen.
    const clock = setInterval(() => {
      elapsedMs += 100;
      if (lateMs() > this.#spareMs) stop(new Stalled());
    }, 100);
    const transfer = async (): Promise<Reply> => {
      const response = await fetch(url, {
        ...Object.fromEntries(NETWORK_SETTINGS.map((name) => [name, config[name]])),
        method: body === undefined ? "GET" : "PUT",
        body,
        headers: { ...this.#headers, ...(body && { "content-type": "application/octet-stream" }) },
        retry: { retries: 0 },
        timeout: NO_TIMEOUT_MS,
        signal: controller.signal,
      });
      const parts: Buffer[] = [];
      if (Number(response.headers.get("content-length")) > this.#maxBytes) throw new Oversized();
      for await (const bytes of response.body) {
        if ((size += bytes.length) > this.#maxBytes) throw new Oversized();
        parts.push(bytes);
      }
      return { status: 200, body: Buffer.concat(parts) };
    };
    this.#stops.add(stop);
    const cancel = this.#build.onInterrupt(() => this.close());
    try {
      return await Promise.race([transfer(), stopped]);
    } catch (error) {
      const { statusCode } = error as { statusCode?: number };
      if (statusCode === undefined) throw error;
      return { status: statusCode, body: Buffer.alloc(0) };
    } finally {
      clearInterval(clock);
      cancel();
      this.#stops.delete(stop);
      this.#spareMs -= Math.max(0, lateMs());
      controller.abort();
    }
  }
}
