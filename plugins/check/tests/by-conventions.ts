// The half of a run of tests that the conventions do: first what an installed runner finds by itself, then the files
// that only the conventions know. Each application goes through these steps by itself, as soon as it is built.
import type { App, Job } from "../../../core/api/index.js";
import { survey } from "../../build/compile/exports.js";
import { appAt } from "../../shared/apps.js";
import { allOver, isSequential } from "../../shared/scripts/checks.js";
import { sequencesOf } from "../../shared/scripts/job.js";
import type { PackageBuilds } from "../../shared/scripts/package-builds.js";
import { chooseFiles, type Chosen } from "./choose.js";
import { discoveriesToRun, discoveryCheck } from "./discovery-checks.js";
import { discoveriesFor, type Discovery } from "./discovery.js";
import { fileChecks } from "./file-checks.js";
import type { FileResult } from "./results.js";
import type { RunState } from "./run-state.js";
import { callsOf, isFileRunner } from "./scripts.js";
import type { ReadyTests } from "./test-build.js";

/** Applications whose tests begin together. Mostly it is one. */
interface Party {
  readonly apps: readonly App[];
  /** Those among them whose tests can run, once they are compiled. */
  readonly ready: Promise<ReadyTests[]>;
}

/** Without -k, a failure keeps only the applications that have not begun from starting. */
const failureGroupOf = ({ dir }: App): string => `tests of ${dir}`;

const idOf = ({ kind, source }: Chosen): string => `${kind} ${source}`;

export class ConventionalTests {
  readonly #state: RunState;
  readonly #results = new Map<string, FileResult>();
  /** The files that are tsmk's to start, whether or not a failure kept them from it. */
  readonly #due: Chosen[] = [];
  /** Those too that a runner found by itself. */
  readonly #seen = new Set<string>();
  /** The applications in which a runner has begun, with its failure group. They go on after a failure. */
  readonly #begun = new Map<App, string>();
  #builds: PackageBuilds | undefined;
  #parties: readonly Party[] = [];

  constructor(state: RunState) {
    this.#state = state;
  }

  /** In the order of the applications, whichever ended first. */
  get results(): FileResult[] {
    const { apps } = this.#state.terms.build.project;
    const due = this.#due.toSorted((a, b) => apps.indexOf(a.app) - apps.indexOf(b.app));
    return due.flatMap((file) => this.#results.get(idOf(file)) ?? []);
  }

  /** How many files a failure kept from running. */
  get leftOut(): number {
    return this.#due.length - this.#results.size;
  }

  /** Begins to build the applications, and to compile the tests of each that is built. */
  async start(): Promise<void> {
    const { build, plan, testBuild } = this.#state.terms;
    const apps = await this.#appsToServe();
    if (apps.length === 0 && plan.stages.length > 0) return;
    const parties = await this.#partiesOf(apps);
    const builds = await testBuild.start(apps);
    this.#builds = builds;
    this.#parties = parties.map((members) => {
      const ready = this.#state.checks.guard(this.#prepare(members, builds));
      // An error is thrown by `run`.
      ready.catch(() => {});
      return { apps: members, ready };
    });
    if (isSequential(build)) await this.#allPrepared();
  }

  /** `afterScripts` waits for the scripts of these packages, whose runners may take the same files. */
  async run(afterScripts: (apps: readonly App[]) => Promise<void>): Promise<void> {
    if (this.#builds === undefined) return;
    const { build } = this.#state.terms;
    const { apps: all } = build.project;
    const runParty = async ({ apps, ready }: Party): Promise<void> => {
      const tests = await ready;
      await afterScripts(isSequential(build) ? all : [all[0]!, ...apps]);
      await this.#runParty(apps, tests);
    };
    const parties = this.#parties.map((party) => this.#state.checks.guard(runParty(party)));
    const finalFiles = this.#filesOnceAllIsBuilt(this.#builds);
    await allOver<unknown>([...parties, finalFiles]);
    // One package's build may have written tests into another, whose tests had begun.
    await this.#runLate((await finalFiles).filter((file) => !this.#seen.has(idOf(file))));
  }

  /** Waits for all that `start` began. */
  async finish(): Promise<void> {
    if (this.#builds === undefined) return;
    await Promise.allSettled(this.#parties.map(({ ready }) => ready));
    if (!(await this.#state.terms.testBuild.finish())) this.#noteFailedBuild();
  }

  #allPrepared(): Promise<ReadyTests[][]> {
    return allOver(this.#parties.map(({ ready }) => ready));
  }

  /** Beside a script, the conventions serve a request that the script cannot: for a suite, a property or one case. */
  #isLeftToConventions({ app, kind }: Chosen): boolean {
    const { plan, request } = this.#state.terms;
    if (plan.unscripted.includes(app)) return true;
    if (request.goal === "tests") return false;
    const hasCall = sequencesOf(plan).some(
      (each) =>
        (each.app === app || each.app.dir === ".") &&
        (callsOf(each).length > 0 || each.items.some((item) => isFileRunner(each.app, item))),
    );
    return kind !== "eunit" || (!hasCall && !this.#state.isWhole);
  }

  async #appsToServe(): Promise<App[]> {
    const { build, plan, request, inventory, lookalikes } = this.#state.terms;
    const { apps } = build.project;
    const known = await inventory.knownFiles();
    const serving = chooseFiles(known, request).filter((file) => this.#isLeftToConventions(file));
    const paths = [...known.map(({ source }) => source), ...lookalikes];
    const hasAny = (app: App): boolean =>
      plan.stages.length === 0 || paths.some((path) => appAt(apps, path) === app);
    const served = new Set([...plan.unscripted.filter(hasAny), ...serving.map(({ app }) => app)]);
    return apps.filter((app) => served.has(app));
  }

  async #partiesOf(apps: readonly App[]): Promise<(readonly App[])[]> {
    const { build, settings, inventory } = this.#state.terms;
    if (isSequential(build)) return [apps];
    const all = (await inventory.all()).filter(({ app }) => apps.includes(app));
    // The root's runner takes its members' files in one process.
    const byRoot = (await discoveriesFor(build, settings, all)).filter(({ call }) => call.app.dir === ".");
    const together = apps.filter((app) => byRoot.some((discovery) => discovery.apps.includes(app)));
    const apart = apps.filter((app) => !together.includes(app)).map((app) => [app]);
    return together.length > 0 ? [together, ...apart] : apart;
  }

  async #prepare(apps: readonly App[], builds: PackageBuilds): Promise<ReadyTests[]> {
    const { build, inventory, testBuild } = this.#state.terms;
    const used = await Promise.all(apps.map((app) => inventory.usedBy(app)));
    const isBuilt = await (isSequential(build) ? builds.waitForAll() : builds.waitFor(used.flat()));
    if (!isBuilt) this.#noteFailedBuild();
    const ready = await testBuild.compile(apps, this.#state.checks);
    if (ready.length < apps.length) this.#noteFailedBuild();
    return ready;
  }

  /** Under -k the tests whose own needs were built go on, and the failure is thrown after the report. */
  #noteFailedBuild(): void {
    if (!this.#state.terms.build.keepGoing) this.#state.noteFailedNeed();
  }

  /** The files of the applications that were ready before all was built, as they are once it is. */
  async #filesOnceAllIsBuilt(builds: PackageBuilds): Promise<Chosen[]> {
    const { build, inventory } = this.#state.terms;
    if (!(await builds.waitForAll())) this.#noteFailedBuild();
    const apps = (await this.#allPrepared()).flat().map(({ app }) => app);
    if (isSequential(build) || build.project.apps.length === 1 || this.#state.checks.isStopped) return [];
    await inventory.refresh(apps, await survey(build, []));
    return (await this.#chosenFiles()).filter(({ app }) => apps.includes(app));
  }

  /** In every application, since only among them all can it be told which file a name stands for. */
  async #chosenFiles(): Promise<Chosen[]> {
    const { build, inventory, request, scope } = this.#state.terms;
    const { apps } = build.project;
    return chooseFiles(await inventory.knownFiles(), request)
      .filter((file) => this.#isLeftToConventions(file) && !scope.isPassedOver(file.source))
      .sort((a, b) => apps.indexOf(a.app) - apps.indexOf(b.app));
  }

  async #runParty(apps: readonly App[], ready: readonly ReadyTests[]): Promise<void> {
    const state = this.#state;
    const chosen = await this.#chosenFiles();
    if (state.checks.isStopped) return this.#runFiles(this.#filesIn(apps, chosen), []);
    // An application's own list is the one that was compiled. The inventory may have been refreshed since.
    const isReady = ({ app, source }: Chosen): boolean =>
      ready.some((tests) => tests.app === app && tests.files.some((file) => file.source === source));
    const files = chosen.filter(isReady);
    const discoveries = await discoveriesToRun(state, ready, chosen);
    if (!(await state.makeNeeds([...new Set(files.map(({ app }) => app))]))) return;
    for (const discovery of discoveries) await this.#discover(discovery);
    await this.#runFiles(files, ready);
  }

  #filesIn(apps: readonly App[], files: readonly Chosen[]): Chosen[] {
    return files.filter(({ app }) => apps.includes(app));
  }

  #mayStart(app: App): boolean {
    return !this.#state.checks.isStopped || this.#begun.has(app);
  }

  async #discover(discovery: Discovery): Promise<void> {
    const { apps, call } = discovery;
    const check = await discoveryCheck(this.#state, discovery);
    if (check === undefined || !apps.some((app) => this.#mayStart(app))) return;
    const failureGroup = apps.flatMap((app) => this.#begun.get(app) ?? [])[0] ?? failureGroupOf(call.app);
    const run = (job: Job): boolean | Promise<boolean> => {
      for (const app of apps) this.#begun.set(app, failureGroup);
      return check.run(job);
    };
    await this.#state.checks.run([{ ...check, failureGroup, run }]);
  }

  /** Runs those that no runner has taken by itself. */
  async #runFiles(files: readonly Chosen[], ready: readonly ReadyTests[]): Promise<void> {
    const { callResults, checks } = this.#state;
    const ran = new Set(callResults.map(({ file }) => file.source));
    // A runner that has failed as a whole would only fail again.
    const isBroken = ({ app, runner }: Chosen): boolean =>
      callResults.some(
        ({ file }) => file.isCommand && file.runner === runner && (file.app === app || file.app.dir === "."),
      );
    const due = files.filter((file) => file.kind === "prop" || (!ran.has(file.source) && !isBroken(file)));
    for (const file of files) this.#seen.add(idOf(file));
    this.#due.push(...due);
    const toRun = due.filter(({ app }) => this.#mayStart(app));
    const keep = (result: FileResult): unknown => this.#results.set(idOf(result.file), result);
    const groupOf = (app: App): string => this.#begun.get(app) ?? failureGroupOf(app);
    await checks.run(fileChecks(this.#state, { files: toRun, ready, groupOf, keep }));
  }

  async #runLate(files: readonly Chosen[]): Promise<void> {
    if (files.length === 0) return;
    const { checks, terms } = this.#state;
    const apps = [...new Set(files.map(({ app }) => app))];
    const ready = await terms.testBuild.compile(apps, checks);
    if (ready.length < apps.length) this.#noteFailedBuild();
    const readyApps = ready.map(({ app }) => app);
    if (await this.#state.makeNeeds(readyApps)) await this.#runFiles(this.#filesIn(readyApps, files), ready);
  }
}
