// Work that keeps no record, with a line of its own.
import type { Tools } from "../api/command.js";
import type { ActOptions } from "../api/plugin.js";
import { captureConsole } from "../report/console-capture.js";
import { makeExec } from "./exec.js";
import type { Session } from "./session.js";

export async function act(
  session: Session,
  label: string,
  subject: string,
  work: (tools: Tools) => unknown,
  { reason, parallel }: ActOptions = {},
): Promise<void> {
  const { flags, reporter, disk, interrupt } = session;
  if (flags.dryRun) return reporter.pending({ name: subject, label, subject, reason });
  session.host.permit("run code that may write");
  interrupt.throwIfSignalled();
  reporter.didUnrecordedWork = true;
  const report = reporter.begin({ name: subject, label, subject, reason }, !parallel);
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
