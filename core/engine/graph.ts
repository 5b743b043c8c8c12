// The tasks that the plugins list, found by name or by output.
import { posix } from "node:path";
import type { Build } from "../api/plugin.js";
import type { Task, TaskSet } from "../api/task.js";
import { UsageError } from "../base/errors.js";
import { STATE_FOLDER, isOutside, isWithin } from "../base/paths.js";
import { countFiles } from "../state/outputs.js";
import { RecordSlot, recordedSets, slotId, slotsOf, type Owner, type TaskRecord } from "../state/records.js";
import { discardTasks, reportRemoval } from "./cleaning.js";
import { enterProject, stateFoldersOf, type Session } from "./session.js";

/** A task in this run. */
export interface Node {
  readonly task: Task;
  readonly set: TaskSet;
  readonly owner: Owner;
  readonly slot: RecordSlot;
  /** "pending": a dry run found it stale. "skipped": something that it needs failed. */
  state: "waiting" | "running" | "done" | "pending" | "failed" | "skipped";
  needs: readonly Node[];
  /** The targets that it needs, all made by the time that it is planned. */
  neededTargets: ReadonlyMap<string, MadeTarget>;
  /** As it stands once the task is done. */
  record?: TaskRecord;
}

export interface MadeTarget {
  readonly nodes: Set<Node>;
  /** Those of the sets whose tasks' outputs do not tell their result. */
  readonly fingerprints: ReadonlySet<() => Promise<unknown>>;
  /** It did work that leaves no record, so nothing that needs it can be known to be fresh. */
  unrecorded: boolean;
}

export const originOf = (task: Task): string => task.origin ?? `task "${task.name}"`;

export function upstreamOf(node: Node): Node[] {
  const found = new Set(node.needs);
  for (const need of found) for (const further of need.needs) found.add(further);
  return [...found];
}

/** A mere name for its needs. */
export const isGroup = ({ task }: Node): boolean =>
  task.run === undefined && task.batch === undefined && task.service === undefined;

export class Graph {
  readonly byName = new Map<string, Node>();
  readonly byOutput = new Map<string, Node>();
  readonly #bySet = new Map<TaskSet, Node[]>();
  readonly #session: Session;
  readonly #sets: ReadonlyMap<string, TaskSet>;
  readonly #build: Build;
  readonly #isPreliminary: boolean;
  #eagerLoaded = false;

  /** A preliminary graph lacks the plugins of dependencies, so it neither lists nor discards what they may add to. */
  constructor(session: Session, sets: ReadonlyMap<string, TaskSet>, build: Build, isPreliminary: boolean) {
    this.#isPreliminary = isPreliminary;
    this.#session = session;
    this.#sets = sets;
    this.#build = build;
  }

  /** Lists the sets that need no target made first. */
  async loadEager(): Promise<void> {
    if (this.#eagerLoaded) return;
    this.#eagerLoaded = true;
    await enterProject(this.#session);
    if (this.#isPreliminary) return;
    for (const set of this.#sets.values()) if (set.after === undefined) await this.load(set);
    // The guests' sets are always the same.
    for (const name of this.#session.stateFolders
      ? []
      : stateFoldersOf(this.#session).flatMap(recordedSets)) {
      if (!this.#sets.has(name)) await this.#prune(name, [], undefined);
    }
  }

  async load(set: TaskSet): Promise<Node[]> {
    const loaded = this.#bySet.get(set);
    if (loaded !== undefined || set.isSuspended?.()) return loaded ?? [];
    const outputs = set.after === undefined ? [] : [...this.byOutput.keys()];
    let tasks = await set.list(this.#build, outputs);
    // A deleted output may have been the source of further tasks.
    while ((await this.#prune(set.name, tasks, set)) && !this.#session.flags.dryRun) {
      tasks = await set.list(this.#build, outputs);
    }
    const nodes = tasks.map((task) => this.#add(task, set));
    this.#bySet.set(set, nodes);
    return nodes;
  }

  /** The task with this name or output, or whose output is a folder around it. */
  async find(name: string): Promise<Node | undefined> {
    const listed = this.byName.get(name) ?? this.byOutput.get(name);
    if (listed !== undefined) return listed;
    for (const set of this.#bySet.keys()) {
      const task = await set.find?.(name, this.#build);
      if (task !== undefined) return this.byName.get(task.name) ?? this.#add(task, set);
    }
    for (
      let folder = posix.dirname(name);
      folder !== "." && !isOutside(folder);
      folder = posix.dirname(folder)
    ) {
      if (this.byOutput.has(folder)) return this.byOutput.get(folder);
    }
    return undefined;
  }

  /** The target that will write to `path`, though its tasks cannot be listed yet. */
  async targetMaking(path: string): Promise<string | undefined> {
    for (const set of this.#sets.values()) {
      if (set.target !== undefined && (await set.makes?.(path, this.#build))) return set.target;
    }
    return undefined;
  }

  #add(task: Task, set: TaskSet): Node {
    const twin = this.byName.get(task.name)?.task;
    if (twin !== undefined) {
      throw new UsageError(`${originOf(task)} and ${originOf(twin)} both make "${task.name}". Keep one.`);
    }
    const { disk, configChoice: config, stateFolders } = this.#session;
    const { name, app, outputFolders = [] } = task;
    const node: Node = {
      task,
      set,
      owner: { name, app, config, kept: set.kept === true, outputFolders },
      slot: new RecordSlot(
        `${disk.root}/${stateFolders?.get(app ?? "") ?? STATE_FOLDER}`,
        set.name,
        slotId(name),
        this.#session.host.parsedRecords,
      ),
      state: "waiting",
      needs: [],
      neededTargets: new Map(),
    };
    for (const output of task.outputs ?? []) {
      if (isOutside(output) || output === "." || isWithin(STATE_FOLDER, output)) {
        throw new UsageError(
          `${originOf(task)} makes "${output}", which is outside the project. Make it inside.`,
        );
      }
      const rival = this.byOutput.get(output);
      if (rival !== undefined && rival !== node) {
        throw new UsageError(
          `${originOf(task)} and ${originOf(rival.task)} both make "${output}". Keep one.`,
        );
      }
      this.byOutput.set(output, node);
    }
    // A variable that shares its name with a setting is not in the environment yet.
    for (const variable of task.env ?? []) {
      const given = this.#build.project.argument(variable);
      if (given !== undefined) process.env[variable] = given;
    }
    this.byName.set(name, node);
    return node;
  }

  /** Discards the set's recorded tasks that it no longer has. Returns whether any file went. */
  async #prune(setName: string, tasks: readonly Task[], set: TaskSet | undefined): Promise<boolean> {
    const listed = new Set(tasks.map((task) => slotId(task.name)));
    const slots = stateFoldersOf(this.#session).flatMap((folder) => slotsOf(folder, setName));
    const unlisted = slots.filter((slot) => !listed.has(slot.id));
    if (unlisted.length === 0) return false;
    // A task without a record would take a file at its output for the user's, so that file goes, to be made anew.
    const recorded = new Set(slots.map((slot) => slot.id));
    const declared = new Set(
      tasks.flatMap((task) => (recorded.has(slotId(task.name)) ? (task.outputs ?? []) : [])),
    );
    const discarded = await discardTasks(
      this.#session,
      unlisted,
      async ({ name, config }) =>
        config === this.#session.configChoice && (await set?.find?.(name, this.#build))?.name !== name,
      (path) => declared.has(path) || this.byOutput.has(path),
    );
    for (const paths of discarded.values()) {
      reportRemoval(this.#session, "RM", countFiles(paths), "no task makes it any more");
    }
    return discarded.size > 0;
  }
}
