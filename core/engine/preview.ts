// The tasks of a dry run, for those who want to see the graph.
import type { PlannedTask } from "../api/plugin.js";
import type { Graph } from "./graph.js";
import type { Node } from "./node.js";

export function describeGraph({ byName }: Graph): PlannedTask[] {
  const nodes = [...byName.values()].filter(({ state }) => state !== "waiting");
  const targets = new Map<string, ReadonlySet<Node>>();
  const tasks = nodes.map(({ task, state, needs, neededTargets, slot }): PlannedTask => {
    for (const [name, made] of neededTargets) if (made.nodes.size > 0) targets.set(name, made.nodes);
    return {
      name: task.name,
      label: task.label,
      subject: task.subject ?? task.name,
      app: task.app,
      needs: [
        ...new Set([
          ...needs.map((need) => need.task.name),
          ...[...neededTargets.keys()].filter((name) => targets.has(name)),
        ]),
      ],
      isStale: state === "pending",
      milliseconds: slot.read()?.milliseconds,
    };
  });
  // A target that is needed as a whole stands between its tasks and those that need it.
  const wholes = [...targets]
    .filter(([name]) => !byName.has(name))
    .map(([name, own]) => ({
      name,
      label: "TARGET",
      subject: name,
      needs: [...own].map(({ task }) => task.name),
      isStale: false,
    }));
  return [...tasks, ...wholes];
}
