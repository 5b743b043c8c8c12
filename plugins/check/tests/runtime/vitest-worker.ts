// Loaded first in each of Vitest's workers: tells which test file it works for, and which modules that runs.
import { isAbsolute } from "node:path";
import vm from "node:vm";
import { isMainThread } from "node:worker_threads";
import { PLAN_VARIABLE, SECTIONS } from "../protocol.js";
import { openChannel, type Channel } from "./channel.js";
import { enterSection } from "./sections.js";

const planFile = process.env[PLAN_VARIABLE];
const state = globalThis as { __vitest_worker__?: { readonly filepath?: string } };
const run = vm.runInThisContext;
let channel: Channel | undefined;
let current: string | undefined;

function follow(testFile: string, module: string): void {
  channel ??= openChannel(planFile);
  const file = channel.idOf(testFile);
  if (current !== undefined && current !== file)
    channel.emit({ type: "entangled", file: "", reason: "one worker runs several files" });
  // Threads share their process's pool for files, so their reads cannot be told apart.
  if (current !== file) {
    enterSection(isMainThread ? SECTIONS.file + file : SECTIONS.all);
    channel.emit({ type: "followed", file });
  }
  current = file;
  if (isAbsolute(module)) channel.emit({ type: "module", file, path: module.replace(/[?#][^/]*$/, "") });
}

// The main process reads and transforms each module, and the worker is only handed the code.
if (planFile !== undefined)
  vm.runInThisContext = (code, options) => {
    const testFile = state.__vitest_worker__?.filepath;
    if (testFile) follow(testFile, (typeof options === "string" ? options : options?.filename) ?? "");
    return run(code, options);
  };
