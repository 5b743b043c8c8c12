// The project's own scripts for linting and type-checking.
import type { App, Build } from "../../../core/api/index.js";
import { isFolder, joinPath } from "../../../core/base/paths.js";
import { buildForScripts, mainConfigOf } from "../../build/compile/exports.js";
import { withNeeded } from "../../shared/closure.js";
import { planJob, sequencesOf, type Item, type Job, type JobPlan } from "../../shared/scripts/job.js";
import { runItem, runStages } from "../../shared/scripts/stages.js";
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

/** A package is checked against the declarations of those that it needs, which must not be stale. */
export async function buildNeeded(build: Build, plan: JobPlan): Promise<void> {
  const { project } = build;
  const checked = sequencesOf(plan).flatMap(({ app }) => (app.dir === "." ? project.apps : app));
  const needed = withNeeded(
    project,
    checked.flatMap((app) => project.localDeps(app).map((dep) => dep.app)),
  );
  if (!(await buildForScripts(build, needed)))
    build.warn("the build failed. The script does not ask for it, and runs all the same.");
}

/** `args` go to the job's own script, and to none that comes before it. Returns whether all passed. */
export function runJob(
  build: Build,
  label: string,
  { stages }: JobPlan,
  args: readonly string[] = [],
): Promise<boolean> {
  const run = (app: App, item: Item, isParallel: boolean): Promise<boolean> =>
    runItem(build, item.isPrerequisite ? "RUN" : label, app, item, {
      isParallel,
      args: item.isPrerequisite ? [] : args,
    });
  return runStages(build, stages, run);
}
