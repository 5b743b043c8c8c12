// Makes goals. Targets are made one after another; the tasks inside one run in parallel.
import type { DependencyBuild } from "../api/dependencies.js";
import type { Build, Hook, PlannedTask } from "../api/plugin.js";
import type { App } from "../api/project.js";
import type { TaskSet } from "../api/task.js";
import { now } from "../base/clock.js";
import { ReportedFailure, UsageError, suggest } from "../base/errors.js";
import { relativeTo, statIfPresent } from "../base/paths.js";
import type { OpenProject } from "../project/project.js";
import { captureConsole } from "../report/console-capture.js";
import { Reporter } from "../report/reporter.js";
import { clean } from "./cleaning.js";
import { openDependencyBuilds } from "./dependency-builds.js";
import { makeExec } from "./exec.js";
import { Graph, isGroup, type MadeTarget, type Node } from "./graph.js";
import { cycleError, plan, type Targets } from "./plan.js";
import { Scheduler, hasFailed, jobLimit } from "./scheduler.js";
import { Services } from "./services.js";
import { enterProject, type Session } from "./session.js";
import { act } from "./untracked-step.js";

const [DEPS, APP] = ["deps", "app"];
/** What other tools call them. */
const OTHER_NAMES = new Map([
  ["build", APP],
  ["compile", APP],
  ["install", DEPS],
]);

export class Builder implements Targets {
  readonly #session: Session;
  readonly #open: OpenProject;
  readonly #graph: Graph;
  readonly #isPreliminary: boolean;
  readonly build: Build;
  /** A target counts as made once its own work is done, so that its hooks may need it. */
  readonly #made = new Map<string, MadeTarget>();
  readonly #failed = new Set<string>();
  /** It builds for a dependency, which needs all that it asks for. */
  #isWhole = false;
  /** From the goal to what is being made now. */
  #trail: readonly string[] = [];

  /** A preliminary builder runs before the plugins of dependencies are loaded, and so without the config's hooks. */
  constructor(session: Session, open: OpenProject, goals: readonly string[], isPreliminary = false) {
    this.#isPreliminary = isPreliminary;
    const { flags, reporter } = session;
    this.#session = session;
    this.#open = open;
    this.build = {
      ...makeExec(session, {
        inheritsInput: true,
        write: (stream, content) => reporter.write(stream, content),
      }),
      project: open.project,
      declared: open.registry,
      goals,
      jobLimit: jobLimit(flags),
      keepGoing: flags.keepGoing,
      verbose: reporter.verbose,
      colour: reporter.colour,
      dryRun: flags.dryRun,
      kept: session.host.keptForPlugins,
      listedTasks: () => Array.from(this.#graph.byName.values(), ({ task }) => task),
      preview: (names) => this.#preview(names),
      make: async (names) => void (await this.#make(names, "a plugin")),
      describeTasks: () =>
        new Map([...open.registry.sets.values()].flatMap((set) => set.describe?.(this.build) ?? [])),
      targetMaking: (path) => this.#graph.targetMaking(path),
      makeApps: (apps) => this.#makeApps(apps),
      buildDependencies: (builds, builtIns) => this.#buildDependencies(builds, builtIns),
      lock: () => enterProject(session),
      unlock() {
        open.memoCache.save();
        session.lock.release();
      },
      node: async () => (await session.runtime.find()) ?? process.execPath,
      error: (text) => reporter.error(text),
      act: (label, subject, work, options) => act(session, label, subject, work, options),
      clean: (everything) =>
        clean(
          session,
          open.project.namedApps()?.map(({ dir }) => dir),
          everything,
        ),
      result: (value, text) => reporter.result(value, text),
      warn: (text) => reporter.warn(text),
      usageError: (message) => new UsageError(message),
    };
    this.#graph = new Graph(session, open.registry.sets, this.build, isPreliminary);
  }

  isTarget(name: string): boolean {
    return this.#open.registry.targets.has(name) || this.#open.registry.hooks.has(name);
  }

  made(name: string): MadeTarget | undefined {
    return this.#failed.has(name) ? undefined : this.#made.get(name);
  }

  names(): string[] {
    return [...this.#open.registry.targets.keys()];
  }

  /** The environment variables that tasks declare. */
  async declaredVariables(): Promise<string[]> {
    await this.#graph.loadEager();
    return [...this.#graph.byName.values()].flatMap(({ task }) => task.env ?? []);
  }

  async checkHooks(): Promise<void> {
    for (const [name, [first]] of this.#open.registry.hooks) {
      if (this.#open.registry.targets.has(name)) continue;
      await this.#graph.loadEager();
      if ((await this.#graph.find(name)) !== undefined || this.#open.registry.instantiate(name)) continue;
      throw new UsageError(
        `${first!.origin} extends "${name}", which is no target or rule.${this.#hint(name)}`,
      );
    }
  }

  /** Throws if a word from the command line is neither a file nor anything that can be made. */
  async checkGoal(word: string): Promise<void> {
    if ((await this.#findGoal(word)) === undefined && !statIfPresent(this.#spellingsOf(word)[0]!)?.isFile())
      throw this.#noTarget(word);
  }

  /** Makes a word from the command line. */
  async makeGoal(word: string): Promise<void> {
    const name = await this.#findGoal(word);
    if (name === undefined) {
      await this.checkGoal(word);
      return this.#session.reporter.notice(`nothing to do for ${word}: it exists, and no rule makes it.`);
    }
    if (this.#open.registry.targets.has(name)) return void (await this.#makeTarget(name));
    const nodes = new Set(await this.#make([name], "the command line"));
    for (const node of nodes) if (isGroup(node)) for (const need of node.needs) nodes.add(need);
    this.#noteServices(nodes);
  }

  /** Whether a target has been made, or tried. */
  hasReached(target: string): boolean {
    return this.#made.has(target) || this.#failed.has(target);
  }

  /** A path on the command line starts at the folder that tsmk was started in, at a selected application, or at the root. */
  #spellingsOf(word: string): string[] {
    const { root, startDir } = this.#open.project;
    const selected = this.#open.project.namedApps() ?? [];
    const folders = [startDir, ...selected.map(({ dir }) => `${root}/${dir}`), root];
    return folders.map((folder) => relativeTo(root, word[0] === "/" ? word : `${folder}/${word}`));
  }

  /** The name of the target or task that a word from the command line stands for. */
  async #findGoal(word: string): Promise<string | undefined> {
    const { registry } = this.#open;
    if (registry.targets.has(word)) return word;
    await this.#graph.loadEager();
    const spellings = this.#spellingsOf(word);
    for (const name of [...spellings, word]) if ((await this.#resolve(name)) !== undefined) return name;
    return !statIfPresent(spellings[0]!)?.isFile() && registry.instantiate(word) ? word : undefined;
  }

  #noTarget(word: string): UsageError {
    return new UsageError(`no target "${word}".${this.#hint(word) || ' "tsmk help" lists the targets.'}`);
  }

  #noteServices(goals: Iterable<Node>): void {
    if ([...goals].some(({ task }) => task.service !== undefined)) this.#session.services.areGoals = true;
  }

  #hint(name: string): string {
    return suggest(OTHER_NAMES.get(name) ?? name, [...this.names(), ...this.#graph.byName.keys()]);
  }

  async #resolve(name: string): Promise<Node | string | undefined> {
    if (this.isTarget(name)) return name;
    await this.#graph.loadEager();
    return (await this.#graph.find(name)) ?? (await this.#graph.targetMaking(name));
  }

  /** Runs the steps in order. With -k a failure is thrown only after the rest have had their turn. */
  async #each<T>(items: Iterable<T>, step: (item: T) => Promise<unknown>): Promise<void> {
    let failure: unknown;
    for (const item of items) {
      try {
        await step(item);
      } catch (error) {
        if (!this.#session.flags.keepGoing || !(error instanceof ReportedFailure) || error.status !== 1)
          throw error;
        this.#session.interrupt.throwIfSignalled();
        failure = error;
      }
    }
    if (failure !== undefined) throw failure;
  }

  /** Returns the tasks that stand for the names. */
  async #make(names: readonly string[], origin: string): Promise<Node[]> {
    const [targets, nodes, all]: [string[], Node[], Node[]] = [[], [], []];
    for (const name of names) {
      const found = (await this.#resolve(name)) ?? (this.#open.registry.instantiate(name) ? name : undefined);
      if (found === undefined) {
        throw new UsageError(`${origin} names "${name}", which is no target or rule.${this.#hint(name)}`);
      }
      if (typeof found === "string") targets.push(found);
      else nodes.push(found);
    }
    await this.#each([...targets, nodes], async (item) => {
      if (typeof item === "string") all.push(...(await this.#makeTarget(item)).nodes);
      else await this.#makeTasks(item);
    });
    return [...all, ...nodes];
  }

  async #makeTasks(goals: readonly Node[]): Promise<void> {
    for (;;) {
      const planned = await plan(goals, this.#graph, this);
      if (Array.isArray(planned)) {
        await new Scheduler(this.#session, this.#graph, planned).run();
        if (goals.some(hasFailed)) throw new ReportedFailure();
        return;
      }
      const outer = this.#trail;
      // A hooked task stands in the trail twice, as a target and as a task.
      this.#trail = [...outer, ...planned.trail.filter((name) => name !== outer.at(-1))];
      await this.#makeTarget(planned.target).finally(() => (this.#trail = outer));
    }
  }

  async #makeTarget(name: string): Promise<MadeTarget> {
    if (this.#failed.has(name)) throw new ReportedFailure();
    const done = this.#made.get(name);
    if (done !== undefined) return done;
    const outer = this.#trail;
    if (outer.includes(name)) throw cycleError(outer, name);
    this.#trail = [...outer, name];
    const start = now();
    try {
      const made = await this.#doOwnWork(name);
      this.#made.set(name, made);
      await this.#runHooks(name, made);
      return made;
    } catch (error) {
      this.#failed.add(name);
      throw error;
    } finally {
      this.#trail = outer;
      this.#session.reporter.span("target", name, start);
    }
  }

  async #doOwnWork(name: string): Promise<MadeTarget> {
    const { registry, project } = this.#open;
    const target = registry.targets.get(name);
    const own: Node[] = target === undefined ? [(await this.#graph.find(name))!] : [];
    await this.#makeTasks(own);
    const nodes = new Set(own);
    const fingerprints = new Set<() => Promise<unknown>>();
    const makeFirst = async (need: string, origin: string): Promise<Node[]> => {
      const made = await this.#make([need], origin);
      for (const fingerprint of this.#made.get(need)?.fingerprints ?? []) fingerprints.add(fingerprint);
      return made;
    };
    for (const need of target?.needs ?? []) {
      for (const node of await makeFirst(need, `target "${name}"`)) nodes.add(node);
    }
    const sets = [...registry.sets.values()].filter((set) => set.target === name);
    await this.#each(sets, async (set) => {
      await this.#graph.loadEager();
      for (const need of set.after ?? []) await makeFirst(need, `plugin "${set.plugin}"`);
      if (set.fingerprint !== undefined) fingerprints.add(this.#fingerprinter(set));
      const selected = project.selectedApps()?.map(({ dir }) => dir);
      const isAsked = ({ task }: Node): boolean =>
        task.app === undefined || selected?.includes(task.app) !== false;
      const listed = await this.#graph.load(set);
      let asked = listed.filter(isAsked);
      for (const narrow of this.#isWhole ? [] : [set.narrow, ...(registry.narrowings.get(set.name) ?? [])]) {
        const isWanted = await narrow?.(this.build);
        if (isWanted !== undefined) asked = asked.filter(({ task }) => isWanted(task));
      }
      if (this.build.goals.includes(name)) this.#noteServices(asked);
      await this.#makeTasks(asked);
      own.push(...asked);
    });
    if (target?.run !== undefined)
      await this.#call(name, (build) => target.run!(build), target.handlesDryRun);
    const unrecorded = target === undefined ? own[0]!.task.phony === true : target.run !== undefined;
    return { nodes: new Set([...nodes, ...own]), fingerprints, unrecorded };
  }

  /** Worked out once, and only if some task asks. */
  #fingerprinter(set: TaskSet): () => Promise<unknown> {
    let fingerprint: Promise<unknown> | undefined;
    return () => (fingerprint ??= set.fingerprint!(this.build));
  }

  async #makeApps(apps: readonly App[]): Promise<void> {
    if (apps.length === 0) return;
    const project = { ...this.#open.project, selectedApps: () => apps };
    const inner = new Builder(this.#session, { ...this.#open, project }, [APP], this.#isPreliminary);
    inner.#isWhole = true;
    inner.#made.set(DEPS, {
      nodes: new Set(),
      fingerprints: new Set(),
      unrecorded: false,
      ...this.#made.get(DEPS),
    });
    await inner.#doOwnWork(APP);
  }

  async #preview(goals: readonly string[]): Promise<PlannedTask[]> {
    const flags = { ...this.#session.flags, dryRun: true, json: true, trace: undefined };
    // Under `json` a reporter prints only errors. Plugins keep state, so they are set up anew.
    const session = {
      ...this.#session,
      flags,
      reporter: new Reporter(flags),
      services: new Services(this.#session.reporter),
    };
    const inner = new Builder(session, await this.#open.extendedBy([]), goals, this.#isPreliminary);
    for (const goal of goals) await inner.makeGoal(goal);
    return (await import("./preview.js")).describeGraph(inner.#graph);
  }

  async #buildDependencies(builds: readonly DependencyBuild[], builtIns: readonly string[]): Promise<void> {
    const plugins = this.#open.builtIns.filter(({ name }) => builtIns.includes(name));
    const { session, open } = openDependencyBuilds(this.#session, this.#open, builds, plugins);
    await new Builder(session, open, [APP]).#makeTarget(APP);
  }

  async #runHooks(name: string, made: MadeTarget): Promise<void> {
    const steps: { origin: string; hook: Exclude<Hook, string> | string[]; handlesDryRun?: boolean }[] = [];
    for (const { hook, origin, handlesDryRun } of this.#open.registry.hooks.get(name) ?? []) {
      if (this.#isPreliminary && typeof hook === "string") continue;
      const last = steps.at(-1);
      if (typeof hook === "string" && last?.origin === origin && Array.isArray(last.hook))
        last.hook.push(hook);
      else steps.push({ origin, hook: typeof hook === "string" ? [hook] : hook, handlesDryRun });
    }
    const hooked: Node[] = [];
    await this.#each(steps, async ({ hook, origin, handlesDryRun }) =>
      Array.isArray(hook)
        ? hooked.push(...(await this.#make(hook, origin)))
        : this.#call(name, hook, handlesDryRun),
    );
    // A copy, since the hooks that needed this target were judged by what it had made before them.
    this.#made.set(name, { ...made, nodes: new Set([...made.nodes, ...hooked]) });
  }

  async #call(name: string, work: (build: Build) => unknown, handlesDryRun = false): Promise<void> {
    const { flags, host, reporter, interrupt, disk } = this.#session;
    if (flags.dryRun && !handlesDryRun) return reporter.pending({ name, label: "RUN", subject: name });
    if (!handlesDryRun) host.permit("run code that may write");
    const call = async (): Promise<unknown> => work(this.build);
    await interrupt.bound(
      flags.json && host.ownsProcess
        ? captureConsole((stream, text) => reporter.write(stream, text), call)
        : call(),
    );
    // Work that heeds a dry run writes only through `act` and tasks.
    if (handlesDryRun) disk.invalidateOnly([]);
    else disk.invalidate();
  }
}
