// The half of a run of tests that the project's own test scripts do.
import type { App } from "../../../core/api/index.js";
import { isWithin } from "../../../core/kit.js";
import { buildForScripts } from "../../build/compile/exports.js";
import type { Check } from "../../shared/scripts/checks.js";
import { isBuildFirst } from "../../shared/scripts/commands.js";
import { sequencesOf, type Item, type Sequence, type Stage } from "../../shared/scripts/job.js";
import { ScriptBuilds } from "../../shared/scripts/script-builds.js";
import { ScriptRun, scriptCheck, type CheckOptions } from "../../shared/scripts/script-checks.js";
import { impactSince } from "../affected/exports.js";
import { coverageIn } from "./cache/coverage.js";
import { TEST_CACHE_IS_OFF } from "./cache/runs.js";
import { takes } from "./file-filter.js";
import type { RunState } from "./run-state.js";
import type { RunnerCall } from "./runner-call.js";
import { appsToBuildFor, asksForBuild } from "./script-needs.js";
import {
  callIn,
  callsOf,
  isFileRunner,
  isMereCheck,
  mayHideCases,
  withFiles,
  withoutWatching,
} from "./scripts.js";

export class ScriptTests {
  /** The packages in which a script ran whose cases tsmk cannot see. */
  readonly unseen: App[] = [];
  /** The files that such a script was given by name. */
  readonly handedOver: string[] = [];
  hasFailed = false;
  readonly #state: RunState;
  #started: { readonly builds: ScriptBuilds; readonly scripts: ScriptRun } | undefined;

  constructor(state: RunState) {
    this.#state = state;
  }

  /** Begins the builds that the scripts need, and each script once its share of them is over. */
  async start(): Promise<void> {
    const state = this.#state;
    const { build, inventory, lookalikes } = state.terms;
    if (state.checks.isStopped) return;
    const stages = await this.#stagesToRun();
    const sequences = stages.flatMap((stage) => stage.sequences);
    if (sequences.length === 0) return;
    const built = await appsToBuildFor(build, sequences, lookalikes);
    const builds = new ScriptBuilds(build, state.checks, await buildForScripts(build, built), {
      // A failed build stops them only if a task runner's config puts it first.
      excuse: sequences.some(asksForBuild)
        ? undefined
        : "The test script does not ask for it, and runs all the same.",
      usedBy: (app) => inventory.usedBy(app),
    });
    const scripts = new ScriptRun(build, state.checks, stages, {
      builds,
      prepare: (app) => state.makeNeeds([app]),
      checkFor: (app, item) =>
        isBuildFirst(item) && built.includes(app) ? undefined : this.#checkFor(app, item),
    });
    this.#started = { builds, scripts };
  }

  /** Waits until the scripts of these packages are over, however they end. */
  async waitFor(apps: readonly App[]): Promise<void> {
    await this.#started?.scripts.waitFor(apps);
  }

  async finish(): Promise<void> {
    if (this.#started === undefined) return;
    const { builds, scripts } = this.#started;
    this.hasFailed = !(await scripts.finish());
    if (!(await builds.finish())) this.#state.noteFailedNeed();
  }

  /** The files that were asked for by name, if this is a runner that can be given them and no more. */
  #filesFor(app: App, item: Item): string[] {
    const { request, lookalikes, scope } = this.#state.terms;
    const isForFiles =
      request.names !== undefined && request.selection === undefined && request.kinds.includes("eunit");
    if (!isForFiles || !isFileRunner(app, item)) return [];
    return lookalikes.filter((path) => isWithin(app.dir, path) && takes(scope.filter, path));
  }

  async #stagesToRun(): Promise<Stage[]> {
    const { build, plan, scope } = this.#state.terms;
    const impact = await impactSince(build);
    const isReached = (app: App): boolean =>
      (app.dir === "." ? build.project.apps : [app]).some(({ dir }) => impact?.reachesApp(dir) !== false);
    const itemsToRun = (sequence: Sequence): readonly Item[] => {
      const { app, items } = sequence;
      if (!isReached(app)) return items.filter((item) => item.isPrerequisite);
      // A script that cannot be split belongs to the first part.
      if (this.#state.isWhole)
        return callsOf(sequence).length === 0 && scope.filter.shard?.index
          ? items.filter((item) => item.isPrerequisite)
          : items;
      const runsThem = (item: Item): boolean =>
        callIn(app, item) !== undefined || this.#filesFor(app, item).length > 0;
      const last = scope.mayHaveWork(app.dir) ? items.findLastIndex(runsThem) : -1;
      return items.filter((item, index) => item.isPrerequisite || (index <= last && !isMereCheck(item)));
    };
    const stages = plan.stages.map((stage) => ({
      ...stage,
      sequences: stage.sequences
        .map((each) => ({ ...each, items: itemsToRun(each) }))
        .filter(({ items }) => items.length > 0),
    }));
    const hasTests = ({ sequences }: Stage): boolean =>
      sequences.some(({ items }) => items.some((item) => !item.isPrerequisite));
    return stages.filter(hasTests);
  }

  #checkFor(app: App, item: Item): Check {
    const call = callIn(app, item);
    return call === undefined ? this.#plainCheck(app, item) : this.#runnerCheck(call);
  }

  #runnerCheck(call: RunnerCall): Check {
    const state = this.#state;
    const { filter: given } = state.terms.scope;
    const filter = { ...given, outside: [...given.outside, ...state.foreignFolders()] };
    const isNarrowed = Object.values(filter).some(
      (value) => value !== undefined && !(Array.isArray(value) && value.length === 0),
    );
    return state.callCheck(call, { filter: isNarrowed ? filter : undefined });
  }

  /** A command whose status is all that tsmk learns. */
  #plainCheck(app: App, item: Item): Check {
    const state = this.#state;
    const { build, plan, settings } = state.terms;
    const files = this.#filesFor(app, item);
    const given = withoutWatching(files.length === 0 ? item : withFiles(item, app, files));
    const begin = (): CheckOptions => {
      if (!item.isPrerequisite && sequencesOf(plan).some((each) => each.app === app && mayHideCases(each)))
        this.unseen.push(app);
      this.handedOver.push(...files);
      const folder = state.coverage?.folderFor({ app, kind: "eunit" });
      return {
        env: { NODE_TEST_CONTEXT: undefined, ...(folder && { NODE_V8_COVERAGE: folder }) },
        attachment: folder === undefined ? undefined : coverageIn(folder),
        refusal: settings.isCached.get(app) ? undefined : TEST_CACHE_IS_OFF,
      };
    };
    return scriptCheck(build, "TEST", app, given, begin);
  }
}
