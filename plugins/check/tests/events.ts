// The file that a runner appends its events to.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Event } from "./protocol.js";

const WATCH_MS = 250;

/**
 * Lends `work` a folder for one runner's plan and events. It lies outside the project, where neither the runner's
 * watchers and globs see it nor another tsmk cleans it away.
 */
export async function withScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "tsmk-tests-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export function readEvents(file: string): Event[] {
  // A kill may have cut the last line.
  return readFileSync(file, "utf8")
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line) as Event);
}

/** Calls `onHung` once no case has begun or ended for that long. Output does not count: a loop can print for ever. */
export function watchProgress(events: string, seconds: number, onHung: () => void): () => void {
  let progress = 0;
  let since = Date.now();
  const look = (): void => {
    const seen = readFileSync(events, "latin1").match(/^\{"type":"(start|stop|end)"/gm)?.length ?? 0;
    if (seen !== progress) {
      progress = seen;
      since = Date.now();
    } else if (Date.now() - since >= seconds * 1000) onHung();
  };
  const timer = seconds === 0 ? undefined : setInterval(look, Math.max(WATCH_MS, seconds * 20));
  return () => clearInterval(timer);
}
