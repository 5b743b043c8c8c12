// The tasks that the plugins list, found by name or by output.
import { posix } from "node:path";
import type { Build } from "../api/plugin.js";
import type { Task, TaskSet } from "../api/task.js";
import { hexDigestOf } from "../base/digest.js";
import { UsageError } from "../base/errors.js";
import { STATE_FOLDER, isOutside, isWithin } from "../base/paths.js";
import { RecordSlot, recordedSets } from "../state/records.js";
import { pruneSet } from "./cleaning.js";
import { originOf, type Node } from "./node.js";
import { stateFoldersOf, type Session } from "./session.js";

/** The set of the tasks that a plugin hands over as it goes. */
const UNLISTED: TaskSet = { name: "unlisted", list: () => [] };

export const isUnlisted = ({ set }: Node): boolean => set === UNLISTED;

export const outsideError = (task: Task, path: string): UsageError =>
  new UsageError(`${originOf(task)} makes "${path}", which is outside the project. Make it inside.`);

export const rivalryError = (task: Task, rival: Task, name: string): UsageError =>
  new UsageError(`${originOf(task)} and ${originOf(rival)} both make "${name}". Keep one.`);

export class Graph {
  readonly byName = new Map<string, Node>();
  readonly byOutput = new Map<string, Node>();
  readonly #bySet = new Map<TaskSet, Node[]>();
  readonly #session: Session;
  readonly #sets: ReadonlyMap<string, TaskSet>;
  readonly #build: Build;
  readonly #isPreliminary: boolean;
  #hasListedEagerSets = false;

  /** A preliminary graph lacks the plugins of dependencies, so it neither lists nor discards what they may add to. */
  constructor(session: Session, sets: ReadonlyMap<string, TaskSet>, build: Build, isPreliminary: boolean) {
    this.#session = session;
    this.#sets = sets;
    this.#build = build;
    this.#isPreliminary = isPreliminary;
  }

  /** Lists the sets that need no target made first. */
  async listEagerSets(): Promise<void> {
    if (this.#hasListedEagerSets) return;
    this.#hasListedEagerSets = true;
    await this.#session.access.acquire();
    if (this.#isPreliminary) return;
    for (const set of this.#sets.values()) if (set.after === undefined) await this.list(set);
    // The sets that build dependencies are always the same.
    if (this.#session.stateFolders !== undefined) return;
    for (const name of stateFoldersOf(this.#session).flatMap(recordedSets))
      if (!this.#sets.has(name)) await this.#prune({ name }, []);
  }

  async list(set: TaskSet): Promise<Node[]> {
    if (this.#bySet.has(set) || set.isSuspended?.()) return this.#bySet.get(set) ?? [];
    const outputs = set.after === undefined ? [] : [...this.byOutput.keys()];
    let tasks = await set.list(this.#build, outputs);
    // A deleted output may have been the source of further tasks.
    while ((await this.#prune(set, tasks)) && !this.#session.flags.dryRun)
      tasks = await set.list(this.#build, outputs);
    const nodes = tasks.map((task) => this.#add(task, set));
    this.#bySet.set(set, nodes);
    return nodes;
  }

  isListed(set: TaskSet): boolean {
    return this.#bySet.has(set) || set.isSuspended?.() === true;
  }

  addUnlisted(tasks: readonly Task[]): Node[] {
    return tasks.map((task) => this.#add(task, UNLISTED));
  }

  /** The task with this name or output, or whose output is a folder around it. `unasked` is a set to pass over. */
  async find(name: string, unasked?: TaskSet): Promise<Node | undefined> {
    const named = this.byName.get(name);
    // A test's task is named after its file, and does not make it.
    const listed = named === undefined || isUnlisted(named) ? this.byOutput.get(name) : named;
    if (listed !== undefined && listed.set !== unasked) return listed;
    for (const set of this.#bySet.keys()) {
      const task = set === unasked ? undefined : await set.find?.(name, this.#build);
      if (task !== undefined) return this.byName.get(task.name) ?? this.#add(task, set);
    }
    for (
      let folder = posix.dirname(name);
      folder !== "." && !isOutside(folder);
      folder = posix.dirname(folder)
    )
      if (this.byOutput.has(folder)) return this.byOutput.get(folder);
    return undefined;
  }

  /** The set that will write to `path`, though its tasks may not be listed yet. It has a target. */
  async setMaking(path: string): Promise<TaskSet | undefined> {
    for (const set of this.#sets.values())
      if (set.target !== undefined && (await set.makes?.(path, this.#build))) return set;
    return undefined;
  }

  /** The tasks that a target's sets have listed for an application. */
  shareOf(target: string, app: string | undefined): Node[] {
    return this.setsOf(target).flatMap(
      (set) => this.#bySet.get(set)?.filter(({ task }) => task.app === app) ?? [],
    );
  }

  setsOf(target: string): TaskSet[] {
    return [...this.#sets.values()].filter((set) => set.target === target);
  }

  /**
   * A target makes its sets in turn. A divisible set does not wait for all of the earlier ones: each of its tasks comes
   * after those of its own application, of the applications inside that, and of those that it needs.
   */
  earlierInTarget({ set, task }: Node): Node[] {
    if (set.makersOf === undefined || set.target === undefined) return [];
    const sets = this.setsOf(set.target);
    const earlier = sets.slice(0, sets.indexOf(set)).flatMap((other) => this.#bySet.get(other) ?? []);
    if (earlier.length === 0) return earlier;
    const { apps, localDeps } = this.#build.project;
    const related = new Set(apps.filter(({ dir }) => isWithin(task.app ?? ".", dir)));
    for (const app of related) for (const dependency of localDeps(app)) related.add(dependency.app);
    const folders = new Set<string | undefined>([undefined, task.app, ...[...related].map(({ dir }) => dir)]);
    return earlier.filter((other) => folders.has(other.task.app));
  }

  #add(task: Task, set: TaskSet): Node {
    const { name, app, outputFolders = [] } = task;
    const twin = this.byName.get(name);
    if (twin !== undefined) throw rivalryError(task, twin.task, name);
    const { disk, host, configChoice, stateFolders } = this.#session;
    const stateFolder = `${disk.root}/${stateFolders?.get(app ?? "") ?? STATE_FOLDER}`;
    const node: Node = {
      task,
      set,
      owner: { name, app, config: configChoice, kept: set.kept === true, outputFolders },
      slot: new RecordSlot(stateFolder, set.name, hexDigestOf(name), host.parsedRecords),
      state: "waiting",
      needs: [],
      orderedAfter: [],
      neededTargets: new Map(),
    };
    for (const output of task.outputs ?? []) this.#addOutput(output, node);
    // A variable that shares its name with a setting is not in the environment yet.
    for (const variable of task.env ?? []) {
      const given = this.#build.project.argument(variable);
      if (given !== undefined) process.env[variable] = given;
    }
    this.byName.set(name, node);
    return node;
  }

  #addOutput(output: string, node: Node): void {
    if (isOutside(output) || output === "." || isWithin(STATE_FOLDER, output))
      throw outsideError(node.task, output);
    const rival = this.byOutput.get(output) ?? node;
    if (rival !== node) throw rivalryError(node.task, rival.task, output);
    this.byOutput.set(output, node);
  }

  /** Returns whether any file went. */
  async #prune(
    set: Pick<TaskSet, "name" | "find" | "unlistedNames">,
    tasks: readonly Task[],
  ): Promise<boolean> {
    const isRecorded = (): boolean => stateFoldersOf(this.#session).flatMap(recordedSets).includes(set.name);
    if (set.unlistedNames !== undefined && !isRecorded()) return false;
    const unlisted = set.unlistedNames?.(this.#build).map((name) => ({ name, label: "" }));
    return pruneSet(this.#session, set.name, [...tasks, ...(unlisted ?? [])], {
      hasTask: async (name) => unlisted === undefined && (await set.find?.(name, this.#build))?.name === name,
      hasOutput: (path) => this.byOutput.has(path),
    });
  }
}
