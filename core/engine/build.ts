// One project's graph and targets, and the `Build` through which plugins reach them.
import { availableParallelism } from "node:os";
import type { DependencyBuild } from "../api/dependencies.js";
import type { Build, BuildGoals, BuildOutput, BuildWrites, PlannedTask, RunOptions } from "../api/plugin.js";
import type { App } from "../api/project.js";
import { UsageError } from "../base/errors.js";
import type { OpenProject } from "../project/project.js";
import { Reporter } from "../report/reporter.js";
import { clean } from "./cleaning.js";
import { openDependencyBuilds } from "./dependency-builds.js";
import { makeExec } from "./exec.js";
import { Graph } from "./graph.js";
import { isGroup, type MadeTarget } from "./node.js";
import { Services } from "./services.js";
import type { Session } from "./session.js";
import { TargetMaker, type TargetOptions } from "./targets.js";
import { runUntrackedStep } from "./untracked-step.js";

/** The targets of the contract through which dependencies are built. */
const DEPS = "deps";
const APP = "app";

const NOTHING_MADE: MadeTarget = { nodes: new Set(), fingerprints: new Set(), isUnrecorded: false };

export class Builder {
  readonly build: Build;
  readonly targets: TargetMaker;
  readonly #session: Session;
  readonly #open: OpenProject;
  readonly #graph: Graph;
  readonly #isPreliminary: boolean;
  readonly #goals: string[];

  constructor(session: Session, open: OpenProject, goals: readonly string[], options: TargetOptions = {}) {
    this.#session = session;
    this.#open = open;
    this.#goals = [...goals];
    this.#isPreliminary = options.isPreliminary === true;
    const { reporter } = session;
    this.build = {
      ...makeExec(session, {
        inheritsInput: true,
        write: (stream, content) => reporter.write(stream, content),
      }),
      ...runOptionsOf(session, this.#goals),
      ...outputOf(reporter),
      ...this.#goalMembers(),
      ...this.#writeMembers(),
      project: open.project,
      declared: open.registry,
      depsFolder: () => open.registry.dependencySource?.folder(this.build),
      node: async () => (await session.runtime.find()) ?? process.execPath,
    };
    this.#graph = new Graph(session, open.registry.sets, this.build, this.#isPreliminary);
    this.targets = new TargetMaker(session, open, this.#graph, this.build, options);
  }

  /** The environment variables that tasks declare. */
  async declaredVariables(): Promise<string[]> {
    await this.#graph.listEagerSets();
    return [...this.#graph.byName.values()].flatMap(({ task }) => task.env ?? []);
  }

  /** Has plugins see a word of the command line under the name that it stands for. */
  renameGoal(word: string, name: string): void {
    for (const [index, goal] of this.#goals.entries()) if (goal === word) this.#goals[index] = name;
  }

  /** Makes a word from the command line. */
  async makeGoal(word: string): Promise<void> {
    const { reporter, services } = this.#session;
    const name = await this.targets.goalNames.ofWord(word);
    if (name === undefined)
      return reporter.notice(`nothing to do for ${word}: it exists, and no rule makes it.`);
    const nodes = new Set(
      await this.targets.make([name], "the command line").finally(() => this.targets.drain()),
    );
    if (this.#open.registry.targets.has(name)) return;
    for (const node of nodes) if (isGroup(node)) for (const need of node.needs) nodes.add(need);
    services.noteGoals([...nodes].map(({ task }) => task));
  }

  #goalMembers(): BuildGoals {
    const { sets } = this.#open.registry;
    return {
      make: (names) => this.#makeForPlugin(names),
      start: async (target) => (await this.targets.start(target))?.map(({ task }) => task),
      list: async (target) => (await this.targets.list(target))?.map(({ task }) => task),
      runTasks: (tasks) => this.targets.makeTasks(this.#graph.addUnlisted(tasks)),
      makeApps: (apps) => this.#makeApps(apps),
      buildDependencies: (builds, builtIns) => this.#buildDependencies(builds, builtIns),
      listedTasks: () => Array.from(this.#graph.byName.values(), ({ task }) => task),
      describeTasks: () => new Map([...sets.values()].flatMap((set) => set.describe?.(this.build) ?? [])),
      targetMaking: async (path) => (await this.#graph.setMaking(path))?.target,
      preview: (names) => this.#preview(names),
    };
  }

  #writeMembers(): BuildWrites {
    const session = this.#session;
    const { access } = session;
    return {
      act: (label, subject, work, options) => runUntrackedStep(session, label, subject, work, options),
      lock: () => access.pin(),
      withLock: (work) => access.hold(work),
      requireNetwork: () => session.host.permit("use the network"),
      unlock() {
        access.unpin();
        access.releaseWhenUnused();
      },
      clean: (everything) =>
        clean(
          session,
          this.#open.project.namedApps()?.map(({ dir }) => dir),
          everything,
        ),
    };
  }

  async #makeForPlugin(names: readonly string[]): Promise<void> {
    const { access } = this.#session;
    const hadLock = access.lock.isHeld && this.targets.isIdle;
    try {
      await this.targets.make(names, "a plugin");
    } finally {
      // The caller may go on to write, and does not know that a phony rule ran without the lock.
      if (hadLock && this.targets.isIdle) await access.resume();
    }
  }

  async #makeApps(apps: readonly App[]): Promise<void> {
    if (apps.length === 0) return;
    const project = { ...this.#open.project, selectedApps: () => apps };
    const options = { isPreliminary: this.#isPreliminary, isWhole: true };
    const { targets } = new Builder(this.#session, { ...this.#open, project }, [APP], options);
    targets.assumeMade(DEPS, this.targets.made(DEPS) ?? NOTHING_MADE);
    await targets.makeOwnWork(APP).finally(() => targets.drain());
  }

  async #buildDependencies(builds: readonly DependencyBuild[], builtIns: readonly string[]): Promise<void> {
    const plugins = this.#open.builtIns.filter(({ name }) => builtIns.includes(name));
    const { session, open } = openDependencyBuilds(this.#session, this.#open, builds, plugins);
    await new Builder(session, open, [APP]).makeGoal(APP);
  }

  async #preview(goals: readonly string[]): Promise<PlannedTask[]> {
    // Under `json` a reporter prints only errors.
    const flags = { ...this.#session.flags, dryRun: true, json: true, trace: undefined };
    const session = {
      ...this.#session,
      flags,
      reporter: new Reporter(flags),
      services: new Services(this.#session.reporter),
      access: this.#session.access.forDryRun(),
    };
    // Plugins keep state, so they are set up anew.
    const open = await this.#open.extendedBy([]);
    const inner = new Builder(session, open, goals, { isPreliminary: this.#isPreliminary });
    for (const goal of goals) await inner.makeGoal(goal);
    return (await import("./preview.js")).describeGraph(inner.#graph);
  }
}

function runOptionsOf({ flags, reporter, host }: Session, goals: readonly string[]): RunOptions {
  return {
    goals,
    jobLimit: flags.jobs ?? availableParallelism(),
    keepGoing: flags.keepGoing,
    verbose: reporter.verbose,
    colour: reporter.colour,
    dryRun: flags.dryRun,
    kept: host.keptForPlugins,
  };
}

function outputOf(reporter: Reporter): BuildOutput {
  return {
    result: (value, text) => reporter.result(value, text),
    warn: (text) => reporter.warn(text),
    error: (text) => reporter.error(text),
    usageError: (message) => new UsageError(message),
  };
}
