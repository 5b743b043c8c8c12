// A tool that walks the project, as Jest does, comes by the reports of the last run, which change every time.
import { posix } from "node:path";
import type { FileTrace, Observation, ObservedInput, TracedPath } from "../../../core/api/trace.js";
import { isWithin } from "../../../core/kit.js";

const LOGS = "logs";
const IN_LOGS = [".gitignore", "index.html", "junit.xml"];

/** A fresh checkout lacks tsmk's folder of reports. Anything else that is put there counts. */
export function withoutOwnLogs(observation: Observation, root: string): Observation {
  const logs = `${root}/${LOGS}`;
  if (!observation.inputs.some(({ kind, path }) => kind === "listing" && path === logs)) return observation;
  const inputs = observation.inputs.flatMap((input): ObservedInput | [] => {
    if (input.kind === "presence" && input.path === logs) return [];
    if (input.kind !== "listing" || (input.path !== root && input.path !== logs)) return input;
    const names = input.path === root ? [LOGS] : IN_LOGS;
    return { ...input, leftOut: [...new Set([...input.leftOut, ...names])].sort() };
  });
  return { ...observation, inputs };
}

const COVERAGE_REPORT =
  /\/coverage\/(lcov\.info|coverage-(final|summary)\.json|clover\.xml|cobertura-coverage\.xml)$/;

/** Without its looks at tsmk's reports, and at the folders into which it writes its coverage. */
export function withoutOldReports(trace: FileTrace, root: string): FileTrace {
  const logs = new Set(IN_LOGS.map((name) => `${root}/${LOGS}/${name}`));
  const folders = trace.paths.flatMap(({ path, change }) =>
    change !== undefined && COVERAGE_REPORT.test(path) ? posix.dirname(path) : [],
  );
  const paths = trace.paths.map((traced): TracedPath => {
    const { path, uses, change } = traced;
    if (folders.some((folder) => isWithin(folder, path)))
      return { ...traced, uses: {}, change: change && { kind: change.kind, actors: change.actors } };
    return logs.has(path) && uses.read === undefined ? { ...traced, uses: {} } : traced;
  });
  return { ...trace, paths };
}
