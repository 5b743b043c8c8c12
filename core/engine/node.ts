// A task in one run: what it waits for, and how far it has come.
import type { Task, TaskSet } from "../api/task.js";
import type { Owner, RecordSlot, TaskRecord } from "../state/records.js";

/** "pending": a dry run found it stale. "skipped": it will not run, because of a failure. */
type NodeState = "waiting" | "running" | "done" | "pending" | "failed" | "skipped";

export interface Node {
  readonly task: Task;
  readonly set: TaskSet;
  readonly owner: Owner;
  readonly slot: RecordSlot;
  state: NodeState;
  needs: readonly Node[];
  /** These come first too, but neither their result nor their failure bears on it. */
  orderedAfter: readonly Node[];
  /** The targets that it needs, all made by the time that it is planned. */
  neededTargets: ReadonlyMap<string, MadeTarget>;
  /** As it stands once the task is done. */
  record?: TaskRecord;
}

export interface MadeTarget {
  readonly nodes: ReadonlySet<Node>;
  /** Those of the sets whose tasks' outputs do not tell their result. */
  readonly fingerprints: ReadonlySet<() => Promise<unknown>>;
  /** It did work that leaves no record, so nothing that needs it can be known to be fresh. */
  readonly isUnrecorded: boolean;
}

export const originOf = (task: Task): string => task.origin ?? `task "${task.name}"`;

export const isOver = ({ state }: Node): boolean => state !== "waiting" && state !== "running";

export const hasFailed = ({ state }: Node): boolean => state === "failed" || state === "skipped";

/** A mere name for its needs. */
export const isGroup = ({ task }: Node): boolean =>
  task.run === undefined && task.batch === undefined && task.service === undefined;

export const directlyBefore = ({ needs, orderedAfter }: Node): readonly Node[] =>
  orderedAfter.length === 0 ? needs : [...needs, ...orderedAfter];

/** All that it needs, directly or not. */
export function upstreamOf(node: Node): Node[] {
  const found = new Set(node.needs);
  for (const need of found) for (const further of need.needs) found.add(further);
  return [...found];
}
