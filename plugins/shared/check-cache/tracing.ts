// Runs a check under the tracer. Without one nothing is observed, since a guess must not stand in for a test.
import type { Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import type { FileTrace } from "../../../core/api/trace.js";
import { startTrace, withPreload } from "../commands/trace/start.js";

export interface TracedRun<T> {
  readonly result: T;
  /** Or why there is none, in words that can follow "since". */
  readonly trace: FileTrace | string;
  readonly startTime: number;
  readonly hasOwnLauncher: boolean;
  /** A program that it left running. */
  readonly survivor: string | undefined;
}

export interface TraceRequest {
  readonly build: Build;
  /** That of its commands. */
  readonly text: string;
  /** Not needed where all that it has started is killed at its end. */
  readonly looksForSurvivors?: boolean;
}

export async function runTraced<T>(
  tools: Tools,
  { build, text, looksForSurvivors }: TraceRequest,
  work: (tools: Tools, isTraced: boolean) => Promise<T>,
): Promise<TracedRun<T>> {
  const startTime = Date.now();
  const trace = await startTrace(build, text);
  let hasOwnLauncher = false;
  if (typeof trace === "string")
    return { result: await work(tools, false), trace, startTime, hasOwnLauncher, survivor: undefined };
  const traced: Tools = {
    log: tools.log,
    onInterrupt: tools.onInterrupt,
    exec(program, args, options) {
      hasOwnLauncher ||= options?.isLauncher === true;
      return tools.exec(program, args, { ...withPreload(options, args), trace });
    },
  };
  let result: T;
  let fileTrace: FileTrace | undefined;
  try {
    result = await work(traced, true);
  } finally {
    fileTrace = await trace.finish();
  }
  const survivor = looksForSurvivors ? await trace.findSurvivor() : undefined;
  return { result, trace: fileTrace ?? "its trace was lost", startTime, hasOwnLauncher, survivor };
}
