// Whether a check that passed may be skipped next time, and what that depends on.
import type { FileTrace, Observation, ObservedInput } from "../../../core/api/trace.js";
import { isWithin } from "../../../core/kit.js";
import { interpret, type Interpretation } from "../commands/trace/findings.js";
import { isBuildInfo } from "../tree.js";
import { withoutOldReports, withoutOwnLogs } from "./old-reports.js";

export interface Judging extends Interpretation {
  /** The project says `cache: true`, whatever the check reaches. */
  readonly isVouchedFor?: boolean;
}

export interface Verdict {
  /** Of what it read. */
  readonly observation: Observation;
  /** From the root: the files that it wrote and left, such as reports. */
  readonly left: readonly string[];
  /** Why it has to run every time, in words that can follow "since". */
  readonly refusal: string | undefined;
}

export function judge(trace: FileTrace, how: Judging): Verdict {
  const { observation, wrote, rewritten, consumed, sideEffect, blindSpot } = interpret(
    withoutOldReports(trace, how.project.root),
    how,
  );
  const isResult = (path: string): boolean =>
    !isBuildInfo(path) && (how.copy === undefined || !isWithin(how.copy, path));
  // A log that is only added to has no bearing on the next run.
  const written = wrote.flatMap(({ path, change }) =>
    change === "begun" || change === "appended" ? [] : path,
  );
  const isBehindSocket = sideEffect !== undefined && blindSpot?.includes("behind the socket") === true;
  const outside = how.isVouchedFor ? (isBehindSocket ? undefined : blindSpot) : (sideEffect ?? blindSpot);
  const changed = rewritten[0] ?? consumed;
  return {
    observation: withoutOwnLogs(observation, how.project.root),
    left: [...written, ...rewritten].filter(isResult),
    refusal: outside ?? (changed && `it changed ${changed}, which it had read`),
  };
}

/** The files that a check left count in the state in which it left them, so that it runs again if they are gone. */
export function withLeftFiles(observation: Observation, left: readonly string[]): Observation {
  const inputs = left.map((path): ObservedInput => ({ kind: "file", path, isVerified: true }));
  return { ...observation, inputs: [...observation.inputs, ...inputs] };
}
