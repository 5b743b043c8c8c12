// `tsmk daemon` and `tsmk shutdown`.
import type { Build } from "../../../core/api/index.js";
import {
  listDaemons,
  removeAllFolders,
  residentFolder,
  stopDaemon,
  type RunningDaemon,
} from "../../../core/kit.js";

interface ShownProcess {
  readonly name: string;
  readonly pid: number;
  readonly megabytes: number;
}

/** The daemon's own memory is what its workers leave of the whole. */
function processesOf({ identity, megabytes, workers }: RunningDaemon): ShownProcess[] {
  const own = workers.reduce((rest, worker) => rest - worker.megabytes, megabytes);
  return [{ name: "daemon", identity, megabytes: own }, ...workers].map((each) => ({
    name: each.name,
    pid: Number.parseInt(each.identity),
    megabytes: each.megabytes,
  }));
}

const lineOf = ({ name, pid, megabytes }: ShownProcess): string =>
  `  ${name.padEnd(18)} process ${String(pid).padEnd(8)} ${String(megabytes).padStart(5)} MB`;

export function showDaemons(build: Build, limitMegabytes: number): void {
  const daemons = listDaemons(residentFolder(build.project.home)).map((daemon) => ({
    project: daemon.orders?.root ?? null,
    megabytes: daemon.megabytes,
    processes: processesOf(daemon),
  }));
  const megabytes = daemons.reduce((sum, daemon) => sum + daemon.megabytes, 0);
  const lines = daemons.flatMap(({ project, processes }) => [
    project ?? "(unknown project)",
    ...processes.map(lineOf),
  ]);
  const summary =
    daemons.length === 0
      ? "No daemon is running."
      : `${megabytes} MB in all, of at most ${limitMegabytes} MB.`;
  build.result({ daemons, megabytes, limitMegabytes }, [...lines, summary].join("\n"));
}

export async function stopDaemons(build: Build): Promise<void> {
  const parent = residentFolder(build.project.home);
  for (const daemon of listDaemons(parent))
    await build.act("STOP", `daemon ${Number.parseInt(daemon.identity)}`, () => stopDaemon(daemon));
  if (!build.dryRun) removeAllFolders(parent);
}
