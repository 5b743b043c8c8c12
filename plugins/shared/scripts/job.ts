// Which scripts do a job such as testing or linting: the root's, those that it fans out to, or each package's own.
import type { App, Build } from "../../../core/api/index.js";
import { askedApps } from "../apps.js";
import { prefersConventions, type JobName } from "./conventions.js";
import { fanOutCallOf } from "./fan-out-calls.js";
import { fanOutOf, type FanOut } from "./fan-out.js";
import { ScriptReader, leavesOf, tsmkCallsIn, type Part } from "./reader.js";
import { isStartedBy, runningScripts } from "./running.js";
import { scriptOf } from "./steps.js";

/** A whole script, or one command of a script that is taken apart. */
export interface Item {
  readonly script: string;
  /** Undefined for the whole. */
  readonly part?: Part;
  /** The commands that it comes to. */
  readonly leaves: readonly Part[];
  /** The task runner's config puts it before the script that was asked for. */
  readonly isPrerequisite?: boolean;
}

/** What one package runs, in order, up to the first failure. */
export interface Sequence {
  readonly app: App;
  readonly items: readonly Item[];
  /** The packages of its stage that come first. */
  readonly after: readonly App[];
}

export interface Stage {
  readonly sequences: readonly Sequence[];
  readonly isSerial: boolean;
}

export interface JobPlan {
  /** Each runs only if those before it have passed. */
  readonly stages: readonly Stage[];
  /** The applications that are left to the conventions. */
  readonly unscripted: readonly App[];
}

export interface Job {
  readonly name: JobName;
  /** The names that its script may have. The first that a package has counts. */
  readonly scripts: readonly string[];
  /** tsmk's targets for it. A script that calls one of them asks for the conventions. */
  readonly targets: RegExp;
  /** A command that tsmk starts by itself, and can narrow to some packages. A script that holds one is taken apart. */
  isKnown?(app: App, part: Part): boolean;
}

/** What `npm init` writes. */
const PLACEHOLDER = /^echo "Error: no test specified" && exit 1$/;

const scriptFor = ({ manifest }: App, { scripts }: Pick<Job, "scripts">): string | undefined =>
  scripts.find((name) => scriptOf(manifest, name) !== "" && !PLACEHOLDER.test(scriptOf(manifest, name)));

const fansOut = ({ program }: Part): boolean => program !== undefined && fanOutCallOf(program) !== undefined;

class Planner {
  readonly #build: Build;
  readonly #job: Job;
  readonly #reader: ScriptReader;
  readonly #running = runningScripts();
  readonly #asked: readonly App[];
  readonly #stages: Stage[] = [];
  readonly #unscripted = new Set<App>();

  constructor(build: Build, job: Job) {
    this.#build = build;
    this.#job = job;
    this.#reader = new ScriptReader(build.project);
    this.#asked = askedApps(build.project).filter((app) => build.project.apps.includes(app));
  }

  async plan(): Promise<JobPlan> {
    const root = this.#build.project.apps[0]!;
    if (prefersConventions(this.#build, this.#job.name)) return { stages: [], unscripted: this.#asked };
    const script = scriptFor(root, this.#job);
    if (script === undefined || this.#leavesItToTsmk(root, script)) this.#addOwnScripts(this.#asked);
    else await this.#followRoot(root, script);
    return {
      stages: this.#stages.filter(({ sequences }) => sequences.length > 0),
      unscripted: [...this.#unscripted],
    };
  }

  #leavesItToTsmk(app: App, script: string): boolean {
    const calls = tsmkCallsIn(this.#reader.read(app, script));
    if (calls.flat().some((word) => this.#job.targets.test(word))) return true;
    return isStartedBy(this.#running, app, this.#reader.reachedBy(app, script));
  }

  /** The script's commands, with each call of another script opened only if it holds one that `matters`. */
  #itemsOf(app: App, script: string, matters: (part: Part) => boolean): Item[] {
    const parts = this.#reader.read(app, script);
    const holdsOne = (part: Part): boolean => leavesOf([part]).some(matters);
    if (!parts.some(holdsOne)) return [{ script, leaves: leavesOf(parts) }];
    return leavesOf(parts, holdsOne).map((part) => ({ script, part, leaves: leavesOf([part]) }));
  }

  #ownItemsOf(app: App, script: string): Item[] {
    if (!this.#leavesItToTsmk(app, script))
      return this.#itemsOf(app, script, (part) => this.#job.isKnown?.(app, part) === true);
    this.#unscripted.add(app);
    return [];
  }

  #addOwnScripts(apps: readonly App[]): void {
    const sequences = apps.map((app) => {
      const script = scriptFor(app, this.#job);
      if (script === undefined) this.#unscripted.add(app);
      return { app, after: [], items: script === undefined ? [] : this.#ownItemsOf(app, script) };
    });
    this.#stages.push({ sequences: sequences.filter(({ items }) => items.length > 0), isSerial: false });
  }

  #addFanOut({ script, shares, isSerial }: FanOut): void {
    const wanted = new Set(
      shares.filter(({ app, scripts }) => scripts.includes(script) && this.#asked.includes(app)),
    );
    const doing = [...wanted].map(({ app }) => app);
    // What they wait for runs too, but for the script itself in a package that was not asked for.
    for (const { after } of wanted)
      for (const share of shares) if (after.includes(share.app)) wanted.add(share);
    const sequences = shares
      .filter((share) => wanted.has(share))
      .map(({ app, scripts, after }) => ({
        app,
        after,
        items: scripts.flatMap((name): Item[] => {
          if (name === script) return doing.includes(app) ? this.#ownItemsOf(app, name) : [];
          return [{ script: name, leaves: leavesOf(this.#reader.read(app, name)), isPrerequisite: true }];
        }),
      }));
    this.#stages.push({ sequences, isSerial });
  }

  async #followRoot(root: App, script: string): Promise<void> {
    const { project } = this.#build;
    const isKnown = (part: Part): boolean => this.#job.isKnown?.(root, part) === true;
    const items = this.#itemsOf(root, script, (part) => fansOut(part) || isKnown(part));
    const fanOuts = await Promise.all(items.map(({ part }) => part && fanOutOf(project, part)));
    const isNarrowed = !this.#asked.includes(root);
    const fannedTo = fanOuts.flatMap(
      (fanOut) =>
        fanOut?.shares.flatMap(({ app, scripts }) => (scripts.includes(fanOut.script) ? app : [])) ?? [],
    );
    // A member that is asked for without the root has its own word, else the share that the root's runner gives it.
    const others = isNarrowed ? this.#asked.filter((app) => !fannedTo.includes(app)) : [];
    const byRoot = items.some(({ leaves }) => leaves.some(isKnown))
      ? others.filter((app) => !scriptFor(app, this.#job))
      : [];
    const addOwn = (own: readonly Item[]): unknown =>
      this.#stages.push({ sequences: [{ app: root, items: own, after: [] }], isSerial: true });
    const needsRoot = !isNarrowed || byRoot.length > 0;
    if (fanOuts.every((fanOut) => fanOut === undefined)) {
      if (needsRoot) addOwn(this.#itemsOf(root, script, isKnown));
    } else {
      for (const [index, fanOut] of fanOuts.entries()) {
        if (fanOut !== undefined) this.#addFanOut(fanOut);
        else if (needsRoot) addOwn([items[index]!]);
      }
    }
    this.#addOwnScripts(others.filter((app) => !byRoot.includes(app)));
  }
}

export const planJob = (build: Build, job: Job): Promise<JobPlan> => new Planner(build, job).plan();

export const sequencesOf = ({ stages }: JobPlan): Sequence[] => stages.flatMap(({ sequences }) => sequences);
