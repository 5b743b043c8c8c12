// Scripts that leave no record: those that run on until tsmk ends, and those that talk to the user.
import type { Build, Task } from "../../../core/api/index.js";
import { CommandFailed, joinPath } from "../../../core/kit.js";
import { withNeeded } from "../../shared/closure.js";
import type { ProgramCommand } from "../../shared/commands/command.js";
import type { PackageScript } from "../../shared/pipeline/definition.js";
import { withoutHidden } from "../../shared/pipeline/script-terms.js";
import { termsOf } from "../../shared/pipeline/terms.js";
import { withArgs } from "../../shared/scripts/direct/dialects.js";
import { stepsOf } from "../../shared/scripts/steps.js";
import { isLitter, listTree } from "../../shared/tree.js";

async function commandOf(
  build: Build,
  { app, script }: PackageScript,
  args: readonly string[],
): Promise<ProgramCommand> {
  const { wholeScriptCommand } = await import("../../shared/scripts/run.js");
  const env = withoutHidden(await termsOf(build, app, script));
  return wholeScriptCommand(build.project, app, script, { args, env });
}

const textOf = ({ app, script }: PackageScript, args: readonly string[]): string =>
  stepsOf(app.manifest, script)
    .map(([name, command]) => withArgs(command, name === script ? args : []))
    .join("\n");

/** The files of its package and of those that it needs, less those that git ignores, which it may write itself. */
function sourcesOf({ project }: Build, { app }: PackageScript): Promise<string[]> {
  const folders = withNeeded(project, [app]).map(({ dir }) => dir);
  return project.remember(
    `sources of a service in ${app.dir}`,
    async (watch) => {
      const { ignoredInRepository } = await import("../../shared/builds/footprint.js");
      return folders.flatMap((dir) => {
        const ignored = ignoredInRepository(dir, watch);
        const skips = (path: string): boolean => isLitter(path) || ignored.includes(path);
        return listTree(dir, skips, watch).map((path) => joinPath(dir, path));
      });
    },
    folders,
  );
}

/** It follows the files by itself, so a watch restarts it for an edit only if it `isInterruptible`. */
export function serviceTask(
  build: Build,
  asked: PackageScript,
  args: readonly string[],
  base: Task,
  isInterruptible: boolean,
): Task {
  const command = textOf(asked, args);
  return {
    ...base,
    phony: true,
    command,
    signature: { command },
    findInputs: isInterruptible && build.kept !== undefined ? () => sourcesOf(build, asked) : undefined,
    service: { ignores: () => !isInterruptible, find: () => commandOf(build, asked, args) },
  };
}

/** Resolves once the terminal is free. */
let terminalTurn: Promise<unknown> = Promise.resolve();

export function terminalTask(build: Build, asked: PackageScript, args: readonly string[], base: Task): Task {
  return {
    ...base,
    phony: true,
    isUnlocked: true,
    hasTerminal: true,
    command: textOf(asked, args),
    async run(job) {
      const command = await commandOf(build, asked, args);
      const running = terminalTurn.then(() =>
        job.exec(command.program, command.args, { ...command, interactive: true }),
      );
      terminalTurn = running.catch(() => {});
      const { status } = await running;
      if (status !== 0) throw new CommandFailed("its command", status);
    },
  };
}
