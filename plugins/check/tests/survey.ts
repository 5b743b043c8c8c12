// What `tsmk tests` would run and what it would leave out, found without running a case.
import type { App, Build } from "../../../core/api/index.js";
import { isWithin } from "../../../core/kit.js";
import { survey } from "../../build/compile/exports.js";
import { sequencesOf, type JobPlan } from "../../shared/scripts/job.js";
import { runCall } from "./call.js";
import { discoveriesFor } from "./discovery.js";
import { findTests, type AppTests, type Runner } from "./files.js";
import { findLookalikes, notAmong } from "./lookalikes.js";
import { count } from "./results.js";
import type { RunnerCall } from "./runner-call.js";
import { callsOf, mayHideCases, planTestScripts } from "./scripts.js";
import { settingsOf } from "./settings.js";

export interface TestSurvey {
  readonly plan: JobPlan;
  /** For the applications that are left to the conventions. */
  readonly conventional: readonly AppTests[];
  runnersOf(app: App): Runner[];
  /** The files that look like tests, and that nothing runs. */
  readonly unrun: readonly string[];
  /** Those of which only a script's own runner can tell. */
  readonly unknown: readonly string[];
}

export async function surveyTests(build: Build): Promise<TestSurvey> {
  const settings = settingsOf(build);
  const plan = await planTestScripts(build, settings);
  const { units } = await survey(build, []);
  const conventional = await Promise.all(
    plan.unscripted.map((app) => findTests(build, settings, app, units)),
  );
  const sequences = sequencesOf(plan);
  const discovered = (await discoveriesFor(build, settings, conventional)).map(({ call }) => call);
  const calls: RunnerCall[] = [...sequences.flatMap(callsOf), ...discovered];
  const taken = conventional.flatMap(({ files }) => files.map(({ source }) => source));
  const hidden = sequences.filter(mayHideCases).map(({ app }) => app.dir);
  for (const call of calls) {
    const { found, results } = await runCall(
      { build, settings, call, isPartial: true, filter: { none: true } },
      build,
    );
    taken.push(...found);
    // It may need what an earlier command of its script makes.
    if (count(results, "failed") > 0) hidden.push(call.app.dir);
  }
  const rest = notAmong(build.project, await findLookalikes(build), taken);
  const isHidden = (path: string): boolean => hidden.some((dir) => isWithin(dir, path));
  return {
    plan,
    conventional,
    runnersOf: (app) => [...new Set(calls.filter((call) => call.app === app).map(({ runner }) => runner))],
    unrun: rest.filter((path) => !isHidden(path)),
    unknown: rest.filter(isHidden),
  };
}
