// `--trace`: a run in the Trace Event Format, which Perfetto reads.
import { resolve } from "node:path";
import { replaceFile } from "../state/state-file.js";
import type { Span } from "./reporter.js";

const TRACKS = { target: "Targets", work: "Work", process: "Processes" } as const;

export function writeProfile(file: string, startDir: string, spans: readonly Span[]): void {
  const events = Object.entries(TRACKS).flatMap(([kind, title], index) => {
    const pid = index + 1;
    // When each lane is free again. Targets lie within one another, and share one.
    const lanes: number[] = [];
    const slices = spans
      .filter((span) => span.kind === kind)
      .sort((a, b) => a.start - b.start)
      .map(({ name, start, end, details }) => {
        const free = kind === "target" ? 0 : lanes.findIndex((time) => time <= start);
        const lane = free < 0 ? lanes.length : free;
        lanes[lane] = end;
        const ts = Math.round(start * 1000);
        const last = Math.round(end * 1000);
        return { ph: "X", pid, tid: pid * 10_000 + lane, cat: kind, name, ts, dur: last - ts, args: details };
      });
    return [
      { ph: "M", pid, name: "process_name", args: { name: title } },
      ...lanes.map((_, lane) => ({
        ph: "M",
        pid,
        tid: pid * 10_000 + lane,
        name: "thread_name",
        args: { name: `Lane ${lane + 1}` },
      })),
      ...slices,
    ];
  });
  replaceFile(resolve(startDir, file), `${JSON.stringify({ displayTimeUnit: "ms", traceEvents: events })}\n`);
}
