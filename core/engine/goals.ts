// Makes the goals of a command line, once: opens the project, checks the usage, and makes each goal in turn.
import type { CacheStore } from "../api/cache.js";
import type { Plugin } from "../api/plugin.js";
import { UsageError } from "../base/errors.js";
import { RunCache } from "../cache/run-cache.js";
import type { Interrupt } from "../os/interrupt.js";
import type { CommandLine } from "../project/command-line.js";
import { openProject, type OpenProject } from "../project/project.js";
import { variableName } from "../project/settings.js";
import type { Reporter } from "../report/reporter.js";
import { sharedInputsIn } from "../state/records.js";
import { InputSharing } from "../state/shared-inputs.js";
import { Builder } from "./build.js";
import { checkConfigs, extend, hasDependencyPlugins } from "./extensions.js";
import type { Host } from "./host.js";
import { ProjectAccess } from "./project-access.js";
import type { Services } from "./services.js";
import type { Session } from "./session.js";
import { isTaskFailure } from "./targets.js";
import { checkAssignments, checkGoals, repeatedArguments, unusedArguments } from "./usage.js";

const DEFAULT_GOAL = "all";
const HELP_GOAL = "help";

export interface Run {
  readonly line: CommandLine;
  readonly startDir: string;
  readonly builtIns: readonly Plugin[];
  readonly reporter: Reporter;
  readonly interrupt: Interrupt;
  readonly services: Services;
  readonly host: Host;
}

/** How far the command line has come. */
interface Progress {
  readonly allGoals: readonly string[];
  remainingGoals: string[];
  unusedArguments: readonly string[];
  hasFailed: boolean;
}

/** Thrown before anything is made, if a goal stands for `--watch`. */
export class WantsWatch extends Error {}

function refuseToRunOnce({ line, host }: Run, { registry }: OpenProject): void {
  if (host.isWatching || line.flags.dryRun || line.flags.help) return;
  if (line.goals.some((goal) => registry.targets.get(goal)?.watches)) throw new WantsWatch();
}

function exportAssignments({ line }: Run, { registry }: OpenProject): void {
  if (line.assignments.size === 0) return;
  for (const { name, exported } of registry.settings.values()) {
    const value = exported ? line.assignments.get(variableName(name)) : undefined;
    if (value !== undefined) process.env[variableName(name)] = value;
  }
}

/** Help and a watch go on in a project whose config is broken. */
async function openFor(run: Run, goal: string): Promise<OpenProject> {
  const { startDir, line, builtIns, host } = run;
  try {
    const open = await openProject(startDir, line, builtIns, { host });
    refuseToRunOnce(run, open);
    // Otherwise a key may belong to a plugin that is not loaded yet.
    if (!hasDependencyPlugins(open)) checkConfigs(open);
    return open;
  } catch (error) {
    if (!(error instanceof UsageError) || host.isWatching) throw error;
    const bare = await openProject(startDir, line, builtIns, { host, isBare: true });
    refuseToRunOnce(run, bare);
    if (goal !== HELP_GOAL) throw error;
    run.reporter.warn(error.message);
    return bare;
  }
}

/** `whole` gives the project with the plugins of its dependencies, as far as those are loaded. */
function openSession(
  run: Run,
  bare: OpenProject,
  goals: readonly string[],
  whole: () => OpenProject,
): Session {
  const { line, host, reporter, interrupt, services } = run;
  const { memoCache, registry } = bare;
  const buildOf = (open: OpenProject): Builder["build"] =>
    new Builder(session, open, goals, { isPreliminary: true }).build;

  const runtimeKey = registry.runtime?.key() ?? "";
  let node: Promise<string> | undefined;
  const findNode = async (): Promise<string | undefined> => {
    if (runtimeKey !== "") node ??= registry.runtime!.find(buildOf(bare));
    return node;
  };
  const openStores = async (): Promise<CacheStore[]> => {
    const build = buildOf(whole());
    const stores = await Promise.all(whole().registry.cacheStores.map((open) => open(build)));
    return stores.filter((store) => store !== undefined);
  };
  const session: Session = {
    disk: memoCache.disk,
    flags: line.flags,
    reporter,
    interrupt,
    host,
    services,
    access: new ProjectAccess({ memoCache, host, reporter, interrupt, isDryRun: line.flags.dryRun }),
    cache: new RunCache(openStores),
    inputSharing: new InputSharing(),
    configChoice: bare.configChoice,
    protectedAmong: registry.protectedAmong,
    runtime: { key: runtimeKey, find: findNode },
    finished: [],
  };
  return session;
}

/** Stops after a goal that changes the project. Without `isWhole`, plugins of dependencies are missing. */
async function makeGoals(
  run: Run,
  session: Session,
  open: OpenProject,
  isWhole: boolean,
  progress: Progress,
): Promise<void> {
  const { line, interrupt } = run;
  const { targets } = open.registry;
  const builder = new Builder(session, open, progress.allGoals, {
    isPreliminary: !isWhole,
    isOutermost: true,
  });
  if (isWhole) {
    await checkAssignments(line, open, builder);
    await builder.targets.goalNames.checkHooks();
    await checkGoals(progress.remainingGoals, open, builder);
  } else if (targets.get(progress.remainingGoals[0]!)?.standalone !== true) {
    // A dry run cannot see past the plugins that it would have fetched.
    progress.remainingGoals = [];
  }
  while (progress.remainingGoals.length > 0) {
    const goal = progress.remainingGoals.shift()!;
    try {
      await builder.makeGoal(goal);
    } catch (error) {
      if (!isTaskFailure(error)) throw error;
      progress.hasFailed = true;
      if (!line.flags.keepGoing) progress.remainingGoals = [];
    }
    interrupt.throwIfSignalled();
    if (targets.get(goal)?.changesProject || !isWhole) break;
  }
  const unusedHere = unusedArguments(line, open, builder);
  progress.unusedArguments = progress.unusedArguments.filter((name) => unusedHere.includes(name));
}

/** Opens the project, and makes as many goals as one look at it serves. */
async function openAndMake(run: Run, progress: Progress): Promise<void> {
  const { host, reporter } = run;
  const firstGoal = progress.remainingGoals[0]!;
  const bare = await openFor(run, firstGoal);
  host.onProject?.(bare);
  reporter.verbose = bare.registry.verbosity.get() > 0;
  let whole = bare;
  const session = openSession(run, bare, progress.allGoals, () => whole);
  const { lock } = session.access;
  try {
    // Extending may build dependencies, and may bring more settings.
    exportAssignments(run, bare);
    const { open, isWhole } = await extend(session, bare, firstGoal);
    exportAssignments(run, open);
    whole = open;
    session.statCache = host.openStatCache(open, reporter);
    await makeGoals(run, session, open, isWhole, progress);
    if (lock.isHeld && !lock.discardsState && !host.hasRefused) await session.statCache?.prepareNextRun();
  } finally {
    if (lock.isHeld) session.inputSharing.removeUnused(sharedInputsIn);
    session.access.close();
    await session.cache.close();
  }
}

/** Returns the exit status. */
export async function makeAll(run: Run): Promise<number> {
  const { line, reporter, host } = run;
  const { flags } = line;
  const given = line.goals.length > 0 ? line.goals : [DEFAULT_GOAL];
  const goals = flags.help ? [HELP_GOAL] : given;
  const progress: Progress = {
    allGoals: goals,
    remainingGoals: [...goals],
    unusedArguments: [...line.assignments.keys()],
    hasFailed: false,
  };
  for (const warning of repeatedArguments(line)) reporter.warn(warning);
  while (progress.remainingGoals.length > 0) await openAndMake(run, progress);
  if (progress.hasFailed) {
    if (!host.hasRefused) reporter.explainFailure(`${goals.join(" ")} failed`);
    return 1;
  }
  // A dry run may have stopped short of what would have used an argument.
  if (flags.dryRun) return flags.question && reporter.foundWork ? 1 : 0;
  const last = goals.at(-1)!;
  for (const name of progress.unusedArguments)
    reporter.warn(`${name}= was not used. "tsmk help t=${last}" lists what ${last} takes.`);
  return 0;
}
