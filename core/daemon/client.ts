// The scout as a build sees it: a process that has checked the records' files meanwhile, on another core.
//
// It looks at every file after the build has started, as the build would. It can only spare a check, and whatever
// it does not vouch for is checked here.
import { now } from "../base/clock.js";
import { isSameStamp, stampOf, tickOf } from "../base/stamps.js";
import type { StatCache, Vouched } from "../engine/stat-cache.js";
import type { OpenProject } from "../project/project.js";
import type { Reporter } from "../report/reporter.js";
import type { Disk } from "../state/disk.js";
import { FileStateTable } from "../state/file-state-table.js";
import type { RecordSlot, TaskRecord } from "../state/records.js";
import { joinDeclared, type Answer, type Finding, type Role } from "./protocol.js";
import { Question, ownerOf, scoutFolder, takeEarlyQuestion } from "./question.js";

/** With fewer rows, asking costs what it saves. */
const MIN_ROWS = 2000;

const rowsOf = ({ inputs, outputs }: TaskRecord): number => inputs.keys.length + outputs.keys.length;

function vouchedBy({ head, declared }: Finding, slot: RecordSlot): Vouched {
  let whole: TaskRecord | undefined;
  const table = (name: "inputs" | "outputs" | "left"): FileStateTable =>
    (whole ??= slot.read())?.[name] ?? FileStateTable.from(new Map());
  return {
    record: {
      ...head,
      get inputs() {
        return table("inputs");
      },
      get outputs() {
        return table("outputs");
      },
      get left() {
        return table("left");
      },
    },
    declares: (inputs) => joinDeclared(inputs) === declared,
  };
}

export class Scout implements StatCache {
  readonly #disk: Disk;
  readonly #home: string;
  readonly #reporter: Reporter;
  /** The sizes of the records that were judged while a scout could have helped. Those it vouched for count as 0. */
  readonly #judged = new Map<string, number>();
  readonly #recorded = new Map<string, number>();
  readonly #rewritten: [path: string, inode: number][] = [];
  /** How many of those the last question named. */
  #told = 0;
  #upsets = -1;
  #question: Question | undefined;
  #answer: Answer | undefined;
  #firstAsked = 0;
  #hasVouched = false;

  readonly #idleSeconds: number;
  readonly #wantsRunner: boolean;

  constructor(
    { memoCache, project, isInert }: OpenProject,
    reporter: Reporter,
    idleSeconds: number,
    wantsRunner: boolean,
  ) {
    this.#reporter = reporter;
    this.#disk = memoCache.disk;
    this.#home = project.home;
    this.#idleSeconds = idleSeconds;
    this.#wantsRunner = wantsRunner && isInert;
    const [early, { root, upsets }] = [takeEarlyQuestion(), this.#disk];
    const isOfUse = isInert && upsets === 0 && early?.folder === (early && scoutFolder(root, this.#home));
    this.#question = (isOfUse ? early : undefined) ?? Question.put(root, this.#home);
    this.#firstAsked = this.#question?.time ?? 0;
    this.#upsets = upsets;
  }

  /** For work that wrote nothing else. Call it while the disk still has its view from before. */
  noteRewritten(paths: Iterable<string>): void {
    if (this.#question === undefined || !this.#isCurrent) return;
    for (const path of paths) this.#rewritten.push([path, this.#disk.observe(path).inode]);
  }

  /** Undefined unless the record's inputs and outputs are all as it says. */
  vouch(slot: RecordSlot): Vouched | undefined {
    const findings = this.#isCurrent ? this.#findings() : undefined;
    if (findings === undefined) return undefined;
    const [finding, stamp] = [findings[slot.folder], stampOf(slot.file)];
    if (stamp === undefined) return undefined;
    // Another tsmk got in before the lock was ours, and may have rewritten what later tasks read.
    if (stamp.ctimeMs > this.#firstAsked - tickOf(stamp) && !this.#judged.has(slot.folder))
      return (this.#question = undefined);
    if (finding === undefined || !isSameStamp(finding.stamp, stamp)) return undefined;
    this.#hasVouched = true;
    return vouchedBy(finding, slot);
  }

  /** `record` is left out if the scout vouched for it. */
  noteChecked(slot: RecordSlot, record: TaskRecord | undefined): void {
    if (this.#isCurrent) this.#judged.set(slot.folder, record ? rowsOf(record) : 0);
  }

  /** So that a first build already starts a scout. */
  noteRecorded(slot: RecordSlot, record: TaskRecord): void {
    this.#recorded.set(slot.folder, rowsOf(record));
  }

  /** Sees to it that the next run finds a scout that checks what this one did, and with `wantsRunner` a runner. */
  async prepareNextRun(): Promise<void> {
    const idleSeconds = this.#idleSeconds;
    const wantsRunner = this.#wantsRunner;
    const sizes = new Map([...this.#judged, ...this.#recorded]);
    const rows = [...sizes.values()].reduce((sum, count) => sum + count, 0);
    if (!this.#hasVouched && rows < MIN_ROWS) return;
    const [slots, given] = [[...sizes.keys()], this.#question?.orders()];
    const ordered = new Set(given?.slots);
    // A run that did work has not judged all that the next one may.
    const hasNoSurplus = ordered.size === slots.length || !this.#isCurrent;
    const isOrdered =
      given?.idleSeconds === idleSeconds && hasNoSurplus && slots.every((slot) => ordered.has(slot));
    const hasRunner = ownerOf(scoutFolder(this.#disk.root, this.#home, "runner")) !== undefined;
    const orders = { slots, rows: Math.max(rows, given?.rows ?? 0), idleSeconds };
    const give = async (role: Role): Promise<void> =>
      (await import("./control.js")).giveOrders(
        this.#disk.root,
        this.#home,
        role,
        role === "scout" ? orders : { ...orders, slots: [] },
      );
    if (!isOrdered) await give("scout");
    if (hasRunner ? !isOrdered : wantsRunner) await give("runner");
  }

  get #isCurrent(): boolean {
    return this.#upsets === this.#disk.upsets;
  }

  #findings(): Answer | undefined {
    if (this.#question !== undefined && this.#told < this.#rewritten.length) {
      // Without an answer yet, its last look may be from before this run.
      this.#question = Question.put(this.#disk.root, this.#home, () => ({
        rewritten: this.#answer && this.#rewritten,
      }));
      this.#told = this.#rewritten.length;
      this.#answer = undefined;
    }
    const question = this.#question;
    if (question === undefined || this.#answer !== undefined) return question && this.#answer;
    const start = now();
    this.#answer = question.answer<Answer>();
    if (this.#answer === undefined) return (this.#question = undefined);
    this.#reporter.span("process", "scout", start, { fresh: Object.keys(this.#answer).length });
    return this.#answer;
  }
}
