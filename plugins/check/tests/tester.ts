// What the test targets do, from building the tests to reporting on them.
import { randomInt } from "node:crypto";
import type { App, Build } from "../../../core/api/index.js";
import { ReportedFailure, UsageError } from "../../../core/kit.js";
import { appAt, askedApps } from "../../shared/apps.js";
import { ownFile } from "../../shared/own-files.js";
import { requestFor, wordsFor, type Chosen, type Request } from "./choose.js";
import type { Kind } from "./files.js";
import { Inventory } from "./inventory.js";
import { writeLogs } from "./logs.js";
import { findLookalikes } from "./lookalikes.js";
import { describeFailures, htmlPage, junitXml, type Rerun } from "./reports.js";
import type { Reruns } from "./reruns.js";
import { cachedShare, count, totals, type FileResult } from "./results.js";
import { RunState } from "./run-state.js";
import { findScope } from "./scope.js";
import { planTestScripts } from "./scripts.js";
import type { TestSettings } from "./settings.js";
import { noMatchingCase, refuseEmptyRun, refuseUnknownNames, warnOfUnrunFiles } from "./shortfalls.js";
import { TestBuild } from "./test-build.js";
import { runTests, type TestRun } from "./test-run.js";

const KINDS: readonly Kind[] = ["eunit", "prop", "ct"];

export class Tester {
  readonly testBuild: TestBuild;
  readonly #inventory: Inventory;
  readonly #build: Build;
  readonly #settings: TestSettings;
  /** Of all the targets of this run, since the logs are for all. */
  readonly #results: FileResult[] = [];
  /** The packages in which a script has run cases that tsmk cannot see. */
  readonly #unseen: App[] = [];
  readonly #done = new Set<Kind>();
  #reruns: Promise<Reruns> | undefined;
  readonly #randomSeed = randomInt(2 ** 31);

  constructor(build: Build, settings: TestSettings) {
    this.#build = build;
    this.#settings = settings;
    this.#inventory = new Inventory(build, settings);
    this.testBuild = new TestBuild(build, settings, this.#inventory);
  }

  /** For `ct-NAME`. */
  async fileNames(): Promise<string[]> {
    return [
      ...new Set(
        (await this.#inventory.knownFiles()).filter(({ kind }) => kind !== "prop").map(({ name }) => name),
      ),
    ];
  }

  async runAll(): Promise<void> {
    const kinds = KINDS.filter((kind) => !this.#done.has(kind));
    for (const kind of kinds) this.#done.add(kind);
    if (!(await this.#runInDependency("tests"))) await this.#run(() => ({ goal: "tests", kinds }));
    // For their hooks.
    await this.#build.make(KINDS);
  }

  async run(kind: Kind, suite?: string): Promise<void> {
    if (suite === undefined && this.#done.has(kind)) return;
    if (suite === undefined) this.#done.add(kind);
    if (await this.#runInDependency(suite === undefined ? kind : `ct-${suite}`)) return;
    await this.#run((known) => requestFor(this.#build, this.#settings, known, kind, suite));
  }

  async list(): Promise<void> {
    const build = this.#build;
    if (await this.#runInDependency("list-tests")) return;
    const state = await this.#prepare(() => ({
      goal: "list-tests",
      kinds: KINDS,
      selection: { none: true },
    }));
    const { results } = await runTests(state);
    if (state.hasNeedFailed && results.length === 0) throw new ReportedFailure();
    if (build.dryRun) return;
    const cases = results.flatMap(({ file, known }) =>
      known.map((path) => ({
        kind: file.kind,
        app: file.app.name,
        file: file.source,
        path,
        words: wordsFor(build, file, path),
      })),
    );
    build.result(cases, cases.map(({ words }) => words).join("\n"));
    if (count(results, "failed") > 0) throw this.#fail(describeFailures(results, this.#rerun, build.colour));
    this.testBuild.throwIfFailed();
    if (state.checks.hasFailed) throw new ReportedFailure();
  }

  readonly #rerun: Rerun = ({ file }, { selectable }) =>
    `tsmk ${wordsFor(this.#build, file, selectable, file.kind === "prop" ? [`SEED=${this.#seed()}`] : [])}`;

  #seed(): number {
    const given = this.#settings.seed.get();
    if (given !== "" && !/^-?\d+$/.test(given))
      throw new UsageError(`SEED must be a whole number, not "${given}".`);
    return given === "" ? this.#randomSeed : Number(given);
  }

  #fail(text: string): ReportedFailure {
    this.#build.log(text);
    return new ReportedFailure();
  }

  /** A dependency's tests belong to its own project. This one gives it what they need. */
  async #runInDependency(goal: string): Promise<boolean> {
    const build = this.#build;
    const [app] = build.project.namedApps() ?? [];
    if (app === undefined || build.project.apps.includes(app)) return false;
    await build.make(["test-deps"]);
    const words = [...build.project.argumentsFrom("")]
      .filter(([key]) => !/^(in|DEPS_DIR|SKIP_DEPS|SINCE)$|^dep_/.test(key))
      .map((pair) => pair.join("="));
    const args = [
      ownFile("bin/tsmk.js"),
      goal,
      ...words,
      "SKIP_DEPS=1",
      "RESIDENT=0",
      `-j${build.jobLimit}`,
      ...(build.keepGoing ? ["-k"] : []),
    ];
    await build.act("TSMK", `${goal} in ${app.name}`, ({ exec }) =>
      exec(process.execPath, args, { cwd: app.dir, env: { TSMK_HOME: build.project.home } }).catch(() =>
        Promise.reject(new ReportedFailure()),
      ),
    );
    return true;
  }

  async #prepare(requestOf: (known: readonly Chosen[]) => Request): Promise<RunState> {
    const build = this.#build;
    const settings = this.#settings;
    const seed = this.#seed();
    await build.make(["generate", "test-deps"]);
    const known = await this.#inventory.knownFiles();
    const request = requestOf(known);
    const plan = await planTestScripts(build, settings);
    const asked = askedApps(build.project);
    const lookalikes = (await findLookalikes(build)).filter((path) =>
      asked.includes(appAt(build.project.apps, path)!),
    );
    const { kept } = build;
    const reruns =
      kept && !request.selection?.none
        ? await (this.#reruns ??= import("./reruns.js").then(({ Reruns }) => Reruns.open(build, kept)))
        : undefined;
    const terms = { build, settings, request, lookalikes, reruns };
    const scope = await findScope(terms, known);
    return new RunState({
      ...terms,
      inventory: this.#inventory,
      testBuild: this.testBuild,
      plan,
      scope,
      seed,
    });
  }

  async #run(requestOf: (known: readonly Chosen[]) => Request): Promise<void> {
    const state = await this.#prepare(requestOf);
    try {
      const run = await runTests(state);
      this.#unseen.push(...run.unseen);
      // Where a failure kept every test from running, there is nothing to report.
      if (state.hasNeedFailed && run.results.length === 0) throw new ReportedFailure();
      if (!this.#build.dryRun) await this.#conclude(state, run);
    } finally {
      state.coverage?.close();
    }
  }

  /** Reports on a run, and throws unless it passed and left nothing out. */
  async #conclude(state: RunState, run: TestRun): Promise<void> {
    const { terms } = state;
    const { request, scope } = terms;
    const { results } = run;
    const { earlier } = scope;
    const hasFailed =
      run.hasScriptFailed ||
      state.hasNeedFailed ||
      run.leftOut > 0 ||
      count([...results, ...earlier], "failed") > 0;
    const isComplete = !hasFailed && !scope.isThinned;
    if (isComplete) await refuseUnknownNames(terms, run);
    const isNarrowed = ["t", "c"].some((name) => this.#build.project.argument(name));
    const shown = isNarrowed
      ? results.filter(({ cases }) =>
          cases.some(({ path, status }) => path.length > 0 || status === "failed"),
        )
      : results;
    if (isNarrowed && shown.length === 0 && isComplete) throw noMatchingCase(terms, results);
    const isEverything = isComplete && request.goal === "tests";
    if (isEverything) warnOfUnrunFiles(terms, [...this.#results, ...results], this.#unseen);
    // Totals of nothing would belie a script that has run cases of its own.
    if (shown.length + earlier.length > 0 || (this.#unseen.length === 0 && !run.hasScriptFailed))
      await this.#report(shown, earlier, run.leftOut);
    await state.coverage?.finish(isComplete && !isNarrowed && !request.goal.startsWith("ct-"));
    this.testBuild.throwIfFailed();
    if (hasFailed || state.checks.hasFailed) throw new ReportedFailure();
    if (isEverything) refuseEmptyRun(terms, this.#results, this.#unseen);
  }

  /** `earlier` holds the results of a watch's last rounds that still stand. */
  async #report(
    results: readonly FileResult[],
    earlier: readonly FileResult[],
    notRun: number,
  ): Promise<void> {
    const build = this.#build;
    this.#results.push(...results, ...earlier);
    const failing = earlier
      .filter((result) => count([result], "failed") > 0)
      .map(({ file }) => `\n${file.source} still fails.`);
    const title = (build.project.selectedApps() ?? build.project.apps.slice(0, 1))
      .map(({ name }) => name)
      .join(", ");
    const page = htmlPage(title, this.#results, this.#rerun);
    const junit = junitXml(this.#results);
    const inTheWay = await build.withLock(() => writeLogs(this.#settings.logs.get(), junit, page));
    if (inTheWay !== undefined)
      build.warn(`${inTheWay} is not tsmk's, so no reports were written. Move it, or set CT_LOGS_DIR.`);
    const rest =
      notRun === 0
        ? ""
        : `${notRun === 1 ? "1 file" : `${notRun} files`} of other applications did not run. Add -k to run them too.\n`;
    const cases = this.#results.flatMap(({ file, cases: own, isCached }) =>
      own.map(({ path, status, milliseconds, failure, output }) => ({
        file: file.source,
        path,
        status,
        milliseconds,
        failure,
        output,
        cached: isCached,
      })),
    );
    build.result(
      cases,
      `${describeFailures(results, this.#rerun, build.colour)}${count(results, "failed") > 0 ? "\n" : ""}${rest}${cachedShare(results)}${totals(results)}${failing.join("")}`,
    );
  }
}
