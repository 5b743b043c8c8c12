// Loaded into each Node process of an observed command. It reports the variables that the process reads, and where
// there is no tracer, the files too.
import { tellTracer } from "../../../../core/kit.js";
import { watchEnvironment, type VariableReport } from "./preload-environment.js";
import { READ_LOG, logLine, watchFiles } from "./preload-files.js";

const log = process.env[READ_LOG];

const report: VariableReport = (kind, text) => {
  tellTracer({ type: "note", kind, text });
  if (log !== undefined) logLine(log, kind, text);
};

try {
  if (log !== undefined) watchFiles(log);
  watchEnvironment(report);
  report("preloaded", "");
} catch {
  // A process that has not reported counts as one that reads every variable.
}
