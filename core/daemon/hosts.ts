// The engine's hosts where a daemon takes part: the client, and the daemon's warm build.
import { ReportedFailure } from "../base/errors.js";
import { plainHost, type Host } from "../engine/host.js";
import type { OpenProject } from "../project/project.js";
import { Disk } from "../state/disk.js";
import { MemoCache } from "../state/memo-cache.js";
import { Scout } from "./client.js";

const idleSecondsOf = ({ registry }: OpenProject): number | undefined => registry.daemonLimits()?.idleSeconds;

/** `wantsWarmBuild`: the daemon could make this command line next time. */
export function clientHost(wantsWarmBuild: boolean): Host {
  return {
    ...plainHost,
    openStatCache(open, reporter) {
      const idleSeconds = idleSecondsOf(open);
      return idleSeconds === undefined ? undefined : new Scout(open, reporter, idleSeconds, wantsWarmBuild);
    },
  };
}

/** For a run that the daemon makes. It goes as far as small edits, and falls back to the client for all else. */
export function warmBuildHost(idleSeconds: number, onWork: () => void): Host {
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
      onWork();
      return "quickly";
    },
    openMemoCache: (root) => new MemoCache(new Disk(root), fallBack),
    openStatCache(open, reporter) {
      if (idleSecondsOf(open) !== idleSeconds) fallBack();
      return new Scout(open, reporter, idleSeconds, false);
    },
  };
  return host;
}
