// Which applications and test files some changed paths reach. In doubt, they are reached.
import type { App, Build } from "../../../core/api/index.js";
import { isFile, isOutside, isWithin, joinPath } from "../../../core/kit.js";
import { isDeclaration, taskNameOf, tasksOf, type Unit } from "../../build/compile/exports.js";
import { CT_OPTS, EUNIT_OPTS, TEST_DIR, TEST_NODE_OPTS } from "../../shared/settings.js";
import { isTestFile } from "../../shared/test-names.js";
import type { LockChange } from "./locks/change.js";
import { ANYTHING, Modules, UNDECLARED, isCode, wholeOf } from "./modules.js";
import type { ProjectFiles } from "./project-files.js";
import { posix } from "node:path";

export interface Impact {
  reachesApp(dir: string): boolean;
  reachesFile(path: string): boolean;
}

/** Stands for what every file of an application rests on: its settings, its data, and the sources of its generators. */
const groundOf = (dir: string): string => `\0ground ${dir}`;

/** Stands for an application's type check, on which none of its files depends. */
const checkOf = (dir: string): string => `\0check ${dir}`;

const RUNNER_CONFIG = /^(vite|vitest|jest|babel)\.(config|workspace|setup)\./;

class Reach {
  /** For each file or stand-in, those that depend on it. */
  readonly #users = new Map<string, string[]>();
  readonly #build: Build;
  readonly #project: ProjectFiles;
  readonly #locks: readonly LockChange[];

  constructor(build: Build, project: ProjectFiles, locks: readonly LockChange[]) {
    this.#locks = locks;
    this.#build = build;
    this.#project = project;
  }

  linkFiles(files: ReadonlySet<string>): void {
    const { project, declared } = this.#build;
    const modules = new Modules(this.#build, this.#project, files);
    const configs = [...files].filter((path) => RUNNER_CONFIG.test(posix.basename(path)));
    for (const file of files) {
      const app = this.#project.ownerOf(file);
      const isTest = this.#isAmongTests(file, app);
      this.#link(file, [groundOf(app.dir), ...(isCode(file) ? modules.usedBy(file, isTest) : [])]);
      if (!isTest) this.#link(wholeOf(app.dir), [file]);
    }
    for (const app of project.apps) {
      const needed = project.localDeps(app).map((dep) => wholeOf(dep.app.dir));
      // A root's tests and scripts may run any of its members without naming it.
      const members = app.dir === "." ? project.apps.map(({ dir }) => wholeOf(dir)) : [];
      this.#link(wholeOf(app.dir), [groundOf(app.dir), ...needed, ...members]);
      // Files that a runner loads before every test.
      const options = JSON.stringify([
        app.manifest["jest"],
        ...[TEST_NODE_OPTS, CT_OPTS, EUNIT_OPTS].map((key) => declared.setting(key)?.get(app)),
      ]);
      const own = configs.filter((path) => [".", app.dir].includes(posix.dirname(path)));
      this.#link(groundOf(app.dir), [
        ...own,
        ...modules.namedIn(options.replaceAll("=", '"'), [app.dir, "."]),
      ]);
    }
  }

  /** The compiler's and the scripts' own inputs are the application's files, which are linked already. */
  async linkTasks(changed: readonly string[]): Promise<void> {
    const builds = new Set(await tasksOf(this.#build, this.#project.found));
    const tasks = new Map([...this.#build.listedTasks(), ...builds].map((task) => [task.name, task]));
    const units = new Map(this.#project.found.units.map((unit) => [taskNameOf(unit), unit]));
    for (const task of tasks.values()) {
      const isBuild = builds.has(task);
      // The other tasks of the compiler are those of tests.
      if (task.phony || task.app === undefined || (task.batch !== undefined && !isBuild)) continue;
      const read = [
        ...(task.inputs ?? []),
        ...(task.inputFolders ?? []).filter((dir) => this.#project.isMade(dir)),
        ...((await task.findInputs?.(() => false)) ?? []),
      ];
      const foreign = read.filter((path) => this.#project.ownerOf(path).dir !== task.app);
      const isOnlyChecked = (path: string): boolean => this.#isOnlyChecked(path, units.get(task.name));
      this.#link(checkOf(task.app), foreign.filter(isOnlyChecked));
      const inputs = isBuild
        ? foreign.filter((path) => !isOnlyChecked(path) && !this.#isReadLock(path))
        : [...read, ...changed.filter((path) => task.uses?.(path))];
      const sources = inputs.map((path) =>
        this.#project.isMade(path) && !path.includes("node_modules/")
          ? wholeOf(this.#project.ownerOf(path).dir)
          : path,
      );
      // A rule's outputs are files like any other, unless they lie where no list of files looks.
      const outputs = (task.outputs ?? []).filter(
        (path) => isCode(path) && !this.#project.isMade(path) && isFile(path),
      );
      for (const user of outputs.length > 0 && outputs.length === task.outputs!.length
        ? outputs
        : [groundOf(task.app)])
        this.#link(user, task.needs?.includes("app") ? [ANYTHING] : sources);
      this.#link(
        wholeOf(task.app),
        (task.needs ?? []).flatMap((name) => tasks.get(name)?.app ?? []).map(wholeOf),
      );
    }
  }

  /** Undefined for everything. */
  from(changed: readonly string[]): Set<string> | undefined {
    const reached = new Set(changed.length > 0 ? [ANYTHING, ...changed] : []);
    for (const { members, changesPackage } of this.#locks) {
      for (const dir of members) reached.add(groundOf(dir));
      for (const used of this.#users.keys())
        if (used.startsWith(UNDECLARED) && changesPackage(used.slice(UNDECLARED.length))) reached.add(used);
    }
    for (const path of changed.filter((each) => !this.#isReadLock(each))) {
      const app = this.#project.ownerOf(path);
      const isPlaced = this.#isAmongSources(path, app) || this.#isAmongTests(path, app);
      if (isOutside(path) || (app.dir === "." && !isPlaced)) return undefined;
      // A helper or a fixture that nothing names is found in some other way.
      const isLoaded = !this.#isAmongTests(path, app) || isTestFile(path) || this.#users.has(path);
      if (
        !(isPlaced && isCode(path) && !isDeclaration(path) && isFile(path) && isLoaded) ||
        path.includes("__mocks__/")
      )
        reached.add(groundOf(app.dir));
    }
    for (const each of reached) for (const user of this.#users.get(each) ?? []) reached.add(user);
    return reached;
  }

  #link(user: string, used: readonly string[]): void {
    for (const each of used) {
      const users = this.#users.get(each);
      if (users === undefined) this.#users.set(each, [user]);
      else users.push(user);
    }
  }

  /** Whether it is a lock file whose change is known package by package. */
  #isReadLock(path: string): boolean {
    return this.#locks.some(({ file }) => file === path);
  }

  /** Whether no result of the unit that anything runs can change with this module of another application. */
  #isOnlyChecked(path: string, unit: Unit | undefined): boolean {
    if (unit === undefined || !isCode(path)) return false;
    return unit.config.options["noEmit"] === true || isTestFile(path);
  }

  #isAmongSources(path: string, app: App): boolean {
    const bases = this.#project.found.units.flatMap((unit) => (unit.app === app ? unit.roots.bases : []));
    return [joinPath(app.dir, "src"), ...bases.filter((base) => base !== app.dir)].some((base) =>
      isWithin(base, path),
    );
  }

  #isAmongTests(path: string, app: App): boolean {
    const folder = posix.join(app.dir, this.#build.declared.setting(TEST_DIR)?.get(app) ?? "test");
    return isTestFile(path) || isWithin(folder, path) || isWithin(`${folder}s`, path);
  }
}

export async function findImpact(
  build: Build,
  project: ProjectFiles,
  changed: readonly string[],
  locks: readonly LockChange[] = [],
): Promise<Impact> {
  if (changed.length === 0) return { reachesApp: () => false, reachesFile: () => false };
  const reach = new Reach(build, project, locks);
  reach.linkFiles(new Set([...project.list(), ...changed.filter((path) => !isOutside(path))]));
  await reach.linkTasks(changed);
  const reached = reach.from(changed);
  if (reached === undefined) return { reachesApp: () => true, reachesFile: () => true };
  const apps = new Set(
    [...reached].flatMap((each) =>
      each === ANYTHING || each.startsWith(UNDECLARED)
        ? []
        : each.startsWith("\0")
          ? each.replace(/^\S+ /, "")
          : project.ownerOf(each).dir,
    ),
  );
  return { reachesApp: (dir) => apps.has(dir), reachesFile: (path) => reached.has(path) };
}
