// Finds what a command has left running.
import { readFileSync, readdirSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";

/** A helper, such as a bundler's service, ends a moment after its parent does. */
const PAUSES_MS = [5, 15, 40, 100, 200];

function hasGroup(leader: number): boolean {
  try {
    return process.kill(-leader, 0);
  } catch {
    return false;
  }
}

function nameOfLiving(sessions: readonly number[]): string | undefined {
  if (!sessions.some(hasGroup)) return undefined;
  for (const pid of readdirSync("/proc").filter((name) => /^\d+$/.test(name))) {
    try {
      const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
      const [, name, state, session] = /\((.*)\) (\S) \d+ \d+ (\d+)/s.exec(stat) ?? [];
      if (state !== "Z" && sessions.includes(Number(session))) return name;
    } catch {
      // It has just ended.
    }
  }
  return undefined;
}

/** The name of a program that lives on in one of these sessions. */
export async function findSurvivor(sessions: readonly number[]): Promise<string | undefined> {
  for (const milliseconds of PAUSES_MS) {
    if (nameOfLiving(sessions) === undefined) return undefined;
    await pause(milliseconds);
  }
  return nameOfLiving(sessions);
}
