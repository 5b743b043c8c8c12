// How a plugin reaches a worker: through the project's daemon, which is started if need be.
import type { Tools } from "../api/command.js";
import type { DaemonLimits, WorkerCall, WorkerResult } from "../api/daemon.js";
import type { Build } from "../api/plugin.js";
import type { Project } from "../api/project.js";
import { ReportedFailure, describeError } from "../base/errors.js";
import { daemonFolder, ordersIn } from "./folder.js";
import { ownDaemons } from "./hosts.js";
import { Request } from "./request.js";

/** A daemon may be leaving just as it is asked, so a second one is tried. */
const ATTEMPTS = 2;

async function callThroughDaemon(
  { root, home }: Project,
  limits: DaemonLimits,
  call: WorkerCall,
  isCancelled: () => boolean,
): Promise<WorkerResult> {
  const { giveOrders } = await import("./control.js");
  const folder = daemonFolder(root, home);
  for (let attempt = 0; attempt < ATTEMPTS && !isCancelled(); attempt++) {
    const isStarting = await giveOrders(folder, { slots: [], rows: 0, ...ordersIn(folder), root, limits });
    const request = Request.send<WorkerResult>(folder, { kind: "call", call });
    const result = await request?.waitAside(isStarting, isCancelled);
    if (result !== undefined) return result;
    if (request?.wasIgnored) return { failure: "the daemon does not answer" };
  }
  return { failure: "the daemon stopped" };
}

/** Whatever goes wrong is a `failure`, for the caller to do without. It throws only when the build is interrupted. */
export async function callWorker<Reply>(
  { project, declared }: Build,
  job: Pick<Tools, "onInterrupt">,
  call: WorkerCall,
): Promise<WorkerResult<Reply>> {
  const limits = declared.daemonLimits();
  if (limits === undefined) return { failure: "the daemon is off" };
  let isInterrupted = false;
  const stopListening = job.onInterrupt(() => (isInterrupted = true));
  const pending =
    ownDaemons.get(project)?.callWorker(call) ??
    callThroughDaemon(project, limits, call, () => isInterrupted);
  const result = await pending.catch((error: unknown) => ({ failure: describeError(error) }));
  stopListening();
  if (isInterrupted) throw new ReportedFailure();
  return result as WorkerResult<Reply>;
}
