// Makes targets, one after another. A target makes its needs, its task sets, its own function and its hooks, in that
// order. All the tasks go to one scheduler.
import type { Build } from "../api/plugin.js";
import type { TaskSet } from "../api/task.js";
import { now } from "../base/clock.js";
import { ReportedFailure } from "../base/errors.js";
import type { OpenProject } from "../project/project.js";
import type { Graph } from "./graph.js";
import { GoalNames } from "./goal-names.js";
import { hasFailed, type MadeTarget, type Node } from "./node.js";
import { cycleError, plan, type Detour, type Targets } from "./plan.js";
import { Scheduler } from "./scheduler.js";
import type { Session } from "./session.js";
import { JobRunner, isCalledByTask } from "./task-runner.js";
import { callPlugin } from "./untracked-step.js";

export interface TargetOptions {
  /** It runs before the plugins of dependencies are loaded, and so without the config's hooks. */
  readonly isPreliminary?: boolean;
  /** It builds for a dependency, which needs all that it asks for. */
  readonly isWhole?: boolean;
  /** It makes the goals of the command line, and so may let go of the project's lock. */
  readonly isOutermost?: boolean;
}

/** A target whose tasks are with the scheduler. */
interface StartedTarget {
  /** Those of its own sets. */
  readonly own: Node[];
  /** Those of the targets that it needs. */
  readonly inherited: Set<Node>;
  readonly fingerprints: Set<() => Promise<unknown>>;
  /** Under -k: one of its sets failed, or could not be listed. */
  hasFailed: boolean;
}

export class TargetMaker implements Targets {
  readonly goalNames: GoalNames;
  readonly #session: Session;
  readonly #open: OpenProject;
  readonly #graph: Graph;
  readonly #build: Build;
  readonly #options: TargetOptions;
  readonly #scheduler: Scheduler;
  readonly #started = new Map<string, StartedTarget>();
  /** A target counts as made once its own work is done, so that its hooks may need it. */
  readonly #made = new Map<string, MadeTarget>();
  readonly #failed = new Set<string>();
  /** From the goal to what is being made now. */
  #trail: readonly string[] = [];

  constructor(session: Session, open: OpenProject, graph: Graph, build: Build, options: TargetOptions) {
    this.#session = session;
    this.#open = open;
    this.#graph = graph;
    this.#build = build;
    this.#options = options;
    this.goalNames = new GoalNames(open, graph, build);
    const runner = new JobRunner(session, graph, options.isOutermost === true);
    this.#scheduler = new Scheduler(runner, {
      jobLimit: build.jobLimit,
      keepGoing: build.keepGoing,
      isDryRun: build.dryRun,
    });
  }

  isTarget(name: string): boolean {
    return this.goalNames.isTarget(name);
  }

  names(): string[] {
    return [...this.#open.registry.targets.keys()];
  }

  made(name: string): MadeTarget | undefined {
    return this.#failed.has(name) ? undefined : this.#made.get(name);
  }

  isScheduled(node: Node): boolean {
    return this.#scheduler.has(node);
  }

  /** Whether a target has been made, or tried. */
  hasReached(target: string): boolean {
    return this.#made.has(target) || this.#failed.has(target);
  }

  assumeMade(name: string, made: MadeTarget): void {
    this.#made.set(name, made);
  }

  async isDivisible({ target, makersOf }: TaskSet): Promise<boolean> {
    if (makersOf === undefined || this.#hasOutsideSet(target!)) return false;
    // A hook may write any of the target's files, unless it is a task that names its outputs.
    for (const { hook } of this.#open.registry.hooks.get(target!) ?? []) {
      const node = typeof hook === "string" ? await this.#graph.find(hook) : undefined;
      if (node === undefined || node.task.phony) return false;
    }
    return true;
  }

  /** A hook may finish what the tasks begin. But what the target itself needs cannot wait for that. */
  mayBeMadeInPart(target: string): boolean {
    return this.#isFinalOnceRun(target) || this.#trail.includes(target);
  }

  get isIdle(): boolean {
    return this.#scheduler.isIdle;
  }

  /** Waits for what still runs, after a failure for example. */
  drain(): Promise<void> {
    return this.#scheduler.drain();
  }

  /** Makes targets and tasks by name. Returns the tasks that stand for them. */
  async make(names: readonly string[], origin: string): Promise<Node[]> {
    const targets: string[] = [];
    const nodes: Node[] = [];
    for (const name of names) {
      const found = await this.goalNames.require(name, origin);
      if (typeof found === "string") targets.push(found);
      else nodes.push(found);
    }
    const ofTargets: Node[] = [];
    await this.#inTurn([...targets, nodes], async (item) => {
      if (typeof item === "string") ofTargets.push(...(await this.makeTarget(item)).nodes);
      else await this.makeTasks(item);
    });
    return [...ofTargets, ...nodes];
  }

  async makeTasks(goals: readonly Node[]): Promise<void> {
    const isNested = isCalledByTask();
    const nodes = await this.#planWhole(goals);
    await this.#scheduler.run([...new Set([...nodes, ...goals])], isNested);
    this.#session.interrupt.throwIfSignalled();
    if (goals.some(hasFailed)) throw new ReportedFailure();
  }

  async makeTarget(name: string): Promise<MadeTarget> {
    if (this.#failed.has(name)) throw new ReportedFailure();
    if (this.#made.has(name)) return this.#made.get(name)!;
    const startTime = now();
    try {
      return await this.#within(name, async () => {
        const made = await this.makeOwnWork(name);
        this.#made.set(name, made);
        await this.#runHooks(name, made);
        return made;
      });
    } finally {
      this.#session.reporter.span("target", name, startTime);
    }
  }

  /** Hands a target's tasks to the scheduler, and returns them. Undefined if it had to be made in full. */
  async start(name: string): Promise<readonly Node[] | undefined> {
    if (this.hasReached(name) || !this.#isFinalOnceRun(name)) return this.#makeInFull(name);
    if (!this.#started.has(name)) await this.#within(name, () => this.#startOwnWork(name));
    return this.#started.get(name)!.own;
  }

  /** Like `start`, but it runs none of them. */
  async list(name: string): Promise<readonly Node[] | undefined> {
    if (!this.#isFinalOnceRun(name)) return this.#makeInFull(name);
    return this.#listSets(name, this.#graph.setsOf(name));
  }

  /** Whether nothing follows its tasks that may change their results. */
  #isFinalOnceRun(name: string): boolean {
    return !this.#open.registry.hooks.has(name) && !this.#hasOutsideSet(name);
  }

  async #makeInFull(name: string): Promise<undefined> {
    try {
      await this.makeTarget(name);
    } catch (error) {
      // Once its tasks are listed, their failure is for the call that waits for them.
      if (!isTaskFailure(error) || !this.#started.has(name)) throw error;
    }
  }

  /** All but the hooks. */
  async makeOwnWork(name: string): Promise<MadeTarget> {
    const target = this.#open.registry.targets.get(name);
    if (target === undefined) {
      // A task that has hooks.
      const node = (await this.#graph.find(name))!;
      await this.makeTasks([node]);
      return { nodes: new Set([node]), fingerprints: new Set(), isUnrecorded: node.task.phony === true };
    }
    const { own, inherited, fingerprints, hasFailed } =
      this.#started.get(name) ?? (await this.#startOwnWork(name));
    await this.makeTasks(own);
    if (hasFailed) throw new ReportedFailure();
    if (target.run !== undefined)
      await callPlugin(this.#session, name, () => target.run!(this.#build), target.handlesDryRun);
    return { nodes: new Set([...inherited, ...own]), fingerprints, isUnrecorded: target.run !== undefined };
  }

  /** Runs `work` as a part of making this target, which fails with it. */
  async #within<T>(name: string, work: () => Promise<T>): Promise<T> {
    const outer = this.#trail;
    if (outer.includes(name)) throw cycleError(outer, name);
    this.#trail = [...outer, name];
    try {
      return await work();
    } catch (error) {
      this.#failed.add(name);
      throw error;
    } finally {
      this.#trail = outer;
    }
  }

  async #startOwnWork(name: string): Promise<StartedTarget> {
    const started: StartedTarget = {
      own: [],
      inherited: new Set(),
      fingerprints: new Set(),
      hasFailed: false,
    };
    const makeFirst = async (need: string, origin: string): Promise<Node[]> => {
      const nodes = await this.make([need], origin);
      for (const fingerprint of this.#made.get(need)?.fingerprints ?? [])
        started.fingerprints.add(fingerprint);
      return nodes;
    };
    for (const need of this.#open.registry.targets.get(name)?.needs ?? [])
      for (const node of await makeFirst(need, `target "${name}"`)) started.inherited.add(node);

    const sets = this.#graph.setsOf(name);
    await this.#inTurn(sets.entries(), async ([index, set]) => {
      await this.#graph.listEagerSets();
      for (const need of set.after ?? []) await makeFirst(need, this.#originOf(set));
      if (set.fingerprint !== undefined) started.fingerprints.add(once(() => set.fingerprint!(this.#build)));
      const asked = await this.#askedTasksOf(set);
      if (this.#build.goals.includes(name)) this.#session.services.noteGoals(asked.map(({ task }) => task));
      started.own.push(...asked);
      const next = sets[index + 1];
      if (next !== undefined && next.makersOf === undefined) await this.makeTasks(started.own);
    }).catch((error: unknown) => {
      if (!this.#session.flags.keepGoing || !isTaskFailure(error)) throw error;
      started.hasFailed = true;
    });
    this.#scheduler.add(await this.#planWhole(started.own));
    this.#started.set(name, started);
    return started;
  }

  /** Lists a set, and leaves out the tasks of applications that are not selected, and those that a plugin narrows away. */
  async #askedTasksOf(set: TaskSet): Promise<Node[]> {
    const { project, registry } = this.#open;
    const selected = project.selectedApps()?.map(({ dir }) => dir);
    const listed = await this.#session.access.hold(() => this.#graph.list(set));
    let asked = listed.filter(({ task }) => task.app === undefined || selected?.includes(task.app) !== false);
    if (this.#options.isWhole) return asked;
    for (const narrow of [set.narrow, ...(registry.narrowings.get(set.name) ?? [])]) {
      const isWanted = await narrow?.(this.#build);
      if (isWanted !== undefined) asked = asked.filter(({ task }) => isWanted(task));
    }
    return asked;
  }

  /** Takes the detours that stand in the way of the goals, and returns the plan that is left. */
  async #planWhole(goals: readonly Node[]): Promise<readonly Node[]> {
    for (;;) {
      const { nodes, detours } = await plan(goals, this.#graph, this);
      if (detours.length === 0) return nodes;
      const next = detours.find(
        ({ target, set }) => set !== undefined || !this.#started.has(target) || this.#failed.has(target),
      );
      if (next?.set !== undefined) await this.#onDetour(next, () => this.#listUpTo(next.set!));
      else if (next === detours[0] && this.#mayOverlap(next!.target))
        await this.#onDetour(next!, () => this.start(next!.target));
      else {
        // Only running targets are in the way, so the tasks that need none of them can run beside those.
        if (next === undefined) this.#scheduler.add(withoutPhony(nodes));
        await this.#onDetour(detours[0]!, () => this.makeTarget(detours[0]!.target));
      }
    }
  }

  #mayOverlap(name: string): boolean {
    const target = this.#open.registry.targets.get(name);
    const isUnderWay = this.#failed.has(name) || this.#trail.includes(name);
    return target !== undefined && !target.isBarrier && target.run === undefined && !isUnderWay;
  }

  async #onDetour({ trail }: Detour, work: () => Promise<unknown>): Promise<void> {
    const outer = this.#trail;
    // A task that has hooks stands in the trail twice, as a target and as a task.
    this.#trail = [...outer, ...trail.filter((name) => name !== outer.at(-1))];
    try {
      await work();
    } finally {
      this.#trail = outer;
    }
  }

  /** Lists a set and the earlier ones of its target. */
  #listUpTo(last: TaskSet): Promise<Node[]> {
    const sets = this.#graph.setsOf(last.target!);
    return this.#listSets(last.target!, sets.slice(0, sets.indexOf(last) + 1));
  }

  /** Makes only what has to come before the listing. */
  #listSets(name: string, sets: readonly TaskSet[]): Promise<Node[]> {
    return this.#within(name, async () => {
      const nodes: Node[] = [];
      for (const need of this.#open.registry.targets.get(name)?.needs ?? [])
        await this.make([need], `target "${name}"`);
      for (const set of sets) {
        for (const need of set.after ?? []) await this.make([need], this.#originOf(set));
        nodes.push(...(await this.#session.access.hold(() => this.#graph.list(set))));
      }
      return nodes;
    });
  }

  #originOf(set: TaskSet): string {
    return `plugin "${this.#open.registry.sets.get(set.name)!.plugin}"`;
  }

  #hasOutsideSet(target: string): boolean {
    const { sets } = this.#open.registry;
    return [...sets.values()].some((set) => set.target === target && !this.#open.isBuiltIn(set.plugin));
  }

  async #runHooks(name: string, made: MadeTarget): Promise<void> {
    const hooked: Node[] = [];
    await this.#inTurn(
      this.#open.registry.hookStepsOf(name, !this.#options.isPreliminary),
      async ({ hook, origin, handlesDryRun }) => {
        if (Array.isArray(hook)) hooked.push(...(await this.make(hook, origin)));
        else await callPlugin(this.#session, name, () => hook(this.#build), handlesDryRun);
      },
    );
    // A copy, since the hooks that needed this target were checked against what it had made before them.
    this.#made.set(name, { ...made, nodes: new Set([...made.nodes, ...hooked]) });
  }

  /** Runs the steps in order. With -k a failure is thrown only after the rest have had their turn. */
  async #inTurn<T>(items: Iterable<T>, step: (item: T) => Promise<unknown>): Promise<void> {
    let failure: unknown;
    for (const item of items) {
      try {
        await step(item);
      } catch (error) {
        if (!this.#session.flags.keepGoing || !isTaskFailure(error)) throw error;
        this.#session.interrupt.throwIfSignalled();
        failure = error;
      }
    }
    if (failure !== undefined) throw failure;
  }
}

export const isTaskFailure = (error: unknown): boolean =>
  error instanceof ReportedFailure && error.status === 1;

function once<T>(compute: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => {
    result ??= compute();
    return result;
  };
}

/** A phony task names no inputs, and may count on the targets that are listed beside it. It stays back with what needs it. */
function withoutPhony(planned: readonly Node[]): Node[] {
  const heldBack = new Set<Node>();
  for (const node of planned)
    if (node.task.phony || [...node.needs, ...node.orderedAfter].some((need) => heldBack.has(need)))
      heldBack.add(node);
  return planned.filter((node) => !heldBack.has(node));
}
