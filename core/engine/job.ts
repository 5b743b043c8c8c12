// One run of a task, from its claim to its record. This is the `Job` that a task's function is given.
import type { Tools } from "../api/command.js";
import type { Delta, Discovery, Job, Task } from "../api/task.js";
import type { Observation } from "../api/trace.js";
import { now } from "../base/clock.js";
import { digestOf } from "../base/digest.js";
import { ReportedFailure, SourceError, UsageError, describeError } from "../base/errors.js";
import { isOutside } from "../base/paths.js";
import { redact } from "../base/secrets.js";
import { relativeTo } from "../os/system.js";
import { captureConsole } from "../report/console-capture.js";
import type { Work, WorkReport } from "../report/reporter.js";
import { isFileKey, watcherOf } from "../state/disk.js";
import { findChanges, type DirtyCheck } from "../state/freshness.js";
import { ownedFiles } from "../state/outputs.js";
import { allSlots } from "../state/records.js";
import { makeExec } from "./exec.js";
import { isUnlisted, outsideError, rivalryError } from "./graph.js";
import { JobCaching } from "./job-caching.js";
import { CheckCaching } from "./job-checks.js";
import { JobRecord, type JobRequest } from "./job-record.js";
import { missingEdges } from "./missing-edges.js";
import { originOf, type Node } from "./node.js";
import { stateFoldersOf } from "./session.js";

/** Digests of the tasks that this process runs under. */
const RUNNING = "TSMK_RUNNING";

export const workOf = ({ task }: Node, { reason }: DirtyCheck): Work => ({
  name: task.name,
  label: task.label,
  subject: task.subject ?? task.name,
  reason,
  ...(task.isQuiet && { isQuiet: true }),
  ...(task.hasTerminal && { hasTerminal: true }),
});

/** The value of `RUNNING` for the task's programs. Throws if the task runs under itself already. */
function markRunning(root: string, task: Task): string {
  const outer = process.env[RUNNING] ?? "";
  const self = digestOf(`${root}\0${task.name}`);
  if (outer.includes(self))
    throw new UsageError(`${originOf(task)} runs a tsmk that needs it again. Ask that tsmk for less.`);
  return `${outer} ${self}`;
}

function unchangedLeftFiles({ session, check }: JobRequest): string[] {
  const left = check.record?.left;
  return (
    left?.keys.filter((path, row) => session.disk.observe(path, left.at(row)).digest === left.digests[row]) ??
    []
  );
}

export class RunningJob implements Job {
  readonly task: Task;
  readonly inputs: readonly string[];
  readonly isFirstRun: boolean;
  readonly leftBefore: readonly string[];
  readonly stateFolder: string;
  readonly checks: CheckCaching | undefined;
  readonly exec: Tools["exec"];
  readonly log: Tools["log"];
  readonly onInterrupt: Tools["onInterrupt"];
  /** Whether it failed for bad usage or configuration. */
  isMisconfigured = false;
  readonly #request: JobRequest;
  readonly #root: string;
  readonly #report: WorkReport;
  /** A phony task has none. */
  readonly #record: JobRecord | undefined;
  readonly #caching: JobCaching | undefined;
  /** A task of its batch runs first, and may change more than the dirty check saw. */
  readonly #followsBatchMate: boolean;
  #failure: { readonly message: string | undefined } | undefined;
  #recordedOutputs: Set<string> | undefined;

  constructor(request: JobRequest) {
    const { session, node, check, isAlone } = request;
    const { task } = node;
    this.#request = request;
    this.#root = session.disk.root;
    this.#followsBatchMate = node.needs.some((need) => need.state === "running");
    this.task = task;
    this.inputs = check.declared;
    this.isFirstRun = check.record === undefined;
    this.stateFolder = node.slot.folder;
    this.leftBefore = unchangedLeftFiles(request);
    const env = { [RUNNING]: markRunning(this.#root, task) };

    if (task.phony) session.reporter.didUnrecordedWork = true;
    else this.#record = new JobRecord(request);
    const isCached =
      task.cache !== undefined && !check.isForced && this.#record?.outputs.startsFromNothing === true;
    this.#report = session.reporter.begin(workOf(node, check), isAlone, isCached || task.isCheck);
    this.checks = task.isCheck ? new CheckCaching(session, this.#report) : undefined;
    if (isCached) this.#caching = new JobCaching(request, this, this.#report, this.#record!);
    // A test runner that finds a terminal goes into its watch mode.
    const inheritsInput = this.#report.isLive && task.phony === true && !isUnlisted(node);
    const tools = makeExec(session, {
      env,
      inheritsInput,
      write: this.#write,
      note: (text) => this.note(text),
    });
    this.exec = tools.exec;
    this.log = tools.log;
    this.onInterrupt = tools.onInterrupt;
    node.state = "running";
  }

  readonly #write: WorkReport["write"] = (stream, content) => {
    this.#caching?.keep(stream, content);
    this.checks?.keep(stream, content);
    if (this.#record !== undefined) this.#record.hasPrinted = true;
    this.#report.write(stream, content);
  };

  // What it read

  get watch(): Job["watch"] {
    return watcherOf(
      this.#root,
      (key) => this.#record?.inputs.watch(key) ?? this.#request.session.disk.observe(key).digest,
    );
  }

  discovered(found: Discovery): void {
    this.#record?.inputs.discover(found);
  }

  observed(observation: Observation): void {
    const { graph, node, session } = this.#request;
    this.#record?.inputs.observe(observation);
    // What it looked for in vain may be why it failed.
    const isWanted = (input: Observation["inputs"][number]): boolean =>
      input.kind === "file" || (input.kind === "presence" && input.seen === "absent");
    const paths = observation.inputs.filter(isWanted).map(({ path }) => relativeTo(this.#root, path));
    for (const warning of missingEdges(graph, node, paths)) session.reporter.warn(warning);
  }

  // What it wrote

  claim(paths: readonly string[]): void {
    this.#record?.outputs.claim(this.#ownable(paths));
  }

  wrote(paths: readonly string[]): void {
    for (const path of this.#ownable(paths)) this.#record?.outputs.written.add(path);
  }

  wroteScratch(paths: readonly string[]): void {
    for (const path of this.#ownable(paths)) this.#record?.outputs.scratch.add(path);
  }

  left(paths: readonly string[]): void {
    for (const path of paths) this.#record?.outputs.left.add(relativeTo(this.#root, path));
  }

  remade(paths: readonly string[]): void {
    this.left(paths);
    for (const path of paths) this.#record?.outputs.remade.add(path);
  }

  digestOfOutput(path: string): string {
    const { session, check } = this.#request;
    return session.disk.observe(path, check.record?.outputs.get(path)).digest;
  }

  isBuildOutput(path: string): boolean {
    const { session, graph } = this.#request;
    this.#recordedOutputs ??= new Set(
      stateFoldersOf(session)
        .flatMap(allSlots)
        .flatMap((slot) => [...ownedFiles(slot.read(), slot.readClaim()).keys()]),
    );
    return (
      graph.byOutput.has(path) ||
      this.#recordedOutputs.has(path) ||
      session.finished.some(({ outputs }) => outputs.has(path))
    );
  }

  isRivalsOutput(path: string): boolean {
    const { graph, node } = this.#request;
    return (graph.byOutput.get(path) ?? node) !== node;
  }

  formerOutputs(): string[] {
    return this.#record?.outputs.ownedPaths ?? [];
  }

  #ownable(paths: readonly string[]): string[] {
    const { graph, node } = this.#request;
    return paths.map((given) => {
      const path = relativeTo(this.#root, given);
      if (isOutside(path)) throw outsideError(this.task, path);
      const rival = graph.byOutput.get(path) ?? node;
      if (rival !== node) throw rivalryError(this.task, rival.task, path);
      return path;
    });
  }

  // Earlier results

  delta(): Delta | undefined {
    const { session, check } = this.#request;
    const { record, signature, declared } = check;
    if (record?.memo === undefined || check.changes === undefined) return undefined;
    const changes = this.#followsBatchMate
      ? findChanges(session.disk, record, signature, declared)
      : check.changes;
    const changed: string[] = [];
    const added: string[] = [];
    for (const change of changes) {
      if (change.kind === "added") added.push(change.key);
      else if (change.kind === "changed" && isFileKey(change.key)) changed.push(change.key);
      else return undefined;
    }
    return { memo: record.memo, changed, added };
  }

  keepLastRun(): void {
    this.#record?.inputs.keepDiscovered();
    this.#record?.outputs.keepLastRun();
  }

  leaveMemo(memo: unknown): void {
    if (this.#record !== undefined) this.#record.memo = memo;
  }

  async restore(makeWay?: () => void): Promise<readonly string[] | undefined> {
    return this.#caching?.restore(makeWay);
  }

  async mayBeCached(): Promise<boolean> {
    return (await this.#caching?.isPromising()) === true;
  }

  // Its outcome

  note(text: string): void {
    if (this.#request.session.reporter.verbose) this.#report.write("stdout", text.replace(/\n?$/, "\n"));
  }

  warn(text: string): void {
    this.#caching?.keep("warning", text);
    this.#request.session.reporter.warn(text);
  }

  fail(message?: string): void {
    this.#failure ??= { message };
  }

  noteSideEffect(reason: string): void {
    if (this.#record !== undefined) this.#record.sideEffect ??= reason;
  }

  noteProvisional(reason: string): void {
    this.keepFromCache(reason);
    if (this.#record !== undefined) this.#record.provisional = reason;
  }

  keepFromCache(reason: string): void {
    if (this.#record !== undefined) this.#record.unfitness ??= reason;
  }

  finish(): void {
    const { node, clock, onFinished } = this.#request;
    if (!this.isRunning) return;
    try {
      this.#restoreWorkingFolder();
      this.#settle();
    } catch (error) {
      this.abort(error);
    }
    node.state = this.#failure === undefined ? "done" : "failed";
    this.#report.end(node.state, this.#failure?.message, clock.lapStart);
    clock.lapStart = now();
    const record = this.#record;
    onFinished(record?.isUnwritten ? () => record.write() : undefined);
  }

  #restoreWorkingFolder(): void {
    if (process.cwd() === this.#root) return;
    process.chdir(this.#root);
    this.abort(new Error("it changed the working folder, which all tasks share. Give exec a cwd instead."));
  }

  #settle(): void {
    const record = this.#record;
    if (record === undefined) {
      if (this.task.batch !== undefined) this.#request.session.disk.invalidate();
      return;
    }
    record.forgetWritten();
    const missing = this.#failure === undefined ? record.outputs.missing() : undefined;
    if (missing !== undefined)
      this.fail(
        `${originOf(this.task)} did not make "${missing}". Write to that path, or mark the rule phony.`,
      );
    record.settleOutputs(this.#failure === undefined, this.#caching);
    if (!record.mayWait) record.writeNow();
  }

  // For the engine

  get isRunning(): boolean {
    return this.#request.node.state === "running";
  }

  /** For a task without a batch. */
  async run(): Promise<void> {
    const { session, check } = this.#request;
    const { name, subject = name, service } = this.task;
    if (service !== undefined) {
      this.note(redact(this.task.command ?? ""));
      return session.services.start(session, name, subject, check.fingerprint!, await service.find());
    }
    const hasNewInputs = check.changes?.some(({ kind }) => kind !== "missing" && kind !== "altered") ?? true;
    if (hasNewInputs) await this.task.prepare?.();
    if (this.#caching !== undefined && (await this.restore()) !== undefined) return;
    if (!session.host.hasTimeFor(check.record)) {
      this.withdraw();
      session.host.permit("start a program");
    }
    const run = (): unknown => this.task.run?.(this);
    await (this.task.isObserved ? run() : captureConsole(this.#write, run));
  }

  /** For an error thrown by the task, or by the engine on its behalf. */
  abort(error: unknown): void {
    if (!this.isRunning) return;
    this.leaveMemo(undefined);
    if (error instanceof UsageError) this.isMisconfigured = true;
    if (error instanceof ReportedFailure) this.fail();
    else if (error instanceof UsageError || error instanceof SourceError) this.fail(error.message);
    else this.fail(`${originOf(this.task)}: ${describeError(error)}`);
  }

  /** For one that has touched nothing: it is as if it had never begun. */
  withdraw(): void {
    const { node } = this.#request;
    node.slot.endClaim();
    node.state = "skipped";
  }
}
