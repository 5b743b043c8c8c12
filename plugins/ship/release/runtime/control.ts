// What bin/NAME runs.
import { mkdirSync } from "node:fs";
import { resolve } from "node:path";
import { UsageError, describeError, suggest } from "../../../../core/kit.js";
import { SUPERVISE, startInBackground, supervise } from "./background.js";
import { ask, attach, connectTo } from "./client.js";
import { readCurrent, type Boot } from "./layout.js";
import type { Reply, Request } from "./protocol.js";
import { runService } from "./service.js";
import type { Home } from "./setup.js";
import { listVersions, switchTo, upgrade } from "./versions.js";

/** As init scripts answer `status`. */
const NOT_RUNNING = 3;

/** Each with its arguments and a line of help. */
const COMMANDS: Readonly<Record<string, readonly [string, string]>> = {
  foreground: ["[ARG]...", "Run, with the output here; for systemd and containers"],
  console: ["[ARG]...", "Run with a REPL, and stop at its end"],
  start: ["[ARG]...", "Start in the background, and wait until it is ready"],
  stop: ["", "Stop, and wait for the end"],
  restart: ["", "Start the application afresh, with the config as it is now"],
  ping: ["", "Print pong if the application answers"],
  status: ["", "Print the version and the state"],
  pid: ["", "Print the application's process id"],
  attach: ["", "Open a REPL in the running application"],
  eval: ["CODE", "Evaluate JavaScript in the running application"],
  versions: ["", "List the installed versions"],
  upgrade: ["ARCHIVE", "Install a version, and switch to it"],
  downgrade: ["VERSION", "Switch to an installed version"],
};

const usageOf = (name: string): string =>
  [
    `Usage: ${name} COMMAND`,
    ...Object.entries(COMMANDS).map(
      ([command, [args, help]]) => `  ${`${command} ${args}`.padEnd(20)} ${help}`,
    ),
  ].join("\n");

async function toRunning(home: Home, command: string, code: string): Promise<Reply> {
  const socket = await connectTo(home);
  if (socket !== undefined)
    return command === "attach" ? attach(socket) : ask(socket, { command, code } as Request);
  if (command === "restart") return startInBackground(home, []);
  return {
    error: "it is not running.",
    status: command === "stop" ? 0 : command === "status" ? NOT_RUNNING : 1,
  };
}

async function perform(home: Home, boot: Boot, [command = "", ...args]: readonly string[]): Promise<Reply> {
  if (command === SUPERVISE) return supervise(home, boot, args);
  if (["help", "--help", "-h"].includes(command)) return (console.log(usageOf(boot.name)), { status: 0 });
  if (!Object.hasOwn(COMMANDS, command)) {
    const problem =
      command === ""
        ? "it needs a command."
        : `no command "${command}".${suggest(command, Object.keys(COMMANDS))}`;
    throw new UsageError(`${problem}\n${usageOf(boot.name)}`);
  }
  const [expected] = COMMANDS[command]!;
  if (!expected.endsWith("...") && args.length !== (expected === "" ? 0 : 1))
    throw new UsageError(
      `${command} takes ${expected === "" ? "no argument" : `one argument, ${expected}`}.`,
    );
  const [argument = ""] = args;
  const openConsole = async (): Promise<unknown> => attach((await connectTo(home))!);
  switch (command) {
    case "foreground":
    case "console":
      return {
        status: await runService(
          home,
          boot,
          command,
          args,
          command === "console" ? openConsole : () => undefined,
        ),
      };
    case "start":
      return startInBackground(home, args);
    case "versions":
      return listVersions(home, boot);
    case "upgrade":
    case "downgrade":
      mkdirSync(home.state, { recursive: true });
      return command === "upgrade" ? upgrade(home, boot, resolve(argument)) : switchTo(home, argument);
    default:
      return toRunning(home, command, argument);
  }
}

async function main(): Promise<void> {
  const root = resolve(__dirname, "../../..");
  const home = { root, state: resolve(process.env["RELEASE_STATE_DIR"] || root) };
  let name = root;
  let reply: Reply;
  try {
    const boot = readCurrent(root);
    name = boot.name;
    reply = await perform(home, boot, process.argv.slice(2));
  } catch (error) {
    reply = { error: describeError(error), status: error instanceof UsageError ? 2 : 1 };
  }
  if (reply.error !== undefined) process.stderr.write(`${name}: ${reply.error}\n`);
  // A pipe may still hold some of the output.
  process.stdout.on("error", () => {}).write("", () => process.exit(reply.status));
}

void main();
