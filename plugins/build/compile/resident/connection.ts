// Puts an edit to the resident compiler or, with the daemon off, to a compiler for that one edit.
// Whatever goes wrong, the edit is declined and the build goes on.
import { join } from "node:path";
import { callWorker, removeFile, writeState } from "../../../../core/kit.js";
import { ownFile } from "../../../shared/own-files.js";
import type { EditRequest, EditResult } from "../edit/protocol.js";
import type { Compilation, UnitJob } from "../tasks.js";

const SERVER_FILE = "dist/bundle/resident.cjs";
const TIMEOUT_MS = 30_000;
const TIMEOUT_PER_FILE_MS = 5;

async function askOnce({ job }: UnitJob, request: EditRequest): Promise<EditResult> {
  const file = join(job.stateFolder, "request");
  writeState(file, request);
  const { status, stdout } = await job.exec(process.execPath, [ownFile(SERVER_FILE), file], {
    capture: true,
  });
  removeFile(file);
  if (status !== 0) return { declined: `its compiler ended with status ${status}` };
  return JSON.parse(stdout) as EditResult;
}

export async function askCompiler(
  { build }: Compilation,
  unitJob: UnitJob,
  request: EditRequest,
  fileCount: number,
): Promise<EditResult> {
  if (build.declared.daemonLimits() === undefined) return askOnce(unitJob, request);
  const { folder, version } = unitJob.unit.compiler;
  const result = await callWorker<EditResult>(build, unitJob.job, {
    name: "resident compiler",
    script: ownFile(SERVER_FILE),
    key: [request.root, folder, version].join("\0"),
    message: request,
    timeoutMs: TIMEOUT_MS + TIMEOUT_PER_FILE_MS * fileCount,
  });
  return "reply" in result
    ? result.reply
    : { declined: `the resident compiler is of no use: ${result.failure}` };
}
