// The application's servers, as the agent needs to know them to tell readiness and to drain.
import { subscribe } from "node:diagnostics_channel";
import { errorMonitor } from "node:events";
import type { Server as HttpServer, ServerResponse } from "node:http";
import type { Http2Session } from "node:http2";
import { Server } from "node:net";

const POLL_MS = 20;

export class Servers {
  /** Those that have listened, until their last connection has gone. */
  readonly open = new Set<Server>();
  /** Those that have been told to listen, and have no answer yet. */
  readonly pending = new Set<Server>();
  /** Why the last one could not listen. */
  failure: unknown;
  readonly #sessions = new Set<Http2Session>();
  #waiting: (() => void)[] = [];

  constructor(onChange: () => void) {
    const seen = new WeakSet<Server>();
    const changed = (): void => {
      onChange();
      for (const wake of this.#waiting.splice(0)) wake();
    };
    const track = (server: Server): void => {
      this.pending.add(server);
      changed();
      if (seen.has(server)) return;
      seen.add(server);
      const settle = (): void => (this.pending.delete(server), changed());
      server
        .prependListener("listening", () => (this.open.add(server), settle()))
        .on("close", () => (this.open.delete(server), settle()))
        .on("session", (session: Http2Session) => {
          this.#sessions.add(session.once("close", () => this.#sessions.delete(session)));
        });
      (server as NodeJS.EventEmitter).on(errorMonitor, (error: unknown) => {
        if (this.pending.has(server)) this.failure = error;
        settle();
      });
    };
    const listen = Server.prototype.listen as (...args: unknown[]) => Server;
    Server.prototype.listen = function (this: Server, ...args: unknown[]): Server {
      listen.apply(this, args);
      track(this);
      return this;
    };
  }

  async until(holds: () => boolean): Promise<void> {
    while (!holds()) await new Promise<void>((resolve) => this.#waiting.push(resolve));
  }

  /** Closing an idle connection races with the client's next request. Telling the client in a response does not. */
  sendClientsAway(): void {
    subscribe("http.server.request.start", (message) => {
      (message as { response: ServerResponse }).response.setHeader("Connection", "close");
    });
    for (const session of this.#sessions) session.close();
  }

  close(): void {
    for (const server of this.open) if (server.listening) server.close();
  }

  /** Also those that fall idle later, which `close` leaves open. */
  keepClosingIdle(): void {
    setInterval(() => {
      for (const server of this.open)
        if (!server.listening) (server as Partial<HttpServer>).closeIdleConnections?.();
    }, POLL_MS).unref();
  }

  async emptied(seconds: number): Promise<void> {
    const countOf = (server: Server): Promise<number> =>
      new Promise((resolve) => server.getConnections((_, count) => resolve(count)));
    for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline;) {
      if (!(await Promise.all(Array.from(this.open, countOf))).some(Boolean)) return;
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }
}
