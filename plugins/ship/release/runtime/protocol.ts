// What the processes of a running release say to each other. A supervisor runs the agents of later versions too.
import type { Socket } from "node:net";
import type { Main } from "./layout.js";

export interface Terminal {
  readonly columns: number;
}

/** From bin/NAME to the supervisor. */
export type Request =
  | { readonly command: "ping" | "status" | "pid" | "stop" | "restart" }
  | { readonly command: "eval"; readonly code: string }
  | { readonly command: "switch"; readonly version: string }
  | { readonly command: "attach"; readonly terminal?: Terminal }
  | { readonly command: "input"; readonly text: string | null };

/** A reply with a status is the last. */
export interface Reply {
  readonly output?: string;
  readonly error?: string;
  readonly status?: number;
}

/** From the supervisor to the agent in the application's process. */
export type Order =
  | { readonly tsmk: "stop"; readonly signal: NodeJS.Signals; readonly drainsFirst: boolean }
  | { readonly tsmk: "request"; readonly id: number; readonly request: Request };

export type Report =
  | { readonly tsmk: "ready" }
  | { readonly tsmk: "failed"; readonly reason: string }
  | { readonly tsmk: "reply"; readonly id: number; readonly reply: Reply };

export const PLAN_VARIABLE = "TSMK_RELEASE_PLAN";

export interface Plan {
  readonly name: string;
  readonly lib: string;
  readonly mains: readonly Main[];
  readonly drainSeconds: number;
  /** It replaces a version that serves, so it is not ready before it listens. */
  readonly mustListen: boolean;
}

export function send(socket: Socket, message: Request | Reply): void {
  if (socket.writable) socket.write(`${JSON.stringify(message)}\n`);
}

export function receive<Message>(socket: Socket, handle: (message: Message) => void): void {
  let rest = "";
  socket.setEncoding("utf8").on("data", (text: string) => {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    for (const line of lines) {
      let message: Message;
      try {
        message = JSON.parse(line) as Message;
      } catch {
        return void socket.destroy();
      }
      if (typeof message === "object" && message !== null) handle(message);
    }
  });
}
