// Tasks, their sets, and the jobs that run them.
import type { Caching, JobChecks } from "./cache.js";
import type { ExecOptions, Tools } from "./command.js";
import type { Build } from "./plugin.js";
import type { Watcher } from "./project.js";
import type { Observation } from "./trace.js";

/** What a task is called, and whose it is. */
export interface TaskIdentity {
  /** Unique in the project. It can be named on the command line. */
  readonly name: string;
  /** The short word of its line, such as GEN. */
  readonly label: string;
  /** The rest of its line; the name by default. */
  readonly subject?: string;
  /** Where the user declared it, for errors. */
  readonly origin?: string;
  /** The folder of its application. With another application selected, it runs only if needed. */
  readonly app?: string;
  /** @internal It gets no line. */
  readonly isQuiet?: boolean;
}

/** What a task's result depends on, and so what comes before it. */
export interface TaskInputs {
  /** Targets and tasks that come first. */
  readonly needs?: readonly string[];
  /** @internal A target whose tasks for this task's application come first. */
  readonly needsOwnShareOf?: string;
  /** Files that must exist. The tasks that make them come first. */
  readonly inputs?: readonly string[];
  /** Lists further input files, once all that comes first is done. `isOwn` tells what an earlier run wrote. */
  findInputs?(isOwn: (path: string) => boolean): readonly string[] | Promise<readonly string[]>;
  /** A task whose `outputFolders` hold one of these comes first. */
  readonly inputFolders?: readonly string[];
  /** Asked about the `outputs` of other tasks: those that it uses are made first. */
  uses?(output: string): boolean;
  /** Whatever else the result depends on, as JSON values. Only digests are stored. */
  readonly signature?: Readonly<Record<string, unknown>>;
  /** More of the signature, worked out once all that comes first is done. */
  findSignature?(): Promise<Readonly<Record<string, unknown>>>;
  /** Environment variables that the result depends on. */
  readonly env?: readonly string[];
  /** @internal It may write an input again with the same content, which then is no edit made while it ran. */
  readonly rewritesInputs?: boolean;
  /** @internal All that it reads is found as it runs, so the targets that it needs only come first. */
  readonly isObserved?: boolean;
  /** @internal Tells the user how to make it wait for a task whose output it was seen to read. */
  describeEdge?(maker: TaskIdentity): string;
}

/** What a task leaves behind. */
export interface TaskOutputs {
  /** Files that a successful run must leave. One that turns out to be a folder stands for its new files. */
  readonly outputs?: readonly string[];
  /** Folders that hold nothing but build results, into which it writes. */
  readonly outputFolders?: readonly string[];
  /** @internal It runs a user's command, which may only touch or update an output that was there before. */
  readonly mayUpdateInPlace?: boolean;
  /** It runs whenever it is needed and leaves no record. */
  readonly phony?: boolean;
  /** Its result is restored from the build cache where that has it, and else stored there. */
  readonly cache?: Caching;
  /** @internal If it leaves no file, it is restored whenever it is needed, so that what it printed is shown. */
  readonly showsOutputAgain?: boolean;
}

/** How a task does its work. */
export interface TaskAction {
  /** Does the work, and throws or calls `job.fail` if it cannot. */
  run?(job: Job): unknown;
  /** @internal Called before the cache is asked, where `run` is likely to follow. */
  prepare?(): Promise<void>;
  /** In place of `run`: stale tasks that share a batch are handed over together. */
  readonly batch?: Batch;
  /** For a phony task, in place of `run`: a program that runs on once it is ready. */
  readonly service?: {
    find(): Service | Promise<Service>;
    /** A watch restarts it when its inputs or signature change, or an output of what it needs, but for these. */
    ignores?(output: string): boolean;
  };
  /** What `-n` shows. */
  readonly command?: string;
  /** @internal For a phony task: other runs may work in the project while only such tasks run. */
  readonly isUnlocked?: boolean;
  /** @internal It hands the terminal to a program. */
  readonly hasTerminal?: boolean;
  /** @internal A phony task that looks for its result through `job.checks`. */
  readonly isCheck?: boolean;
  /** @internal Without `-k` a failure stops the tasks that have not started, but not those of a group that has. */
  readonly failureGroup?: string;
}

/** A piece of work that the engine runs only when it is stale. */
export interface Task extends TaskIdentity, TaskInputs, TaskOutputs, TaskAction {}

/** It is ready once all of these hold; without any, at once. */
export interface Readiness {
  /** Something listens there, on this machine. */
  readonly port?: number;
  /** A GET gives a status below 400. */
  readonly url?: string;
  /** A line of its output holds this. */
  readonly log?: string | RegExp;
  /** Seconds to wait; 60 by default. */
  readonly timeout?: number;
}

export interface Service extends Pick<ExecOptions, "cwd" | "env"> {
  readonly program: string;
  readonly args: readonly string[];
  readonly ready?: Readiness;
}

export interface Batch {
  /** Gets the jobs in dependency order. One may need another that stands before it. */
  run(jobs: readonly Job[]): Promise<void>;
  /** @internal For the runner: finishes those jobs that need no program started, and leaves the others untouched. */
  readonly quick?: { readonly limit: number; run(jobs: readonly Job[]): Promise<void> };
  /** After one of its tasks fails, the others still run, those that need it too. */
  readonly continuesAfterFailure?: boolean;
}

/** @internal Returns a test for the tasks that are wanted, or undefined if all are. */
export type Narrowing = (build: Build) => Promise<((task: Task) => boolean) | undefined>;

/** All the tasks of one kind. The outputs of a task that is no longer listed are deleted. */
export interface TaskSet {
  /** Letters, digits and hyphens. */
  readonly name: string;
  /** The target that makes every one of these tasks. Without it they run only when needed. */
  readonly target?: string;
  /** Targets to make before `list` is called. */
  readonly after?: readonly string[];
  /** Its outputs survive `clean`, and go with `distclean`. */
  readonly kept?: boolean;
  /** @internal While true, its tasks are neither listed nor run, and their outputs stay. */
  isSuspended?(): boolean;
  /** @internal Chooses the tasks that its target is to make. The others run only if needed. */
  readonly narrow?: Narrowing;
  /** @internal A JSON value that stands for its result in the signatures of tasks that need its target. */
  fingerprint?(build: Build): Promise<unknown>;
  /** With `after`: whether one of the tasks will write to this path. */
  makes?(path: string, build: Build): boolean | Promise<boolean>;
  /** @internal With `makes`, once listed: the names of those tasks. A file can then be had without the whole target. */
  readonly makersOf?: (path: string) => readonly string[];
  /** `outputs` holds what the sets without `after` make; it is empty for those sets themselves. */
  list(build: Build, outputs: readonly string[]): readonly Task[] | Promise<readonly Task[]>;
  /** @internal Names for help and completion, each with a line of help. It must change nothing. */
  describe?(build: Build): readonly (readonly [name: string, help: string])[];
  /** @internal Its tasks' names as far as the config alone tells them. A target that `yields` gives way to these. */
  takesNames?(): readonly string[];
  /** @internal Tasks that `find` has. Their outputs stay without its being asked about each. */
  unlistedNames?(build: Build): readonly string[];
  /** @internal For the one set that gives a meaning to the words of the command line that no target or rule has. */
  readonly words?: {
    /** The name of a target or task. With words after `--` it is asked about the built-in targets too. */
    resolve(word: string, build: Build): Promise<string | undefined>;
    /** For hints. */
    known(build: Build): Promise<readonly string[]>;
  };
  /** A task that cannot be listed but can be asked for by name. */
  find?(name: string, build: Build): Task | undefined | Promise<Task | undefined>;
}

/** How the inputs differ from those of the last run, when nothing else does. */
export interface Delta {
  /** What that run passed to `job.leaveMemo`. */
  readonly memo: unknown;
  /** Files whose content changed. */
  readonly changed: readonly string[];
  /** Files that `inputs` or `findInputs` did not name before. */
  readonly added: readonly string[];
}

/** What a job was found to read. */
export interface Discovery {
  readonly files?: readonly string[];
  /** Paths that only had to be there, or not be there. */
  readonly presences?: readonly string[];
  /** Paths at which it looked for a file, and found none. */
  readonly absentFiles?: readonly string[];
  readonly absentFolders?: readonly string[];
  readonly folders?: readonly string[];
  readonly links?: readonly string[];
  /** The task has checked that these are still as it saw them, though they may be newer than its start. */
  readonly verified?: boolean;
}

/** Telling the engine what a job reads. */
export interface JobReads {
  /** `inputs` and `findInputs` together. */
  readonly inputs: readonly string[];
  /** What it was found to read. A change to any of it makes the task stale. */
  discovered(found: Discovery): void;
  /** @internal Like `discovered`, for what a command was seen to depend on. */
  observed(observation: Observation): void;
  /** Like `discovered`, for a task that names each thing before it reads it. */
  readonly watch: Pick<Watcher, "file" | "presence" | "folder" | "link">;
}

/** Telling the engine what a job writes. */
export interface JobWrites {
  /** Announces all the files it expects to write, so that a crash cannot orphan them; deletes its other ones. */
  claim(paths: readonly string[]): void;
  /** Files that it wrote. They are verified, and deleted when no longer made. */
  wrote(paths: readonly string[]): void;
  /** Files that are deleted with its outputs but never verified. */
  wroteScratch(paths: readonly string[]): void;
  /** Files that are verified as this run left them but never deleted. */
  left(paths: readonly string[]): void;
  /** @internal Like `left`, for files that it wrote whole. The cache may restore one where there is none. */
  remade(paths: readonly string[]): void;
  /** A folder for the task's own state. It goes when the task does. */
  readonly stateFolder: string;
  /** @internal The digest that `watch.file` would give an output as the run found it, which does not become an input. */
  digestOfOutput(path: string): string;
  /** @internal Whether some task makes this file or is recorded as having made it. */
  isBuildOutput(path: string): boolean;
  /** @internal Whether another task names this file as its output. */
  isRivalsOutput(path: string): boolean;
  /** @internal The files that its earlier runs made, and that are still its own. */
  formerOutputs(): string[];
}

/** Building on an earlier result: that of the last run, or one from the cache. */
export interface JobReuse {
  /** Whether the task has no usable record of an earlier run. */
  readonly isFirstRun: boolean;
  /** @internal What the last run passed to `left`, as far as it is unchanged. */
  readonly leftBefore: readonly string[];
  /** For an incremental run; undefined if the last run left no memo, or more than files changed. */
  delta(): Delta | undefined;
  /** What the last run discovered and wrote still holds. */
  keepLastRun(): void;
  /** A JSON value for the next run's `delta`. It is kept after a failure too. */
  leaveMemo(memo: unknown): void;
  /**
   * For a batch, once the job's needs are finished: takes the result from the cache, and returns its files, or undefined
   * if there is none. `makeWay` is called before anything is written.
   */
  restore(makeWay?: () => void): Promise<readonly string[] | undefined>;
  /** @internal For a batch: whether `restore` has a chance. A job's result is stored only after one of the two was called. */
  mayBeCached(): Promise<boolean>;
}

/** Telling how a job went. */
export interface JobOutcome {
  /** Shown with `V=1`. */
  note(text: string): void;
  warn(text: string): void;
  fail(message?: string): void;
  /** @internal It did something that cannot be skipped or restored, so it runs every time. The reason follows "since". */
  noteSideEffect(reason: string): void;
  /** @internal Its result will do for as long as this watch lasts. */
  noteProvisional(reason: string): void;
  /** @internal Its result holds here, but is not fit for the cache. */
  keepFromCache(reason: string): void;
  /** Records the result now. A batch calls it to let later jobs see this one's outputs. */
  finish(): void;
}

/** One run of a task. */
export interface Job extends JobReads, JobWrites, JobReuse, JobOutcome, Tools {
  readonly task: Task;
  /** @internal For a task that `isCheck`. */
  readonly checks: JobChecks | undefined;
}
