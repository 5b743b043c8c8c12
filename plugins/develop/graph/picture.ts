// A build's tasks in order, with the longest chain among them.
import type { PlannedTask } from "../../../core/api/plugin.js";

export interface Picture {
  /** Each after those that it needs. */
  readonly tasks: readonly PlannedTask[];
  /** The chain that takes longest, from its first task: no number of cores makes the build faster than this. */
  readonly criticalPath: readonly string[];
}

export function pictureOf(planned: readonly PlannedTask[]): Picture {
  const byName = new Map(planned.map((task) => [task.name, task]));
  const chains = new Map<
    string,
    { readonly task: PlannedTask; readonly length: number; readonly before?: string }
  >();
  const longestOf = (names: readonly string[]): string | undefined =>
    names.reduce<string | undefined>(
      (best, name) =>
        best === undefined || chains.get(name)!.length > chains.get(best)!.length ? name : best,
      undefined,
    );
  const visit = (name: string): void => {
    if (chains.has(name)) return;
    const given = byName.get(name)!;
    const task = { ...given, needs: given.needs.filter((need) => byName.has(need)) };
    task.needs.forEach(visit);
    const before = longestOf(task.needs);
    // Where nothing has run yet, the chain with the most tasks is the best guess.
    chains.set(name, {
      task,
      before,
      length: Math.max(1, task.milliseconds ?? 0) + (before === undefined ? 0 : chains.get(before)!.length),
    });
  };
  for (const { name } of planned) visit(name);
  const criticalPath: string[] = [];
  for (let name = longestOf([...chains.keys()]); name !== undefined; name = chains.get(name)!.before)
    criticalPath.unshift(name);
  return { tasks: Array.from(chains.values(), ({ task }) => task), criticalPath };
}
