// Runs the commands of a dependency, or of a package outside the project. Its task declares all of its files.
import type { Tools } from "../../../core/api/command.js";
import type { Job, Project } from "../../../core/api/index.js";
import { execute, type Start } from "../commands/execute.js";
import { isDependency, type Commanded, type Surroundings } from "./commanded.js";
import { ownershipByListing } from "./ownership.js";
import { OriginalFiles, placeOf, removeBuildInfo, runBuildMethod, warnOfLeftovers } from "./steps.js";

export async function runUnobserved(
  project: Project,
  job: Job,
  subject: Commanded,
  around: Surroundings,
): Promise<void> {
  const { app, buildMethod } = subject;
  const isNested = buildMethod.by === "tsmk";
  job.claim([]);
  removeBuildInfo(subject, around);
  const original = new OriginalFiles(job);
  const steps = (tools: Tools, { found }: Start): Promise<void> => {
    original.note(app, found);
    return runBuildMethod(project, tools, subject);
  };
  const outcome = await execute(job, steps, {
    places: [placeOf(subject)],
    nestedBuild: isNested ? app.dir : undefined,
  });

  // What another tsmk read and made joins this graph, so that it is not started to find nothing.
  if (isNested) job.left([...outcome.made]);
  outcome.recordIn(job, { ownershipOf: ownershipByListing(job, subject, original.paths) });
  original.discard();
  outcome.throwIfFailed();
  if (!isDependency(app)) warnOfLeftovers(job, subject, outcome);
}
