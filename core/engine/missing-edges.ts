// Finds a task that read what another makes, without waiting for it. Its result then depends on which was faster.
import { isWithin } from "../base/paths.js";
import type { Graph } from "./graph.js";
import { directlyBefore, originOf, type Node } from "./node.js";

function allBefore(reader: Node): Set<Node> {
  const found = new Set([reader]);
  for (const node of found) {
    for (const other of directlyBefore(node)) found.add(other);
    for (const { nodes } of node.neededTargets.values()) for (const other of nodes) found.add(other);
  }
  return found;
}

/** A set that is listed after some target begins when the tasks of that target are over. */
const isPastBarrier = ({ set }: Node, maker: Node): boolean =>
  set.after !== undefined && maker.set !== set && maker.state === "done" && maker.set.makersOf === undefined;

/** `paths` count from the root. Returns one warning for each task that it should have waited for. */
export function missingEdges(graph: Graph, reader: Node, paths: readonly string[]): string[] {
  const candidates = paths.filter((path) => !path.startsWith("../") && !path.includes("node_modules/"));
  const awaited = allBefore(reader);
  const warnings: string[] = [];
  for (const maker of graph.byName.values()) {
    const { record, task, owner } = maker;
    if (awaited.has(maker) || task.phony || isPastBarrier(reader, maker)) continue;
    // Until it has a record, the places for its results have to tell.
    const makes = (path: string): boolean =>
      record?.outputs.has(path) ??
      (graph.byOutput.get(path) === maker || owner.outputFolders.some((folder) => isWithin(folder, path)));
    const path = candidates.find(makes);
    if (path === undefined) continue;
    const fix = reader.task.describeEdge?.(task) ?? `Add "${path}" to its inputs.`;
    warnings.push(
      `${originOf(reader.task)} reads ${path}, but does not wait for ${task.origin ?? task.name}, which makes it. ${fix}`,
    );
  }
  return warnings;
}
