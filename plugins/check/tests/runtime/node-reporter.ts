// node:test's events as tsmk's.
import { deepStrictEqual } from "node:assert";
import type { TestEvent } from "node:test/reporters";
import type { Failure } from "../protocol.js";
import { failureOf, type Channel } from "./channel.js";

/** An assertion with a message of its own, or from another library, has no diff in it. */
export function withDiff(error: unknown): Failure {
  const failure = failureOf(error);
  const { actual, expected, generatedMessage, operator = "Equal" } = Object(error) as Record<string, unknown>;
  if (
    generatedMessage ||
    (actual === undefined && expected === undefined) ||
    !/^(?!not).*equal$/i.test(String(operator))
  )
    return failure;
  try {
    deepStrictEqual(actual, expected);
  } catch (difference) {
    const diff = (difference as Error).message.replace(/^.*\n+/, "");
    if (!failure.message.includes(diff.trim())) return { ...failure, message: `${failure.message}\n${diff}` };
  }
  return failure;
}

/** `fileOf` gives the id of the test file for the one that an event names. */
export async function report(
  { emit }: Channel,
  events: AsyncIterable<TestEvent>,
  fileOf: (path: string | undefined) => string,
): Promise<void> {
  const names: string[] = [];
  for await (const { type, data } of events) {
    const file = fileOf(data !== undefined && "file" in data ? data.file : undefined);
    if (type === "test:start") names.splice(data.nesting, Infinity, data.name);
    else if (type === "test:diagnostic" && data.nesting === 0 && /^(Error|Warning): /.test(data.message))
      emit({ type: "error", file, failure: { message: data.message } });
    else if (type === "test:diagnostic" && data.file !== undefined)
      emit({
        type: "output",
        file,
        name: names.slice(0, data.nesting + 1).join(" > "),
        text: `${data.message}\n`,
      });
    if (type !== "test:pass" && type !== "test:fail") continue;
    const path = [...names.slice(0, data.nesting), data.name];
    const error = type === "test:fail" ? (data.details.error as Error & { failureType?: string }) : undefined;
    const isSkipped = Boolean(data.skip || data.todo);
    const isGroup = data.details.type === "suite";
    if (!isGroup) emit({ type: "known", file, path });
    if (error?.failureType === "subtestsFailed" || (isGroup && error === undefined && !data.skip)) continue;
    const status = isSkipped ? "skipped" : error === undefined ? "passed" : "failed";
    const failure = status === "failed" ? withDiff(error?.cause ?? error) : undefined;
    emit({ type: "case", file, path, status, milliseconds: data.details.duration_ms, failure });
  }
}
