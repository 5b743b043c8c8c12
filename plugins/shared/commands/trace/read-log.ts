// Turns what the preload wrote down into a file trace, with one actor for all processes.
import { readFileSync } from "node:fs";
import type { FileTrace, PathKind, PathUse, TraceNote, TracedPath } from "../../../../core/api/trace.js";
import { statIfPresent } from "../../../../core/kit.js";

const USES = new Set(["read", "list", "stat", "probe"]);

function linesOf(log: string): [kind: string, text: string][] {
  const lines = statIfPresent(log) ? readFileSync(log, "utf8").split("\n") : [];
  return lines.flatMap((line) => (line.endsWith("]") ? [JSON.parse(line) as [string, string]] : []));
}

/** The preload sees no writes. What has changed since `startTime` is taken for the command's own doing. */
function tracedPath(path: string, uses: TracedPath["uses"], startTime: number): TracedPath[] {
  try {
    const stats = statIfPresent(path);
    if (stats !== undefined && !stats.isFile() && !stats.isDirectory()) return [];
    const before: PathKind = stats === undefined ? "absent" : stats.isFile() ? "file" : "folder";
    const isNew = stats !== undefined && (stats.isFile() ? stats.ctimeMs : stats.birthtimeMs) >= startTime;
    if (isNew) return [{ path, before: "absent", uses: {}, change: { kind: "made", actors: [0] } }];
    const { list, ...others } = uses;
    return [
      { path, before, uses: before === "folder" || list === undefined ? uses : { ...others, probe: list } },
    ];
  } catch {
    return [];
  }
}

/** `written` are absolute paths that the command is known to have written. */
export function traceFromLog(log: string, startTime: number, written: readonly string[]): FileTrace {
  const uses = new Map<string, Partial<Record<PathUse, number[]>>>(written.map((path) => [path, {}]));
  const notes: TraceNote[] = [{ kind: "preloaded", text: "", actor: 0 }];
  for (const [kind, text] of linesOf(log)) {
    if (!USES.has(kind)) notes.push({ kind: kind as TraceNote["kind"], text, actor: 0 });
    else if (!/^\/(proc|sys|dev)(\/|$)/.test(text)) uses.set(text, { ...uses.get(text), [kind]: [0] });
  }
  return {
    actors: [{ program: process.execPath, args: [], image: 0, isFork: false, sections: [] }],
    paths: [...uses].flatMap(([path, used]) => tracedPath(path, used, startTime)),
    notes,
  };
}
