// The tracer's second thread. It puts itself under the filter and starts the commands, which inherit that.
import { spawn, type ChildProcess } from "node:child_process";
import { Socket } from "node:net";
import { killTree, statusAfter } from "../system.js";
import { CHANNEL, openChannel, type Order, type Report } from "./channel.js";
import { installFilter } from "./filter.js";
import { tellTracer } from "./messages.js";

type Send = (report: Report) => void;

const running = new Map<number, ChildProcess>();

function sendFailure(send: Send, id: number, error: unknown): void {
  const { message, code } = error as NodeJS.ErrnoException;
  send({ type: "failed", id, message, code });
}

function start({ id, trace, spec }: Extract<Order, { type: "start" }>, send: Send): void {
  const { program, args, cwd, env } = spec;
  tellTracer({ type: "expect", trace });
  const child = spawn(program, args, { cwd, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  child.on("error", (error) => sendFailure(send, id, error));
  if (child.pid === undefined) return;
  running.set(id, child);
  send({ type: "started", id, pid: child.pid });
  for (const stream of ["stdout", "stderr"] as const)
    child[stream].on("data", (bytes: Buffer) =>
      send({ type: "output", id, stream, base64: bytes.toString("base64") }),
    );
  child.on("exit", () => send({ type: "exited", id }));
  child.on("close", (code, signal) => {
    running.delete(id);
    send({ type: "closed", id, status: signal === null ? (code ?? 0) : statusAfter(signal) });
  });
}

function closePipes(child: ChildProcess | undefined): void {
  // The extra turn of the event loop reads what is in the pipes.
  setImmediate(() => [child?.stdout, child?.stderr].forEach((pipe) => pipe?.destroy()));
}

function obey(order: Order, send: Send): void {
  try {
    if (order.type === "start") start(order, send);
    else if (order.type === "close pipes") closePipes(running.get(order.id));
    else if (tellTracer({ type: "finish", trace: order.trace, file: order.file }))
      send({ type: "done", id: order.id });
    else throw new Error("the trace could not be written");
  } catch (error) {
    sendFailure(send, order.id, error);
  }
}

/** tsmk is gone. Commands that still run would write under the next build's feet. */
function shutDown(): void {
  for (const child of running.values()) {
    killTree(child.pid!);
    closePipes(child);
  }
  tellTracer({ type: "close" });
}

/** `onFilter` gets the descriptor to listen on, or -1. This thread can open no file until someone listens. */
export function serveOrders(onFilter: (descriptor: number) => void): void {
  const socket = new Socket({ fd: CHANNEL });
  const send: Send = openChannel<Order, Report>(socket, (order) => obey(order, send));
  socket.on("close", shutDown);
  let descriptor = -1;
  try {
    descriptor = installFilter();
  } catch (error) {
    sendFailure(send, 0, error);
  }
  onFilter(descriptor);
  if (descriptor < 0) return;
  if (tellTracer({ type: "ping" })) send({ type: "done", id: 0 });
  else sendFailure(send, 0, new Error("the system does not let one process read another's memory"));
}
