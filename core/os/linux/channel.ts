// What tsmk and its tracer say to each other, as lines of JSON on a socket.
import type { Duplex } from "node:stream";
import type { Stream } from "../../api/command.js";
import type { TreeSpec } from "../tree.js";

/** The tracer's descriptor for that socket. */
export const CHANNEL = 3;

export type Order =
  | { readonly type: "start"; readonly id: number; readonly trace: string; readonly spec: TreeSpec }
  | { readonly type: "close pipes"; readonly id: number }
  | { readonly type: "finish"; readonly id: number; readonly trace: string; readonly file: string };

/** The id is that of the order. The tracer's own start has 0. */
export type Report = { readonly id: number } & (
  | { readonly type: "done" }
  | { readonly type: "failed"; readonly message: string; readonly code?: string }
  | { readonly type: "started"; readonly pid: number }
  | { readonly type: "output"; readonly stream: Stream; readonly base64: string }
  | { readonly type: "exited" }
  | { readonly type: "closed"; readonly status: number }
);

/** Returns a function that sends. */
export function openChannel<In, Out>(
  socket: Duplex,
  onMessage: (message: In) => void,
): (message: Out) => void {
  let rest = "";
  socket.setEncoding("utf8").on("data", (text: string) => {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    for (const line of lines) onMessage(JSON.parse(line) as In);
  });
  // Each side acts on "close", which follows.
  socket.on("error", () => {});
  return (message) => void socket.write(`${JSON.stringify(message)}\n`);
}
