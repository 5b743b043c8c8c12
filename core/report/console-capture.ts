// Sends what a task's function prints to that task's report, so that parallel functions do not interleave.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Stream } from "../api/command.js";

type Sink = (stream: Stream, content: string | Uint8Array) => void;

let currentSink: AsyncLocalStorage<Sink> | undefined;

function redirect(sinks: AsyncLocalStorage<Sink>, stream: Stream): void {
  const original = process[stream].write.bind(process[stream]) as (...args: unknown[]) => boolean;
  process[stream].write = (content: string | Uint8Array, ...rest: unknown[]): boolean => {
    const sink = sinks.getStore();
    if (sink === undefined) return original(content, ...rest);
    sink(stream, typeof content === "string" ? content : Buffer.from(content));
    const done = rest.at(-1);
    if (typeof done === "function") process.nextTick(done);
    return true;
  };
}

export function captureConsole<T>(sink: Sink, work: () => T): T {
  if (currentSink === undefined) {
    currentSink = new AsyncLocalStorage();
    redirect(currentSink, "stdout");
    redirect(currentSink, "stderr");
  }
  return currentSink.run(sink, work);
}
