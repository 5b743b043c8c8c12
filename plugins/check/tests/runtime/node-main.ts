// Loaded before a test file that runs on node:test, and named as that file's reporter.
import { register } from "node:module";
import type { TestEvent } from "node:test/reporters";
import { PLAN_VARIABLE } from "../protocol.js";
import { failureOf, openChannel, type Channel } from "./channel.js";
import { report } from "./node-reporter.js";
import { selectTests } from "./node-select.js";
import { runProperties } from "./properties.js";

interface NodeTest {
  (name: string, body: () => Promise<void>): unknown;
  beforeEach(hook: (test: { fullName: string }) => void): void;
  afterEach: NodeTest["beforeEach"];
  readonly snapshot?: { setResolveSnapshotPath(resolve: () => string): void };
}

/** What is printed belongs to the case that began last. */
function followCases({ plan, emit }: Channel, test: NodeTest): void {
  const file = plan.files[0]!.id;
  const open: string[] = [];
  test.beforeEach(({ fullName: name }) => emit({ type: "start", file, name: open[open.push(name) - 1]! }));
  test.afterEach(({ fullName: name }) => {
    if (open.includes(name)) open.splice(open.lastIndexOf(name), 1);
    emit({ type: "stop", file, name });
  });
  for (const stream of [process.stdout, process.stderr]) {
    stream.write = (content: string | Uint8Array, ...rest: unknown[]): boolean => {
      emit({
        type: "output",
        file,
        name: open.at(-1),
        text: typeof content === "string" ? content : Buffer.from(content).toString(),
      });
      const done = rest.at(-1);
      if (typeof done === "function") process.nextTick(done);
      return true;
    };
  }
}

function prepare(): Channel {
  const channel = openChannel();
  const { plan, emit } = channel;
  const { id: file, source } = plan.files[0]!;
  // Neither a worker nor a child of the test is a test file.
  delete process.env[PLAN_VARIABLE];
  const test = process.getBuiltinModule("node:test") as unknown as NodeTest;
  process.on("uncaughtExceptionMonitor", (error) => emit({ type: "error", file, failure: failureOf(error) }));
  // Started without it, Node 22 and later let one `.only` hide the other cases, as `node --test` does not.
  process.env["NODE_TEST_CONTEXT"] = "tsmk";
  followCases(channel, test);
  delete process.env["NODE_TEST_CONTEXT"];
  process.execArgv = process.execArgv.filter(
    (option) => !/^--(require|test-reporter)=.*test-node\.cjs$/.test(option),
  );
  test.snapshot?.setResolveSnapshotPath(() => `${source}.snapshot`);

  // A module of properties may hold tests too, which are not its properties' business.
  if (plan.properties !== undefined) selectTests(test, { none: true }, () => {});
  else if (plan.selection !== undefined)
    selectTests(test, plan.selection, (path) => emit({ type: "known", file, path }));
  if (plan.needsLoaderHook) register(new URL("test-node-facade.mjs", import.meta.url));
  if (plan.properties !== undefined) {
    // Once this module has loaded, since the reporter is loaded from it.
    setImmediate(() =>
      runProperties(channel, test).catch((error: unknown) =>
        emit({ type: "case", file, path: [], status: "failed", milliseconds: 0, failure: failureOf(error) }),
      ),
    );
  }
  return channel;
}

const channel = process.env[PLAN_VARIABLE] === undefined ? undefined : prepare();

// A reporter has to be a generator, though this one prints nothing.
export default async function* reporter(events: AsyncIterable<TestEvent>): AsyncGenerator<string> {
  if (channel !== undefined) {
    const file = channel.plan.files[0]!.id;
    await report(channel, events, () => file);
    channel.emit({ type: "end", file });
  }
  yield "";
}
