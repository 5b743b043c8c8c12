// The one executor of commands whose reads and writes matter: rules, build scripts, foreign builds and doc tools.
import type { ExecResult, Tools } from "../../../core/api/command.js";
import { CommandFailed } from "../../../core/kit.js";
import { runCommand, type Command } from "./command.js";
import { guessingObserver } from "./guess/guessing-observer.js";
import type { Hints, Observer } from "./observer.js";
import { Outcome } from "./outcome.js";
import { seeingObserver } from "./trace/observers.js";

export type Start = Pick<Observer, "found" | "untraced">;

/** Several commands that count as one, where each depends on what those before it left. It runs them with `tools`. */
type Steps = (tools: Tools, start: Start) => Promise<unknown>;

/**
 * A failure is not thrown but returned, since what a failed command wrote has to be recorded too.
 * So every caller has to call the outcome's `recordIn` and `throwIfFailed`.
 */
export async function execute(tools: Tools, work: Command | Steps, hints: Hints): Promise<Outcome> {
  const observer = hints.tracing
    ? await seeingObserver(tools, hints, hints.tracing)
    : guessingObserver(tools, hints);
  let all: ExecResult = { status: 0, stdout: "", stderr: "" };
  const observed: Tools = {
    log: tools.log,
    onInterrupt: tools.onInterrupt,
    async exec(program, args, options) {
      const result = await observer.exec(program, args, options);
      all = { status: result.status, stdout: all.stdout + result.stdout, stderr: all.stderr + result.stderr };
      return result;
    },
  };

  let failure: { readonly error: unknown } | undefined;
  try {
    await (typeof work === "function" ? work(observed, observer) : runCommand(observed, work));
  } catch (error) {
    failure = { error };
    all = { ...all, status: error instanceof CommandFailed ? error.status : all.status || 1 };
  }
  return new Outcome(all, await observer.finish(), failure);
}
