// The steps of a run of a package's commands, whether it is observed or not.
import { chmodSync } from "node:fs";
import { posix } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { App, Job, Project } from "../../../core/api/index.js";
import {
  countFiles,
  isOutside,
  joinPath,
  readState,
  removeFile,
  statIfPresent,
  writeState,
} from "../../../core/kit.js";
import { runCommand } from "../commands/command.js";
import type { Place } from "../commands/observer.js";
import type { Outcome } from "../commands/outcome.js";
import { withoutHidden } from "../pipeline/script-terms.js";
import { runScript, runSteps } from "../scripts/run.js";
import { removeUntracked } from "../tracked.js";
import { isBuildInfo, listTree } from "../tree.js";
import type { Commanded, Surroundings } from "./commanded.js";
import { binsOf } from "./entries.js";
import { nestedCommand } from "./nested.js";
import { inPackage, isLog } from "./ownership.js";

export const placeOf = ({ app, foreign, isLitter }: Commanded): Place => ({
  folder: app.dir,
  skips: (path) => foreign.includes(path) || (isLitter(path) && !isBuildInfo(path) && !isLog(path)),
});

function buildInfoIn({ folder, skips }: Place): string[] {
  const paths = listTree(folder, skips).filter(isBuildInfo);
  return paths.map((path) => joinPath(folder, path));
}

const missingBinsOf = ({ dir, manifest }: App): string[] =>
  binsOf(manifest)
    .filter(([, path]) => !isOutside(path))
    .map(([, path]) => posix.join(dir, path))
    .filter((file) => statIfPresent(file) === undefined);

function makeExecutable(file: string): void {
  const stats = statIfPresent(file);
  if (stats?.isFile()) chmodSync(file, stats.mode | 0o111);
}

export async function runBuildMethod(
  project: Project,
  tools: Tools,
  { app, buildMethod, terms }: Commanded,
): Promise<void> {
  if (buildMethod.by === "tsmk") return void (await runCommand(tools, nestedCommand(project, app)));
  const { scripts } = buildMethod;
  const missingBins = missingBinsOf(app);
  const env = withoutHidden(terms);
  if (scripts === undefined) await runSteps(project, tools, app, buildMethod.steps, { env });
  for (const script of scripts ?? []) {
    const args = script === scripts?.at(-1) ? buildMethod.args : undefined;
    await runScript(project, tools, app, script, { env, args });
  }
  missingBins.forEach(makeExecutable);
}

/** A result that was there before tsmk is never deleted, so the user has to hear when the commands stop making it. */
export function warnOfLeftovers(
  job: Job,
  { app, isOwnable }: Commanded,
  { wrote, untouched }: Outcome,
): void {
  const listFile = `${job.stateFolder}/rewritten`;
  const stillThere = new Set(untouched.map(({ path }) => path));
  const rewrittenBefore = (readState<string[]>(listFile) ?? []).map((path) => joinPath(app.dir, path));
  const leftovers = rewrittenBefore.filter((file) => stillThere.has(file));
  const rewritten = wrote
    .filter(({ change }) => change === "changed")
    .map(({ path }) => inPackage(app, path));
  writeState(listFile, rewritten.filter(isOwnable));
  if (leftovers.length === 0) return;
  job.warn(
    `${countFiles(leftovers)}: no longer written by the build, but kept, since tsmk did not create it. Delete it if it is stale.`,
  );
}

/** A clean build would find no compiler state either. That of another script is left alone. */
export function removeBuildInfo(subject: Commanded, around: Surroundings): void {
  const { by, otherScript } = subject.buildMethod;
  const isOwnBuild = by === "commands" && otherScript === undefined;
  removeUntracked([...(isOwnBuild ? buildInfoIn(placeOf(subject)) : []), ...around.buildInfo]);
}

/** The package's files before the build. After a kill the list is still there, and tells what the killed run added. */
export class OriginalFiles {
  paths: ReadonlySet<string> = new Set();
  readonly #file: string;

  constructor({ stateFolder }: Job) {
    this.#file = `${stateFolder}/original`;
  }

  note(app: App, found: ReadonlySet<string>): void {
    const paths = readState<string[]>(this.#file) ?? Array.from(found, (file) => inPackage(app, file));
    writeState(this.#file, paths);
    this.paths = new Set(paths);
  }

  discard(): void {
    removeFile(this.#file);
  }
}
