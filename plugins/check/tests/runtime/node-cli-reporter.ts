// Named as a reporter on the project's own `node --test`, which starts a process for each file.
import { resolve } from "node:path";
import type { TestEvent } from "node:test/reporters";
import { fileURLToPath } from "node:url";
import { openChannel } from "./channel.js";
import { report } from "./node-reporter.js";

export default async function* reporter(events: AsyncIterable<TestEvent>): AsyncGenerator<string> {
  const channel = openChannel();
  const { plan, emit, idOf, admits } = channel;
  /** Whether each file that Node has found is to run. */
  const admitted = new Map<string, boolean>();
  const told = new Set<string>();
  const pathOf = (given: string): string =>
    given.startsWith("file:") ? fileURLToPath(given) : resolve(given);
  const fileOf = (given: string | undefined): string => {
    const file = given === undefined ? "" : idOf(pathOf(given));
    told.add(file);
    return file;
  };

  /** Node tells of each file as if it were a case, which is one only if the file has no others, or fails by itself. */
  async function* withoutFiles(): AsyncGenerator<TestEvent> {
    for await (const event of events) {
      const { type, data } = event;
      if (type === "test:stdout" || type === "test:stderr")
        emit({ type: "output", file: idOf(pathOf(data.file)), name: undefined, text: data.message });
      if (data === undefined || !("nesting" in data) || type === "test:coverage") continue;
      const path = "name" in data && data.nesting === 0 ? resolve(data.name) : undefined;
      if (path === undefined || data.file === undefined || path !== pathOf(data.file)) {
        yield event;
        continue;
      }
      if (!admitted.has(path)) admitted.set(path, admits(path));
      const whole = { type: "case", file: idOf(path), milliseconds: 0 } as const;
      if (type === "test:pass" && admitted.get(path) && plan.selection === undefined)
        emit({ ...whole, path: [idOf(path)], status: "passed" });
      if (
        type === "test:fail" &&
        (data.details.error as { failureType?: string }).failureType !== "subtestsFailed"
      )
        emit({ ...whole, path: [], status: "failed", failure: { message: data.details.error.message } });
    }
  }

  await report(channel, withoutFiles(), fileOf);
  for (const [path, isAdmitted] of admitted) if (isAdmitted) told.add(idOf(path));
  for (const file of told)
    if (file !== "" && admitted.get(resolve(plan.root, file)) !== false) emit({ type: "end", file });
  yield "";
}
