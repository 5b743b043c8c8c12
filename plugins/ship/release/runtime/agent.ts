// The first module of the application's process: loads and starts it, and takes the supervisor's orders.
import Module from "node:module";
import { pathToFileURL } from "node:url";
import { errorCode } from "../../../../core/kit.js";
import { PLAN_VARIABLE, type Order, type Plan, type Reply, type Report, type Request } from "./protocol.js";
import { Servers } from "./servers.js";

interface Application {
  readonly start?: unknown;
  readonly stop?: unknown;
}

/** A script that has not listened by then is taken for one that never will. */
const QUIET_START_MS = 1000;

const plan = JSON.parse(process.env[PLAN_VARIABLE]!) as Plan;
delete process.env[PLAN_VARIABLE];
const started: Application[] = [];
const repls = new Map<number, (text: string | null) => void>();
let phase: "starting" | "ready" | "stopping" = "starting";

const report = (message: Report): void => void (process.connected && process.send!(message, () => {}));
/** Not by inheritance: a script may export a server that it has started itself. */
const has = (app: Application, name: keyof Application): boolean =>
  Object.hasOwn(app, name) && typeof app[name] === "function";
const call = (app: Application, name: keyof Application): unknown =>
  has(app, name) && (app[name] as () => unknown)();
const exported = (name: keyof Application): boolean => started.some((app) => has(app, name));

/** The channel must not keep alive a script that has run out of work. */
function holdChannel(): void {
  const waitsForStop = phase === "ready" && (exported("start") || plan.mains.length === 0);
  process.channel?.[waitsForStop || servers.pending.size > 0 ? "ref" : "unref"]();
}
const servers = new Servers(holdChannel);

/** For the troubles that are the machine's, where a stack would not help. */
function plainReason(error: unknown): string | undefined {
  const { syscall, port, address, message } = (error ?? {}) as Record<string, unknown>;
  const code = errorCode(error) ?? "";
  if (code.endsWith("MODULE_NOT_FOUND"))
    return `${String(message).split("\n")[0]}. Is it among the dependencies?`;
  if (syscall !== "bind" && syscall !== "listen") return undefined;
  const place = Number(port) > 0 ? `port ${port}` : String(address);
  if (code === "EADDRINUSE") return `${place} is in use. Stop what listens there, or choose another.`;
  return code === "EACCES" ? `this user may not listen on ${place}. Choose another.` : undefined;
}

function fail(error: unknown): never {
  const plain = plainReason(error);
  if (plain === undefined) console.error(error);
  report({ tsmk: "failed", reason: plain ?? String(error).split("\n")[0]! });
  return process.exit(1);
}

async function start(): Promise<void> {
  for (const main of plan.mains) {
    // A script may ask whether it is the program, and do nothing if not.
    if (main.isScript) Module.runMain((process.argv[1] = main.file));
    const loaded = (await import(pathToFileURL(main.file).href)) as Application;
    // An import finds only some of a CommonJS module's exports.
    const app = Object(require.cache[main.file]?.exports ?? loaded) as Application;
    await call(app, "start");
    started.push(app);
  }
  const listened = servers.until(() => servers.open.size > 0 || servers.failure !== undefined);
  if (plan.mustListen) await listened;
  else if (!exported("start") && plan.mains.length > 0)
    await Promise.race([listened, new Promise((resolve) => setTimeout(resolve, QUIET_START_MS).unref())]);
  // Its own handlers come first: one may try another port.
  await new Promise(setImmediate);
  await servers.until(() => servers.pending.size === 0);
  if (servers.open.size === 0 && servers.failure !== undefined) throw servers.failure;
  if (phase === "stopping") return;
  phase = "ready";
  holdChannel();
  report({ tsmk: "ready" });
}

async function stop(signal: NodeJS.Signals, { drainsFirst = false, wasSignalled = false }): Promise<void> {
  if (phase === "stopping") return;
  const wasReady = phase === "ready";
  phase = "stopping";
  servers.sendClientsAway();
  if (drainsFirst) await servers.emptied(plan.drainSeconds);
  servers.keepClosingIdle();
  holdChannel();
  if (!exported("stop") && process.listenerCount(signal) > 1) {
    // It has a handler of its own, which decides as it would under plain Node.
    process.off(signal, onSignal);
    if (!wasSignalled) process.kill(process.pid, signal);
    // A signal is lost on a process that has nothing else to wait for.
    return void setTimeout(() => {}, 50);
  }
  // Whatever `stop` waits for, the time limit and not an empty event loop ends it.
  setInterval(() => {}, 60_000);
  for (const app of started.toReversed()) await call(app, "stop");
  servers.close();
  if (wasReady) await servers.emptied(plan.drainSeconds);
  process.stdout.write("", () => process.stderr.write("", () => process.exit()));
}

/** A terminal and systemd signal every process, and not the supervisor alone. */
function onSignal(signal: NodeJS.Signals): void {
  stop(signal, { wasSignalled: true }).catch(fail);
}

function serve(id: number, request: Request): void {
  const answer = (reply: Reply): void => report({ tsmk: "reply", id, reply });
  if (request.command === "ping") return answer({ output: "pong\n", status: 0 });
  const scope = {
    name: plan.name,
    file: plan.mains.at(-1)?.file ?? `${plan.lib}/eval.js`,
    app: started.at(-1),
  };
  void import("./evaluate.js").then(async ({ evaluate, openRepl }) => {
    if (request.command === "eval") answer(await evaluate(request.code, scope));
    if (request.command === "attach") repls.set(id, openRepl(scope, request.terminal, answer));
    if (request.command !== "input") return;
    repls.get(id)?.(request.text);
    if (request.text === null) repls.delete(id);
  });
}

process.on("SIGTERM", onSignal).on("SIGINT", onSignal);
process.on("message", (order: Order) => {
  if (order.tsmk === "stop") stop(order.signal, order).catch(fail);
  else serve(order.id, order.request);
});
process.on("uncaughtExceptionMonitor", (error) => {
  if (process.listenerCount("uncaughtException") > 0 || process.hasUncaughtExceptionCaptureCallback()) return;
  if (plainReason(error) !== undefined) fail(error);
  report({ tsmk: "failed", reason: String(error).split("\n")[0]! });
});
process.on("beforeExit", () => {
  if (phase !== "starting") return;
  if (servers.failure !== undefined) fail(servers.failure);
  if (started.length < plan.mains.length) fail("its start waits for something that can never happen.");
  if (plan.mustListen) fail("it does not listen, as the running version does. Stop that one first.");
});
holdChannel();
start().catch(fail);
