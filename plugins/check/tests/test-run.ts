// One run of tests: the project's scripts first, then what its runners find, then what only the conventions know.
import type { App, Build } from "../../../core/api/index.js";
import { ReportedFailure } from "../../../core/base/errors.js";
import { isFolder, isWithin } from "../../../core/base/paths.js";
import { appAt } from "../../../core/project/workspace.js";
import { placeNeeds } from "../../shared/needs.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { sequencesOf, type Item, type JobPlan, type Sequence, type Stage } from "../../shared/scripts/job.js";
import { runItem, runStages } from "../../shared/scripts/stages.js";
import { COVER } from "../../shared/settings.js";
import { impactSince } from "../affected/exports.js";
import type { Recording } from "../cover/exports.js";
import { describeCall, runCall, type CallRequest } from "./call.js";
import { chooseFiles, type Chosen } from "./choose.js";
import { discoveriesFor, type Discovery } from "./discovery.js";
import { takes } from "./file-filter.js";
import { runPool } from "./pool.js";
import type { Preparation } from "./preparation.js";
import { count, type FileResult } from "./results.js";
import type { RunnerCall } from "./runner-call.js";
import { filterFor, type Scope, type ScopeTerms } from "./scope.js";
import {
  callIn,
  callsOf,
  isFileRunner,
  isMereCheck,
  mayHideCases,
  withFiles,
  withoutWatching,
} from "./scripts.js";

export interface RunTerms extends ScopeTerms {
  readonly preparation: Preparation;
  readonly plan: JobPlan;
  readonly scope: Scope;
  readonly seed: number;
}

export class TestRun {
  readonly results: FileResult[] = [];
  /** The packages in which a script ran whose cases tsmk cannot see. */
  readonly unseen: App[] = [];
  /** The files that such a script was given by name. */
  readonly handedOver: string[] = [];
  /** The files of the conventions that a failure kept from running. */
  leftOut = 0;
  hasScriptFailed = false;
  coverage: Recording | undefined;
  readonly #terms: RunTerms;
  readonly #scope: Scope;

  constructor(terms: RunTerms) {
    this.#terms = terms;
    this.#scope = terms.scope;
  }

  /** Only a run of all the unit tests can leave it to a script which cases those are. */
  get #isWhole(): boolean {
    const { kinds, names, selection } = this.#terms.request;
    return kinds.includes("eunit") && (names ?? selection) === undefined;
  }

  get #isQuiet(): boolean {
    return this.#terms.request.selection?.none === true;
  }

  get #hasFailed(): boolean {
    return this.hasScriptFailed || count(this.results, "failed") > 0;
  }

  async run(): Promise<void> {
    const { build, settings, preparation, plan } = this.#terms;
    const known = await preparation.knownFiles();
    const stages = await this.#stagesToRun();
    const sequences = stages.flatMap((stage) => stage.sequences);
    const conventional = await this.#conventionalApps(known);
    const ready =
      conventional.length > 0 || plan.stages.length === 0 ? await preparation.compile(conventional) : [];
    const built = sequences.length > 0 ? await preparation.buildFor(sequences, this.#terms.lookalikes) : [];
    const files = await this.#conventionalFiles(ready);
    const discoveries = await this.#discoveries(
      ready.filter((app) => plan.unscripted.includes(app)),
      files,
    );
    const apps = new Set([...sequences, ...files].map(({ app }) => app));
    if (!this.#isQuiet) await build.make([...apps].flatMap((app) => placeNeeds(build, settings.needs, app)));
    if (build.declared.setting(COVER)?.get() === true && !build.dryRun && !this.#isQuiet)
      this.coverage = await (await import("../cover/exports.js")).startRecording(build);

    this.hasScriptFailed = !(await runStages(build, stages, (app, item, isParallel) =>
      this.#runItem(app, item, isParallel, built),
    ));
    const begun = new Set<App>();
    for (const discovery of discoveries) {
      if (this.#hasFailed && !build.keepGoing && !discovery.apps.some((app) => begun.has(app))) continue;
      for (const app of discovery.apps) begun.add(app);
      await this.#discover(discovery, known);
    }
    await this.#runRest(files, begun);
    this.#terms.reruns?.keep(this.results.filter(({ file }) => !file.isCommand));
  }

  /** The files that were asked for by name, if this is a runner that can be given them and no more. */
  #filesFor(app: App, item: Item): string[] {
    const { request, lookalikes } = this.#terms;
    const isForFiles =
      request.names !== undefined && request.selection === undefined && request.kinds.includes("eunit");
    if (!isForFiles || !isFileRunner(app, item)) return [];
    return lookalikes.filter((path) => isWithin(app.dir, path) && takes(this.#scope.filter, path));
  }

  async #stagesToRun(): Promise<Stage[]> {
    const { build, plan } = this.#terms;
    const impact = await impactSince(build);
    const isReached = (app: App): boolean =>
      (app.dir === "." ? build.project.apps : [app]).some(({ dir }) => impact?.reachesApp(dir) !== false);
    const itemsToRun = (sequence: Sequence): readonly Item[] => {
      const { app, items } = sequence;
      if (!isReached(app)) return items.filter((item) => item.isPrerequisite);
      // A script that cannot be split belongs to the first part.
      if (this.#isWhole)
        return callsOf(sequence).length === 0 && this.#scope.filter.shard?.index
          ? items.filter((item) => item.isPrerequisite)
          : items;
      const runsThem = (item: Item): boolean =>
        callIn(app, item) !== undefined || this.#filesFor(app, item).length > 0;
      const last = this.#scope.mayHaveWork(app.dir) ? items.findLastIndex(runsThem) : -1;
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

  /** Beside a script, the conventions serve a request that the script cannot: for a suite, a property or one case. */
  #isLeftToConventions({ app, kind }: Chosen): boolean {
    const { plan, request } = this.#terms;
    if (plan.unscripted.includes(app)) return true;
    if (request.goal === "tests") return false;
    const hasCall = sequencesOf(plan).some(
      (each) =>
        (each.app === app || each.app.dir === ".") &&
        (callsOf(each).length > 0 || each.items.some((item) => isFileRunner(each.app, item))),
    );
    return kind !== "eunit" || (!hasCall && !this.#isWhole);
  }

  async #conventionalApps(known: readonly Chosen[]): Promise<App[]> {
    const { build, plan, request } = this.#terms;
    const serving = chooseFiles(known, request).filter((file) => this.#isLeftToConventions(file));
    const hasAny = (app: App): boolean =>
      plan.stages.length === 0 ||
      [...known.map(({ source }) => source), ...this.#terms.lookalikes].some(
        (path) => appAt(build.project.apps, path) === app,
      );
    return [...new Set([...plan.unscripted.filter(hasAny), ...serving.map(({ app }) => app)])];
  }

  async #conventionalFiles(ready: readonly App[]): Promise<Chosen[]> {
    const { build, preparation, request } = this.#terms;
    // The build may have made more than were known.
    const all = await preparation.knownFiles();
    const { apps } = build.project;
    return chooseFiles(all, request)
      .filter(
        (file) =>
          ready.includes(file.app) &&
          this.#isLeftToConventions(file) &&
          !this.#scope.isPassedOver(file.source),
      )
      .sort((a, b) => apps.indexOf(a.app) - apps.indexOf(b.app));
  }

  async #discoveries(apps: readonly App[], files: readonly Chosen[]): Promise<Discovery[]> {
    const { build, settings, preparation, request } = this.#terms;
    if (!request.kinds.includes("eunit")) return [];
    const impact = await impactSince(build);
    const all = (await preparation.find()).filter(
      ({ app }) => apps.includes(app) && impact?.reachesApp(app.dir) !== false,
    );
    const isNamedElsewhere = ({ call }: Discovery): boolean =>
      request.names !== undefined && files.length > 0 && !files.some(({ runner }) => runner === call.runner);
    return (await discoveriesFor(build, settings, all)).filter(
      (each) => this.#scope.mayHaveWork(each.call.app.dir) && !isNamedElsewhere(each),
    );
  }

  /** What tsmk has put in the project, where a runner would find tests that are not the project's. */
  #foreignFolders(): string[] {
    const { build } = this.#terms;
    const folders = [
      build.declared.dependencySource?.folder(build) ?? [],
      findReleaseFiles(build).map(({ outputDir }) => outputDir),
    ];
    return folders.flat().filter(isFolder);
  }

  async #runItem(app: App, item: Item, isParallel: boolean, built: readonly App[]): Promise<boolean> {
    const { build, plan } = this.#terms;
    if (item.isPrerequisite && item.script === "build" && built.includes(app)) return true;
    const call = callIn(app, item);
    if (call !== undefined) {
      const filter = {
        ...this.#scope.filter,
        outside: [...this.#scope.filter.outside, ...this.#foreignFolders()],
      };
      const isNarrowed = Object.values(filter).some(
        (value) => value !== undefined && !(Array.isArray(value) && value.length === 0),
      );
      return this.#call(call, { filter: isNarrowed ? filter : undefined }, isParallel);
    }
    if (!item.isPrerequisite && sequencesOf(plan).some((each) => each.app === app && mayHideCases(each)))
      this.unseen.push(app);
    const files = this.#filesFor(app, item);
    this.handedOver.push(...files);
    const given = files.length === 0 ? item : withFiles(item, app, files);
    const env = {
      NODE_TEST_CONTEXT: undefined,
      ...(this.coverage && { NODE_V8_COVERAGE: this.coverage.folderFor({ app, kind: "eunit" }) }),
    };
    return runItem(build, item.isPrerequisite ? "RUN" : "TEST", app, withoutWatching(given), {
      isParallel,
      env,
    });
  }

  async #discover({ call, apps, configuredApart }: Discovery, known: readonly Chosen[]): Promise<void> {
    const ran = this.results.map(({ file }) => file.source);
    const own = this.#terms.lookalikes.filter((path) =>
      apps.includes(appAt(this.#terms.build.project.apps, path)!),
    );
    if (own.length > 0 && own.every((path) => ran.includes(path))) return;
    const scope = filterFor(this.#terms.build.project, apps);
    const others = known
      .filter(({ runner, kind }) => runner !== call.runner && kind === "eunit")
      .map(({ source }) => source);
    const outside = [
      this.#scope.filter.outside,
      scope.outside,
      others,
      ran,
      await this.#terms.preparation.notForRunners(this.#terms.lookalikes),
      this.#foreignFolders(),
    ];
    const filter = { ...this.#scope.filter, within: scope.within, isSuite: false, outside: outside.flat() };
    await this.#call(
      call,
      { filter, configuredApart: configuredApart.map(({ dir }) => dir), leavesTypeScript: true },
      false,
    );
  }

  /** Returns whether it passed. */
  async #call(call: RunnerCall, terms: Partial<CallRequest>, isParallel: boolean): Promise<boolean> {
    const { build, settings, request } = this.#terms;
    const { app } = call;
    const isPartial =
      !this.#isWhole ||
      this.#scope.isThinned ||
      this.#scope.filter.within?.some((dir) => isWithin(dir, app.dir)) === false;
    let hasPassed = true;
    const work: Parameters<Build["act"]>[2] = async (tools) => {
      const { results, output } = await runCall(
        {
          ...terms,
          build,
          settings,
          call,
          isPartial,
          selection: request.selection,
          options: settings[request.kinds.includes("eunit") ? "unitOptions" : "suiteOptions"].get(app),
          coverage: this.coverage?.folderFor({ app, kind: request.kinds.includes("eunit") ? "eunit" : "ct" }),
        },
        tools,
      );
      this.results.push(...results);
      const printed =
        output +
        results
          .flatMap((each) => (each.file.isCommand ? [] : [each, ...each.cases]))
          .map((each) => each.output)
          .join("");
      if (build.verbose && printed !== "") tools.log(printed);
      hasPassed = count(results, "failed") === 0;
      if (!hasPassed) throw new ReportedFailure();
    };
    try {
      if (!this.#isQuiet)
        await build.act("TEST", `${app.name} (${describeCall(call)})`, work, { parallel: isParallel });
      else if (!build.dryRun) await work(build);
    } catch (error) {
      if (hasPassed) throw error;
    }
    return hasPassed;
  }

  /** The files of the conventions that no runner has taken by itself. */
  async #runRest(files: readonly Chosen[], begun: ReadonlySet<App>): Promise<void> {
    const { build, settings, seed } = this.#terms;
    const ran = new Set(this.results.map(({ file }) => file.source));
    const broken = this.results.flatMap(({ file }) => (file.isCommand ? file.runner : []));
    const rest = files.filter(
      ({ source, kind, runner }) => kind === "prop" || (!ran.has(source) && !broken.includes(runner)),
    );
    const toRun = this.#hasFailed && !build.keepGoing ? rest.filter(({ app }) => begun.has(app)) : rest;
    if (this.#isQuiet && build.dryRun) return;
    const results = await runPool(build, {
      files: toRun,
      settings,
      seed,
      isAnnounced: !this.#isQuiet,
      coverageFolder: this.coverage?.folderFor,
    });
    this.results.push(...results);
    this.leftOut = rest.length - results.length;
  }
}
