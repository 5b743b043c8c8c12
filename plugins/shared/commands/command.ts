// A command as data: a program with its arguments, or shell text, and where and how it is to run.
import type { ExecOptions, ExecResult, ProgramCall, ShellText, Tools } from "../../../core/api/command.js";
import { shellCall } from "../../../core/kit.js";

export type ProgramCommand = ProgramCall & ExecOptions;
export type ShellCommand = ShellText & ExecOptions;
export type Command = ProgramCommand | ShellCommand;

/** For a command whose reads and writes are of no interest, or one step of several that `execute` observes. */
export function runCommand({ exec }: Pick<Tools, "exec">, command: Command): Promise<ExecResult> {
  const { program, args } = "shell" in command ? shellCall(command) : command;
  return exec(program, args, command);
}
