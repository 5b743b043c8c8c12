// Starts file traces. Only Linux has a tracer. Import this on demand.
import { randomUUID } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { release, tmpdir } from "node:os";
import { join } from "node:path";
import type { FileTrace, Trace } from "../api/trace.js";
import { isTraced, tellTracer } from "./linux/messages.js";
import { findSurvivor } from "./linux/survivors.js";
import { Tracer } from "./linux/tracer.js";
import type { OutputListener, Tree, TreeSpec } from "./tree.js";

/** A tracer takes one call at a time, so more commands than this would wait for each other. */
const TRACES_PER_TRACER = 4;

let tracers: Tracer[] = [];
let knownRefusal: string | undefined;

export class RunningTrace implements Trace {
  readonly #id = randomUUID();
  /** A process tree can have only one tracer, so a tsmk that is traced itself uses the outer one, and has none here. */
  readonly #tracer: Tracer | undefined;
  #sessions: readonly number[] = [];

  constructor(tracer: Tracer | undefined) {
    this.#tracer = tracer;
  }

  async startTree(spec: TreeSpec, onOutput: OutputListener): Promise<Tree> {
    if (this.#tracer !== undefined) return this.#tracer.startTree(this.#id, spec, onOutput);
    const { startTree } = await import("./children.js");
    return startTree(spec, onOutput, () => tellTracer({ type: "expect", trace: this.#id }));
  }

  async finish(): Promise<FileTrace | undefined> {
    const file = join(tmpdir(), `tsmk-trace-${this.#id}`);
    const isWritten =
      this.#tracer === undefined
        ? tellTracer({ type: "finish", trace: this.#id, file })
        : await this.#tracer.finish(this.#id, file);
    if (this.#tracer !== undefined) this.#tracer.load--;
    try {
      if (!isWritten) return undefined;
      const { sessions, ...trace } = JSON.parse(readFileSync(file, "utf8")) as FileTrace & {
        sessions: number[];
      };
      this.#sessions = sessions;
      return trace;
    } finally {
      rmSync(file, { force: true });
    }
  }

  findSurvivor(): Promise<string | undefined> {
    return findSurvivor(this.#sessions);
  }
}

function refusalOfSystem(): string | undefined {
  if (process.platform !== "linux") return "this is not Linux";
  if (process.arch !== "x64" && process.arch !== "arm64") return `the tracer does not know ${process.arch}`;
  const [major = 0, minor = 0] = release().split(".").map(Number);
  // From then on a listener can let a call go on, and learns when the last process has ended.
  return major > 5 || (major === 5 && minor >= 9) ? undefined : "it takes Linux 5.9 or later";
}

function freeTracer(): Tracer {
  tracers = tracers.filter(({ isLost }) => !isLost);
  if (tracers.every(({ load }) => load >= TRACES_PER_TRACER)) tracers.push(new Tracer());
  return tracers.find(({ load }) => load < TRACES_PER_TRACER)!;
}

/** Starts a tracer ahead of its first use. */
export function prepareTracing(): void {
  knownRefusal ??= refusalOfSystem();
  if (knownRefusal === undefined && !isTraced() && tracers.length === 0) freeTracer();
}

/** Returns the trace, or why there can be none. */
export async function startTrace(): Promise<Trace | string> {
  knownRefusal ??= refusalOfSystem();
  if (knownRefusal !== undefined) return knownRefusal;
  if (isTraced())
    return tellTracer({ type: "ping" })
      ? new RunningTrace(undefined)
      : "another version of tsmk traces this one";
  const tracer = freeTracer();
  tracer.load++;
  knownRefusal ??= await tracer.refusal;
  return knownRefusal ?? new RunningTrace(tracer);
}
