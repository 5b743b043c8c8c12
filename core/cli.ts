// One run of tsmk, from its arguments to its exit status.
import type { Plugin } from "./api/plugin.js";
import { ReportedFailure, UsageError, describeError } from "./base/errors.js";
import { isFolder, ownVersion } from "./base/paths.js";
import { clientHost } from "./daemon/hosts.js";
import { WantsWatch, makeAll, type Run } from "./engine/goals.js";
import { Services } from "./engine/services.js";
import { Interrupt } from "./os/interrupt.js";
import { flagsFrom, parseCommandLine, type CommandLine } from "./project/command-line.js";
import { Reporter } from "./report/reporter.js";
import { realpathSync } from "node:fs";
import { resolve } from "node:path";

function startFolder(directories: readonly string[]): string {
  const dir = resolve(...directories);
  if (isFolder(dir)) return realpathSync.native(dir);
  throw new UsageError(`-C ${directories.join(" -C ")}: no such folder.`);
}

/** Shows the error, and returns the exit status for it. */
function report(reporter: Reporter, error: unknown, isInterrupted = false): number {
  if (!(error instanceof ReportedFailure)) reporter.error(describeError(error));
  else if (!isInterrupted) reporter.explainFailure("the run failed");
  if (error instanceof ReportedFailure) return error.status;
  return error instanceof UsageError ? 2 : 1;
}

/** Returns the exit status, with the trace written. */
async function attempt(run: Run): Promise<number> {
  const { line, startDir, reporter } = run;
  const status = await makeAll(run).catch((error: unknown) => {
    if (error instanceof WantsWatch) throw error;
    return report(reporter, error, run.interrupt.signal !== undefined);
  });
  if (line.flags.trace === undefined) return status;
  try {
    const { writeProfile } = await import("./report/profile.js");
    writeProfile(line.flags.trace, startDir, reporter.spans);
    return status;
  } catch (error) {
    return report(reporter, new Error(`--trace: ${describeError(error)}`));
  }
}

async function keepWatching(run: Run): Promise<void> {
  const { line, startDir, interrupt, services } = run;
  const { watch: loop } = await import("./watch/loop.js");
  await loop(startDir, interrupt, async (host) => {
    const reporter = new Reporter(line.flags);
    services.beginRound(reporter);
    const status = await attempt({ ...run, reporter, host });
    await services.endRound(status === 0);
    reporter.close(status);
    return { status, reporter };
  });
}

async function execute(
  line: CommandLine,
  rest: Pick<Run, "builtIns" | "reporter" | "interrupt" | "host">,
): Promise<number> {
  const { flags } = line;
  if (flags.version) {
    rest.reporter.write("stdout", `${ownVersion()}\n`);
    return 0;
  }
  const services = new Services(rest.reporter);
  const run = { ...rest, line, services, startDir: startFolder(flags.directories) };
  try {
    if (flags.watch && !flags.help) throw new WantsWatch();
    const status = await attempt(run);
    return status === 0 && services.areGoals && !(await services.waitForEnd()) ? 1 : status;
  } catch (error) {
    if (!(error instanceof WantsWatch)) throw error;
    await keepWatching(run);
    return 0;
  } finally {
    await services.stopAll();
  }
}

/** Rejects when the work waits for something that can no longer happen. Node would then exit without a word. */
function stalling(): Promise<never> {
  const message =
    "a rule, hook or plugin waits for a promise that nothing will settle. Have it resolve or reject.";
  return new Promise((_, reject) => process.once("beforeExit", () => reject(new Error(message))));
}

export async function runCli(argv: readonly string[], builtIns: readonly Plugin[]): Promise<number> {
  const interrupt = new Interrupt();
  let reporter: Reporter | undefined;
  let status: number;
  try {
    const line = await parseCommandLine(argv);
    reporter = new Reporter(line.flags);
    interrupt.listen();
    const work = execute(line, { builtIns, reporter, interrupt, host: clientHost });
    status = await Promise.race([work, stalling()]);
  } catch (error) {
    reporter ??= new Reporter(flagsFrom({ json: argv.includes("--json") }));
    status = report(reporter, error, interrupt.signal !== undefined);
  }
  status = interrupt.exitStatus ?? status;
  reporter.close(status);
  return status;
}
