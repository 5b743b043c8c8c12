// The supervisor's process: its lock, its signals, and its answers to bin/NAME.
import { mkdirSync } from "node:fs";
import type { Socket } from "node:net";
import { describeError, errorCode } from "../../../../core/kit.js";
import type { Boot } from "./layout.js";
import { RotatingLog } from "./log.js";
import { receive, send, type Reply, type Request } from "./protocol.js";
import { readSetup, type Home } from "./setup.js";
import { occupy } from "./socket.js";
import { Supervisor, type Mode } from "./supervisor.js";

const STOP_SIGNALS = ["SIGTERM", "SIGINT"] as const;
const PASSED_SIGNALS = ["SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2"] as const;
const KILLED = 137;

function stateOf({ activity, isStopping, serving }: Supervisor): string {
  return isStopping ? "stopping" : (activity ?? (serving.isUp ? "running" : "restarting after a crash"));
}

async function answer(supervisor: Supervisor, request: Request): Promise<Reply> {
  const { serving, boot } = supervisor;
  const done = (...lines: string[]): Reply => ({
    output: lines.map((line) => `${line}\n`).join(""),
    status: 0,
  });
  switch (request.command) {
    case "stop": {
      const wasUp = serving.status === undefined;
      await supervisor.stop();
      return { error: wasUp && serving.status !== 0 ? serving.reason : undefined, status: 0 };
    }
    case "restart":
      await supervisor.restart();
      return done();
    case "switch":
      return done(...(await supervisor.switchTo(request.version)));
    case "pid":
      if (serving.status === undefined) return done(String(serving.pid));
      break;
    case "status": {
      const lines = [
        `${boot.name} ${boot.version} is ${stateOf(supervisor)}`,
        `process     ${serving.status === undefined ? serving.pid : "none"}`,
        `supervisor  ${process.pid}, in the ${supervisor.mode}`,
        `since       ${new Date(serving.startedAt).toISOString()}`,
        `restarts    ${supervisor.restarts}`,
        ...(supervisor.log === undefined ? [] : [`log         ${supervisor.log.file}`]),
      ];
      return { ...done(...lines), status: serving.isUp ? 0 : 1 };
    }
  }
  throw new Error(
    serving.isUp ? `the running version, ${boot.version}, cannot do that.` : `it is ${stateOf(supervisor)}.`,
  );
}

function serve(supervisor: Supervisor, socket: Socket): void {
  let pass: ((further: Request) => void) | undefined;
  const watcher = (bytes: Buffer): void => {
    // A client that has stopped reading must not fill the memory.
    if (!socket.writableNeedDrain) send(socket, { output: bytes.toString() });
  };
  socket.on("close", () => {
    supervisor.watchers.delete(watcher);
    pass?.({ command: "input", text: null });
  });
  receive<Request>(socket, (request) => {
    if (request.command === "input") return pass?.(request);
    if (["ping", "eval", "attach"].includes(request.command) && supervisor.serving.isUp) {
      if (request.command === "attach") supervisor.watchers.add(watcher);
      pass = supervisor.serving.ask(request, (reply) => send(socket, reply));
      return;
    }
    void answer(supervisor, request).then(
      (reply) => send(socket, reply),
      (error: unknown) => send(socket, { error: describeError(error), status: 1 }),
    );
  });
}

/** Returns the exit status. `onReady` may ask for the end by resolving. */
export async function runService(
  home: Home,
  boot: Boot,
  mode: Mode,
  args: readonly string[],
  onReady: () => Promise<unknown> | undefined,
): Promise<number> {
  const setup = readSetup(home, boot);
  let onConnection = (socket: Socket): unknown => socket.destroy();
  try {
    mkdirSync(`${home.state}/data`, { recursive: true });
    process.chdir(home.state);
    // The socket has its public name only from the turn in which the supervisor is made.
    if (!(await occupy((socket) => onConnection(socket))))
      throw new Error("it is running already. Stop it first, or restart it.");
  } catch (error) {
    if (!["EACCES", "EROFS", "EPERM"].includes(errorCode(error) ?? "")) throw error;
    const problem = `${home.state} cannot be written to. Set RELEASE_STATE_DIR to a folder for log/, data/ and run/.`;
    if (mode !== "foreground") throw new Error(problem, { cause: error });
    process.stderr.write(`${boot.name}: warning: no other command can reach it, since ${problem}\n`);
  }
  const log =
    mode === "background" ? new RotatingLog(`${home.state}/log/${boot.name}.log`, setup.limits) : undefined;
  for (const signal of STOP_SIGNALS) process.on(signal, () => void supervisor.stop(signal));
  for (const signal of PASSED_SIGNALS) process.on(signal, () => supervisor.serving.signal(signal));
  const supervisor = new Supervisor(home, mode, setup, args, log);
  onConnection = (socket) => serve(supervisor, socket);

  const first = supervisor.serving;
  const isReady = await supervisor.started();
  if (isReady) void onReady()?.finally(() => supervisor.stop());
  const status = await supervisor.ended;
  if (!isReady && mode === "background") throw new Error(supervisor.failureOf(first));
  if (!isReady && status !== 0) supervisor.note(supervisor.failureOf(first));
  else if (mode === "background" || status === KILLED)
    supervisor.note(status === 0 ? "stopped" : `ended: ${supervisor.serving.reason}`);
  return status;
}
