// What a package's test or type-check script waits for among the builds, and what a failed build means to it.
import type { App, Build } from "../../../core/api/index.js";
import { sharedByRoot, withDependents, withNeeded } from "../closure.js";
import { isSequential, type Checks } from "./checks.js";
import { isBuildFirst, mayBuild } from "./commands.js";
import type { Sequence } from "./job.js";
import type { PackageBuilds } from "./package-builds.js";

export interface BuildTerms {
  /** Why the scripts run after a failed build. Without it they do not. */
  readonly excuse?: string;
  /** The packages that one's scripts may read, if more than it declares. */
  usedBy?(app: App): Promise<readonly App[]>;
}

export class ScriptBuilds {
  readonly #build: Build;
  readonly #checks: Checks;
  readonly #builds: PackageBuilds;
  readonly #terms: BuildTerms;
  #hasWarned = false;

  constructor(build: Build, checks: Checks, builds: PackageBuilds, terms: BuildTerms) {
    this.#build = build;
    this.#checks = checks;
    this.#builds = builds;
    this.#terms = terms;
  }

  /** Returns whether the package's scripts may run. */
  async waitFor(sequence: Sequence): Promise<boolean> {
    // The root's scripts may reach any package.
    if (sequence.app.dir === "." || isSequential(this.#build)) return this.finish();
    if (await this.#builds.waitFor(await this.#awaitedBy(sequence))) return true;
    const mayGoOn = this.#mayGoOn(false);
    if (mayGoOn && !this.#build.keepGoing) await this.outlastFailure();
    return mayGoOn;
  }

  /** After a failure the scheduler takes on nothing until all that runs has ended. */
  async outlastFailure(): Promise<void> {
    await this.finish();
    await this.#checks.idle();
  }

  /** Waits for all the builds. Returns false if one failed that the scripts ask for. */
  async finish(): Promise<boolean> {
    return this.#mayGoOn(await this.#builds.waitForAll());
  }

  async #awaitedBy({ app, items }: Sequence): Promise<App[]> {
    const { project } = this.#build;
    const read = (await this.#terms.usedBy?.(app)) ?? withNeeded(project, [app, ...sharedByRoot(project)]);
    // A script that builds its package again must not take the results from under another's build.
    const rebuilds = items.some((item) => mayBuild(item) && !isBuildFirst(item));
    return [...read, ...(rebuilds ? withDependents(project, [app]) : [])];
  }

  #mayGoOn(isBuilt: boolean): boolean {
    if (isBuilt) return true;
    const { excuse } = this.#terms;
    if (excuse === undefined) this.#checks.noteFailure();
    // After a script's failure a build may merely have been left out.
    else if (!this.#hasWarned && !this.#checks.isStopped) this.#build.warn(`the build failed. ${excuse}`);
    this.#hasWarned = true;
    return excuse !== undefined;
  }
}
