// Starts a script's shell as its package manager would, without the 200 ms or more that the manager takes to start.
// Wherever the result could differ, it declines.
import { readFileSync, realpathSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import type { App, Project } from "../../../../core/api/index.js";
import {
  PNPM_WORKSPACE,
  ancestors,
  binFolders,
  isFile,
  isRecord,
  isStringList,
  isWithin,
  programPlaces,
  shellCall,
  type ManagerKind,
} from "../../../../core/kit.js";
import type { Command } from "../../commands/command.js";
import type { Steps } from "../steps.js";
import { answerTo } from "./answers.js";
import type { Answer } from "./ask.js";
import { DIALECTS, withArgs, type Dialect, type Package, type Variables } from "./dialects.js";

export interface DirectRequest {
  readonly kind: ManagerKind;
  readonly script: string;
  readonly args?: readonly string[];
  /** Commands to run in the script's place, without its `pre` and `post` scripts. */
  readonly part?: string;
  /** What the manager would get on top of tsmk's environment. It has a PATH. */
  readonly env: Variables;
}

/** Read anew, since a task may have changed it. Undefined if the manager might not read it in the same way. */
function packageOf({ root }: Project, { dir }: App): Package | undefined {
  const folder = resolve(dir);
  try {
    const manifest: unknown = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    if (!isRecord(manifest) || !isRecord(manifest["scripts"])) return undefined;
    if (!isStringList(Object.values(manifest["scripts"])) || realpathSync(folder) !== folder)
      return undefined;
    return { folder, isRoot: folder === root, manifest, scripts: manifest["scripts"] as Package["scripts"] };
  } catch {
    return undefined;
  }
}

/** Whether what the manager says of one member might not hold for this package. */
function standsApart({ root }: Project, { folder, isRoot, manifest }: Package): boolean {
  const { directories } = manifest;
  if (isRecord(directories) && "bin" in directories) return true;
  if (/[:\\]|\/node_modules\//.test(folder) || !isWithin(root, folder)) return true;
  if (isRoot) return false;
  const has = (files: readonly string[], place: string): boolean =>
    files.some((file) => isFile(join(place, file)));
  const between = ancestors(folder).filter((each) => each !== folder && !isWithin(each, root));
  return (
    ["packageManager", "devEngines", "volta"].some((field) => field in manifest) ||
    has([".npmrc", PNPM_WORKSPACE], folder) ||
    between.some((place) => has([".npmrc", PNPM_WORKSPACE, "package.json"], place))
  );
}

function stepsFor(dialect: Dialect, { scripts }: Package, { script, part }: DirectRequest): Steps {
  if (part !== undefined) return [[script, part]];
  return [`pre${script}`, script, `post${script}`]
    .filter((name) => scripts[name] && (name === script || dialect.runsHook(name, scripts[script]!)))
    .map((name) => [name, scripts[name]!]);
}

/** All that the manager would be started with, less the options for Node, which it only hands on. */
function managersEnvironment({ folder }: Package, { env }: DirectRequest): Variables {
  const PATH = [...binFolders(folder), env["PATH"]].join(delimiter);
  const all = { ...process.env, ...env, PWD: folder, PATH, NODE_OPTIONS: undefined };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

/** tsmk puts the package's `.bin` folders first on every PATH. Where the manager has another order, `env` restores that. */
function withPath({ folder }: Package, path: string, shell: string, env: Variables): Command {
  const start = binFolders(folder).join(delimiter) + delimiter;
  if (path.startsWith(start)) return { shell, env: { ...env, PATH: path.slice(start.length) } };
  const { program, args } = shellCall({ shell });
  return { program: "env", args: [`PATH=${path}`, program, ...args], env };
}

/** What to lay over the environment that the manager would have been started with. */
function changesTo(
  inherited: Variables,
  { replacedVariables }: Dialect,
  { added, removed }: Answer,
): Variables {
  const replaced = Object.keys(inherited).filter((name) => replacedVariables?.test(name));
  return { ...Object.fromEntries([...removed, ...replaced].map((name) => [name, undefined])), ...added };
}

/** The commands to run in order, until one fails. Undefined if the script has to go through its manager. */
export async function directCommands(
  project: Project,
  app: App,
  request: DirectRequest,
): Promise<Command[] | undefined> {
  const { script, args = [] } = request;
  const dialect = DIALECTS[request.kind];
  const pkg = dialect && packageOf(project, app);
  if (dialect === undefined || pkg === undefined || project.hasOtherNode()) return undefined;
  // Other names are options or patterns to a manager.
  if (!/^\w/.test(script) || !Object.hasOwn(pkg.scripts, script) || !pkg.scripts[script]) return undefined;
  const steps = stepsFor(dialect, pkg, request);
  if (standsApart(project, pkg) || dialect.isUnusual(pkg, steps)) return undefined;

  const env = managersEnvironment(pkg, request);
  const find = (name: string, { PATH = "" }: Variables): string | undefined =>
    programPlaces(name, PATH.split(delimiter), pkg.folder).find(isFile);
  const program = find(dialect.program, env);
  const nodes = [find("node", env), find("node", request.env)];
  const isOwnNode = nodes.every((node) => node !== undefined && realpathSync(node) === process.execPath);
  if (program === undefined || !isOwnNode) return undefined;
  const pinned = project.apps[0]!.manifest.packageManager;
  // Without the package's own folders, the PATH is the same for all.
  const question = {
    root: project.root,
    dialect,
    program,
    pinned,
    pkg,
    script,
    env: { ...env, PATH: request.env["PATH"] },
  };
  const answer = await answerTo(project, question);
  if (answer === undefined) return undefined;

  const path = [...dialect.ownBins(pkg), ...answer.bins, env["PATH"]].join(delimiter);
  const shared = { ...request.env, ...changesTo(env, dialect, answer) };
  return steps.map(([name, command]) => {
    const own = name === script ? args : [];
    const shell = withArgs(command, own);
    const variables = { ...shared, ...dialect.variablesOf(pkg, name, own) };
    return { ...withPath(pkg, path, shell, variables), display: shell.trim() };
  });
}
