// Runs the scripts of a job: one stage after the other, and the packages of a stage side by side.
import type { App, Build } from "../../../core/api/index.js";
import { ReportedFailure } from "../../../core/base/errors.js";
import type { Item, Sequence, Stage } from "./job.js";
import { runPart, runScript, type ScriptOptions } from "./run.js";

/** Returns whether it passed. */
export type ItemRunner = (app: App, item: Item, isParallel: boolean) => Promise<boolean>;

interface Outcome {
  readonly hasPassed: boolean;
  /** The packages that a failure kept from starting. */
  readonly leftOut: readonly App[];
}

/** A script or a command as it stands, with its line and its output. A failure is told, and returned as false. */
export async function runItem(
  build: Build,
  label: string,
  app: App,
  { script, part }: Item,
  { isParallel, ...options }: ScriptOptions & { readonly isParallel: boolean },
): Promise<boolean> {
  let status = 0;
  const work: Parameters<Build["act"]>[2] = async (tools) => {
    const given = { ...options, toleratesFailure: true };
    ({ status } = await (part
      ? runPart(build.project, tools, app, part, given)
      : runScript(build.project, tools, app, script, given)));
    if (status !== 0) throw new ReportedFailure();
  };
  try {
    await build.act(label, `${app.name} (${part?.text ?? script})`, work, { parallel: isParallel });
  } catch (error) {
    if (status === 0) throw error;
    build.error(`the script "${script}" of ${app.name}: ${part?.text ?? "it"} exited with status ${status}.`);
  }
  return status === 0;
}

async function runStage(build: Build, { sequences, isSerial }: Stage, run: ItemRunner): Promise<Outcome> {
  const limit = isSerial ? 1 : Math.min(build.jobLimit, sequences.length);
  const waiting = new Set(sequences);
  const running = new Map<App, Promise<void>>();
  const failed = new Set<App>();
  const errors: unknown[] = [];
  const isReady = ({ after }: Sequence): boolean =>
    after.every(
      (app) => !running.has(app) && !failed.has(app) && ![...waiting].some((other) => other.app === app),
    );
  const runSequence = async ({ app, items }: Sequence): Promise<void> => {
    for (const item of items) if (!(await run(app, item, limit > 1))) return void failed.add(app);
  };
  for (;;) {
    const mayStart = running.size < limit && errors.length === 0 && (failed.size === 0 || build.keepGoing);
    // Where packages wait for each other in a circle, the first goes ahead.
    const inCircle = running.size === 0 && failed.size === 0 ? [...waiting][0] : undefined;
    const next = mayStart ? ([...waiting].find(isReady) ?? inCircle) : undefined;
    if (next !== undefined) {
      waiting.delete(next);
      const work = runSequence(next).catch((error: unknown) => void errors.push(error));
      running.set(
        next.app,
        work.finally(() => running.delete(next.app)),
      );
    } else if (running.size > 0) await Promise.race(running.values());
    else if (errors.length > 0) throw errors[0];
    else return { hasPassed: failed.size === 0, leftOut: [...waiting].map(({ app }) => app) };
  }
}

/** Warns of the packages that a failure left out. Returns whether all passed. */
export async function runStages(build: Build, stages: readonly Stage[], run: ItemRunner): Promise<boolean> {
  for (const [index, stage] of stages.entries()) {
    const { hasPassed, leftOut } = await runStage(build, stage, run);
    if (hasPassed) continue;
    const later = stages.slice(index + 1).flatMap(({ sequences }) => sequences.map(({ app }) => app));
    const names = [...new Set([...leftOut, ...later])].map(({ name }) => name);
    const hint = leftOut.length > 0 && !build.keepGoing ? " Add -k to go on after one." : "";
    if (names.length > 0)
      build.warn(`after that failure, the scripts of ${names.join(", ")} did not run.${hint}`);
    return false;
  }
  return true;
}
