// Makes the goals of a command line, once.
import type { CacheStore } from "./api/cache.js";
import type { Plugin } from "./api/plugin.js";
import { Builder } from "./build.js";
import { RunCache } from "./cache/run-cache.js";
import { carried, handBack } from "./carry-over.js";
import type { CommandLine } from "./command-line.js";
import { ReportedFailure, UsageError } from "./errors.js";
import { checkConfigs, extend, hasDependencyPlugins } from "./extensions.js";
import type { Interrupt } from "./interrupt.js";
import { ProjectLock } from "./lock.js";
import { openProject, type OpenProject } from "./project.js";
import type { Reporter } from "./reporter.js";
import { Scout } from "./scout/client.js";
import type { Services } from "./services.js";
import type { Session } from "./session.js";
import { variableName } from "./settings.js";
import { checkAssignments, checkGoals, repeatedArguments, unusedArguments } from "./usage.js";
import type { Watch } from "./watch/loop.js";

const DEFAULT_GOAL = "all";
const HELP_GOAL = "help";

export interface Run {
  readonly line: CommandLine;
  readonly startDir: string;
  readonly builtIns: readonly Plugin[];
  readonly reporter: Reporter;
  readonly interrupt: Interrupt;
  readonly services: Services;
  readonly watch?: Watch;
  /** A runner could make it next time. */
  readonly mayBeErrand?: boolean;
}

/** Thrown before anything is made, if a goal stands for `--watch`. */
export class WantsWatch extends Error {}

function refuseToRunOnce({ line, watch }: Run, { registry }: OpenProject): void {
  const { dryRun, help } = line.flags;
  if (
    watch === undefined &&
    !dryRun &&
    !help &&
    line.goals.some((goal) => registry.targets.get(goal)?.watches)
  )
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
      memoryFor: run.watch?.memoryFor.bind(run.watch),
    });
    refuseToRunOnce(run, open);
    // Otherwise a key may belong to a plugin that is not loaded yet.
    if (!hasDependencyPlugins(open)) checkConfigs(open);
    return open;
  } catch (error) {
    if (!(error instanceof UsageError) || run.watch !== undefined) throw error;
    const bare = await openProject(run.startDir, run.line, run.builtIns, { isBare: true });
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
  const { line, reporter, interrupt } = run;
  const bare = await openFor(run, goals[0]!);
  const { disk } = bare.memory;
  const lock = new ProjectLock(disk.root);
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
    scout: new Scout(disk, bare.project.home, reporter),
    configChoice: bare.configChoice,
    protectedAmong: bare.registry.protectedAmong,
    finished: [],
    services: run.services,
    kept: run.watch?.kept,
  };
  let succeeded = true;
  try {
    // Extending may build dependencies, and may bring more settings.
    exportAssignments(run, bare);
    const { open, isWhole } = await extend(session, bare, goals[0]!);
    exportAssignments(run, open);
    whole = open;
    const [isResident, idleSeconds] = ["resident", "residentIdle"].map((name) =>
      open.registry.setting(name)?.get(),
    );
    if (!isResident || idleSeconds !== carried.errand?.idleSeconds) handBack();
    // A watch has to see every look for itself.
    const isScouting = isResident && run.watch === undefined;
    if (isScouting) session.scout.begin(open.isInert);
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
    if (isScouting && lock.isHeld && !lock.discardsState && !carried.errand?.isHandedBack)
      await session.scout.prepareNext(idleSeconds as number, run.mayBeErrand === true && open.isInert);
  } finally {
    if (lock.isHeld) bare.memory.save();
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
  if (!succeeded && !carried.errand?.isHandedBack) run.reporter.explainFailure(`${goals.join(" ")} failed`);
  return succeeded && !(flags.question && run.reporter.foundWork) ? 0 : 1;
}
