// The two observers that see into a command: by the tracer, and where there is none, by a preload for Node.
import { randomUUID } from "node:crypto";
import { rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Tools } from "../../../../core/api/command.js";
import type { FileTrace, Trace } from "../../../../core/api/trace.js";
import { describeError } from "../../../../core/kit.js";
import type { Findings } from "../effects.js";
import { guessingObserver } from "../guess/guessing-observer.js";
import type { Effects, Hints, Observer, Tracing } from "../observer.js";
import { interpret, type Interpretation } from "./findings.js";
import { READ_LOG } from "./preload-files.js";
import { traceFromLog } from "./read-log.js";
import { startTrace, withPreload } from "./start.js";

const NO_TRACE = { actors: [], paths: [], notes: [] };

/** A command that went well must not fail over its trace. */
function interpretSafely(trace: FileTrace | undefined, how: Interpretation): Findings {
  let blindSpot = "its trace was lost";
  try {
    if (trace !== undefined) return interpret(trace, how);
  } catch (error) {
    blindSpot = `its trace could not be checked: ${describeError(error)}`;
  }
  const empty = interpret(NO_TRACE, how);
  return { ...empty, blindSpot, observation: { ...empty.observation, isExact: false } };
}

function tracingObserver(
  tools: Tools,
  { build, isResultPlace, hidden, looksForSurvivors }: Tracing,
  trace: Trace,
): Observer {
  let hasOwnLauncher = false;
  return {
    found: new Set(),
    untraced: undefined,
    exec(program, args, options) {
      hasOwnLauncher ||= options?.isLauncher === true;
      return tools.exec(program, args, { ...withPreload(options, args), trace });
    },
    async finish(): Promise<Effects> {
      const fileTrace = await trace.finish();
      const seen = interpretSafely(fileTrace, {
        project: build.project,
        isResultPlace,
        hidden,
        hasOwnLauncher,
      });
      const survivor = looksForSurvivors ? await trace.findSurvivor() : undefined;
      const findings: Findings = {
        ...seen,
        sideEffect: seen.sideEffect ?? (survivor && `it left ${survivor} running`),
      };
      return { read: [], wrote: findings.wrote, untouched: [], made: new Set(), findings, fileTrace };
    },
  };
}

function preloadObserver(
  tools: Tools,
  hints: Hints,
  { build, isResultPlace }: Tracing,
  untraced: string,
): Observer {
  const guessing = guessingObserver(tools, hints);
  const log = join(tmpdir(), `tsmk-reads-${randomUUID()}`);
  writeFileSync(log, "", { mode: 0o600 });
  // By the clock that stamps the files.
  const startTime = statSync(log).ctimeMs;
  return {
    found: guessing.found,
    untraced,
    exec(program, args, options) {
      const preloaded = withPreload(options, args);
      return guessing.exec(program, args, { ...preloaded, env: { ...preloaded.env, [READ_LOG]: log } });
    },
    async finish(): Promise<Effects> {
      const effects = await guessing.finish();
      const trace = traceFromLog(
        log,
        startTime,
        effects.wrote.map(({ path }) => resolve(path)),
      );
      rmSync(log, { force: true });
      const seen = interpretSafely(trace, { project: build.project, isResultPlace });
      const observation = { ...seen.observation, isExact: false };
      return { ...effects, findings: { ...seen, observation, sideEffect: undefined, blindSpot: untraced } };
    },
  };
}

export async function seeingObserver(tools: Tools, hints: Hints, tracing: Tracing): Promise<Observer> {
  const trace = await startTrace(tracing.build, tracing.text);
  return typeof trace === "string"
    ? preloadObserver(tools, hints, tracing, trace)
    : tracingObserver(tools, tracing, trace);
}
