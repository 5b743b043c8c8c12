// Asks the project's resident compiler, starting it if need be. Whatever goes wrong, the build goes on.
import { mkdirSync, statSync } from "node:fs";
import type { Socket } from "node:net";
import { basename, dirname, join } from "node:path";
import { ReportedFailure, describeError } from "../../../../core/base/errors.js";
import { residentFolder } from "../../../../core/base/home.js";
import { ownFile } from "../../../../core/base/paths.js";
import { isAlive, signalGroup } from "../../../../core/os/liveness.js";
import { slotId } from "../../../../core/state/records.js";
import type { EditRequest, EditResult } from "../edit/protocol.js";
import type { Compilation, UnitJob } from "../tasks.js";
import { SERVER_FILE, forget, ownerOf, reach } from "./address.js";

const START_MS = 10_000;
const ACKNOWLEDGE_MS = 2000;
const workMs = (fileCount: number): number => 30_000 + 5 * fileCount;

export interface ResidentRequest {
  readonly edit: EditRequest;
  readonly megabytes: number;
  readonly idleSeconds: number;
}

/** Each project, compiler and build of tsmk has its own, so that no two versions ever talk. */
function socketFor({ build }: Compilation, { unit }: UnitJob): string {
  const folder = residentFolder(build.project.home);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const { uid, mode } = statSync(folder);
  if (uid !== process.getuid?.() || mode & 0o077) throw new Error(`${folder} is not private to this user`);
  const { ctimeMs, size } = statSync(ownFile(SERVER_FILE));
  const name = slotId(
    [build.project.root, unit.compiler.folder, unit.compiler.version, ctimeMs, size].join("\0"),
  );
  return join(folder, `${name.slice(0, 16)}.sock`);
}

async function start(socket: string, root: string, onStarted: (pid: number) => void): Promise<void> {
  const { spawn } = await import("node:child_process");
  forget(socket);
  // It outlives this build, so it gets none of the environment, tokens included.
  const child = spawn(process.execPath, [ownFile(SERVER_FILE), "serve", basename(socket), root], {
    cwd: dirname(socket),
    env: {},
    detached: true,
    stdio: ["ignore", "pipe", "ignore"],
  });
  if (child.pid !== undefined) onStarted(child.pid);
  await new Promise<void>((resolve) => {
    const timer = setTimeout(resolve, START_MS);
    const done = (): void => resolve(clearTimeout(timer));
    child.on("error", done).on("exit", done).stdout.once("data", done);
  });
  child.stdout.destroy();
  child.unref();
}

function exchange(connection: Socket, request: ResidentRequest, fileCount: number): Promise<EditResult> {
  return new Promise((resolve, reject) => {
    const parts: Buffer[] = [];
    connection.setTimeout(ACKNOWLEDGE_MS, () => connection.destroy(new Error("it does not answer")));
    connection.on("data", (bytes) => {
      if (parts.push(bytes) === 1) connection.setTimeout(workMs(fileCount));
    });
    connection.on("error", reject).on("close", () => {
      try {
        resolve(JSON.parse(Buffer.concat(parts).toString()) as EditResult);
      } catch {
        reject(new Error("it stopped"));
      }
    });
    connection.write(`${JSON.stringify(request)}\n`);
  });
}

export async function askResident(
  compilation: Compilation,
  unitJob: UnitJob,
  edit: EditRequest,
  fileCount: number,
): Promise<EditResult> {
  const { megabytes, idleSeconds } = compilation.build.declared.daemonLimits()!;
  let pid: number | undefined;
  let interrupted = false;
  const kill = (): void => void (pid !== undefined && signalGroup(pid, "SIGKILL"));
  const cancel = unitJob.job.onInterrupt(() => {
    interrupted = true;
    kill();
  });
  let result: EditResult;
  try {
    const socket = socketFor(compilation, unitJob);
    let connection = await reach(socket);
    if (connection === undefined) {
      await start(socket, edit.root, (started) => (pid = started));
      connection = await reach(socket);
    } else if (isAlive(ownerOf(socket))) {
      pid = Number.parseInt(ownerOf(socket));
    }
    if (connection === undefined) throw new Error("it does not start");
    result = await exchange(connection, { edit, megabytes, idleSeconds }, fileCount);
  } catch (error) {
    kill();
    result = { declined: `the resident compiler is of no use: ${describeError(error)}` };
  }
  cancel();
  if (interrupted) throw new ReportedFailure();
  return result;
}
