// What the test targets do, from building the tests to reporting on them.
import { randomInt } from "node:crypto";
import type { App, Build } from "../../../core/api/index.js";
import { ReportedFailure, UsageError } from "../../../core/base/errors.js";
import { isWithin, ownFile } from "../../../core/base/paths.js";
import { askedApps } from "../../../core/project/selection.js";
import { appAt } from "../../../core/project/workspace.js";
import { sequencesOf, type JobPlan } from "../../shared/scripts/job.js";
import { CODE, SUITE } from "../../shared/test-names.js";
import { named, noMatch, noSuchFile, requestFor, wordsFor, type Chosen, type Request } from "./choose.js";
import { isCalled } from "./file-filter.js";
import type { Kind } from "./files.js";
import { writeLogs } from "./logs.js";
import { findLookalikes, notAmong } from "./lookalikes.js";
import { Preparation } from "./preparation.js";
import { describeFailures, htmlPage, junitXml, type Rerun } from "./reports.js";
import type { Reruns } from "./reruns.js";
import { count, totals, type FileResult } from "./results.js";
import { findScope, type Scope } from "./scope.js";
import { planTestScripts } from "./scripts.js";
import { spell } from "./selection.js";
import type { TestSettings } from "./settings.js";
import { TestRun } from "./test-run.js";

const KINDS: readonly Kind[] = ["eunit", "prop", "ct"];
const MAX_NAMED_FILES = 10;

interface Started {
  readonly run: TestRun;
  readonly request: Request;
  readonly plan: JobPlan;
  readonly scope: Scope;
  /** Those of the selected applications. */
  readonly lookalikes: readonly string[];
}

export class Tester {
  readonly preparation: Preparation;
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
    this.preparation = new Preparation(build, settings);
  }

  /** For `ct-NAME`. */
  async fileNames(): Promise<string[]> {
    return [
      ...new Set(
        (await this.preparation.knownFiles()).filter(({ kind }) => kind !== "prop").map(({ name }) => name),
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
    const { results } = (
      await this.#start(() => ({ goal: "list-tests", kinds: KINDS, selection: { none: true } }))
    ).run;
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
    this.preparation.throwIfFailed();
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

  async #start(requestOf: (known: readonly Chosen[]) => Request): Promise<Started> {
    const [build, settings, seed] = [this.#build, this.#settings, this.#seed()];
    await build.make(["generate", "test-deps"]);
    const known = await this.preparation.knownFiles();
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
    const run = new TestRun({ ...terms, preparation: this.preparation, plan, scope, seed });
    await run.run();
    this.#unseen.push(...run.unseen);
    return { run, request, plan, scope, lookalikes };
  }

  async #run(requestOf: (known: readonly Chosen[]) => Request): Promise<void> {
    const started = await this.#start(requestOf);
    const { run, request, scope } = started;
    const { results } = run;
    const { earlier } = scope;
    if (this.#build.dryRun) return;
    const hasFailed = run.hasScriptFailed || count([...results, ...earlier], "failed") > 0;
    const isComplete = !hasFailed && !scope.isThinned;
    if (isComplete) await this.#refuseUnknownNames(started);
    const isNarrowed = ["t", "c"].some((name) => this.#build.project.argument(name));
    const shown = isNarrowed
      ? results.filter(({ cases }) =>
          cases.some(({ path, status }) => path.length > 0 || status === "failed"),
        )
      : results;
    if (isNarrowed && shown.length === 0 && isComplete) throw this.#noMatch(request, results);
    if (isComplete && request.goal === "tests") this.#nameUnrunFiles(started);
    // Totals of nothing would belie a script that has run cases of its own.
    if (shown.length + earlier.length > 0 || (this.#unseen.length === 0 && !run.hasScriptFailed))
      this.#report(shown, earlier, run.leftOut);
    await run.coverage?.finish(isComplete && !isNarrowed && !request.goal.startsWith("ct-"));
    if (hasFailed) throw new ReportedFailure();
    this.preparation.throwIfFailed();
    if (isComplete && request.goal === "tests") this.#refuseEmptyRun(started);
  }

  async #refuseUnknownNames({ run, request, lookalikes }: Started): Promise<void> {
    const ran = run.results.map(({ file }) => file);
    const sources = [...ran.map(({ source }) => source), ...run.handedOver];
    const missing = request.names?.find(
      (name) => named(ran, name).length === 0 && !sources.some((source) => isCalled(source, name)),
    );
    if (missing === undefined) return;
    this.preparation.throwIfFailed();
    const unrun = request.kinds.includes("eunit")
      ? lookalikes.find((path) => isCalled(path, missing) && !SUITE.test(path.replace(CODE, "")))
      : undefined;
    if (unrun !== undefined)
      throw new UsageError(
        `${unrun}: the test script leaves it out, or has a runner in which tsmk cannot select this. "tsmk doctor" says which.`,
      );
    const kinds: readonly Kind[] = request.goal.startsWith("ct-") ? ["ct", "eunit"] : request.kinds;
    const known = (await this.preparation.knownFiles()).filter(({ kind }) => kinds.includes(kind));
    throw noSuchFile(
      request,
      missing,
      known.map(({ name }) => name),
    );
  }

  #nameUnrunFiles({ run, lookalikes }: Started): void {
    const ran = [...this.#results, ...run.results].flatMap(({ file, cases }) =>
      // A file that its runner's config excludes has one such case.
      cases.length > 0 && cases.every(({ path, status }) => path.length === 0 && status === "skipped")
        ? []
        : file.source,
    );
    const unrun = notAmong(this.#build.project, lookalikes, ran).filter(
      (path) => !this.#unseen.some(({ dir }) => isWithin(dir, path)),
    );
    if (unrun.length === 0) return;
    const rest = unrun.length - MAX_NAMED_FILES;
    const lines = [
      ...unrun.slice(0, MAX_NAMED_FILES),
      ...(rest > 0 ? [`and ${rest} more, which "tsmk doctor" lists`] : []),
    ];
    const what = unrun.length === 1 ? "1 file looks like a test" : `${unrun.length} files look like tests`;
    this.#build.warn(`${what}, and did not run:${lines.map((line) => `\n  ${line}`).join("")}`);
  }

  #refuseEmptyRun({ plan, lookalikes }: Started): void {
    const hasScript = sequencesOf(plan).length > 0;
    if (
      count(this.#results, "passed") > 0 ||
      this.#unseen.length > 0 ||
      (!hasScript && lookalikes.length === 0)
    )
      return;
    const sign = hasScript ? "there is a test script" : `${lookalikes[0]} looks like a test`;
    throw new Error(`no test case ran, though ${sign}. "tsmk doctor" says what runs the tests.`);
  }

  #noMatch({ goal }: Request, results: readonly FileResult[]): UsageError {
    const [t, c] = ["t", "c"].map((name) => this.#build.project.argument(name));
    const excluded = results.every(({ cases }) => cases.length > 0) ? results[0]?.file : undefined;
    if (excluded !== undefined)
      return new UsageError(`the config of ${excluded.runner} excludes ${excluded.source}. Change it there.`);
    const names = results.flatMap(({ file: { name }, known }) =>
      known.flatMap((path) =>
        path.map((_, at) => `${goal.startsWith("ct") ? "" : `${name}:`}${spell(path.slice(0, at + 1))}`),
      ),
    );
    return noMatch(
      `no test matches ${[t && `t=${t}`, c && `c=${c}`].filter(Boolean).join(" ")}`,
      [t, c].filter(Boolean).join(":"),
      names,
    );
  }

  /** `earlier` holds the results of a watch's last rounds that still stand. */
  #report(results: readonly FileResult[], earlier: readonly FileResult[], notRun: number): void {
    const build = this.#build;
    this.#results.push(...results, ...earlier);
    const failing = earlier
      .filter((result) => count([result], "failed") > 0)
      .map(({ file }) => `\n${file.source} still fails.`);
    const title = (build.project.selectedApps() ?? build.project.apps.slice(0, 1))
      .map(({ name }) => name)
      .join(", ");
    const page = htmlPage(title, this.#results, this.#rerun);
    const inTheWay = writeLogs(this.#settings.logs.get(), junitXml(this.#results), page);
    if (inTheWay !== undefined)
      build.warn(`${inTheWay} is not tsmk's, so no reports were written. Move it, or set CT_LOGS_DIR.`);
    const rest =
      notRun === 0
        ? ""
        : `${notRun === 1 ? "1 file" : `${notRun} files`} of other applications did not run. Add -k to run them too.\n`;
    const cases = this.#results.flatMap(({ file, cases: own }) =>
      own.map(({ path, status, milliseconds, failure, output }) => ({
        file: file.source,
        path,
        status,
        milliseconds,
        failure,
        output,
      })),
    );
    build.result(
      cases,
      `${describeFailures(results, this.#rerun, build.colour)}${count(results, "failed") > 0 ? "\n" : ""}${rest}${totals(results)}${failing.join("")}`,
    );
  }
}
