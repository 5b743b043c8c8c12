// The scripts of a job as checks: each command is a task, and a package's begin once all that they come after is over.
import type { Tools } from "../../../core/api/command.js";
import type { App, Build, Job } from "../../../core/api/index.js";
import { scriptTerms } from "../check-cache/terms.js";
import { runUnlessCached, type WholeCheck } from "../check-cache/whole.js";
import { withoutHidden } from "../pipeline/script-terms.js";
import { termsOf } from "../pipeline/terms.js";
import { allOver, isSequential, type Check, type Checks, type Outcome } from "./checks.js";
import { onlyBuilds } from "./commands.js";
import type { Item, Sequence, Stage } from "./job.js";
import { runPart, runScript, type ScriptOptions } from "./run.js";
import type { ScriptBuilds } from "./script-builds.js";

export interface ScriptWork {
  /** What the scripts read, if that is being built. */
  readonly builds?: ScriptBuilds;
  /** Makes what else a package's scripts need, once it is built. Returns whether they may run. */
  prepare?(app: App): Promise<boolean>;
  /** Undefined for a command that is not to run. */
  checkFor(app: App, item: Item): Check | undefined;
}

export type CheckOptions = ScriptOptions & Pick<WholeCheck, "attachment" | "refusal">;

/** A script or a command as it stands, with its line and its output. `optionsOf` is called when it starts. */
export function scriptCheck(
  build: Build,
  label: string,
  app: App,
  item: Item,
  optionsOf: () => CheckOptions,
): Check {
  const { script, part } = item;
  const { project } = build;
  const run = async (job: Job): Promise<boolean> => {
    const { attachment, refusal, ...given } = optionsOf();
    const env = { ...withoutHidden(await termsOf(build, app, script)), ...given.env };
    const options = { ...given, env, toleratesFailure: true };
    const start = async (tools: Tools): Promise<boolean> => {
      const { status } = await (part
        ? runPart(project, tools, app, part, options)
        : runScript(project, tools, app, script, options));
      if (status !== 0)
        job.fail(
          `the script "${script}" of ${app.name}: ${part?.text ?? "it"} exited with status ${status}.`,
        );
      return status === 0;
    };
    if (job.checks === undefined) return start(job);
    const { key, cache } = await scriptTerms(build, job, app, script);
    const text = item.leaves.map((leaf) => leaf.text).join("\n");
    return runUnlessCached(job, {
      build,
      key: [key, part?.text, given.args],
      cache,
      text,
      attachment,
      refusal,
      run: start,
    });
  };
  return {
    label: item.isPrerequisite ? "RUN" : label,
    subject: `${app.name} (${part?.text ?? script})`,
    isCheck: !item.isPrerequisite,
    // What builds writes where another tsmk would.
    isUnlocked: !onlyBuilds(item),
    run,
  };
}

/** Each after those that it waits for. Where packages wait for each other in a circle, the first goes ahead. */
function inOrder(sequences: readonly Sequence[]): Sequence[] {
  const waiting = new Map(sequences.map((sequence) => [sequence.app, sequence]));
  const ordered: Sequence[] = [];
  while (waiting.size > 0) {
    const rest = [...waiting.values()];
    const next = rest.find(({ after }) => !after.some((app) => waiting.has(app))) ?? rest[0]!;
    waiting.delete(next.app);
    ordered.push(next);
  }
  return ordered;
}

/** The scripts of a job, which begin when this is made. */
export class ScriptRun {
  readonly #build: Build;
  readonly #checks: Checks;
  readonly #stages: readonly Stage[];
  readonly #work: ScriptWork;
  readonly #outcomes = new Map<Sequence, Promise<Outcome>>();

  constructor(build: Build, checks: Checks, stages: readonly Stage[], work: ScriptWork) {
    this.#build = build;
    this.#checks = checks;
    this.#stages = stages;
    this.#work = work;
    for (const stage of stages) this.#startStage(stage);
  }

  /** Waits until the scripts of these packages are over, however they end. */
  async waitFor(apps: readonly App[]): Promise<void> {
    const own = [...this.#outcomes].filter(([{ app }]) => apps.includes(app));
    await Promise.allSettled(own.map(([, outcome]) => outcome));
  }

  /** Waits for all, the builds too, and warns of the packages that a failure left out. Returns whether all passed. */
  async finish(): Promise<boolean> {
    const scripts = allOver([...this.#outcomes.values()]);
    const builds = this.#checks.guard(this.#work.builds?.finish() ?? Promise.resolve(true));
    await allOver<unknown>([scripts, builds]);
    const outcomes = await scripts;
    const leftOut = [...this.#outcomes.keys()].filter((_, index) => outcomes[index] === "left out");
    // Where none ran, what they need has failed, and nobody takes them for done.
    if (leftOut.length > 0 && leftOut.length < outcomes.length) this.#warnOf(leftOut);
    return outcomes.every((outcome) => outcome === "passed");
  }

  #startStage({ sequences, isSerial }: Stage): void {
    const earlierStages = [...this.#outcomes.values()];
    const started = new Map<App, Promise<Outcome>>();
    for (const sequence of inOrder(sequences)) {
      const needs = [...earlierStages, ...sequence.after.flatMap((app) => started.get(app) ?? [])];
      const previous = isSerial || isSequential(this.#build) ? [...started.values()].at(-1) : undefined;
      const outcome = this.#checks.guard(this.#runSequence(sequence, needs, previous));
      // An error is thrown by `finish`.
      outcome.catch(() => {});
      started.set(sequence.app, outcome);
      this.#outcomes.set(sequence, outcome);
    }
  }

  /** All of `needs` have to pass. `previous` only has to be over, which under -k is not the same. */
  async #runSequence(
    sequence: Sequence,
    needs: readonly Promise<Outcome>[],
    previous: Promise<Outcome> | undefined,
  ): Promise<Outcome> {
    await previous;
    const outcomes = await Promise.all(needs);
    if (outcomes.some((outcome) => outcome !== "passed") || this.#checks.isStopped) return "left out";
    const isBuilt = (await this.#work.builds?.waitFor(sequence)) ?? true;
    if (!isBuilt || this.#checks.isStopped) return "left out";
    const isPrepared = (await this.#work.prepare?.(sequence.app)) ?? true;
    return isPrepared ? this.#runItems(sequence) : "left out";
  }

  async #runItems(sequence: Sequence): Promise<Outcome> {
    const { app, items } = sequence;
    // A package that has begun goes on after another's failure.
    const failureGroup = `scripts of ${app.dir} in stage ${this.#stageOf(sequence)}`;
    const checks = items
      .flatMap((item) => this.#work.checkFor(app, item) ?? [])
      .map((check): Check => ({ ...check, failureGroup }));
    const attempt = async (): Promise<Outcome> => {
      if (this.#checks.isStopped) return "left out";
      return (await this.#checks.runInOrder(checks)).find((outcome) => outcome !== "passed") ?? "passed";
    };
    const outcome = await attempt();
    if (outcome !== "left out" || this.#checks.isStopped) return outcome;
    // The scheduler has stopped at another package's failed build, which these scripts may put up with.
    await this.#work.builds?.outlastFailure();
    return attempt();
  }

  #stageOf(sequence: Sequence): number {
    return this.#stages.findIndex(({ sequences }) => sequences.includes(sequence));
  }

  #warnOf(leftOut: readonly Sequence[]): void {
    const names = new Set(leftOut.map(({ app }) => app.name));
    // -k does not go on to a later stage.
    const { sequences } = this.#stages[this.#stageOf(leftOut[0]!)]!;
    const isPartOfStage = sequences.some((sequence) => !leftOut.includes(sequence));
    const hint = isPartOfStage && !this.#build.keepGoing ? " Add -k to go on after one." : "";
    this.#build.warn(`after that failure, the scripts of ${[...names].join(", ")} did not run.${hint}`);
  }
}
