// The project's own scripts for linting and type-checking.
import type { App, Build } from "../../../core/api/index.js";
import { isFolder, joinPath } from "../../../core/kit.js";
import { buildForScripts, mainConfigOf } from "../../build/compile/exports.js";
import { withNeeded } from "../../shared/closure.js";
import { Checks } from "../../shared/scripts/checks.js";
import { planJob, sequencesOf, type Job, type JobPlan, type Sequence } from "../../shared/scripts/job.js";
import { ScriptBuilds } from "../../shared/scripts/script-builds.js";
import { ScriptRun, scriptCheck, type ScriptWork } from "../../shared/scripts/script-checks.js";
import { appsSince } from "../affected/exports.js";

export const LINT_JOB: Job = { name: "lint", scripts: ["lint"], targets: /^(lint|elvis|check)$/ };
export const TYPECHECK_JOB: Job = {
  name: "typecheck",
  scripts: ["typecheck", "type-check", "check-types"],
  targets: /^(typecheck|dialyze|check)$/,
};

/** Beside packages that check themselves, only one with sources and a config of its own is left to check. */
export const isCheckedByConvention = ({ stages }: JobPlan, { dir }: App): boolean =>
  stages.length === 0 || (mainConfigOf(dir) !== undefined && isFolder(joinPath(dir, "src")));

/** Without the packages that no change since SINCE reaches. */
export async function planReached(build: Build, job: Job): Promise<JobPlan> {
  const { stages, unscripted } = await planJob(build, job);
  const reached = await appsSince(build);
  const isReached = (app: App): boolean => (app.dir === "." ? reached.length > 0 : reached.includes(app));
  return {
    stages: stages.map((stage) => ({
      ...stage,
      sequences: stage.sequences.filter(({ app }) => isReached(app)),
    })),
    unscripted,
  };
}

/** `args` go to the job's own script, and to none that comes before it. */
function checksOf(build: Build, label: string, args: readonly string[]): ScriptWork["checkFor"] {
  return (app, item) => scriptCheck(build, label, app, item, () => (item.isPrerequisite ? {} : { args }));
}

/** Returns whether all passed. */
export function runLintScripts(build: Build, { stages }: JobPlan, args: readonly string[]): Promise<boolean> {
  return new ScriptRun(build, new Checks(build), stages, {
    checkFor: checksOf(build, "LINT", args),
  }).finish();
}

/** A package is checked against the declarations of those that it needs, which must not be stale. */
function neededBy({ project }: Build, { app }: Sequence): App[] {
  const checked = app.dir === "." ? project.apps : [app];
  const declared = checked.flatMap((each) => project.localDeps(each).map((dep) => dep.app));
  return withNeeded(project, declared);
}

/** Builds what they read, and runs each once its share of that is built. Returns whether all passed. */
export async function runTypecheckScripts(build: Build, plan: JobPlan): Promise<boolean> {
  if (plan.stages.length === 0) return true;
  const needed = new Set(sequencesOf(plan).flatMap((sequence) => neededBy(build, sequence)));
  const checks = new Checks(build);
  const builds = new ScriptBuilds(build, checks, await buildForScripts(build, [...needed]), {
    excuse: "The script does not ask for it, and runs all the same.",
  });
  return new ScriptRun(build, checks, plan.stages, {
    builds,
    checkFor: checksOf(build, "CHECK", []),
  }).finish();
}
