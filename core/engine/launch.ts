// Where every program of a build starts.
import { dirname, resolve } from "node:path";
import type { ExecOptions, ProgramCall } from "../api/command.js";
import type { Interrupt } from "../os/interrupt.js";
import type { Supervision } from "../os/processes.js";

export interface LaunchContext {
  readonly disk: { readonly root: string };
  readonly interrupt: Interrupt;
  /** The Node that programs run on, if not tsmk's own. */
  readonly runtime: { readonly key: string; find(): Promise<string | undefined> };
}

type Command = ProgramCall & Pick<ExecOptions, "cwd" | "env">;

/** Only on demand, since that loads a library. */
export const loadProcesses = (): Promise<unknown> => import("../os/children.js");

/** Only on demand, too. */
export const loadTracing = (): Promise<typeof import("../os/tracing.js")> => import("../os/tracing.js");

/** Runs a command with the project's Node first on its PATH, and returns its status. */
export async function launch(
  context: LaunchContext,
  command: Command,
  supervision: Supervision,
): Promise<number> {
  const node = await context.runtime.find();
  const { runProcess } = await import("../os/processes.js");
  const cwd = resolve(context.disk.root, command.cwd ?? ".");
  return runProcess(
    { ...command, ...supervision, cwd, firstOnPath: node && dirname(node) },
    context.interrupt,
  );
}
