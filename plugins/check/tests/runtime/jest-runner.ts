// In Jest's workers: wraps its own runner, to skip what is not selected and to follow the cases.
import { createRequire } from "node:module";
import { format } from "node:util";
import { describeJestFailure as describe } from "../jest-results.js";
import { nameOf, type Failure } from "../protocol.js";
import { selects } from "../selection.js";
import { failureOf, openChannel } from "./channel.js";
import { startCoverage } from "./v8-coverage.js";

/** A group or a case. */
interface Block {
  readonly name: string;
  readonly parent?: Block;
  readonly children?: readonly Block[];
  mode?: string;
}

interface Environment {
  readonly global: { readonly console: Record<string, unknown> };
  handleTestEvent?(
    event: { readonly name: string; readonly test?: Block },
    state: { readonly rootDescribeBlock: Block },
  ): unknown;
}

interface FileResult {
  readonly testExecError?: { readonly message: string; readonly stack?: string };
  readonly testResults: readonly {
    readonly ancestorTitles: readonly string[];
    readonly title: string;
    readonly status: string;
    readonly duration?: number;
    readonly failureMessages: readonly string[];
  }[];
}

type Run = (
  globalConfig: unknown,
  config: unknown,
  environment: Environment,
  runtime: unknown,
  path: string,
  ...rest: unknown[]
) => Promise<FileResult>;

const { plan, emit, idOf } = openChannel();
const saveCoverage = startCoverage(plan);
const circus = createRequire(import.meta.url)(process.env["TSMK_CIRCUS"]!) as Run & { default?: Run };

const pathOf = (block: Block): string[] =>
  block.parent === undefined ? [] : [...pathOf(block.parent), block.name];

/** Skipping, unlike removing, keeps a case's snapshots from counting as obsolete. */
function narrow(block: Block): boolean {
  const isWanted = block.children?.map(narrow).includes(true) ?? selects(plan.selection!, pathOf(block));
  if (!isWanted) block.mode = "skip";
  return isWanted;
}

function follow(environment: Environment, file: string): void {
  let current: string | undefined;
  for (const method of ["log", "info", "debug", "warn", "error"])
    environment.global.console[method] = (...values: unknown[]): void =>
      emit({ type: "output", file, name: current, text: `${format(...values)}\n` });
  const own = environment.handleTestEvent?.bind(environment);
  environment.handleTestEvent = (event, state) => {
    const name = event.test && nameOf(pathOf(event.test));
    if (event.name === "run_start" && plan.selection !== undefined) narrow(state.rootDescribeBlock);
    if (event.name === "test_started") emit({ type: "start", file, name: (current = name!) });
    if (event.name === "test_done") {
      emit({ type: "stop", file, name: name! });
      current = undefined;
    }
    return own?.(event, state);
  };
}

const run: Run = async (globalConfig, config, environment, runtime, testPath, ...rest) => {
  const file = idOf(testPath);
  const failWhole = (failure: Failure): void =>
    emit({ type: "case", file, path: [], status: "failed", milliseconds: 0, failure });
  follow(environment, file);
  try {
    const result = await (circus.default ?? circus)(
      globalConfig,
      config,
      environment,
      runtime,
      testPath,
      ...rest,
    );
    for (const { ancestorTitles, title, status: state, duration, failureMessages } of result.testResults) {
      const path = [...ancestorTitles, title];
      const status = state === "passed" || state === "failed" ? state : "skipped";
      emit({ type: "known", file, path });
      if (selects(plan.selection ?? {}, path))
        emit({
          type: "case",
          file,
          path,
          status,
          milliseconds: duration ?? 0,
          failure: status === "failed" ? describe(failureMessages) : undefined,
        });
    }
    if (result.testExecError)
      failWhole(describe([result.testExecError.stack || result.testExecError.message]));
    return result;
  } catch (error) {
    failWhole(failureOf(error));
    throw error;
  } finally {
    saveCoverage();
    emit({ type: "end", file });
  }
};

export default run;
