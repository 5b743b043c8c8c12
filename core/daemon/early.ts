// A script of its own, which the launcher runs first. Either the daemon makes the whole run as a warm build, or its
// stat cache works while the rest of tsmk loads.
import { canInspectProcesses, homeFolder, isTraced } from "../os/system.js";
import { flagsFrom } from "../project/command-line.js";
import { Reporter } from "../report/reporter.js";
import { daemonFolder } from "./folder.js";
import type { BuildOutcome } from "./protocol.js";
import { Request, early } from "./request.js";

/** The everyday loop. A switch is all that a setting may hold, since the words are written to a file. */
const WARM_WORD = /^(all|app|[A-Z_]+=[01])$/;

/** The daemon has to read this process's environment. Under a rule, the project's lock is the parent's. */
const mayBeWarm = (argv: readonly string[]): boolean =>
  canInspectProcesses && !process.env["TSMK_LOCKS"] && argv.every((word) => WARM_WORD.test(word));

/** Exits, unless the run falls back to the client. */
function tryWarmBuild(folder: string, argv: readonly string[]): void {
  const reporter = new Reporter(flagsFrom({}));
  const client = { argv, cwd: process.cwd(), node: process.execPath, colour: reporter.colour };
  const outcome = Request.send<BuildOutcome>(folder, { kind: "build", ...client })?.wait();
  for (const work of outcome?.tasks ?? []) reporter.retell(work);
  for (const warning of outcome?.warnings ?? []) reporter.warn(warning);
  for (const error of outcome?.errors ?? []) reporter.error(error);
  if (outcome?.status !== undefined) process.exit(outcome.status);
}

try {
  // The root is not known yet, so this takes the chance that it is the working folder.
  const folder = daemonFolder(".", homeFolder(process.cwd()));
  const argv = process.argv.slice(2);
  if (!isTraced() && mayBeWarm(argv)) tryWarmBuild(folder, argv);
  if (!isTraced()) early.tsmkEarlyCheck = Request.send(folder, { kind: "check" });
} catch {
  // The run proper reports a working folder that is gone.
}
