// One run of a task, from its claim to its record.
import type { Tools } from "../api/command.js";
import type { Delta, Job, Task } from "../api/task.js";
import { now } from "../base/clock.js";
import { digestOf } from "../base/digest.js";
import { ReportedFailure, SourceError, UsageError, describeError } from "../base/errors.js";
import { isOutside, relativeTo } from "../base/paths.js";
import { redact } from "../base/secrets.js";
import { captureConsole } from "../report/console-capture.js";
import type { WorkReport } from "../report/reporter.js";
import { folderKey, isFileKey, linkKey, presenceKey } from "../state/disk.js";
import { findChanges, type DirtyCheck } from "../state/freshness.js";
import { ownedFiles } from "../state/outputs.js";
import { allSlots, type TaskRecord } from "../state/records.js";
import { makeExec } from "./exec.js";
import { originOf, upstreamOf, type Graph, type Node } from "./graph.js";
import { JobCaching } from "./job-caching.js";
import { JobInputs } from "./job-inputs.js";
import { JobOutputs, type OutputTables } from "./job-outputs.js";
import { stateFoldersOf, type Session } from "./session.js";

/** Digests of the tasks that this process runs under. */
const RUNNING = "TSMK_RUNNING";

/** More tasks than this do not finish within one tick of the clock. */
const MAX_JUST_BEFORE = 64;

export interface JobRequest {
  readonly session: Session;
  readonly graph: Graph;
  readonly node: Node;
  readonly check: DirtyCheck;
  /** Nothing else can print while it runs. */
  readonly alone: boolean;
  /** Shared by a batch, each of whose jobs is charged the time since the one before it ended. */
  readonly clock: { lapStart: number };
}

export class RunningJob implements Job {
  readonly task: Task;
  readonly inputs: readonly string[];
  readonly isFirstRun: boolean;
  readonly leftBefore: readonly string[];
  readonly stateFolder: string;
  readonly report: WorkReport;
  readonly exec: Tools["exec"];
  readonly log: Tools["log"];
  readonly onInterrupt: Tools["onInterrupt"];
  /** Whether it failed for bad usage or configuration. */
  misconfigured = false;
  readonly #request: JobRequest;
  readonly #root: string;
  readonly #read: JobInputs | undefined;
  readonly #made: JobOutputs | undefined;
  /** A task of its batch runs first, and may change more than the verdict saw. */
  readonly #followsBatchMate: boolean;
  readonly #justBefore: readonly TaskRecord[];
  readonly #caching: JobCaching | undefined;
  #failure: { readonly message: string | undefined } | undefined;
  #memo: unknown;
  #recordedOutputs: Set<string> | undefined;

  constructor(request: JobRequest) {
    const { session, node, check, alone } = request;
    const { task } = node;
    this.#request = request;
    this.#root = session.disk.root;
    this.task = task;
    this.#followsBatchMate = node.needs.some((need) => need.state === "running");
    this.#justBefore = session.finished.slice(-MAX_JUST_BEFORE);
    this.inputs = check.declared;
    this.isFirstRun = check.record === undefined;
    this.stateFolder = node.slot.folder;
    const left = check.record?.left;
    this.leftBefore =
      left?.keys.filter(
        (path, row) => session.disk.observe(path, left.at(row)).digest === left.digests[row],
      ) ?? [];

    const [outer = "", self] = [process.env[RUNNING], digestOf(`${this.#root}\0${task.name}`)];
    if (outer.includes(self)) {
      throw new UsageError(`${originOf(task)} runs a tsmk that needs it again. Ask that tsmk for less.`);
    }
    if (task.phony) session.reporter.didUnrecordedWork = true;
    else {
      this.#read = new JobInputs(session.disk, check, task);
      this.#made = new JobOutputs(session, node, check.record);
    }
    const isCached = task.cache !== undefined && !check.isForced && this.#made?.startsFromNothing === true;
    this.report = session.reporter.begin(workOf(node, check), alone, isCached);
    if (isCached) this.#caching = new JobCaching(request, this, this.#read!, this.#made!);
    const inheritsInput = this.report.isLive && task.phony === true;
    const tools = makeExec(session, {
      env: { [RUNNING]: `${outer} ${self}` },
      inheritsInput,
      write: this.#write,
      note: (text) => this.note(text),
    });
    ({ exec: this.exec, log: this.log, onInterrupt: this.onInterrupt } = tools);
    node.state = "running";
  }

  readonly #write: WorkReport["write"] = (stream, content) => {
    this.#caching?.keep(stream, content);
    this.report.write(stream, content);
  };

  /** For a task without a batch. */
  async run(): Promise<void> {
    const { session, check } = this.#request;
    const { name, subject = name, service } = this.task;
    if (service !== undefined) {
      this.note(redact(this.task.command ?? ""));
      return session.services.start(session, name, subject, check.fingerprint!, await service.find());
    }
    if (this.#caching === undefined || (await this.restore()) === undefined)
      await captureConsole(this.#write, () => this.task.run?.(this));
  }

  async restore(makeWay?: () => void): Promise<readonly string[] | undefined> {
    return this.#caching?.restore(makeWay);
  }

  async mayBeCached(): Promise<boolean> {
    return (await this.#caching?.isPromising()) === true;
  }

  get watch(): Job["watch"] {
    const watchAs = (keyOf: (path: string) => string) => (path: string) => {
      const key = keyOf(relativeTo(this.#root, path));
      return this.#read?.watch(key) ?? this.#request.session.disk.observe(key).digest;
    };
    return {
      file: watchAs(String),
      presence: watchAs(presenceKey),
      folder: watchAs(folderKey),
      link: watchAs(linkKey),
    };
  }

  digestOfOutput(path: string): string {
    const { session, check } = this.#request;
    return session.disk.observe(path, check.record?.outputs.get(path)).digest;
  }

  discovered(found: Parameters<Job["discovered"]>[0]): void {
    this.#read?.discover(found);
  }

  claim(paths: readonly string[]): void {
    this.#made?.claim(this.#ownable(paths));
  }

  wrote(paths: readonly string[]): void {
    for (const path of this.#ownable(paths)) this.#made?.written.add(path);
  }

  wroteScratch(paths: readonly string[]): void {
    for (const path of this.#ownable(paths)) this.#made?.scratch.add(path);
  }

  left(paths: readonly string[]): void {
    for (const path of paths) this.#made?.left.add(relativeTo(this.#root, path));
  }

  delta(): Delta | undefined {
    const { session, check } = this.#request;
    const { record, signature, declared } = check;
    if (record?.memo === undefined || check.changes === undefined) return undefined;
    const changes = this.#followsBatchMate
      ? findChanges(session.disk, record, signature, declared)
      : check.changes;
    const [changed, added]: [string[], string[]] = [[], []];
    for (const change of changes) {
      if (change.kind === "added") added.push(change.key);
      else if (change.kind === "changed" && isFileKey(change.key)) changed.push(change.key);
      else return undefined;
    }
    return { memo: record.memo, changed, added };
  }

  keepLastRun(): void {
    this.#read?.keepDiscovered();
    this.#made?.keepLastRun();
  }

  leaveMemo(memo: unknown): void {
    this.#memo = memo;
  }

  isBuildOutput(path: string): boolean {
    this.#recordedOutputs ??= new Set(
      stateFoldersOf(this.#request.session)
        .flatMap(allSlots)
        .flatMap((slot) => [...ownedFiles(slot.read(), slot.readClaim()).keys()]),
    );
    return this.#request.graph.byOutput.has(path) || this.#recordedOutputs.has(path);
  }

  note(text: string): void {
    if (this.#request.session.reporter.verbose) this.report.write("stdout", text.replace(/\n?$/, "\n"));
  }

  warn(text: string): void {
    this.#caching?.keep("warning", text);
    this.#request.session.reporter.warn(text);
  }

  fail(message?: string): void {
    this.#failure ??= { message };
  }

  /** For an error thrown by the task, or by the engine on its behalf. */
  abort(error: unknown): void {
    if (this.#request.node.state !== "running") return;
    this.#memo = undefined;
    this.misconfigured ||= error instanceof UsageError;
    if (error instanceof ReportedFailure) this.fail();
    else
      this.fail(
        error instanceof UsageError || error instanceof SourceError
          ? error.message
          : `${originOf(this.task)}: ${describeError(error)}`,
      );
  }

  /** For one that has touched nothing: unless it is finished, it is as if it had never begun. */
  withdraw(): boolean {
    const { node } = this.#request;
    if (node.state !== "running") return false;
    node.slot.endClaim();
    node.state = "skipped";
    return true;
  }

  finish(): void {
    const { session, node, clock } = this.#request;
    if (node.state !== "running") return;
    if (this.#made?.isIncremental) {
      session.statCache?.noteRewritten(this.#made.written);
      session.disk.invalidateOnly([...this.#read!.keys, ...this.#made.written]);
    } else session.disk.invalidate();
    try {
      if (process.cwd() !== this.#root) {
        process.chdir(this.#root);
        this.abort(
          new Error("it changed the working folder, which all tasks share. Give exec a cwd instead."),
        );
      }
      this.#record();
    } catch (error) {
      this.abort(error);
    }
    node.state = this.#failure === undefined ? "done" : "failed";
    this.report.end(node.state, this.#failure?.message, clock.lapStart);
    clock.lapStart = now();
  }

  #record(): void {
    const { session, node, check, clock } = this.#request;
    const [read, made] = [this.#read, this.#made];
    if (read === undefined || made === undefined) return;
    const missing = this.#failure === undefined ? made.missing() : undefined;
    if (missing !== undefined) {
      this.fail(
        `${originOf(this.task)} did not make "${missing}". Write to that path, or mark the rule phony.`,
      );
    }
    const settle = (): OutputTables => made.settle(this.#failure === undefined);
    const tables = this.#caching?.whileSettling(settle) ?? settle();
    // File times are coarse, so what was written just before this run began can look newer than that.
    const earlier = [...upstreamOf(node).flatMap(({ record }) => record ?? []), ...this.#justBefore];
    const { inputs, declaredCount, raced, isSteady } = read.settle(
      made.startTime,
      (path) => tables.outputs.has(path) || tables.left.has(path),
      (path, seen) =>
        earlier.some(({ outputs, left }) => (outputs.get(path) ?? left.get(path))?.digest === seen.digest),
    );
    node.record = {
      ...tables,
      owner: node.owner,
      status: raced ? "raced" : this.#failure === undefined ? "done" : "failed",
      signature: check.signature,
      inputs,
      declaredCount,
      memo: this.#memo,
      milliseconds: made.isIncremental
        ? check.record?.milliseconds
        : (this.#caching?.savedMilliseconds ?? Math.round(now() - clock.lapStart)),
    };
    session.finished.push(node.record);
    session.host.onRecord?.(node.record, true);
    // An abandoned function may still be writing: its claim has to outlive this process.
    if (session.interrupt.signal !== undefined) return made.extendClaim();
    node.slot.write(node.record);
    session.statCache?.noteRecorded(node.slot, node.record);
    if (this.#failure === undefined && isSteady && !made.isIncremental) this.#caching?.store(node.record);
  }

  #ownable(paths: readonly string[]): string[] {
    const { graph, node } = this.#request;
    return paths.map((given) => {
      const path = relativeTo(this.#root, given);
      if (isOutside(path)) {
        throw new UsageError(
          `${originOf(this.task)} makes "${path}", which is outside the project. Make it inside.`,
        );
      }
      const rival = graph.byOutput.get(path) ?? node;
      if (rival === node) return path;
      throw new UsageError(
        `${originOf(this.task)} and ${originOf(rival.task)} both make "${path}". Keep one.`,
      );
    });
  }
}

export const workOf = (
  { task }: Node,
  { reason }: DirtyCheck,
): Parameters<Session["reporter"]["begin"]>[0] => ({
  name: task.name,
  label: task.label,
  subject: task.subject ?? task.name,
  reason,
});
