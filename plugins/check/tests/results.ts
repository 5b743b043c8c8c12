// What became of each file, put together from its runner's events and from how that runner ended.
import type { Chosen } from "./choose.js";
import { nameOf, type Event, type Failure, type Outcome, type Status } from "./protocol.js";
import type { Stacks } from "./stacks.js";

export interface CaseResult extends Outcome {
  readonly output: string;
  /** What `t=` can name: a subtest runs only with its parent. */
  readonly selectable: readonly string[];
}

export interface FileResult {
  readonly file: Chosen;
  readonly cases: readonly CaseResult[];
  /** All its cases, selected or not. */
  readonly known: readonly (readonly string[])[];
  /** Printed outside any case. */
  readonly output: string;
  readonly milliseconds: number;
  /** It did not run, and its result is that of an earlier run. */
  readonly isCached?: boolean;
}

export interface Ending {
  readonly status: number;
  /** The seconds after which it was stopped as hung. */
  readonly hungAfter: number | undefined;
  /** What the runner's process printed itself. */
  readonly output: string;
  readonly milliseconds: number;
  /** Its status may be due to a failure in another of its files. */
  readonly isExplained: boolean;
}

const MAX_KEPT_OUTPUT = 256 * 1024;

const shortened = (text: string): string =>
  text.length > MAX_KEPT_OUTPUT ? `${text.slice(0, MAX_KEPT_OUTPUT)}\n[the rest is cut]\n` : text;

export const count = (results: readonly FileResult[], status: Status): number =>
  results.reduce((sum, { cases }) => sum + cases.filter((each) => each.status === status).length, 0);

export const totals = (results: readonly FileResult[]): string =>
  (["passed", "failed", "skipped"] as const)
    .map((status) => `${count(results, status)} ${status}`)
    .join(", ");

/** A line to stand before the totals. Empty if everything ran. */
export function cachedShare(results: readonly FileResult[]): string {
  const cached = results.filter(({ isCached }) => isCached);
  const cases = cached.reduce((sum, each) => sum + each.cases.length, 0);
  if (cached.length === 0) return "";
  return `${cases} cached, in ${cached.length} of ${results.length} ${results.length === 1 ? "file" : "files"}\n`;
}

export const hasFailed = (events: readonly Event[]): boolean =>
  events.some((event) => event.type === "case" && event.status === "failed");

/** Why a runner that did not get to its end stopped. */
function causeOf({ status, hungAfter }: Ending, isInCase: boolean, hasRun: boolean): string {
  if (hungAfter === undefined)
    return status >= 128
      ? `the process was killed by signal ${status - 128}.`
      : `the process exited with status ${status} before the tests were done.`;
  const what = isInCase
    ? "it hung"
    : hasRun
      ? "a hook hung, or a server or timer kept the process alive"
      : "it hung before any case began";
  return `${what}: stopped after ${hungAfter} s. If it needs longer, raise TEST_TIMEOUT.`;
}

export function assemble(file: Chosen, events: readonly Event[], ending: Ending, stacks: Stacks): FileResult {
  const outcomes: Outcome[] = [];
  const known: (readonly string[])[] = [];
  const errors: Failure[] = [];
  const open: string[] = [];
  const outputs = new Map<string | undefined, string>();
  for (const event of events) {
    if (event.type === "case") outcomes.push(event);
    else if (event.type === "known") known.push(event.path);
    else if (event.type === "error") errors.push(event.failure);
    else if (event.type === "output") outputs.set(event.name, (outputs.get(event.name) ?? "") + event.text);
    else if (event.type === "start") open.push(event.name);
    else if (event.type === "stop" && open.includes(event.name)) open.splice(open.lastIndexOf(event.name), 1);
  }
  const hasEnded = events.some(({ type }) => type === "end");
  const failed = (path: readonly string[], messages: readonly Failure[], milliseconds = 0): void => {
    const failure = {
      message: messages.map(({ message }) => message).join("\n"),
      stack: messages.map(({ stack }) => stack ?? "").join("\n"),
    };
    outcomes.push({ path, status: "failed", milliseconds, failure });
  };
  const isUnexplained = ending.status !== 0 && !ending.isExplained;
  const unfinished = open.filter((name) => !outcomes.some(({ path }) => nameOf(path) === name));
  if (!hasEnded && unfinished.length > 0) {
    const cause = { message: causeOf(ending, true, true) };
    for (const name of unfinished)
      failed(
        known.find((path) => nameOf(path) === name) ?? name.split(" > "),
        [cause, ...errors],
        (ending.hungAfter ?? 0) * 1000,
      );
  } else if (!hasEnded || (isUnexplained && errors.length === 0)) {
    const cause =
      hasEnded && ending.hungAfter === undefined
        ? `the process exited with status ${ending.status} after its tests.`
        : causeOf(
            ending,
            false,
            events.some(({ type }) => type === "start"),
          );
    failed(
      [],
      errors.length > 0 && ending.hungAfter === undefined ? errors : [{ message: cause }, ...errors],
    );
  } else if (isUnexplained) failed([], errors);

  const names = new Set(known.map((path) => JSON.stringify(path)));
  const cases = outcomes.map(({ path, status, milliseconds, failure }): CaseResult => {
    const depth = path.findIndex((_, at) => names.has(JSON.stringify(path.slice(0, at + 1))));
    const output = path.length === 0 ? "" : stacks.text(shortened(outputs.get(nameOf(path)) ?? ""));
    return {
      path,
      status,
      milliseconds,
      failure: failure && stacks.failure(failure),
      output,
      selectable: depth < 0 ? path : path.slice(0, depth + 1),
    };
  });
  return {
    file,
    cases,
    known,
    output: stacks.text(shortened((outputs.get(undefined) ?? "") + ending.output)),
    milliseconds: ending.milliseconds,
  };
}
