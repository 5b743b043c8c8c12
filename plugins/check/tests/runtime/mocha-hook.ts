// Named with --require on Mocha's own command line: follows the run, and narrows it to what was asked for.
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { PLAN_VARIABLE, nameOf, type Status } from "../protocol.js";
import { selects } from "../selection.js";
import { openChannel, type Channel } from "./channel.js";
import { withDiff } from "./node-reporter.js";

/** A case or a hook. */
interface Runnable {
  readonly file?: string;
  readonly parent?: Runnable;
  readonly duration?: number;
  titlePath(): string[];
}

interface Suite {
  tests: Runnable[];
  suites: Suite[];
  _onlyTests: Runnable[];
  _onlySuites: Suite[];
}

interface Runner {
  on(event: string, listener: (subject: Runnable, error: unknown) => void): void;
}

interface Mocha {
  files: string[];
  readonly suite: Suite;
  loadFilesAsync(...args: unknown[]): unknown;
  run(...args: unknown[]): Runner;
}

function follow({ plan, emit, idOf, admits }: Channel, prototype: Mocha): void {
  const { loadFilesAsync, run } = prototype;
  let files: string[] | undefined;
  const narrowFiles = (mocha: Mocha): void => {
    mocha.files = files ??= mocha.files.filter((file) => admits(resolve(file)));
    // Otherwise the root's hooks would run for nothing.
    if (files.length === 0 && plan.filter !== undefined) process.exit(0);
  };
  const fileOf = (subject: Runnable | undefined): string =>
    subject?.file
      ? idOf(resolve(subject.file))
      : subject?.parent
        ? fileOf(subject.parent)
        : idOf(resolve(files![0]!));
  /** Returns whether anything in it is selected. */
  const narrowCases = (suite: Suite): boolean => {
    for (const test of suite.tests) emit({ type: "known", file: fileOf(test), path: test.titlePath() });
    suite.tests = suite.tests.filter((test) => selects(plan.selection!, test.titlePath()));
    suite.suites = suite.suites.filter(narrowCases);
    // A case that is asked for by name runs, whatever else is marked "only".
    Object.assign(suite, { _onlyTests: [], _onlySuites: [] });
    return suite.tests.length + suite.suites.length > 0;
  };
  const teller =
    (status: Status) =>
    (subject: Runnable, error: unknown): void => {
      const failure = status === "failed" ? withDiff(error) : undefined;
      emit({
        type: "case",
        file: fileOf(subject),
        path: subject.titlePath(),
        status,
        milliseconds: subject.duration ?? 0,
        failure,
      });
    };

  prototype.loadFilesAsync = function (...args) {
    narrowFiles(this);
    return loadFilesAsync.apply(this, args);
  };
  prototype.run = function (...args) {
    narrowFiles(this);
    if (plan.selection !== undefined) narrowCases(this.suite);
    const runner = run.apply(this, args);
    runner.on("test", (test) => emit({ type: "start", file: fileOf(test), name: nameOf(test.titlePath()) }));
    runner.on("test end", (test) =>
      emit({ type: "stop", file: fileOf(test), name: nameOf(test.titlePath()) }),
    );
    runner.on("pass", teller("passed"));
    runner.on("fail", teller("failed"));
    runner.on("pending", teller("skipped"));
    runner.on("end", () => files!.forEach((file) => emit({ type: "end", file: idOf(resolve(file)) })));
    return runner;
  };
}

if (process.env[PLAN_VARIABLE] !== undefined) {
  const channel = openChannel();
  // Neither a worker nor a child of a test is the run itself.
  delete process.env[PLAN_VARIABLE];
  const loaded = createRequire(resolve("package.json"))("mocha") as {
    prototype?: Mocha;
    default?: { prototype: Mocha };
  };
  follow(channel, loaded.prototype ?? loaded.default!.prototype);
}
