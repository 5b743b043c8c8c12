// Inside a runner: the plan, and the way back to tsmk.
import { openSync, readFileSync, writeSync } from "node:fs";
import { relative, sep } from "node:path";
import { inspect, types } from "node:util";
import { takes } from "../file-filter.js";
import { PLAN_VARIABLE, type Event, type Failure, type Plan } from "../protocol.js";

/** A test that prints in a loop until its time-out must not fill the disk. */
const MAX_OUTPUT = 4 * 1024 * 1024;
// Tests mock these.
const write = writeSync;
const stringify = JSON.stringify;

export interface Channel {
  readonly plan: Plan;
  emit(event: Event): void;
  /** The id of the planned file with this source or built path; for any other, its path from the root. */
  idOf(path: string): string;
  /** Tells that the runner has found this file, and returns whether it is to run. */
  admits(path: string, layout?: string): boolean;
}

export function openChannel(planFile = process.env[PLAN_VARIABLE]!): Channel {
  const plan = JSON.parse(readFileSync(planFile, "utf8")) as Plan;
  const descriptor = openSync(plan.events, "a");
  const cached = new Set(plan.cached?.files);
  let printed = 0;
  const emit = (event: Event): void => {
    if (event.type === "entangled") cached.clear();
    if (event.type !== "output" || (printed += event.text.length) <= MAX_OUTPUT)
      write(descriptor, `${stringify(event)}\n`);
  };
  const idOf = (path: string): string =>
    plan.files.find(({ source, built }) => path === source || path === built)?.id ??
    relative(plan.root, path).replaceAll(sep, "/");
  const admits = (path: string, layout?: string): boolean => {
    const file = idOf(path);
    emit({ type: "found", file });
    if (!takes(plan.filter, file)) return false;
    const isCached = cached.has(file) && layout === plan.cached?.layout;
    if (isCached) emit({ type: "cached", file });
    return !isCached;
  };
  return { plan, emit, idOf, admits };
}

export function failureOf(error: unknown): Failure {
  if (!types.isNativeError(error) && !(error instanceof Error))
    return { message: typeof error === "string" ? error : inspect(error) };
  const { name, message, stack = "", cause } = error;
  const own = /^(Assertion)?Error$/.test(name) ? message : `${name}: ${message}`;
  const inner =
    cause === undefined || cause === error
      ? undefined
      : failureOf(
          cause instanceof Error
            ? Object.assign(new Error(cause.message), { name: cause.name, stack: cause.stack })
            : cause,
        );
  const frames = stack
    .slice(stack.includes(message) ? stack.indexOf(message) + message.length : 0)
    .split("\n")
    .filter((line) => /^\s+at /.test(line));
  return {
    message: inner === undefined ? own : `${own}\nCaused by: ${inner.message}`,
    stack: [inner?.stack, ...frames].filter(Boolean).join("\n"),
  };
}
