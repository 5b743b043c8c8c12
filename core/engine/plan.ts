// From the tasks that are asked for to all that they need, in an order that can run.
import { UsageError, suggest } from "../base/errors.js";
import { isWithin } from "../base/paths.js";
import { originOf, type Graph, type MadeTarget, type Node } from "./graph.js";

/** A target has to be made before planning can go on. `trail` leads from a goal to it. */
export interface Detour {
  readonly target: string;
  readonly trail: readonly string[];
}

export interface Targets {
  /** Whether the name is made as a whole, before anything that needs it is planned. */
  isTarget(name: string): boolean;
  made(name: string): MadeTarget | undefined;
  names(): string[];
}

export function cycleError(trail: readonly string[], name: string): UsageError {
  const cycle = [...trail.slice(trail.indexOf(name)), name].join(" -> ");
  return new UsageError(`these need each other: ${cycle}. Remove one of the links.`);
}

/** What a task needs directly: other tasks, and targets by name. */
async function prerequisites(
  node: Node,
  graph: Graph,
  targets: Targets,
): Promise<Map<Node | string, boolean>> {
  const { task } = node;
  // True for a target that is needed as a whole, false where only some file of it is.
  const found = new Map<Node | string, boolean>();
  const note = (need: Node | string | undefined): void => {
    if (need !== undefined && !found.has(need)) found.set(need, false);
  };
  for (const name of task.needs ?? []) {
    const need = targets.isTarget(name) ? name : await graph.find(name);
    if (need === undefined) {
      const hint = suggest(name, [...targets.names(), ...graph.byName.keys()]);
      throw new UsageError(`${originOf(task)} needs "${name}", which is no target or task.${hint}`);
    }
    found.set(need, true);
  }
  for (const input of task.inputs ?? []) note((await graph.find(input)) ?? (await graph.targetMaking(input)));
  for (const folder of task.inputFolders ?? []) {
    const holds = (other: Node): boolean => other.owner.outputFolders.some((own) => isWithin(own, folder));
    const maker = [...graph.byName.values()].find((other) => other !== node && holds(other));
    note((await graph.targetMaking(folder)) ?? maker);
  }
  if (task.uses !== undefined) {
    for (const [output, maker] of graph.byOutput) if (maker !== node && task.uses(output)) note(maker);
  }
  return found;
}

/** The goals and what they need, each after its needs; or the first target that stands in the way. */
export async function plan(goals: readonly Node[], graph: Graph, targets: Targets): Promise<Node[] | Detour> {
  const order = new Set<Node>();
  const trail = new Set<string>();

  async function visit(node: Node): Promise<Detour | undefined> {
    const { name } = node.task;
    if (order.has(node) || node.state !== "waiting") return undefined;
    if (trail.has(name)) throw cycleError([...trail], name);
    trail.add(name);
    const needs: Node[] = [];
    const neededTargets = new Map<string, MadeTarget>();
    for (const [need, whole] of await prerequisites(node, graph, targets)) {
      const target = typeof need === "string" ? need : need.task.name;
      if (targets.isTarget(target)) {
        const made = targets.made(target);
        if (made === undefined) return { target, trail: [...trail] };
        if (whole && typeof need === "string") neededTargets.set(target, made);
        else needs.push(...[...made.nodes].filter((other) => !other.task.phony));
      } else if (typeof need !== "string") {
        const detour = await visit(need);
        if (detour !== undefined) return detour;
        needs.push(need);
      }
    }
    Object.assign(node, { needs, neededTargets });
    trail.delete(name);
    order.add(node);
    return undefined;
  }

  for (const goal of goals) {
    const detour = await visit(goal);
    if (detour !== undefined) return detour;
  }
  return [...order];
}
