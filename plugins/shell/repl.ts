// The REPL's own process: `shell.cjs PLAN [NAME=value]...`.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { isAbsolute, resolve } from "node:path";
import { start } from "node:repl";
import { pathToFileURL } from "node:url";
import { errorCode } from "../../core/errors.js";
import { RELOAD_STATUS, type ShellPlan } from "./protocol.js";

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
const server = start({ prompt: plan.prompt, useGlobal: true, preview: false });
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

server.setupHistory(plan.history, () => {});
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
  process.stdin.isTTY || process.exitCode ? process.exit() : setTimeout(() => process.exit(), 5000).unref(),
);
