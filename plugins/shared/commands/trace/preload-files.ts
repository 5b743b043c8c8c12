// Where there is no tracer: writes down the paths that a Node process asks about, as far as its JavaScript does.
import fs from "node:fs";
import module from "node:module";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { PathUse } from "../../../../core/api/trace.js";

/** Names the file to append to. */
export const READ_LOG = "TSMK_READ_LOG";

type Call = (...args: unknown[]) => unknown;

const USES: Readonly<Record<string, PathUse>> = {
  readFile: "read",
  open: "read",
  copyFile: "read",
  cp: "read",
  createReadStream: "read",
  readdir: "list",
  opendir: "list",
  stat: "stat",
  lstat: "stat",
  access: "probe",
  exists: "probe",
};

const { openSync, writeSync } = fs;
let descriptor: number | undefined;

/** Each line is one write, so that the lines of several processes do not mix. */
export function logLine(log: string, kind: string, text: string): void {
  try {
    descriptor ??= openSync(log, "a");
    writeSync(descriptor, `${JSON.stringify([kind, text])}\n`);
  } catch {
    // The process has outlived its command.
  }
}

export function watchFiles(log: string): void {
  const seen = new Set<string>();
  const note = (use: PathUse, given: unknown): void => {
    const isFileUrl = given instanceof URL && given.protocol === "file:";
    if (typeof given !== "string" && !isFileUrl) return;
    const path = resolve(typeof given === "string" ? given : fileURLToPath(given));
    if (!seen.has(use + path)) logLine(log, use, path);
    seen.add(use + path);
  };
  const wrap = (owner: object, name: string, use: PathUse): void => {
    const calls = owner as Record<string, Call | undefined>;
    const original = calls[name];
    if (original === undefined) return;
    const watched: Call = function (this: unknown, ...args) {
      note(use, args[0]);
      return original.apply(this, args);
    };
    // With what `promisify` looks for.
    calls[name] = Object.defineProperties(watched, Object.getOwnPropertyDescriptors(original));
  };
  for (const [name, use] of Object.entries(USES)) {
    for (const each of [name, `${name}Sync`]) wrap(fs, each, use);
    wrap(fs.promises, name, use);
  }
  module.syncBuiltinESMExports();
}
