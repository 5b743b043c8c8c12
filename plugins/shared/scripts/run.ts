// Runs a package's script with the shell, the variables and the PATH of its package manager: through that, or directly.
import { delimiter, join, resolve } from "node:path";
import type { ExecOptions, ExecResult, Tools } from "../../../core/api/command.js";
import type { App, Project } from "../../../core/api/index.js";
import {
  binFolders,
  findPackage,
  isFile,
  isRecord,
  isUnderLock,
  managerKindOf,
  pathFolders,
  programPlaces,
  shellCall,
  shellQuote,
  type ManagerKind,
} from "../../../core/kit.js";
import { isDependency } from "../builds/commanded.js";
import { runCommand, type Command, type ProgramCommand } from "../commands/command.js";
import { ownFile } from "../own-files.js";
import { regexpFor } from "../patterns.js";
import { linkSiblingBins } from "./bins.js";
import { withArgs } from "./direct/dialects.js";
import { directCommands, type DirectRequest } from "./direct/start.js";
import { variablesWhileRunning, whileRunning } from "./running.js";
import { scriptOf, stepsOf, type Steps } from "./steps.js";

type Variables = NonNullable<ExecOptions["env"]>;

export interface ScriptOptions extends Pick<ExecOptions, "capture" | "signal" | "env" | "toleratesFailure"> {
  /** Words to add to the script's own. */
  readonly args?: readonly string[];
}

interface Manager {
  readonly program: string;
  /** What comes before a script's name. */
  readonly run: readonly string[];
  /** What comes before a shell command that is to run as a script would. */
  readonly exec: readonly string[];
  /** `exec` takes a program in place of shell text. */
  readonly execsProgram?: boolean;
  /** Shell text that mends what `exec` sets otherwise than `run`. */
  readonly asInScript?: string;
  /** It starts a shell for the script, and takes no part in it. Others have a shell or a runtime built in. */
  readonly isLauncher?: boolean;
}

const MANAGERS: Readonly<Record<ManagerKind, Manager>> = {
  npm: {
    program: "npm",
    run: ["run"],
    exec: ["exec", "--call"],
    // npm calls every such command "npx", and would hand it on to a real npx inside.
    asInScript: "unset npm_config_call; export npm_command=run",
    isLauncher: true,
  },
  pnpm: { program: "pnpm", run: ["run"], exec: ["--shell-mode", "exec"], isLauncher: true },
  classicYarn: {
    program: "yarn",
    run: ["--silent", "run"],
    exec: ["--silent", "exec", "--"],
    execsProgram: true,
    // A Yarn that a script starts prints no banner.
    asInScript: "export YARN_WRAP_OUTPUT=false",
    isLauncher: true,
  },
  yarn: { program: "yarn", run: ["run"], exec: ["exec"] },
  bun: { program: "bun", run: ["run", "--silent"], exec: ["run", "--silent"], execsProgram: true },
};

/** Undefined where none knows the package, or it is not installed here. */
function managerOf(project: Project, app: App): (Manager & { readonly kind: ManagerKind }) | undefined {
  const owner = app.managed ? project.apps[0]! : undefined;
  const kind = owner === undefined || isDependency(app) ? undefined : managerKindOf(".", owner.manifest);
  // Yarn runs nothing before it has installed.
  if (kind === undefined || (kind === "yarn" && !["node_modules/.yarn-state.yml", ".pnp.cjs"].some(isFile)))
    return undefined;
  const places = programPlaces(MANAGERS[kind].program, [...binFolders(app.dir), ...pathFolders()]);
  return places.some(isFile) ? { ...MANAGERS[kind], kind } : undefined;
}

function tsmksVariables(app: App): Variables {
  const ownCompiler = findPackage(ownFile("."), "typescript");
  return {
    // Last, so that it serves only a package that has no tsc of its own.
    PATH: [process.env["PATH"], ownCompiler && join(ownCompiler, "bin")].filter(Boolean).join(delimiter),
    SKIP_DEPS: "1",
    SINCE: undefined,
    // As a script of `npm run -w`, tsmk inherits these.
    npm_config_workspace: undefined,
    npm_config_workspaces: undefined,
    // npm and pnpm would ask the registry for a newer version of themselves. Yarn does that only when it installs.
    npm_config_update_notifier: "false",
    // A dependency's scripts must not install git hooks.
    ...(isDependency(app) && { HUSKY: "0", SKIP_INSTALL_SIMPLE_GIT_HOOKS: "1", LEFTHOOK: "0" }),
  };
}

/** What npm tells a script of its package. */
function packageVariables(project: Project, { dir, manifest }: App, script: string): Variables {
  const flatten = (name: string, value: unknown): [string, string][] =>
    isRecord(value)
      ? Object.entries(value).flatMap(([key, inner]) => flatten(`${name}_${key}`, inner))
      : value === undefined
        ? []
        : [[name, String(value)]];
  const { name, version, config, engines } = manifest;
  return {
    ...Object.fromEntries(flatten("npm_package", { name, version, config, engines })),
    INIT_CWD: project.startDir,
    npm_package_json: resolve(dir, "package.json"),
    npm_lifecycle_event: script || undefined,
    npm_lifecycle_script: scriptOf(manifest, script) || undefined,
  };
}

const EPILOGUE = String.raw`^(?:npm error (?:Lifecycle script|code \d|path |workspace |location |command )|.ELIFECYCLE. ).*\n`;

/** The lines in which npm and pnpm announce these steps, and repeat that one failed. Their own flag for silence would reach nested runs too. */
function bannerOf(steps: Steps): RegExp {
  const texts = steps.map(
    ([script, command]) => `${regexpFor(script)}(?: .*)?\\n> ${regexpFor(command.split("\n")[0]!)}`,
  );
  return new RegExp(`\\n> (?:\\S* )?(?:${texts.join("|")})(?:.+\\n|\\n)(?:.+\\n)*\\n|${EPILOGUE}`, "gm");
}

function start(
  project: Project,
  tools: Tools,
  app: App,
  script: string,
  command: Command,
): Promise<ExecResult> {
  if (!isDependency(app) && isUnderLock()) linkSiblingBins(project, app);
  return whileRunning(app, script, (running) =>
    runCommand(tools, {
      ...command,
      cwd: app.dir,
      env: { ...tsmksVariables(app), ...running, ...command.env },
    }),
  );
}

/** Until one fails. `commands` has each with the name of the script that it belongs to. */
async function startInOrder(
  project: Project,
  tools: Tools,
  app: App,
  commands: readonly (readonly [script: string, command: Command])[],
): Promise<ExecResult> {
  let all: ExecResult = { status: 0, stdout: "", stderr: "" };
  for (const [script, command] of commands) {
    const { status, stdout, stderr } = await start(project, tools, app, script, command);
    all = { status, stdout: all.stdout + stdout, stderr: all.stderr + stderr };
    if (status !== 0) break;
  }
  return all;
}

/** Undefined if nothing was started, because only the manager itself can do it. */
async function runDirectly(
  project: Project,
  tools: Tools,
  app: App,
  request: Omit<DirectRequest, "env">,
  options: ScriptOptions,
): Promise<ExecResult | undefined> {
  const env = { ...tsmksVariables(app), ...options.env };
  const commands = await directCommands(project, app, { ...request, env });
  const named = commands?.map((command) => [request.script, { ...options, ...command }] as const);
  return named && startInOrder(project, tools, app, named);
}

/** Commands that no package manager is asked about. One without a script's name stops at its first error. */
export function runSteps(
  project: Project,
  tools: Tools,
  app: App,
  steps: Steps,
  options: ScriptOptions = {},
): Promise<ExecResult> {
  const commands = steps.map(([script, shell]) => {
    const env = { ...packageVariables(project, app, script), ...options.env };
    return [script, { ...options, shell, stopsAtError: script === "", env, display: shell }] as const;
  });
  return startInOrder(project, tools, app, commands);
}

/** What stands in for a package manager that is not there. */
function stepsToRun(project: Project, app: App, name: string, args: readonly string[]): Steps {
  const hasHooks = isDependency(app) || managerKindOf(".", project.apps[0]!.manifest) !== "yarn";
  return stepsOf(app.manifest, name).flatMap(([script, command]): Steps =>
    script === name ? [[script, withArgs(command, args)]] : hasHooks ? [[script, command]] : [],
  );
}

function callOf({ program, run }: Manager, name: string, args: readonly string[]): string[] {
  const separator = program === "npm" && args.length > 0 ? ["--"] : [];
  return [...run, name, ...separator, ...args];
}

/** A script with those before and after it as one process, for a caller that starts it in a way of its own. */
export async function wholeScriptCommand(
  project: Project,
  app: App,
  name: string,
  { args = [], env }: Pick<ScriptOptions, "args" | "env">,
): Promise<ProgramCommand> {
  const manager = managerOf(project, app);
  const display = withArgs(scriptOf(app.manifest, name), args);
  const variables = { ...tsmksVariables(app), ...variablesWhileRunning(app, name), ...env };
  const request = manager && { kind: manager.kind, script: name, args, env: variables };
  const [direct, further] = (request && (await directCommands(project, app, request))) ?? [];
  if (direct !== undefined && further === undefined)
    return { ...direct, ...("shell" in direct ? shellCall(direct) : direct), cwd: app.dir };
  if (manager !== undefined)
    return {
      program: manager.program,
      args: callOf(manager, name, args),
      cwd: app.dir,
      env: variables,
      display,
    };
  const shell = stepsToRun(project, app, name, args)
    .map(([, command]) => `(${command}\n)`)
    .join(" && ");
  return {
    ...shellCall({ shell }),
    cwd: app.dir,
    env: { ...packageVariables(project, app, name), ...variables },
    display,
  };
}

/** A whole script, with those that come before and after it. */
export async function runScript(
  project: Project,
  tools: Tools,
  app: App,
  name: string,
  { args = [], ...options }: ScriptOptions = {},
): Promise<ExecResult> {
  const manager = managerOf(project, app);
  const steps = stepsOf(app.manifest, name);
  if (manager === undefined)
    return runSteps(project, tools, app, stepsToRun(project, app, name, args), options);
  const direct = await runDirectly(project, tools, app, { kind: manager.kind, script: name, args }, options);
  if (direct !== undefined) return direct;
  return start(project, tools, app, name, {
    ...options,
    program: manager.program,
    args: callOf(manager, name, args),
    omits: bannerOf(steps),
    display: withArgs(scriptOf(app.manifest, name), args),
    isLauncher: manager.isLauncher,
  });
}

/** One or more commands out of a script, as they would run in it. */
export async function runPart(
  project: Project,
  tools: Tools,
  app: App,
  { script, text }: { readonly script: string; readonly text: string },
  options: ScriptOptions = {},
): Promise<ExecResult> {
  const manager = managerOf(project, app);
  if (manager === undefined) return runSteps(project, tools, app, [[script, text]], options);
  const direct = await runDirectly(project, tools, app, { kind: manager.kind, script, part: text }, options);
  if (direct !== undefined) return direct;
  const command =
    manager.asInScript === undefined
      ? text
      : `${manager.asInScript}; export npm_lifecycle_event=${shellQuote(script)}; ${text}`;
  const shell = shellCall({ shell: command });
  const env = { ...packageVariables(project, app, script), ...options.env };
  return start(project, tools, app, script, {
    ...options,
    program: manager.program,
    args: [...manager.exec, ...(manager.execsProgram ? [shell.program, ...shell.args] : [command])],
    env,
    display: text,
    isLauncher: manager.isLauncher,
  });
}
