// Starts the trace of a command, where the settings and the system allow one.
import type { ExecOptions } from "../../../../core/api/command.js";
import type { Build } from "../../../../core/api/index.js";
import type { Trace } from "../../../../core/api/trace.js";
import { STATE_FOLDER, isUnderLock, loadTracing, readState, writeState } from "../../../../core/kit.js";
import { ownFile } from "../../own-files.js";
import { FILE_TRACE } from "../../settings.js";

const TOLD = `${STATE_FOLDER}/untraced`;
/** A traced process of a user who is not root cannot gain privileges. */
const GAINS_PRIVILEGES = /(^|[\s;&|(`])(sudo|doas|su|pkexec)\s/;

let hasTold = false;

const isOn = (build: Build): boolean => build.declared.setting(FILE_TRACE)?.get() === true;

/** Once for each project, since on some systems it is so at every build. */
function tellOnce(build: Build, refusal: string): void {
  if (hasTold || readState<string>(TOLD) === refusal) return;
  hasTold = true;
  if (isUnderLock()) writeState(TOLD, refusal);
  build.warn(
    `commands cannot be traced here: ${refusal}. Scripts depend on all of their package's files, and only those ` +
      "that are declared are cached. FILE_TRACE=0 turns this message off.",
  );
}

/** The tracer takes a moment to start, which can pass while something else is done. */
export async function prepareTrace(build: Build): Promise<void> {
  if (isOn(build)) (await loadTracing()).prepareTracing();
}

/** Returns the trace, or why there is none, in words that can follow "since". `text` is that of the commands. */
export async function startTrace(build: Build, text: string): Promise<Trace | string> {
  if (!isOn(build)) return "FILE_TRACE is off";
  if (GAINS_PRIVILEGES.test(text)) return "a command that gains privileges cannot be traced";
  const trace = await (await loadTracing()).startTrace();
  if (typeof trace !== "string") return trace;
  tellOnce(build, trace);
  return `commands cannot be traced here: ${trace}`;
}

/** The options with which a program's Node processes report their variables. */
export function withPreload(options: ExecOptions | undefined, args: readonly string[]): ExecOptions {
  const env = options?.env ?? {};
  const given = "NODE_OPTIONS" in env ? env["NODE_OPTIONS"] : process.env["NODE_OPTIONS"];
  // Under its permission model, Node would refuse to read the preload.
  if ([given, ...args].some((text) => /--(experimental-)?permission\b/.test(text ?? "")))
    return options ?? {};
  const preload = `--require=${JSON.stringify(ownFile("dist/bundle/trace-preload.cjs"))}`;
  const NODE_OPTIONS = given?.includes(preload) ? given : [preload, given ?? []].flat().join(" ");
  return { ...options, env: { ...env, NODE_OPTIONS } };
}
