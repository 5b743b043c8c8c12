// What the two halves of a run of tests share: the project's scripts, and the conventions.
import type { App, Job } from "../../../core/api/index.js";
import { isFolder, isWithin } from "../../../core/kit.js";
import { placeNeeds } from "../../shared/needs.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { Checks, type Check } from "../../shared/scripts/checks.js";
import type { JobPlan } from "../../shared/scripts/job.js";
import { COVER } from "../../shared/settings.js";
import type { Recording } from "../cover/exports.js";
import { runUnlessCached } from "./cache/reuse.js";
import { cacheableCall } from "./cache/runs.js";
import { describeCall, type CallRequest } from "./call.js";
import type { Inventory } from "./inventory.js";
import { count, type FileResult } from "./results.js";
import type { RunnerCall } from "./runner-call.js";
import type { Scope, ScopeTerms } from "./scope.js";
import type { TestBuild } from "./test-build.js";

export interface RunTerms extends ScopeTerms {
  readonly inventory: Inventory;
  readonly testBuild: TestBuild;
  readonly plan: JobPlan;
  readonly scope: Scope;
  readonly seed: number;
}

export class RunState {
  readonly terms: RunTerms;
  readonly checks: Checks;
  /** Of the runners that found their files themselves. */
  readonly callResults: FileResult[] = [];
  /** Whether something failed that the tests need, and so kept some from running. */
  hasNeedFailed = false;
  coverage: Recording | undefined;
  #recording: Promise<Recording> | undefined;

  constructor(terms: RunTerms) {
    this.terms = terms;
    this.checks = new Checks(terms.build);
  }

  /** Only a run of all the unit tests can leave it to a script which cases those are. */
  get isWhole(): boolean {
    const { kinds, names, selection } = this.terms.request;
    return kinds.includes("eunit") && (names ?? selection) === undefined;
  }

  /** It only lists the cases. */
  get isQuiet(): boolean {
    return this.terms.request.selection?.none === true;
  }

  noteFailedNeed(): void {
    this.hasNeedFailed = true;
    this.checks.noteFailure();
  }

  /** The last step before the tests of these applications, which are built. Returns whether they may run. */
  async makeNeeds(apps: readonly App[]): Promise<boolean> {
    const { build, settings } = this.terms;
    if (this.isQuiet) return true;
    if (!(await this.checks.make(apps.flatMap((app) => placeNeeds(build, settings.needs, app))))) {
      this.noteFailedNeed();
      return false;
    }
    await this.startCoverage();
    return true;
  }

  async startCoverage(): Promise<void> {
    const { build } = this.terms;
    if (build.declared.setting(COVER)?.get() !== true || build.dryRun || this.isQuiet) return;
    this.#recording ??= import("../cover/exports.js").then(({ startRecording }) => startRecording(build));
    this.coverage = await this.#recording;
  }

  /** What tsmk has put in the project, where a runner would find tests that are not the project's. */
  foreignFolders(): string[] {
    const { build } = this.terms;
    const folders = [build.depsFolder() ?? [], findReleaseFiles(build).map(({ outputDir }) => outputDir)];
    return folders.flat().filter(isFolder);
  }

  /** One run of a runner's own command. */
  callCheck(call: RunnerCall, terms: Partial<CallRequest>): Check {
    const { build, settings, request, scope, lookalikes } = this.terms;
    const { app } = call;
    const hasUnits = request.kinds.includes("eunit");
    const isPartial =
      !this.isWhole ||
      scope.isThinned ||
      scope.filter.within?.some((dir) => isWithin(dir, app.dir)) === false;
    const run = async (job: Job): Promise<boolean> => {
      const asked: CallRequest = {
        ...terms,
        build,
        settings,
        call,
        isPartial,
        selection: request.selection,
        options: settings[hasUnits ? "unitOptions" : "suiteOptions"].get(app),
        coverage: this.coverage?.folderFor({ app, kind: hasUnits ? "eunit" : "ct" }),
      };
      const { results, output } = await runUnlessCached(job, await cacheableCall(job, asked, lookalikes));
      this.callResults.push(...results);
      const ofFiles = results.flatMap((each) => (each.file.isCommand ? [] : [each, ...each.cases]));
      const printed = output + ofFiles.map((each) => each.output).join("");
      if (build.verbose && printed !== "") job.log(printed);
      return count(results, "failed") === 0;
    };
    const subject = `${app.name} (${describeCall(call)})`;
    return { label: "TEST", subject, isQuiet: this.isQuiet, isCheck: !this.isQuiet, isUnlocked: true, run };
  }
}
