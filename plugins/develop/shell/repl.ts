// The REPL's own process: `shell.cjs PLAN [NAME=value]...`.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { isAbsolute, resolve } from "node:path";
import { start } from "node:repl";
import { pathToFileURL } from "node:url";
import { errorCode } from "../../../core/kit.js";
import { RELOAD_STATUS, type ShellPlan } from "./protocol.js";

const HISTORY_SIZE = 1000;
/** With piped input, what has been started may still have something to print. */
const LINGER_MS = 5000;

const [planFile, ...settings] = process.argv.splice(2);
const plan = JSON.parse(readFileSync(planFile!, "utf8")) as ShellPlan;
const require = createRequire(resolve("shell"));

/** A module with a top-level await can only be imported, so it comes as a promise. */
function load(target: string): unknown {
  try {
    return require(target);
  } catch (error) {
    if (!/^ERR_(REQUIRE_ASYNC_MODULE|REQUIRE_ESM|PACKAGE_PATH_NOT_EXPORTED)$/.test(errorCode(error) ?? ""))
      throw error;
    return isAbsolute(target) ? import(pathToFileURL(target).href) : importHere(target);
  }
}

/** As an import that is typed at the prompt, which looks for packages from the working folder. */
const importHere = (name: string): Promise<unknown> =>
  new Promise((done, fail) =>
    server.eval(`import(${JSON.stringify(name)})\n`, server.context, "shell", (error, value) =>
      error ? fail(error) : done(value),
    ),
  );

/** Loaded on first use, since loading a module may start something. */
function offer(holder: object, name: string, target: string): void {
  const set = (value: unknown): void =>
    void Object.defineProperty(holder, name, { value, writable: true, configurable: true });
  Object.defineProperty(holder, name, {
    get: () => load(target),
    set,
    configurable: true,
    enumerable: holder !== globalThis,
  });
}

const taken = new Set(
  Object.getOwnPropertyNames(globalThis).filter(
    (name) => !isBuiltin(name) || ["process", "console", "crypto"].includes(name),
  ),
);
const server = start({ prompt: plan.prompt, useGlobal: true, preview: false, breakEvalOnSigint: true });
const modules = {};
for (const [path, target] of Object.entries(plan.modules)) {
  offer(modules, path, target);
  const name = path
    .replace(/(?<=.)\/(index|main)$/, "")
    .split("/")
    .at(-1)!
    .replaceAll(/[^\w$]+(.?)/g, (_, next: string) => next.toUpperCase());
  if (!taken.has(name)) offer(globalThis, name, target);
  taken.add(name);
}
Object.assign(globalThis, { modules });

// Node's own saving lags behind, and would lose the lines before a reload.
const { history } = server as unknown as { history: string[] };
history.push(
  ...(existsSync(plan.history) ? readFileSync(plan.history, "utf8").split("\n").filter(Boolean) : []),
);
server.on("history", (lines: string[]) => writeFileSync(plan.history, lines.join("\n"), { mode: 0o600 }));
// Later versions of Node give it no setter.
Object.defineProperty(server, "historySize", { value: HISTORY_SIZE });
server.defineCommand("reload", {
  help: "Build, and start again with the new code",
  action() {
    const wasRaw = process.stdin.isTTY && process.stdin.isRaw;
    if (wasRaw) process.stdin.setRawMode(false);
    const { status } = spawnSync(plan.build[0]!, [...plan.build.slice(1), ...settings], {
      stdio: ["ignore", "inherit", "inherit"],
    });
    if (wasRaw) process.stdin.setRawMode(true);
    if (status !== 0) return this.displayPrompt();
    process.exitCode = RELOAD_STATUS;
    this.close();
  },
});
// What a module has started must not keep the shell open.
server.on("exit", () =>
  process.stdin.isTTY || process.exitCode
    ? process.exit()
    : setTimeout(() => process.exit(), LINGER_MS).unref(),
);
