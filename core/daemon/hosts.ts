// The engine's hosts where a daemon takes part: the client, and the daemon's warm build.
import type { DaemonLimits, WorkerCall, WorkerResult } from "../api/daemon.js";
import type { Project } from "../api/project.js";
import { ReportedFailure } from "../base/errors.js";
import { STATE_FOLDER, statIfPresent } from "../base/paths.js";
import { plainHost, type Host } from "../engine/host.js";
import { Disk } from "../state/disk.js";
import { MemoCache } from "../state/memo-cache.js";
import { daemonFolder } from "./folder.js";
import { MARKER, areSameLimits, type Check } from "./protocol.js";
import { Request, early } from "./request.js";
import { StatCacheClient, type StartCheck } from "./stat-cache-client.js";

export const clientHost: Host = {
  ...plainHost,
  openStatCache(open, reporter) {
    const limits = open.registry.daemonLimits();
    if (limits === undefined) return undefined;
    const { root, home } = open.project;
    const hasStatCache = statIfPresent(`${root}/${STATE_FOLDER}/${MARKER}`) !== undefined;
    const folder = hasStatCache ? daemonFolder(root, home) : undefined;
    const startCheck: StartCheck = (rewritten) =>
      folder === undefined ? undefined : Request.send(folder, { kind: "check", rewritten });
    const sent = early.tsmkEarlyCheck;
    delete early.tsmkEarlyCheck;
    return new StatCacheClient(
      open,
      reporter,
      limits,
      startCheck,
      sent?.folder === folder ? sent : undefined,
    );
  },
};

/** What a warm build has of the daemon that it runs in. It calls these, where a client sends requests. */
export interface OwnDaemon {
  readonly limits: DaemonLimits;
  readonly startCheck: StartCheck;
  callWorker(call: WorkerCall): Promise<WorkerResult>;
  /** Called before a task begins. */
  onWork(): void;
}

/** By the projects that warm builds have opened. */
export const ownDaemons = new WeakMap<Project, OwnDaemon>();

/** It goes as far as small edits, and falls back to the client for all else. */
export function warmBuildHost(daemon: OwnDaemon): Host {
  // The stat cache's threads work while the build plans.
  let earlyCheck: Check | undefined = daemon.startCheck();
  const fallBack = (): never => {
    host.hasRefused = true;
    throw new ReportedFailure();
  };
  const host: Host & { hasRefused: boolean } = {
    ownsProcess: false,
    hasRefused: false,
    permit: fallBack,
    permitJobs(checks, batch) {
      const areEdits = checks.every(
        ({ record, changes }) => record?.memo !== undefined && changes !== undefined,
      );
      if (host.hasRefused || !areEdits || checks.length > (batch?.quick?.limit ?? 0)) fallBack();
      daemon.onWork();
      return "quickly";
    },
    openMemoCache: (root) => new MemoCache(new Disk(root), fallBack),
    openStatCache(open, reporter) {
      if (!areSameLimits(open.registry.daemonLimits(), daemon.limits)) fallBack();
      ownDaemons.set(open.project, daemon);
      const statCache = new StatCacheClient(open, reporter, daemon.limits, daemon.startCheck, earlyCheck);
      earlyCheck = undefined;
      return statCache;
    },
  };
  return host;
}
