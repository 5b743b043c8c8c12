// Builds the applications, and compiles the tests of the conventions.
//
// A build may generate test files, so an application's tests are listed only once it is built. The target
// `test-build` waits for all of `app` and lists them all. A run of tests does not wait: it leaves the task set empty,
// and adds each application's task when that application is built.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { App, Build, Task } from "../../../core/api/index.js";
import { ReportedFailure, isFile, joinPath } from "../../../core/kit.js";
import { survey, taskNamesOf, tasksFor, type Survey, type Unit } from "../../build/compile/exports.js";
import { withNeeded } from "../../shared/closure.js";
import { succeeds, type Check, type Checks } from "../../shared/scripts/checks.js";
import { finishedBuilds, startApp, type PackageBuilds } from "../../shared/scripts/package-builds.js";
import { appsSince } from "../affected/exports.js";
import type { AppTests } from "./files.js";
import type { Inventory } from "./inventory.js";
import { builtFile, copyMirror } from "./mirror.js";
import type { TestSettings } from "./settings.js";
import { supplyFastCheck, testUnitOf } from "./test-units.js";

const TEST_BUILD = "test-build";

/** An application whose tests can run. */
export interface ReadyTests extends AppTests {
  /** The folder that they run from, if they are compiled. */
  readonly compiled?: string;
}

/** How an application's tests are built, for the files that it had when they were listed. */
interface Listing {
  readonly key: string;
  /** The tasks that build what they declare. */
  readonly needs: readonly string[];
  readonly task: Task | undefined;
  readonly emits: boolean;
  /** Whether the task's turn has come. If it has not, the task was left out and did not fail. */
  isReached?: boolean;
  copy?: string;
}

interface Wave {
  readonly apps: App[];
  readonly ready: Promise<ReadyTests[]>;
}

const keyOf = ({ typed, files }: AppTests): string =>
  JSON.stringify([typed, [...new Set(files.map(({ runner }) => runner))]]);

export class TestBuild {
  readonly #build: Build;
  readonly #settings: TestSettings;
  readonly #inventory: Inventory;
  readonly #listings = new Map<App, Listing>();
  /** The applications whose tests the target is to compile, if not all. */
  #wanted: readonly App[] | undefined;
  /** While the set is listed empty: the configs of the tasks that will be added, whose records must stay. */
  #promised: readonly string[] | undefined;
  #relistings = 0;
  #hasFailed = false;
  #hasExplained = false;
  #gathering: Wave | undefined;
  #lastWave: Promise<unknown> = Promise.resolve();

  constructor(build: Build, settings: TestSettings, inventory: Inventory) {
    this.#build = build;
    this.#settings = settings;
    this.#inventory = inventory;
  }

  /** The task set's `list`. */
  async list(): Promise<Task[]> {
    if (this.#promised !== undefined) return [];
    await this.#attempt("app");
    await this.#listTests(this.#build.project.apps);
    return [...this.#listings.values()].flatMap(({ task }) => task ?? []);
  }

  /** The task set's `find`. */
  find(name: string): Task | undefined {
    if (this.#promised?.some((config) => name.endsWith(`:${config}`))) return { name, label: "TSC" };
    return [...this.#listings.values()].find(({ task }) => task?.name === name)?.task;
  }

  isWanted(dir: string | undefined): boolean {
    return this.#wanted?.some((app) => app.dir === dir) !== false;
  }

  /** A failure of the build is thrown only here, once the other applications have had their turn. */
  throwIfFailed(): void {
    if (this.#hasFailed) throw new ReportedFailure();
  }

  /** Begins to make `app`, for the tests of these applications. Call `finish` in the end. */
  async start(apps: readonly App[]): Promise<PackageBuilds> {
    const build = this.#build;
    this.#wanted = apps;
    if (this.#isNeededWhole()) {
      await this.#attempt(TEST_BUILD).finally(() => this.#explainFailure(apps));
      return finishedBuilds(true);
    }
    const typed = (await this.#inventory.all()).filter((tests) => tests.typed.length > 0);
    this.#promised = typed.map(({ app }) => joinPath(app.dir, "tsconfig.tsmk-tests.json"));
    await this.#attempt(TEST_BUILD).finally(() => (this.#promised = undefined));
    return startApp(build);
  }

  /** Returns whether all of `app` was made. */
  async finish(): Promise<boolean> {
    const isMade = await succeeds(this.#build.make(["app"]));
    this.#hasFailed ||= !isMade;
    return isMade;
  }

  /**
   * Compiles the tests of applications that are built, and returns those that can run. A run of the compiler for
   * each would be slow, so all that ask while it is busy go to its next run together.
   */
  async compile(apps: readonly App[], checks: Checks): Promise<ReadyTests[]> {
    const wave = (this.#gathering ??= this.#nextWave(checks));
    wave.apps.push(...apps);
    return (await wave.ready).filter(({ app }) => apps.includes(app));
  }

  /** A hook or a rule may work on the compiled tests. */
  #isNeededWhole(): boolean {
    const { goals, declared } = this.#build;
    const isNeeded = this.#build.listedTasks().some(({ needs }) => needs?.includes(TEST_BUILD));
    return isNeeded || goals.includes(TEST_BUILD) || declared.hooks.has(TEST_BUILD);
  }

  #nextWave(checks: Checks): Wave {
    const apps: App[] = [];
    const compile = async (): Promise<ReadyTests[]> => {
      // Packages that are up to date all come in the same turn.
      await nextTurn();
      this.#gathering = undefined;
      return checks.isStopped ? [] : this.#compileWave(apps, checks);
    };
    const ready = this.#lastWave.then(compile);
    this.#lastWave = ready;
    return { apps, ready };
  }

  async #compileWave(apps: readonly App[], checks: Checks): Promise<ReadyTests[]> {
    const all = await this.#listTests(this.#build.project.apps.filter((app) => apps.includes(app)));
    const reached = await appsSince(this.#build);
    const built = all.filter(({ app, files }) => files.length > 0 && reached.includes(app));
    const outcomes = await checks.run(built.map((tests) => this.#lastStep(tests)));
    const unready = built.filter((_, index) => outcomes[index] !== "passed");
    if (unready.length > 0) {
      this.#hasFailed = true;
      checks.noteFailure();
      await this.#explainFailure(unready.map(({ app }) => app));
    }
    return all
      .filter((tests) => !unready.includes(tests))
      .map((tests) => ({ ...tests, compiled: this.#listings.get(tests.app)?.copy }));
  }

  /** It follows the compiler at once and holds the lock, so no other tsmk comes between the two. */
  #lastStep({ app, files }: AppTests): Check {
    const listing = this.#listings.get(app)!;
    const run = (): boolean => {
      if (!listing.emits) return true;
      const copy = (listing.copy ??= copyMirror(app));
      // A runner may pass over a file that is not there.
      const missing = files.find(({ source }) => !isFile(builtFile(source, copy)));
      if (missing !== undefined) throw new Error(`${missing.source} is not among the compiled tests.`);
      return true;
    };
    const needs = [...listing.needs, ...(listing.task === undefined ? [] : [listing.task.name])];
    return { label: "COPY", subject: `the tests of ${app.name}`, isQuiet: true, needs, run };
  }

  /** Looks for the tests of these applications, and lists a task for each whose files are not those of its last. */
  async #listTests(apps: readonly App[]): Promise<AppTests[]> {
    const build = this.#build;
    const found = await survey(build, []);
    const all = await this.#inventory.refresh(apps, found);
    const having = all.filter(({ files }) => files.length > 0);
    await supplyFastCheck(
      build,
      having.filter(({ app }) => this.isWanted(app.dir)),
    );
    const unlisted = having.filter((tests) => this.#listings.get(tests.app)?.key !== keyOf(tests));
    const units = new Map<Unit, string[]>();
    for (const tests of unlisted) {
      const unit = await this.#unitOf(found, tests);
      if (unit === undefined) continue;
      const referenced = unit.references.flatMap(({ app }) => taskNamesOf(found, app));
      units.set(unit, [...this.#needsOf(found, tests.app), ...referenced]);
    }
    const tasks = tasksFor(build, units);
    for (const tests of unlisted) {
      const { app } = tests;
      const task = tasks.find((each) => each.app === app.dir);
      const findInputs: Task["findInputs"] = (isOwn) => {
        listing.isReached = true;
        return task?.findInputs?.(isOwn) ?? [];
      };
      const listing: Listing = {
        key: keyOf(tests),
        needs: this.#needsOf(found, app),
        task: task && { ...task, findInputs },
        emits: [...units.keys()].some((unit) => unit.app === app && !unit.config.options.noEmit),
      };
      this.#listings.set(app, listing);
    }
    return all;
  }

  /** Tests may use a package that the build itself comes before. */
  #needsOf(found: Survey, app: App): string[] {
    return withNeeded(this.#build.project, [app]).flatMap((each) => taskNamesOf(found, each));
  }

  async #unitOf(found: Survey, tests: AppTests): Promise<Unit | undefined> {
    const unit = await testUnitOf(this.#build, this.#settings, found, tests);
    if (unit === undefined || this.#listings.get(tests.app)?.task === undefined) return unit;
    // A task runs once, so a second compilation in one run needs a name of its own.
    return { ...unit, file: unit.file.replace(/\.json$/, `-${++this.#relistings}.json`) };
  }

  async #explainFailure(apps: readonly App[]): Promise<void> {
    for (const app of this.#hasFailed && !this.#hasExplained ? apps : []) {
      const { task, isReached } = this.#listings.get(app) ?? {};
      if (!isReached || (await succeeds(this.#build.make([task!.name])))) continue;
      this.#hasExplained = true;
      this.#build.error("the tests do not compile. Mend them, or run them unchecked with TEST_TYPECHECK=0.");
      return;
    }
  }

  /** Under -k a failure is only noted. */
  async #attempt(target: string): Promise<void> {
    if (await succeeds(this.#build.make([target]))) return;
    this.#hasFailed = true;
    if (!this.#build.keepGoing) throw new ReportedFailure();
  }
}
