// bin/NAME's side of the control socket.
import type { Socket } from "node:net";
import { isFolder } from "../../../../core/kit.js";
import { receive, send, type Reply, type Request } from "./protocol.js";
import type { Home } from "./setup.js";
import { reach } from "./socket.js";

const ANSWER_SECONDS = 10;

/** Undefined if the release is not running. */
export async function connectTo({ state }: Home): Promise<Socket | undefined> {
  if (!isFolder(state)) return undefined;
  process.chdir(state);
  return reach();
}

/** Resolves to the last reply. `show` gets the output before it. */
export function ask(
  socket: Socket,
  request: Request,
  show = (text: string): unknown => process.stdout.write(text),
): Promise<Reply> {
  return new Promise((resolve) => {
    let last: Reply = { error: "it ended before it answered.", status: request.command === "stop" ? 0 : 1 };
    if (["ping", "pid", "status"].includes(request.command))
      socket.setTimeout(ANSWER_SECONDS * 1000, () =>
        resolve({ error: `no answer in ${ANSWER_SECONDS} s.`, status: 1 }),
      );
    socket.on("close", () => resolve(last));
    receive<Reply>(socket, (reply) => {
      if (reply.output) show(reply.output);
      if (reply.status === undefined) return;
      last = reply;
      // The supervisor's end closes the socket, and only then is nothing left of it.
      if (request.command !== "stop") socket.destroy();
    });
    send(socket, request);
  });
}

/** A REPL in the application's process, on this terminal. */
export async function attach(socket: Socket): Promise<Reply> {
  const { stdin, stdout } = process;
  const terminal = stdin.isTTY && stdout.isTTY ? { columns: stdout.columns } : undefined;
  const ended = ask(socket, { command: "attach", terminal });
  if (terminal !== undefined) stdin.setRawMode(true);
  stdin
    .setEncoding("utf8")
    .on("data", (text: string) => send(socket, { command: "input", text }))
    .on("end", () => send(socket, { command: "input", text: null }));
  const reply = await ended;
  if (terminal !== undefined) stdin.setRawMode(false);
  stdin.pause();
  return reply;
}
