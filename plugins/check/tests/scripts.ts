// The project's test scripts: which there are, and what kind of command each of their parts is.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import { shellQuote } from "../../../core/kit.js";
import { askedApps } from "../../shared/apps.js";
import { BUILDERS, CHECKERS, onlyChecks, programNameOf } from "../../shared/scripts/commands.js";
import { planJob, type Item, type Job, type JobPlan, type Sequence } from "../../shared/scripts/job.js";
import type { Part } from "../../shared/scripts/reader.js";
import { runnerCallOf, type RunnerCall } from "./runner-call.js";
import type { TestSettings } from "./settings.js";

/** A runner whose cases tsmk cannot follow, but that runs the one file that it is given. */
function takesFiles({ program }: Part): boolean {
  const words = program?.args
    .map(({ value }) => value)
    .filter((value) => !value.startsWith("-") || value === "--");
  return /^(vitest|jest|ava|tap)$/.test(program?.name ?? "") && words!.every((word) => word === "run");
}

/** A Vitest that tsmk cannot follow is still told not to watch. */
const isBareVitest = (part: Part): boolean =>
  takesFiles(part) &&
  part.program!.name === "vitest" &&
  !part.program!.args.some(({ value }) => /^(--)?run$/.test(value));

const TEST_JOB: Job = {
  name: "test",
  scripts: ["test"],
  targets: /^(tests|check|ci|ct(-.+)?|eunit|unit|prop|proper|triq)$/,
  isKnown: (app, part) => runnerCallOf(app, part) !== undefined || takesFiles(part),
};

export async function planTestScripts(build: Build, settings: TestSettings): Promise<JobPlan> {
  // These describe tests for tsmk to find by itself.
  const isDescribed = settings.folder.isSet() || settings.runner.isSet();
  return isDescribed ? { stages: [], unscripted: askedApps(build.project) } : planJob(build, TEST_JOB);
}

export const callIn = (app: App, { part }: Item): RunnerCall | undefined => part && runnerCallOf(app, part);

export const callsOf = ({ app, items }: Sequence): RunnerCall[] =>
  items.flatMap((item) => callIn(app, item) ?? []);

export const isFileRunner = (app: App, item: Item): boolean =>
  item.part !== undefined && callIn(app, item) === undefined && takesFiles(item.part);

export const withFiles = (item: Item, { dir }: App, files: readonly string[]): Item => ({
  ...item,
  part: {
    ...item.part!,
    text: [item.part!.text, ...files.map((file) => shellQuote(posix.relative(dir, file)))].join(" "),
  },
});

export const withoutWatching = (item: Item): Item =>
  item.part && isBareVitest(item.part)
    ? { ...item, part: { ...item.part, text: `${item.part.text} --run` } }
    : item;

export const isMereCheck = ({ leaves }: Item): boolean => leaves.every(onlyChecks);

/** Whether it may run cases that tsmk does not see. */
export function mayHideCases(sequence: Sequence): boolean {
  const { app, items } = sequence;
  // Beside a runner the compiler only builds or checks. Alone, it may be what tests the types.
  const isHarmless = (part: Part): boolean =>
    CHECKERS.test(programNameOf(part)) ||
    (callsOf(sequence).length > 0 && BUILDERS.test(programNameOf(part)));
  return items.some(
    (item) => !item.isPrerequisite && callIn(app, item) === undefined && !item.leaves.every(isHarmless),
  );
}
