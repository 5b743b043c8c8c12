// Work that keeps no record: a plugin's step with a line of its own, and the function of a target or hook.
import type { Tools } from "../api/command.js";
import type { ActOptions } from "../api/plugin.js";
import { captureConsole } from "../report/console-capture.js";
import { makeExec } from "./exec.js";
import type { Session } from "./session.js";

export async function runUntrackedStep(
  session: Session,
  label: string,
  subject: string,
  work: (tools: Tools) => unknown,
  { reason, parallel }: ActOptions = {},
): Promise<void> {
  const { flags, host, reporter, disk, interrupt } = session;
  const step = { name: subject, label, subject, reason };
  if (flags.dryRun) return reporter.pending(step);
  host.permit("run code that may write");
  interrupt.throwIfSignalled();
  reporter.didUnrecordedWork = true;
  const report = reporter.begin(step, !parallel);
  const call = async (): Promise<unknown> =>
    work(makeExec(session, { inheritsInput: false, write: report.write }));
  try {
    await (parallel ? captureConsole(report.write, call) : call());
  } catch (error) {
    report.end("failed");
    throw error;
  } finally {
    disk.invalidate();
  }
  report.end("done");
}

/** Calls the function of the target `name`, or of a hook on it. */
export async function callPlugin(
  session: Session,
  name: string,
  work: () => unknown,
  handlesDryRun = false,
): Promise<void> {
  const { flags, host, access, reporter, interrupt, disk } = session;
  if (flags.dryRun && !handlesDryRun) return reporter.pending({ name, label: "RUN", subject: name });
  if (!handlesDryRun) host.permit("run code that may write");
  await access.resume();
  const call = async (): Promise<unknown> => work();
  const isCaptured = flags.json && host.ownsProcess;
  await interrupt.bound(
    isCaptured ? captureConsole((stream, text) => reporter.write(stream, text), call) : call(),
  );
  // Work that heeds a dry run writes only through untracked steps and tasks.
  if (handlesDryRun) disk.invalidateOnly([]);
  else disk.invalidate();
}
