// The stat cache as a build sees it: when its findings can be believed, and what it is to check next time.
//
// It looks at every file after the build has started, as the build would. It can only spare a check, and whatever
// it does not vouch for is checked by the build.
import type { DaemonLimits } from "../api/daemon.js";
import { now } from "../base/clock.js";
import { isSameStamp, stampOf, tickOf } from "../base/stamps.js";
import type { StatCache, Vouched } from "../engine/stat-cache.js";
import type { OpenProject } from "../project/project.js";
import type { Reporter } from "../report/reporter.js";
import type { Disk } from "../state/disk.js";
import { FileStateTable } from "../state/file-state-table.js";
import type { RecordSlot, TaskRecord } from "../state/records.js";
import { daemonFolder, ordersIn } from "./folder.js";
import {
  areSameLimits,
  joinDeclared,
  type Check,
  type Finding,
  type Findings,
  type Rewritten,
} from "./protocol.js";

/** Undefined if there is no stat cache. Without `rewritten`, anything may have been written. */
export type StartCheck = (rewritten?: Rewritten) => Check | undefined;

/** With fewer rows, asking costs what it saves. */
const MIN_ROWS = 2000;

const rowsOf = ({ inputs, outputs }: TaskRecord): number => inputs.keys.length + outputs.keys.length;

function vouchedBy({ head, declared }: Finding, slot: RecordSlot): Vouched {
  let whole: TaskRecord | undefined;
  const table = (name: "inputs" | "outputs" | "left"): FileStateTable => {
    whole ??= slot.read();
    return whole?.[name] ?? FileStateTable.from(new Map());
  };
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

export class StatCacheClient implements StatCache {
  readonly #disk: Disk;
  readonly #home: string;
  readonly #reporter: Reporter;
  readonly #limits: DaemonLimits;
  readonly #startCheck: StartCheck;
  readonly #upsetsAtStart: number;
  readonly #firstCheckTime: number;
  /** The sizes of the records that were checked while the stat cache could have helped. Those it vouched for count as 0. */
  readonly #checked = new Map<string, number>();
  readonly #recorded = new Map<string, number>();
  readonly #rewritten: [path: string, inode: number][] = [];
  /** How many of those the present check knows of. */
  #told = 0;
  /** Undefined once the build does without. */
  #check: Check | undefined;
  #findings: Findings | undefined;
  #hasVouched = false;

  /** `earlyCheck` began before the configs were loaded, so it counts only if they cannot have written a file. */
  constructor(
    open: OpenProject,
    reporter: Reporter,
    limits: DaemonLimits,
    start: StartCheck,
    earlyCheck?: Check,
  ) {
    this.#disk = open.memoCache.disk;
    this.#home = open.project.home;
    this.#reporter = reporter;
    this.#limits = limits;
    this.#startCheck = start;
    this.#upsetsAtStart = this.#disk.upsets;
    const isUntouched = open.isInert && this.#upsetsAtStart === 0;
    this.#check = (isUntouched ? earlyCheck : undefined) ?? start();
    this.#firstCheckTime = this.#check?.time ?? 0;
  }

  noteRewritten(paths: Iterable<string>): void {
    if (this.#check === undefined || !this.#isCurrent) return;
    for (const path of paths) this.#rewritten.push([path, this.#disk.observe(path).inode]);
  }

  vouch(slot: RecordSlot): Vouched | undefined {
    const findings = this.#isCurrent ? this.#awaitFindings() : undefined;
    const stamp = findings && stampOf(slot.file);
    if (findings === undefined || stamp === undefined) return undefined;
    // Another tsmk got in before the lock was ours, and may have rewritten what later tasks read.
    if (stamp.ctimeMs > this.#firstCheckTime - tickOf(stamp) && !this.#checked.has(slot.folder)) {
      this.#check = undefined;
      return undefined;
    }
    const finding = findings[slot.folder];
    if (finding === undefined || !isSameStamp(finding.stamp, stamp)) return undefined;
    this.#hasVouched = true;
    return vouchedBy(finding, slot);
  }

  noteChecked(slot: RecordSlot, record: TaskRecord | undefined): void {
    if (this.#isCurrent) this.#checked.set(slot.folder, record ? rowsOf(record) : 0);
  }

  /** So that a first build already starts the daemon. */
  noteRecorded(slot: RecordSlot, record: TaskRecord): void {
    this.#recorded.set(slot.folder, rowsOf(record));
  }

  /** Sees to it that the next run finds a daemon that checks what this one did. */
  async prepareNextRun(): Promise<void> {
    const sizes = new Map([...this.#checked, ...this.#recorded]);
    const rows = [...sizes.values()].reduce((sum, count) => sum + count, 0);
    if (!this.#hasVouched && rows < MIN_ROWS) return;
    const { root } = this.#disk;
    const slots = [...sizes.keys()];
    const given = this.#check && ordersIn(daemonFolder(root, this.#home));
    const ordered = new Set(given?.slots);
    // A run that did work has not checked all that the next one may.
    const hasNoSurplus = ordered.size === slots.length || !this.#isCurrent;
    const hasAll = slots.every((slot) => ordered.has(slot));
    if (hasAll && hasNoSurplus && areSameLimits(given?.limits, this.#limits)) return;
    const { orderStatCache } = await import("./control.js");
    await orderStatCache(this.#home, {
      root,
      limits: this.#limits,
      slots,
      rows: Math.max(rows, given?.rows ?? 0),
    });
  }

  get #isCurrent(): boolean {
    return this.#upsetsAtStart === this.#disk.upsets;
  }

  #awaitFindings(): Findings | undefined {
    if (this.#check !== undefined && this.#told < this.#rewritten.length) {
      // Without findings yet, the stat cache's last look may be from before this run.
      this.#check = this.#startCheck(this.#findings && this.#rewritten);
      this.#told = this.#rewritten.length;
      this.#findings = undefined;
    }
    if (this.#check === undefined) return undefined;
    if (this.#findings !== undefined) return this.#findings;
    const start = now();
    this.#findings = this.#check.wait();
    if (this.#findings === undefined) this.#check = undefined;
    else this.#reporter.span("process", "stat cache", start, { fresh: Object.keys(this.#findings).length });
    return this.#findings;
  }
}
