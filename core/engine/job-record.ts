// Makes a job's record in two steps: its outputs as soon as it ends, and then a second look at its inputs, which tells
// whether one moved while it ran. Jobs with many inputs share that look, so their second step may come later.
import { now } from "../base/clock.js";
import type { Disk } from "../state/disk.js";
import type { FileState } from "../state/file-state-table.js";
import type { DirtyCheck } from "../state/freshness.js";
import type { TaskRecord } from "../state/records.js";
import type { Graph } from "./graph.js";
import { JobInputs } from "./job-inputs.js";
import { JobOutputs, type OutputTables } from "./job-outputs.js";
import { upstreamOf, type Node } from "./node.js";
import type { Session } from "./session.js";

/** More tasks than this do not finish within one tick of the clock. */
const MAX_JUST_BEFORE = 64;
/** With fewer inputs, a look of its own costs a job less than starting a program does. */
const MIN_INPUTS_TO_SHARE_A_LOOK = 32;

export interface JobRequest {
  readonly session: Session;
  readonly graph: Graph;
  readonly node: Node;
  readonly check: DirtyCheck;
  /** Nothing else is expected to print while it runs. */
  readonly isAlone: boolean;
  /** Shared by a batch, each of whose jobs is charged the time since the one before it ended. */
  readonly clock: { lapStart: number };
  /** `writeRecord` is given if that is still to be done. It needs a view of the disk from after this call. */
  onFinished(writeRecord: (() => void) | undefined): void;
}

/** The job's side of the build cache. */
interface ResultKeeper {
  readonly savedMilliseconds: number | undefined;
  whileSettling(settle: () => OutputTables): OutputTables;
  store(record: TaskRecord): void;
  tellRefusal(reason: string): void;
}

interface Ending {
  readonly hasSucceeded: boolean;
  readonly isInterrupted: boolean;
  readonly tables: OutputTables;
  readonly milliseconds: number | undefined;
  readonly keeper: ResultKeeper | undefined;
}

export class JobRecord {
  readonly inputs: JobInputs;
  readonly outputs: JobOutputs;
  memo: unknown;
  sideEffect: string | undefined;
  /** Why its result is not fit for the cache. */
  unfitness: string | undefined;
  provisional: string | undefined;
  hasPrinted = false;
  readonly #request: JobRequest;
  readonly #disk: Disk;
  readonly #justBefore: Session["finished"];
  /** Set between the two steps. */
  #ending: Ending | undefined;

  constructor(request: JobRequest) {
    const { session, node, check } = request;
    this.#request = request;
    this.#disk = session.disk;
    this.#justBefore = session.finished.slice(-MAX_JUST_BEFORE);
    this.inputs = new JobInputs(session.disk, check, node.task);
    this.outputs = new JobOutputs(session, node, check.record);
  }

  get isUnwritten(): boolean {
    return this.#ending !== undefined;
  }

  get mayWait(): boolean {
    const { node, session } = this.#request;
    // The cache may have something to say, which belongs in the job's own report.
    const isExplained = session.flags.explain && this.#ending?.keeper !== undefined;
    const isPlain = node.task.batch === undefined && !this.outputs.isIncremental && !isExplained;
    return isPlain && this.#ending?.hasSucceeded === true && this.inputs.count >= MIN_INPUTS_TO_SHARE_A_LOOK;
  }

  /** Drops from the view of the disk what the job is known to have written. */
  forgetWritten(): void {
    const { session, node } = this.#request;
    if (this.outputs.isIncremental) {
      session.statCache?.noteRewritten(this.outputs.written);
      this.#disk.invalidateOnly([...this.inputs.keys, ...this.outputs.written]);
    } else if (node.task.batch !== undefined) {
      // The later jobs of its batch are running already, and go on to read what it wrote.
      this.#disk.invalidate();
    } else this.outputs.forgetAll();
  }

  settleOutputs(hasSucceeded: boolean, keeper: ResultKeeper | undefined): void {
    const { session, check, clock } = this.#request;
    const settle = (): OutputTables => this.outputs.settle(hasSucceeded);
    const tables = keeper?.whileSettling(settle) ?? settle();
    const ownMilliseconds = keeper?.savedMilliseconds ?? Math.round(now() - clock.lapStart);
    this.#ending = {
      hasSucceeded,
      isInterrupted: session.interrupt.signal !== undefined,
      tables,
      milliseconds: this.outputs.isIncremental ? check.record?.milliseconds : ownMilliseconds,
      keeper,
    };
    session.finished.push(tables);
    // If this process ends before the record is written, the files stay the task's own.
    if (this.mayWait) this.outputs.extendClaim();
  }

  /** With a look of its own at the inputs. */
  writeNow(): void {
    if (this.#request.node.task.batch === undefined) this.inputs.forgetAll();
    this.write();
  }

  write(): void {
    const { session, node, check } = this.#request;
    const { hasSucceeded, isInterrupted, tables, milliseconds, keeper } = this.#ending!;
    this.#ending = undefined;
    const isOwn = (path: string): boolean => tables.outputs.has(path) || tables.left.has(path);
    const { inputs, declaredCount, hasRaced, moved, environment } = this.inputs.settle(
      this.outputs.startTime,
      isOwn,
      this.#settledTest(),
    );
    const outcome = hasSucceeded ? "done" : "failed";
    const record: TaskRecord = {
      ...tables,
      owner: node.owner,
      status: hasRaced ? "raced" : outcome,
      signature: check.signature,
      inputs,
      declaredCount,
      sharedInputs: check.record?.sharedInputs,
      environment,
      sideEffect: this.sideEffect,
      provisional: this.provisional,
      hasOnlyPrinted:
        (this.hasPrinted && tables.outputs.keys.length + tables.left.keys.length === 0) || undefined,
      memo: this.memo,
      milliseconds,
    };
    node.record = record;
    session.host.onRecord?.(record, true);
    // An abandoned function may still be writing: its claim has to outlive this process.
    if (isInterrupted) return this.outputs.extendClaim();
    // A batch's records are read and written on every edit, so each stays one file.
    node.slot.write(record, node.task.batch === undefined ? session.inputSharing : undefined);
    session.statCache?.noteRecorded(node.slot, record);
    if (!hasSucceeded || this.outputs.isIncremental) return;
    const refusal = this.sideEffect ?? this.unfitness ?? (moved && `${moved} changed while it ran`);
    if (refusal === undefined) keeper?.store(record);
    else keeper?.tellRefusal(refusal);
  }

  /** File times are coarse, so what another task wrote just before this job began can look newer than that. */
  #settledTest(): (path: string, seen: FileState) => boolean {
    const upstream = upstreamOf(this.#request.node).flatMap(({ record }) => record ?? []);
    const earlier = [...upstream, ...this.#justBefore];
    return (path, seen) =>
      earlier.some(({ outputs, left }) => (outputs.get(path) ?? left.get(path))?.digest === seen.digest);
  }
}
