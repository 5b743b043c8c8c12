// Tells a watch of what tsmk reads without a task or a remembered value to answer for it.

export type ReadObserver = (kind: "file" | "presence" | "folder", path: string) => void;

// An outside plugin has its own copy of this module, in the kit.
const OBSERVER = Symbol.for("tsmk.readObserver");
const holder = globalThis as { [OBSERVER]?: ReadObserver };

export const noteRead: ReadObserver = (kind, path) => holder[OBSERVER]?.(kind, path);

export async function observeReads<T>(observer: ReadObserver, work: () => Promise<T>): Promise<T> {
  holder[OBSERVER] = observer;
  try {
    return await work();
  } finally {
    holder[OBSERVER] = undefined;
  }
}
