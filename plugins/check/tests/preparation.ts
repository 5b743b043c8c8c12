// What has to be built before tests can run: the applications, and the tests that tsmk compiles itself.
import type { App, Build, Task } from "../../../core/api/index.js";
import { ReportedFailure, UsageError } from "../../../core/base/errors.js";
import { isFolder, joinPath } from "../../../core/base/paths.js";
import { askedApps } from "../../../core/project/selection.js";
import { appAt } from "../../../core/project/workspace.js";
import {
  buildForScripts,
  outputFoldersOf,
  survey,
  taskNamesOf,
  tasksFor,
  type Survey,
  type Unit,
} from "../../build/compile/exports.js";
import { runnableEntries } from "../../shared/builds/entries.js";
import { withNeeded } from "../../shared/closure.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import type { Sequence } from "../../shared/scripts/job.js";
import { appsSince } from "../affected/exports.js";
import type { Chosen } from "./choose.js";
import { OTHER_RUNNER, findTests, type AppTests } from "./files.js";
import { furnishMirror } from "./mirror.js";
import type { TestSettings } from "./settings.js";
import { runsFromSource, supplyFastCheck, testUnitOf } from "./test-units.js";

const NAMES_OUTPUT = /\b(dist|\.next|\.output)\b|(^|[\s/"'`])(build|out)\//;

export class Preparation {
  readonly #build: Build;
  readonly #settings: TestSettings;
  /** The tasks that must have succeeded for an application's tests to run. */
  readonly #needs = new Map<App, string[]>();
  #all: Promise<AppTests[]> | undefined;
  /** The goals that have failed. */
  readonly #failed = new Set<string>();
  /** The applications whose tests `test-build` is to compile, if not all. */
  #wanted: readonly App[] | undefined;
  #hasListed = false;

  constructor(build: Build, settings: TestSettings) {
    this.#build = build;
    this.#settings = settings;
  }

  /** What the conventions find in each application. */
  find(): Promise<AppTests[]> {
    return (this.#all ??= this.#findAll());
  }

  /** Those of the selected applications. */
  async knownFiles(): Promise<Chosen[]> {
    const asked = askedApps(this.#build.project);
    return (await this.find()).flatMap(({ app, files }) =>
      asked.includes(app) ? files.map((file) => ({ ...file, app })) : [],
    );
  }

  /** The tasks of `test-build`. */
  async tasks(): Promise<Task[]> {
    const build = this.#build;
    await this.#attempt("app");
    const found = await survey(build, []);
    // The build may have made some.
    this.#all = undefined;
    const all = (await this.find()).filter(({ files }) => files.length > 0);
    await supplyFastCheck(
      build,
      all.filter(({ app }) => this.isWanted(app.dir)),
    );
    const units = new Map<Unit, string[]>();
    for (const tests of all) {
      const unit = await testUnitOf(build, this.#settings, found, tests);
      // Tests may use a package that the build itself comes before.
      const first = withNeeded(build.project, [tests.app]).flatMap((app) => taskNamesOf(found, app));
      if (unit !== undefined) units.set(unit, first);
      this.#needs.set(tests.app, [...first]);
    }
    const tasks = tasksFor(build, units);
    for (const { app, name } of tasks) this.#needs.get(appAt(build.project.apps, app!)!)!.push(name);
    this.#hasListed = true;
    return tasks;
  }

  isWanted(dir: string | undefined): boolean {
    return this.#wanted?.some((app) => app.dir === dir) !== false;
  }

  /** Under -k a failure of the build is thrown only here, once the other applications have had their turn. */
  throwIfFailed(): void {
    if (this.#failed.size > 0) throw new ReportedFailure();
  }

  /** Builds the applications and their tests. Returns those whose tests can run. */
  async compile(apps: readonly App[]): Promise<App[]> {
    const build = this.#build;
    this.#wanted = apps;
    try {
      await this.#attempt("test-build");
    } finally {
      if (this.#hasListed && this.#failed.has("test-build") && !this.#failed.has("app"))
        build.error("the tests do not compile. Mend them, or run them unchecked with TEST_TYPECHECK=0.");
    }
    const reached = await appsSince(build);
    const ready: App[] = [];
    for (const { app, typed } of (await this.find()).filter((tests) => apps.includes(tests.app))) {
      const isBuilt = reached.includes(app) && this.#needs.has(app);
      if (isBuilt && !(await this.#attempt(...this.#needs.get(app)!))) continue;
      const hasMirror = isBuilt && typed.length > 0 && !runsFromSource(this.#settings, app);
      if (hasMirror && !build.dryRun) await furnishMirror(build.project, app);
      ready.push(app);
    }
    return ready;
  }

  /**
   * Builds what these scripts may read. A failure stops them only if a task runner's config puts the build first.
   * Returns the applications that were built.
   */
  async buildFor(sequences: readonly Sequence[], lookalikes: readonly string[]): Promise<App[]> {
    const build = this.#build;
    const { project } = build;
    const found = await survey(build, []);
    const ownersOf = ({ app }: Sequence): App[] =>
      app.dir === "." ? [app, ...lookalikes.flatMap((path) => appAt(project.apps, path) ?? [])] : [app];
    const texts = sequences.flatMap(({ items }) =>
      items.flatMap(({ leaves }) => leaves.map(({ text }) => text)),
    );
    const asksForBuild = sequences.filter(({ items }) =>
      items.some((item) => item.isPrerequisite && item.script === "build"),
    );
    const tested = [...new Set(sequences.flatMap(ownersOf))];
    const apps = withNeeded(project, tested).filter(
      (app) =>
        asksForBuild.some((each) => each.app === app) || !this.#isUnread(found, app, texts, lookalikes),
    );
    // A runner at the root may reach any library, by an alias or through the root's node_modules.
    const libraries =
      tested.includes(project.apps[0]!) && project.selectedApps() === undefined
        ? project.apps.filter(({ manifest }) => runnableEntries(manifest).length > 0)
        : [];
    const built = [...new Set([...apps, ...libraries])].filter((app) => taskNamesOf(found, app).length > 0);
    if (await buildForScripts(build, built)) return built;
    if (asksForBuild.length > 0) throw new ReportedFailure();
    build.warn("the build failed. The test script does not ask for it, and runs all the same.");
    return built;
  }

  /** What a runner that tsmk starts is to pass over: compiled copies of tests, and the tests of other tools. */
  async notForRunners(lookalikes: readonly string[]): Promise<string[]> {
    const { units, scripts } = await survey(this.#build, []);
    return [
      ...units.flatMap((unit) => outputFoldersOf(unit, unit.roots.bases)),
      ...scripts.map(({ app }) => joinPath(app.dir, "dist")),
      ...lookalikes.filter((path) => OTHER_RUNNER.test(readUncheckedText(path))),
    ];
  }

  /** A bundled application that nothing can import, and whose results no test names. Its build may take minutes. */
  #isUnread({ scripts }: Survey, app: App, texts: readonly string[], lookalikes: readonly string[]): boolean {
    const { project } = this.#build;
    const buildMethod = scripts.find((each) => each.app === app)?.buildMethod;
    if (buildMethod === undefined || buildMethod.covers !== undefined || project.configFiles.length > 0)
      return false;
    const isNeeded = project.apps.some((other) => project.localDeps(other).some((dep) => dep.app === app));
    if (isNeeded || runnableEntries(app.manifest).length > 0) return false;
    const own = lookalikes.filter((path) => appAt(project.apps, path) === app);
    return (
      own.length > 0 &&
      ![...texts, ...own.map((path) => readUncheckedText(path))].some((text) => NAMES_OUTPUT.test(text))
    );
  }

  async #findAll(): Promise<AppTests[]> {
    const [build, { folder }] = [this.#build, this.#settings];
    const { units } = await survey(build, []);
    const all: AppTests[] = [];
    for (const app of build.project.apps) all.push(await findTests(build, this.#settings, app, units));
    if (folder.isSet() && !all.some((tests) => isFolder(tests.folder)))
      throw new UsageError(`TEST_DIR: no application has a folder "${folder.get()}". Mend the name.`);
    return all;
  }

  async #attempt(...goals: string[]): Promise<boolean> {
    try {
      await this.#build.make(goals);
      return true;
    } catch (error) {
      if (!(error instanceof ReportedFailure) || error.status !== 1) throw error;
      this.#failed.add(goals.join());
      if (!this.#build.keepGoing) throw error;
      return false;
    }
  }
}
