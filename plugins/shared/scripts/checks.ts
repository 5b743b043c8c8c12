// The checks of one target, such as its test files or its lint scripts, as tasks for the engine's scheduler.
//
// They are handed over package by package, as each is built. The scheduler stops the tasks that it has after a
// failure; this remembers the failure for those that come later.
import type { Build, Job, Task } from "../../../core/api/index.js";
import { ReportedFailure } from "../../../core/kit.js";

export interface Check extends Pick<
  Task,
  "label" | "needs" | "isQuiet" | "isCheck" | "isUnlocked" | "failureGroup"
> {
  readonly subject: string;
  /** It fails by throwing, or by returning false after it has told why. */
  run(job: Job): boolean | Promise<boolean>;
}

/** "left out": a failure elsewhere kept it from starting. */
export type Outcome = "passed" | "failed" | "left out";

/** Nothing can overlap, so work is handed over in one fixed order. */
export const isSequential = (build: Build): boolean => build.dryRun || build.jobLimit === 1;

/** False if a task failed, which has been told. Any other error is thrown. */
export async function succeeds(work: Promise<unknown>): Promise<boolean> {
  try {
    await work;
    return true;
  } catch (error) {
    if (error instanceof ReportedFailure && error.status === 1) return false;
    throw error;
  }
}

/** Like `Promise.all`, but it throws only once nothing is at work any more. */
export async function allOver<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** `tsmk eunit ct` may run one command twice. */
function freeNames(build: Build, checks: readonly Check[]): string[] {
  const used = new Set(build.listedTasks().map(({ name }) => name));
  return checks.map(({ subject }) => {
    let name = subject;
    for (let number = 2; used.has(name); number++) name = `${subject} #${number}`;
    used.add(name);
    return name;
  });
}

export class Checks {
  readonly #build: Build;
  #hasFailed = false;
  #isBroken = false;
  /** The last call of `make`. */
  #making: Promise<unknown> = Promise.resolve();
  readonly #handedOver: Promise<unknown>[] = [];

  constructor(build: Build) {
    this.#build = build;
  }

  /** Whether a check has failed, or something that one needs. */
  get hasFailed(): boolean {
    return this.#hasFailed;
  }

  /** Whether nothing new is to begin. */
  get isStopped(): boolean {
    return this.#isBroken || (this.#hasFailed && !this.#build.keepGoing);
  }

  /** For a failure of something that the checks need. */
  noteFailure(): void {
    this.#hasFailed = true;
  }

  /** An error from this work, such as bad usage, stops the checks under -k too. */
  async guard<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      this.#isBroken = true;
      throw error;
    }
  }

  /** Makes rules and targets for a check, and returns whether that went well. The engine makes one target at a time. */
  async make(names: readonly string[]): Promise<boolean> {
    if (names.length === 0) return true;
    const made = this.#making.then(() => succeeds(this.#build.make(names)));
    this.#making = made;
    return made;
  }

  /** Waits for all that has been handed over so far. */
  async idle(): Promise<void> {
    await Promise.allSettled([this.#making, ...this.#handedOver]);
  }

  /** Runs them side by side. */
  run(checks: readonly Check[]): Promise<Outcome[]> {
    return this.#run(checks, false);
  }

  /** Runs each once the one before it has passed. */
  runInOrder(checks: readonly Check[]): Promise<Outcome[]> {
    return this.#run(checks, true);
  }

  async #run(checks: readonly Check[], isChain: boolean): Promise<Outcome[]> {
    if (checks.length === 0) return [];
    const names = freeNames(this.#build, checks);
    const outcomes = checks.map((): Outcome => "left out");
    const tasks = checks.map((check, index): Task => {
      const previous = isChain && index > 0 ? [names[index - 1]!] : [];
      const run = async (job: Job): Promise<void> => {
        // It stands as failed unless it gets to its end.
        outcomes[index] = "failed";
        try {
          if (await check.run(job)) outcomes[index] = "passed";
          else job.fail();
        } finally {
          this.#hasFailed ||= outcomes[index] === "failed";
        }
      };
      const needs = [...(check.needs ?? []), ...previous];
      // What has no line is no work for -q to find.
      const isIdle = this.#build.dryRun && check.isQuiet === true;
      return {
        ...check,
        name: names[index]!,
        origin: check.subject,
        phony: true,
        needs,
        run: isIdle ? undefined : run,
      };
    });
    const running = this.guard(succeeds(this.#build.runTasks(tasks)));
    this.#handedOver.push(running);
    const hasPassed = await running;
    // A dry run calls none of them.
    return hasPassed ? outcomes.fill("passed") : outcomes;
  }
}
