// The engine's hosts where a daemon takes part: the client, and the daemon's warm build.
import type { DaemonLimits, WorkerCall, WorkerResult } from "../api/daemon.js";
import type { Project } from "../api/project.js";
import type { Task } from "../api/task.js";
import { ReportedFailure } from "../base/errors.js";
import { STATE_FOLDER, statIfPresent } from "../base/paths.js";
import { plainHost, type Host } from "../engine/host.js";
import { Disk } from "../state/disk.js";
import type { DirtyCheck } from "../state/freshness.js";
import { MemoCache } from "../state/memo-cache.js";
import type { ParsedRecords } from "../state/records.js";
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

/** The user sees nothing until a warm build is over, so it takes on scripts only while it will be over by then. */
const SCRIPT_BUDGET_MS = 1000;

export interface WarmHost extends Host {
  /** A script was run or restored, which the client would not do again. */
  readonly hasDoneScript: boolean;
}

/** It goes as far as small edits and short scripts, and falls back to the client for all else. */
export function warmBuildHost(daemon: OwnDaemon, parsedRecords: ParsedRecords): WarmHost {
  // The stat cache's threads work while the build plans.
  let earlyCheck: Check | undefined = daemon.startCheck();
  const deadline = Date.now() + SCRIPT_BUDGET_MS;
  const fallBack = (): never => {
    host.hasRefused = true;
    throw new ReportedFailure();
  };
  const isKnownScript = (task: Task, { record, changes }: DirtyCheck): boolean =>
    task.isObserved === true &&
    changes !== undefined &&
    record?.sideEffect === undefined &&
    Date.now() < deadline;
  const host: WarmHost & { hasRefused: boolean; hasDoneScript: boolean } = {
    ownsProcess: false,
    hasRefused: false,
    hasDoneScript: false,
    parsedRecords,
    permit(action) {
      if (action !== "start a traced program") fallBack();
    },
    permitJobs(checks, first) {
      const isScript = isKnownScript(first, checks[0]!);
      const areEdits = checks.every(
        ({ record, changes }) => record?.memo !== undefined && changes !== undefined,
      );
      const areSmallEdits = areEdits && checks.length <= (first.batch?.quick?.limit ?? 0);
      if (host.hasRefused || !(isScript || areSmallEdits)) fallBack();
      daemon.onWork();
      host.hasDoneScript ||= isScript;
      return isScript ? "in full" : "quickly";
    },
    hasTimeFor: (record) => Date.now() + (record?.milliseconds ?? Infinity) < deadline,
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
