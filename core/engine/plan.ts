// From the tasks that are asked for to all that they need, in an order that can run.
import type { TaskSet } from "../api/task.js";
import { UsageError } from "../base/errors.js";
import { isWithin } from "../base/paths.js";
import { suggest } from "../base/suggest.js";
import type { Graph } from "./graph.js";
import { originOf, type MadeTarget, type Node } from "./node.js";

/** What has to happen before a task can be planned: a target is made or, with `set`, only that set of it listed. */
export interface Detour {
  readonly target: string;
  readonly set?: TaskSet;
  /** The names from a goal to that task. */
  readonly trail: readonly string[];
}

export interface Plan {
  /** Each after its needs. Tasks that wait for a detour are left out. */
  readonly nodes: readonly Node[];
  readonly detours: readonly Detour[];
}

/** What a plan needs to know of the targets. */
export interface Targets {
  /** Whether the name is made as a whole, before anything that needs it is planned. */
  isTarget(name: string): boolean;
  made(name: string): MadeTarget | undefined;
  names(): string[];
  /** Whether the scheduler has the task already, with all that it needs. */
  isScheduled(node: Node): boolean;
  /** Whether a file of this set can be had without making all of the set's target. */
  isDivisible(set: TaskSet): Promise<boolean>;
  /** Whether some of a target's tasks can stand for all that it does for their application. */
  mayBeMadeInPart(target: string): boolean;
}

/** A task, a whole target, or the files of a target. */
type Need = Node | { readonly target: string; readonly isWhole: boolean; readonly unlistedSet?: TaskSet };

export function cycleError(trail: readonly string[], name: string): UsageError {
  const cycle = [...trail.slice(trail.indexOf(name)), name].join(" -> ");
  return new UsageError(`these need each other: ${cycle}. Remove one of the links.`);
}

class Planner {
  readonly order = new Set<Node>();
  readonly detours: Detour[] = [];
  readonly #graph: Graph;
  readonly #targets: Targets;
  readonly #blocked = new Set<Node>();
  readonly #trail = new Set<string>();
  /** By path, since many tasks may share an input. */
  readonly #makers = new Map<string, readonly Need[]>();

  constructor(graph: Graph, targets: Targets) {
    this.#graph = graph;
    this.#targets = targets;
  }

  /** Returns whether the task could be planned. */
  async visit(node: Node): Promise<boolean> {
    const { name } = node.task;
    if (this.order.has(node) || node.state !== "waiting" || this.#targets.isScheduled(node)) return true;
    if (this.#blocked.has(node)) return false;
    if (this.#trail.has(name)) throw cycleError([...this.#trail], name);
    this.#trail.add(name);
    const isPlanned = await this.#link(node);
    this.#trail.delete(name);
    (isPlanned ? this.order : this.#blocked).add(node);
    return isPlanned;
  }

  /** Fills in what the task waits for, and plans that first. */
  async #link(node: Node): Promise<boolean> {
    const needs = new Set<Node>();
    const neededTargets = new Map<string, MadeTarget>();
    let isPlanned = true;
    for (const need of await this.#needsOf(node)) {
      if ("task" in need) {
        needs.add(need);
        if (!(await this.visit(need))) isPlanned = false;
        continue;
      }
      const made = this.#targets.made(need.target);
      if (made === undefined) {
        this.detours.push({ target: need.target, set: need.unlistedSet, trail: [...this.#trail] });
        isPlanned = false;
      } else if (need.isWhole) neededTargets.set(need.target, made);
      else for (const other of made.nodes) if (!other.task.phony) needs.add(other);
    }
    const orderedAfter = this.#graph.earlierInTarget(node);
    for (const other of orderedAfter) if (!(await this.visit(other))) isPlanned = false;
    if (isPlanned) Object.assign(node, { needs: [...needs], orderedAfter, neededTargets });
    return isPlanned;
  }

  async #needsOf(node: Node): Promise<Need[]> {
    const { task } = node;
    const needs = new Set<Need>();
    for (const name of task.needs ?? []) needs.add(await this.#needNamed(node, name));
    if (task.needsOwnShareOf !== undefined)
      for (const need of this.#shareOf(task.needsOwnShareOf, task.app)) needs.add(need);
    for (const input of task.inputs ?? []) for (const maker of await this.#makersOf(input)) needs.add(maker);
    for (const folder of task.inputFolders ?? [])
      for (const maker of await this.#makersOfFolder(node, folder)) needs.add(maker);
    if (task.uses !== undefined)
      for (const [output, maker] of this.#graph.byOutput)
        if (maker !== node && task.uses(output)) needs.add(maker);
    // A task that has hooks is made as a target is.
    return [...needs].map((need) =>
      "task" in need && this.#targets.isTarget(need.task.name)
        ? { target: need.task.name, isWhole: false }
        : need,
    );
  }

  async #needNamed({ task }: Node, name: string): Promise<Need> {
    if (this.#targets.isTarget(name)) return { target: name, isWhole: true };
    const node = this.#graph.byName.get(name) ?? (await this.#graph.find(name));
    if (node !== undefined) return node;
    const hint = suggest(name, [...this.#targets.names(), ...this.#graph.byName.keys()]);
    throw new UsageError(`${originOf(task)} needs "${name}", which is no target or task.${hint}`);
  }

  #shareOf(target: string, app: string | undefined): Need[] {
    const files = { target, isWhole: false };
    const share = this.#graph.shareOf(target, app);
    if (!this.#targets.mayBeMadeInPart(target)) return [files, ...share];
    const unlistedSet = this.#graph.setsOf(target).findLast((set) => !this.#graph.isListed(set));
    return unlistedSet === undefined ? share : [{ ...files, unlistedSet }];
  }

  async #makersOf(path: string): Promise<readonly Need[]> {
    if (!this.#makers.has(path)) {
      const node = await this.#graph.find(path);
      this.#makers.set(path, node === undefined ? await this.#laterMakersOf(path) : [node]);
    }
    return this.#makers.get(path)!;
  }

  async #makersOfFolder(reader: Node, folder: string): Promise<readonly Need[]> {
    const later = await this.#laterMakersOf(folder);
    if (later.length > 0) return later;
    for (const other of this.#graph.byName.values())
      if (other !== reader && other.owner.outputFolders.some((own) => isWithin(own, folder))) return [other];
    return [];
  }

  /** Among the sets that are listed only after some target. */
  async #laterMakersOf(path: string): Promise<readonly Need[]> {
    const set = await this.#graph.setMaking(path);
    if (set === undefined) return [];
    const files = { target: set.target!, isWhole: false };
    if (!(await this.#targets.isDivisible(set))) return [files];
    if (!this.#graph.isListed(set)) return [{ ...files, unlistedSet: set }];
    const nodes = set.makersOf!(path).flatMap((name) => this.#graph.byName.get(name) ?? []);
    return nodes.length > 0 ? nodes : [files];
  }
}

export async function plan(goals: readonly Node[], graph: Graph, targets: Targets): Promise<Plan> {
  const planner = new Planner(graph, targets);
  for (const goal of goals) await planner.visit(goal);
  return { nodes: [...planner.order], detours: planner.detours };
}
