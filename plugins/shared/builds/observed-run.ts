// Runs a script of one of the project's packages, and tells its job what it was seen to read and write.
import { rmdirSync } from "node:fs";
import type { Tools } from "../../../core/api/command.js";
import type { Build, Job } from "../../../core/api/index.js";
import type { ObservedInput } from "../../../core/api/trace.js";
import { execute, type Start } from "../commands/execute.js";
import type { Findings, PlacedFile } from "../commands/effects.js";
import type { Outcome } from "../commands/outcome.js";
import { ignoredAmong } from "../ignored.js";
import { removeUntracked } from "../tracked.js";
import { isBuildInfo } from "../tree.js";
import { broadInputs, type BroadInputs } from "./broad-inputs.js";
import { cacheChoiceOf } from "./caching.js";
import type { Commanded, Surroundings } from "./commanded.js";
import { wasMisled } from "./former-outputs.js";
import { inPackage, ownershipByListing, ownershipByTrace } from "./ownership.js";
import { reasonToRepeat } from "./repeats.js";
import { OriginalFiles, placeOf, removeBuildInfo, runBuildMethod, warnOfLeftovers } from "./steps.js";

function removeIfEmptyFolder(path: string): void {
  try {
    rmdirSync(path);
  } catch {
    // It is a file, or something has been put there.
  }
}

class ObservedRun {
  readonly #build: Build;
  readonly #job: Job;
  readonly #subject: Commanded;
  readonly #around: Surroundings;
  readonly #original: OriginalFiles;
  /** The earlier outputs that are still in place. */
  #former: ReadonlySet<string> = new Set();
  /** Set where it is known beforehand that there will be no trace. */
  #broad: BroadInputs | undefined;

  constructor(build: Build, job: Job, subject: Commanded, around: Surroundings) {
    this.#build = build;
    this.#job = job;
    this.#subject = subject;
    this.#around = around;
    this.#original = new OriginalFiles(job);
  }

  async run(): Promise<void> {
    const job = this.#job;
    const isWatched = this.#build.kept !== undefined;
    let outcome = await this.#attempt(isWatched);
    const { fileTrace } = outcome;
    if (outcome.status === 0 && fileTrace !== undefined && wasMisled(fileTrace, this.#former)) {
      const ownershipOf = ownershipByTrace(job, this.#subject, outcome.findings!, this.#former);
      removeUntracked(outcome.wrote.filter((file) => ownershipOf(file) === "output").map(({ path }) => path));
      outcome = await this.#attempt(false);
    }
    if (this.#broad === undefined) await this.#recordTraced(outcome);
    else this.#recordUntraced(outcome, this.#broad);
    this.#judge(outcome.findings!);
    outcome.throwIfFailed();
    if (this.#broad !== undefined) warnOfLeftovers(job, this.#subject, outcome);
  }

  #attempt(keepsOutputs: boolean): Promise<Outcome> {
    const build = this.#build;
    const job = this.#job;
    const subject = this.#subject;
    const { app, buildMethod, isOutput } = subject;
    this.#former = new Set(keepsOutputs ? job.formerOutputs() : []);
    if (!keepsOutputs) job.claim([]);
    if (!keepsOutputs) job.leftBefore.forEach(removeIfEmptyFolder);
    removeUntracked([...this.#former].filter(isBuildInfo));
    removeBuildInfo(subject, this.#around);
    const steps = async (tools: Tools, { found, untraced }: Start): Promise<void> => {
      if (untraced !== undefined) await this.#prepareUntraced(found);
      await runBuildMethod(build.project, tools, subject);
    };
    const tracing = {
      build,
      text: buildMethod.steps.map(([, step]) => step).join("\n"),
      isResultPlace: (file: string) => isOutput(inPackage(app, file)),
      hidden: subject.terms.passThrough && subject.terms.hidden,
      looksForSurvivors: buildMethod.otherScript !== undefined,
    };
    return execute(job, steps, { places: [placeOf(subject)], tracing });
  }

  async #prepareUntraced(found: ReadonlySet<string>): Promise<void> {
    const job = this.#job;
    this.#original.note(this.#subject.app, new Set([...found].filter((file) => !this.#former.has(file))));
    this.#broad = await broadInputs(this.#build, this.#subject, this.#around);
    const leftBefore = new Set(job.leftBefore);
    for (const file of this.#broad.files) if (!leftBefore.has(file)) job.watch.file(file);
  }

  #recordUntraced(outcome: Outcome, broad: BroadInputs): void {
    const byListing = ownershipByListing(this.#job, this.#subject, this.#original.paths);
    // Nothing tells whether it took an old output for good, so that stays, and the next run without a watch starts afresh.
    const isKept = ({ path }: PlacedFile): boolean => this.#former.has(path) && !isBuildInfo(path);
    outcome.recordIn(this.#job, { ownershipOf: (file) => (isKept(file) ? "output" : byListing(file)) });
    this.#original.discard();
    this.#observe(broad.listings(outcome.wrote.map(({ path }) => path)));
    if (this.#former.size > 0) this.#job.noteProvisional("it ran over its old outputs, untraced");
  }

  async #recordTraced(outcome: Outcome): Promise<void> {
    const job = this.#job;
    const { rewritten, emptyFolders, blindSpot, wrote } = outcome.findings!;
    outcome.recordIn(job, {
      ownershipOf: ownershipByTrace(job, this.#subject, outcome.findings!, this.#former),
    });
    job.left(emptyFolders.filter((folder) => !folder.endsWith("node_modules")));
    this.#noteRewritten(rewritten);
    if (blindSpot === undefined) return;
    const broad = await broadInputs(this.#build, this.#subject, this.#around);
    job.discovered({ files: broad.files });
    this.#observe(broad.listings(wrote.map(({ path }) => path)));
  }

  /** One that git ignores is a result, or a tool's own cache. After a change to any other, the next run may make something else. */
  #noteRewritten(files: readonly string[]): void {
    const { app, isOutput } = this.#subject;
    const others = files.filter((file) => !isOutput(inPackage(app, file)));
    const ignored = ignoredAmong(others);
    const source = others.find((file) => !ignored.has(file));
    if (source !== undefined) this.#job.noteSideEffect(`it changes ${source}, which it reads`);
    if (others.length > 0) this.#job.keepFromCache(`it changed ${others[0]}, which it read`);
  }

  #observe(inputs: readonly ObservedInput[]): void {
    this.#job.observed({ inputs, variables: [], listsVariables: false, programs: [], isExact: false });
  }

  #judge(findings: Findings): void {
    const subject = this.#subject;
    const reason = reasonToRepeat(subject, findings);
    if (reason !== undefined) this.#job.noteSideEffect(reason);
    const isDeclared = cacheChoiceOf(subject) === true || subject.terms.isDeclared;
    if (findings.blindSpot !== undefined && !isDeclared) this.#job.keepFromCache(findings.blindSpot);
  }
}

export const runObserved = (
  build: Build,
  job: Job,
  subject: Commanded,
  around: Surroundings,
): Promise<void> => new ObservedRun(build, job, subject, around).run();
