// What the engine asks of a process that checks the records' files for it, on another core.
// It can only spare a check: whatever it does not vouch for, the engine checks itself.
import type { RecordSlot, TaskRecord } from "../state/records.js";

export interface Vouched {
  /** Its tables are read only if someone asks for them. */
  readonly record: TaskRecord;
  /** Whether it is fresh, given the task's declared inputs as they are now. */
  declares(inputs: readonly string[]): boolean;
}

export interface StatCache {
  /** Undefined unless the record's inputs and outputs are all as it says. */
  vouch(slot: RecordSlot): Vouched | undefined;
  /** `record` is left out if the cache vouched for it. */
  noteChecked(slot: RecordSlot, record: TaskRecord | undefined): void;
  /** For work that wrote nothing else. Call it while the disk still has its view from before. */
  noteRewritten(paths: Iterable<string>): void;
  noteRecorded(slot: RecordSlot, record: TaskRecord): void;
  /** Called at the end of a run that holds the lock, and leaves the project's state in place. */
  prepareNextRun(): Promise<void>;
}
