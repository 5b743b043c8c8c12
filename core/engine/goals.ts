// Makes the goals of a command line, once.
import type { CacheStore } from "../api/cache.js";
import type { Plugin } from "../api/plugin.js";
import { ReportedFailure, UsageError } from "../base/errors.js";
import { RunCache } from "../cache/run-cache.js";
import type { Interrupt } from "../os/interrupt.js";
import { ProjectLock } from "../os/lock.js";
import type { CommandLine } from "../project/command-line.js";
import { openProject, type OpenProject } from "../project/project.js";
import { variableName } from "../project/settings.js";
import type { Reporter } from "../report/reporter.js";
import { Builder } from "./build.js";
import { checkConfigs, extend, hasDependencyPlugins } from "./extensions.js";
import type { Host } from "./host.js";
import type { Services } from "./services.js";
import type { Session } from "./session.js";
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

/** Thrown before anything is made, if a goal stands for `--watch`. */
export class WantsWatch extends Error {}

function refuseToRunOnce({ line, host }: Run, { registry }: OpenProject): void {
  const { dryRun, help } = line.flags;
  if (!host.isWatching && !dryRun && !help && line.goals.some((goal) => registry.targets.get(goal)?.watches))
    throw new WantsWatch();
}

function exportAssignments({ line }: Run, { registry }: OpenProject): void {
  for (const { name, exported } of line.assignments.size === 0 ? [] : registry.settings.values()) {
    const value = exported ? line.assignments.get(variableName(name)) : undefined;
    if (value !== undefined) process.env[variableName(name)] = value;
  }
}

async function openFor(run: Run, goal: string): Promise<OpenProject> {
  try {
    const open = await openProject(run.startDir, run.line, run.builtIns, {
      host: run.host,
    });
    refuseToRunOnce(run, open);
    // Otherwise a key may belong to a plugin that is not loaded yet.
    if (!hasDependencyPlugins(open)) checkConfigs(open);
    return open;
  } catch (error) {
    if (!(error instanceof UsageError) || run.host.isWatching) throw error;
    const bare = await openProject(run.startDir, run.line, run.builtIns, { isBare: true, host: run.host });
    // A watch outlives a broken config.
    refuseToRunOnce(run, bare);
    if (goal !== HELP_GOAL) throw error;
    run.reporter.warn(error.message);
    return bare;
  }
}

/**
 * Takes goals off the list, up to one that changes the project, and the arguments that they use out of `unused`.
 * Returns whether all succeeded.
 */
async function makeGoals(
  run: Run,
  goals: string[],
  allGoals: readonly string[],
  unused: Set<string>,
): Promise<boolean> {
  const { line, host, reporter, interrupt } = run;
  const bare = await openFor(run, goals[0]!);
  host.onProject?.(bare);
  const { disk } = bare.memoCache;
  const lock = new ProjectLock(disk.root, host.ownsProcess);
  reporter.verbose = bare.registry.verbosity.get() > 0;
  const key = bare.registry.runtime?.key() ?? "";
  let node: Promise<string> | undefined;
  const find = async (): Promise<string | undefined> =>
    key === ""
      ? undefined
      : (node ??= bare.registry.runtime!.find(new Builder(session, bare, allGoals, true).build));
  let whole = bare;
  const openStores = async (): Promise<CacheStore[]> => {
    const { build } = new Builder(session, whole, allGoals, true);
    const stores = await Promise.all(whole.registry.cacheStores.map((open) => open(build)));
    return stores.filter((store) => store !== undefined);
  };
  const session: Session = {
    runtime: { key, find },
    disk,
    flags: line.flags,
    reporter,
    interrupt,
    lock,
    cache: new RunCache(openStores),
    host,
    configChoice: bare.configChoice,
    protectedAmong: bare.registry.protectedAmong,
    finished: [],
    services: run.services,
  };
  let succeeded = true;
  try {
    // Extending may build dependencies, and may bring more settings.
    exportAssignments(run, bare);
    const { open, isWhole } = await extend(session, bare, goals[0]!);
    exportAssignments(run, open);
    whole = open;
    session.statCache = host.openStatCache(open, reporter);
    const builder = new Builder(session, open, allGoals, !isWhole);
    if (isWhole) {
      await checkAssignments(line, open, builder);
      await builder.checkHooks();
      await checkGoals(goals, open, builder);
    } else if (open.registry.targets.get(goals[0]!)?.standalone !== true) {
      // A dry run cannot see past the plugins that it would have fetched.
      goals.length = 0;
    }
    for (let goal = goals.shift(); goal !== undefined; goal = goals.shift()) {
      try {
        await builder.makeGoal(goal);
      } catch (error) {
        if (!(error instanceof ReportedFailure) || error.status !== 1) throw error;
        succeeded = false;
        if (!line.flags.keepGoing) goals.length = 0;
      }
      interrupt.throwIfSignalled();
      if (open.registry.targets.get(goal)?.changesProject || !isWhole) break;
    }
    const stillUnused = unusedArguments(line, open, builder);
    for (const name of unused) if (!stillUnused.includes(name)) unused.delete(name);
    if (lock.isHeld && !lock.discardsState && !host.hasRefused) await session.statCache?.prepareNextRun();
  } finally {
    if (lock.isHeld) bare.memoCache.save();
    lock.release();
    await session.cache.close();
  }
  return succeeded;
}

/** Returns the exit status. */
export async function makeAll(run: Run): Promise<number> {
  const { flags, goals: given } = run.line;
  const goals = flags.help ? [HELP_GOAL] : given.length > 0 ? given : [DEFAULT_GOAL];
  let succeeded = true;
  const unused = new Set(run.line.assignments.keys());
  for (const warning of repeatedArguments(run.line)) run.reporter.warn(warning);
  for (const remaining = [...goals]; remaining.length > 0;) {
    succeeded = (await makeGoals(run, remaining, goals, unused)) && succeeded;
  }
  // A failure or a dry run may have stopped short of what would have used one.
  for (const name of succeeded && !flags.dryRun ? unused : [])
    run.reporter.warn(
      `${name}= was not used. "tsmk help t=${goals.at(-1)}" lists what ${goals.at(-1)} takes.`,
    );
  if (!succeeded && !run.host.hasRefused) run.reporter.explainFailure(`${goals.join(" ")} failed`);
  return succeeded && !(flags.question && run.reporter.foundWork) ? 0 : 1;
}
